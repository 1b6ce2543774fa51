import numpy as np
import pytest
from fixsweep import InputError
from fixsweep.catalogue.problems.lasso import Lasso
from scipy import sparse
from scipy.optimize import lsq_linear, minimize
from sklearn.linear_model import Lasso as SklearnLasso
from storeless import image, results
from support import both_engines, sweep

RANDOM = np.random.default_rng(11)
SIGNS = np.array([[a, b, c] for a in (-1, 1) for b in (-1, 1) for c in (-1, 1)])
SETS = {  # each with the same set as constraints g(u) ≥ 0
    "ball": ({"centre": [1, 0, -1], "radius": 2}, lambda u: 4 - ((u - [1, 0, -1]) ** 2).sum()),
    "box": ({"lower": [-1, 0, -np.inf], "upper": 1}, lambda u: np.r_[u[:2] - [-1, 0], 1 - u]),
    "half-space": ({"normal": [1, 2, -1], "offset": 0.5}, lambda u: 0.5 - u @ [1, 2, -1]),
    "affine": ({"matrix": [[1, 1, 0], [2, 2, 0]], "rhs": [1, 2]}, lambda u: np.r_[1, -1] * (u[0] + u[1] - 1)),
    "l1-ball": ({"centre": [0, 1, 0], "radius": 1.5}, lambda u: 1.5 - SIGNS @ (u - [0, 1, 0])),
}


@both_engines
@pytest.mark.parametrize("kind", SETS)
def test_projections_are_nearest_points_idempotent_and_nonexpansive(kind, engine):
    keys, constraint = SETS[kind]
    problem = {"name": "split-feasibility", "matrix": np.eye(3), "C": {"set": kind, **keys}, "Q": {"set": "box"}}
    points = RANDOM.normal(size=(40, 3)) * 2
    projected = image(problem, points, engine)
    for x, found in zip(points[:12], projected, strict=False):
        nearest = minimize(
            lambda u, x=x: ((u - x) @ (u - x), 2 * (u - x)),
            np.zeros(3),
            jac=True,
            constraints={"type": "ineq", "fun": constraint},
            options={"ftol": 1e-13},
        )
        np.testing.assert_allclose(found, nearest.x, atol=1e-5)
    distinct = np.unique(projected, axis=0)
    np.testing.assert_allclose(image(problem, distinct, engine), distinct, atol=1e-13)
    moved, apart = (np.linalg.norm(np.diff(rows, axis=0), axis=1) for rows in (projected, points))
    assert (moved <= apart + 1e-13).all()


@pytest.mark.slow
@both_engines
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_split_feasibility_ends_at_the_least_distance_that_scipy_finds(form, engine):
    matrix = 30 * sparse.random_array((7, 5), density=0.6, rng=1).toarray()
    centre = 40 * np.random.default_rng(2).normal(size=7)
    sets = {"C": {"set": "box", "lower": 0, "upper": 1}, "Q": {"set": "ball", "centre": centre, "radius": 1}}
    ds = results(sweep({"name": "split-feasibility", "matrix": form(matrix), **sets}, 3000, algorithm="Picard"), engine)
    np.testing.assert_allclose(ds.x_final[0], lsq_linear(matrix, centre, (0, 1), method="bvls").x, atol=1e-8)


def by_sklearn(matrix, b, penalty):
    return SklearnLasso(penalty / len(b), fit_intercept=False, tol=1e-13, max_iter=10**5).fit(matrix, b).coef_


@pytest.mark.slow
@both_engines
def test_random_lasso_instances_match_scikit_learn(engine):
    problem = {"name": "lasso", "dim": 20, "rows": 13, "nonzeros": 3}
    ds = results(sweep(problem, 8000, algorithm="Picard", instance=[0, 1, 2], penalty=[0.05, 0.3]), engine)
    for instance in range(3):
        arrays = Lasso(None, None, 20, 13, None).arrays({"instance": instance, "nonzeros": 3, "noise": 0.01})
        for penalty in (0.05, 0.3):
            found = ds.x_final.sel(instance=instance, penalty=penalty)[0]
            np.testing.assert_allclose(found, by_sklearn(arrays["A"], arrays["b"], penalty), atol=1e-7)


def test_lasso_from_files_matches_scikit_learn(tmp_path):
    matrix, b = RANDOM.normal(size=(15, 6)), RANDOM.normal(size=15)
    np.savetxt(tmp_path / "A.csv", matrix, delimiter=",")
    np.save(tmp_path / "b.npy", b)
    problem = {"name": "lasso", "matrix": tmp_path / "A.csv", "observations": tmp_path / "b.npy", "penalty": 2}
    ds = results(sweep(problem, 1000, algorithm="Picard"))
    np.testing.assert_allclose(ds.x_final[0], by_sklearn(matrix, b, 2), atol=1e-9)
    assert str(tmp_path) not in repr(ds.attrs)


@both_engines
def test_picard_circles_a_rotation_and_mann_does_not(engine):
    ds = results(sweep("rotation", 30, algorithm=["Picard", "Mann"], initial_point=[[3, 4]], angle="pi/3"), engine)
    np.testing.assert_allclose(ds.error[:, 0], [[5] * 31, 5 * np.cos(np.pi / 6) ** np.arange(31)], rtol=1e-12)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"step": 2.5}, "problem.step: 2.5 is out of range. Give a number above 0 up to 2"),
        ({"Q": {"set": "bal"}}, "problem.Q: .*Did you mean 'ball'"),
        ({"Q": {"set": "ball", "radius": -1}}, "Q: the set is empty"),
        ({"C": {"set": "affine", "matrix": [[1, 1], [1, 1]], "rhs": [0, 1]}}, "contradict"),
        ({"C": {"set": "half-space"}}, "C.normal: it is missing"),
        ({"matrix": np.zeros((2, 2))}, "every entry is zero"),
    ],
)
def test_bad_split_feasibility_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        results(sweep({"name": "split-feasibility", "matrix": np.eye(2), "Q": {"set": "ball"}, **keys}))
