"""A kernel's projections on intersections, against the careful routine and against their own conditions."""

import numpy as np
import pytest
from fixsweep.status import CAUSE
from scipy.optimize import nnls
from typed import image, run

_random = np.random.default_rng(0)
DIM = 9
POINTS = _random.normal(size=(60, DIM)) * 10.0 ** _random.uniform(-1.5, 2, (60, 1))
DATA = {"A": _random.normal(size=(25, DIM)), "a": _random.normal(size=DIM), "w": _random.random(DIM)}
SETS = [
    "polyhedron(A, 1)",
    "polyhedron(A, 1 + abs(x[1]))",
    "polyhedron(A*diag(1 + x^2), 1)",
    "polyhedron([A; A; 0*A], 1)",
    "polyhedron(A, 1) & box(-w, inf) & hyperplane(a, 0.1)",
    "affine(A[1:3, :], 0.1) & box(-1, w)",
    "simplex(1) & halfspace(a, 0) & halfspace(w, 0.6)",
    "halfspace(x, 1) & halfspace(a, 0) & halfspace(0*a, 1) & halfspace(w, -1)",
    "box(0, w) & hyperplane(w, 1)",
    "simplex(2) & halfspace(a, -0.5)",
    "ball(0, 1) & halfspace(a, -1)",
    "ball(0, 1) & ball(w, 1.5) & box(0.1, 0.5)",
    "ball(w, 2) & polyhedron(A, 1)",
]


def projected(region, engine, points=POINTS, **data):
    return image(f"project({region}, x)", points, engine=engine, problem={"dim": len(points[0]), "data": data})


@pytest.mark.parametrize("region", SETS)
def test_the_quick_method_gives_the_careful_answer(region, careful_calls):
    found, expected = (projected(region, engine, **DATA) for engine in ("compiled", "numpy"))
    assert np.isfinite(found).all()
    np.testing.assert_allclose(found, expected, atol=1e-11)
    assert len(careful_calls) <= 1


@pytest.mark.parametrize("region", ["box(0, 1) & halfspace(t, 0.1) & halfspace(t^2, 0.05)", "ball(t, 1) & simplex(1)"])
def test_it_is_in_the_spaces_own_norm_and_moves_with_a_shift(region):
    keys = {"problem": {"space": "L2[0,1]", "nodes": 12}, "initial_point": "3randn", "seed": [0, 1, 2], "shift": [0, 2]}
    found, expected = (
        run("x_next = P_C(x)", f"C = {region}", engine=name, **keys).x_final for name in ("compiled", "numpy")
    )
    np.testing.assert_allclose(found, expected, atol=1e-11)


@pytest.mark.parametrize("seed", range(6))
def test_degenerate_and_badly_scaled_faces_still_meet_the_conditions_of_a_nearest_point(seed):
    random = np.random.default_rng(seed)
    normals = random.integers(-1, 2, (30, 5)) + random.normal(size=(30, 5)) * [0, 1e-7, 1e-3][seed % 3]
    normals[:, 0] = 1
    bounds, scales = random.integers(0, 2, 30).astype(float), 10.0 ** random.integers(-9, 9, 30)
    scales[0] = 1e-180 if seed == 5 else 1
    points = random.integers(-3, 4, (40, 5)).astype(float)
    found = projected("polyhedron(A, b)", "compiled", points, A=scales[:, None] * normals, b=scales * bounds)
    for v, x in zip(points, found, strict=True):
        slack = bounds - normals @ x
        assert slack.min() > -1e-10
        active = np.vstack([normals[slack < 1e-9], np.zeros(5)])
        assert nnls(active.T, v - x)[1] < 1e-8


@pytest.mark.parametrize(
    "region", ["ball(0, 1) & halfspace(1, x[1])", "box(0, 1) & halfspace(1, x[1]) & halfspace(i, 9)"]
)
def test_a_set_that_turns_out_empty_ends_its_run_with_that_cause(region):
    keys = {"problem": 4, "initial_point": [[-5, 1, 1, 1], [1, 1, 1, 1]]}
    found, expected = (run(f"x_next = project({region}, x)", engine=name, **keys) for name in ("compiled", "numpy"))
    assert found.status.values.tolist() == [3, 2] and (found[CAUSE] == expected[CAUSE]).all()


def test_a_box_too_large_to_write_out_is_refused():
    with pytest.raises(Exception, match="past the limit"):
        run("x_next = project(box(0, 1) & hyperplane(1, 1), x)", problem=50_000)


@pytest.mark.parametrize("region", ["polyhedron(A, 1)", "box(0, w) & hyperplane(w, 1)"])
def test_a_far_point_lands_no_worse_than_by_the_careful_routine(region):
    points = POINTS[:12] * 10.0 ** np.arange(2, 14)[:, None]
    found, expected = (projected(region, engine, points, **DATA) for engine in ("compiled", "numpy"))
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_a_far_point_lands_on_the_rim_of_a_cut_ball():
    across = POINTS[:12, 1:] / np.linalg.norm(POINTS[:12, 1:], axis=1, keepdims=True)
    points = np.column_stack([np.ones(12), across]) * 10.0 ** np.arange(2, 14)[:, None]
    found = projected("ball(0, 1) & halfspace(i == 1, 0.6)", "compiled", points)
    np.testing.assert_allclose(found, np.column_stack([np.full(12, 0.6), 0.8 * across]), atol=1e-12)
