import fixsweep
import numpy as np
import pytest
from storeless import results
from support import both_engines, sweep, untimed

ROTATION = {"name": "rotation", "dim": 4}
RESIDUAL = "norm(x - T(x))"


def on_rotations(algorithm, updates, engine):
    stop = {"max_iterations": updates, "error": RESIDUAL}
    source = sweep(ROTATION, stop, {"iterates": True}, algorithm=algorithm, angle=[0.1, 0.7, 2.0, np.pi])
    return results(source, engine).isel(algorithm=0)


@both_engines
def test_halpern_meets_lieders_bound(engine):
    ds = on_rotations("Halpern", 100, engine)
    share = ds.error * (ds.iteration + 1) / (2 * np.linalg.norm(ds.iterates[0, 0]))
    assert 0.999 < share.max() <= 1 + 1e-12  # the bound is tight


@both_engines
def test_tan_and_chos_table_typed_as_steps(engine):
    ds = results(untimed("tan-cho"), engine)
    published = [[7, 3, 14, 3, 3], [18, 6, 24, 8, 8], [29, 10, 32, 11, 11]]
    assert ds.algorithm.values.tolist() == ["inertia only", "both", "neither", "Tikhonov only", "TikhonovMann"]
    assert ds.iterations.T.values.tolist() == published


@both_engines
def test_fast_km_has_its_closed_form_when_t_is_zero(engine):
    zero = {"name": "fermat-weber", "anchors": [[0.0]]}
    ds = results(sweep(zero, 50, {"iterates": True}, algorithm="FastKM", alpha=4, s=1, initial_point=1), engine)
    n = np.arange(1, 52)
    np.testing.assert_allclose(ds.iterates.squeeze(), 12 / ((n + 2) * (n + 3)), rtol=1e-12)


@both_engines
def test_adaptive_halpern_meets_its_bounds(engine):
    ds = on_rotations("AdaptiveHalpern", 12, engine).isel(angle=[0, 1, 2])
    for angle, path in zip(ds.angle.values, ds.iterates.values, strict=True):
        z = path[:, ::2] + 1j * path[:, 1::2]
        r = z - np.exp(1j * angle) * z
        sizes = np.linalg.norm(r, axis=1)
        phi = 1 + 2 * (r.conj() * (z[0] - z)).real.sum(axis=1) / sizes**2
        resolved = sizes[:-1] > 1e-9
        assert resolved[:3].all()
        assert (phi[:-1] >= np.arange(1, 13) - 1e-9)[resolved].all()
        assert (sizes[1:] <= 2 * np.linalg.norm(z[0]) / (phi[:-1] + 1) * (1 + 1e-9))[resolved].all()


@both_engines
def test_adaptive_halpern_stays_at_a_fixed_point(engine):
    ds = results(sweep(ROTATION, 5, algorithm="AdaptiveHalpern", initial_point=0), engine)
    assert (ds.error == 0).all()


@both_engines
def test_restarts_make_halpern_linear_on_a_rotation(engine):
    errors = on_rotations("RestartedHalpern", 300, engine).error.sel(angle=0.7, iteration=[0, 100, 200, 300]).values
    rates = np.diff(np.log(errors))
    assert rates.max() < -10
    assert rates.max() - rates.min() < 0.2 * -rates.mean()


def contraction(x):
    return np.cos(np.roll(x, 1)) * np.linspace(0.5, 0.99, len(x))


@pytest.mark.parametrize("memory", [1, 3, 5])
def test_anderson_is_the_textbook_method(memory):
    x = np.linspace(-1, 2, 9)
    options = {"memory": memory, "regularization": 0, "safeguard": False}
    run = fixsweep.solve(contraction, x, "Anderson", max_iterations=10, iterates=True, **options)
    path = [x, contraction(x)]
    while len(path) <= 10:
        images = np.array([contraction(point) for point in path[-memory - 1 :]])
        residuals = images - path[-memory - 1 :]
        gamma = np.linalg.lstsq(np.diff(residuals, axis=0).T, residuals[-1])[0]
        path.append(images[-1] - np.diff(images, axis=0).T @ gamma)
    np.testing.assert_allclose(run.iterates, path, atol=1e-9)
    assert run.evaluations == 10


def test_andersons_safeguard_keeps_the_residual_from_growing():
    stop = {"max_iterations": 60, "error": RESIDUAL}
    ds = results(sweep("lasso", stop, algorithm="Anderson", safeguard=[True, False], memory=[2, 5], seed=[0, 1]))
    growth = ds.error.diff("iteration").max("iteration")
    assert (growth.sel(safeguard=1) <= 1e-12).all()
    assert (growth.sel(safeguard=0) > 1e-3).any()
    assert (ds.evaluations.sel(safeguard=1) > 61).any()
    alone = results(sweep("lasso", stop, algorithm="Anderson", memory=2, seed=1))
    np.testing.assert_allclose(ds.error.sel(safeguard=1, memory=2, seed=1)[0, :15], alone.error[0, :15], rtol=1e-6)
