"""Each projection against a general solver, in Rⁿ and in L²."""

import numpy as np
import pytest
from scipy.optimize import minimize
from support import both_engines
from typed import image, run

M = np.array([[1.0, 2, 0, -1, 1], [0, 1, -1, 2, 0], [1, -1, 1, 1, 3]])
a, c = np.array([1, -2, 0.5, 1, 0]), np.array([0.5, 0, -1, 0.2, 1])
DATA = {"M": M, "a": a, "c": c}


def equal(function):
    return lambda x, w: np.append(function(x, w), np.negative(function(x, w)))


SIGNS = np.array(np.meshgrid(*[[-1, 1]] * 5)).reshape(5, -1).T
# What must not be negative, for x and the weights of the inner product.
SETS = {
    "ball(c, 1.5)": lambda x, w: 1.5**2 - w @ (x - c) ** 2,
    "ball(0, 1)": lambda x, w: 1 - w @ x**2,
    "box(-0.5, c + 1)": lambda x, w: np.append(x + 0.5, c + 1 - x),
    "box(0, inf)": lambda x, w: x,
    "halfspace(a, -1)": lambda x, w: -1 - w @ (a * x),
    "halfspace(1, 1)": lambda x, w: 1 - w @ x,
    "halfspace(0*a, -1)": lambda x, w: 1,
    "hyperplane(a, 2)": equal(lambda x, w: w @ (a * x) - 2),
    "affine(M, [1, 0, 2])": equal(lambda x, w: M @ x - [1, 0, 2]),
    "simplex(2)": lambda x, w: np.append(x, [w @ x - 2, 2 - w @ x]),
    "l1ball(c, 0.7)": lambda x, w: 0.7 - SIGNS @ (w * (x - c)),
    "point(c)": equal(lambda x, w: x - c),
    "halfspace(a, -1) & halfspace(c, -0.5)": lambda x, w: np.array([-1 - w @ (a * x), -0.5 - w @ (c * x)]),
    "halfspace(a, -1) & halfspace(2a, -3)": lambda x, w: -1.5 - w @ (a * x),
    "halfspace(a, 1) & halfspace(-a, 0)": lambda x, w: np.array([1 - w @ (a * x), w @ (a * x)]),
    "halfspace(0, 1) & halfspace(c, 0)": lambda x, w: -w @ (c * x),
}
SOLVED = {
    "polyhedron(M, [-1, 0, 1])": lambda x, w: [-1, 0, 1] - M @ x,
    "box(-1, 1) & hyperplane(a, 0.3)": lambda x, w: np.r_[x + 1, 1 - x, w @ (a * x) - 0.3, 0.3 - w @ (a * x)],
    "simplex(1) & halfspace(a, 0)": lambda x, w: np.r_[x, w @ x - 1, 1 - w @ x, -w @ (a * x)],
    "ball(c, 1) & halfspace(a, 0) & halfspace(c, 2)": lambda x, w: np.r_[
        1 - w @ (x - c) ** 2, -w @ (a * x), 2 - w @ (c * x)
    ],
    "ball(c, 1.2) & ball(0, 0.8)": lambda x, w: np.r_[1.2**2 - w @ (x - c) ** 2, 0.64 - w @ x**2],
}
SPACES = {"R^5": np.ones(5), "L2[0,2]": np.polynomial.legendre.leggauss(5)[1]}
POINTS = np.random.default_rng(0).normal(size=(24, 5)) * np.logspace(-1, 0.7, 24)[:, None]


def projected(text, space, engine, points=POINTS):
    problem = {"space": space, "data": DATA} | ({"nodes": 5} if space.startswith("L") else {})
    return image("P_C(x)", points, f"C = {text}", engine, problem)


@pytest.mark.slow
@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("text", SETS | SOLVED)
def test_a_projection_is_a_solvers_and_firmly_nonexpansive(text, space):
    found, w, rule = projected(text, space, "numpy"), SPACES[space], (SETS | SOLVED)[text]
    for point, nearest in list(zip(POINTS, found, strict=True))[::4]:
        solved = minimize(
            lambda x, point=point: (w @ (x - point) ** 2 / 2, w * (x - point)),
            c + 0.01,
            jac=True,
            method="SLSQP",
            constraints={"type": "ineq", "fun": rule, "args": (w,)},
            options={"ftol": 1e-14, "maxiter": 500},
        )
        np.testing.assert_allclose(nearest, solved.x, atol=2e-6)
    moved, apart = found[:, None] - found, POINTS[:, None] - POINTS
    assert ((moved * (apart - moved)) @ w >= -1e-11).all()
    if text in SETS:
        np.testing.assert_allclose(projected(text, space, "compiled"), found, atol=1e-13)


@pytest.mark.parametrize("text", SETS | SOLVED)
def test_a_nan_passes_through(text):
    ds = run("x_next = P_C(where(i == 2, 0/0, x))", f"C = {text}", problem={"dim": 5, "data": DATA})
    assert ds.status == 3


@both_engines
@pytest.mark.parametrize(
    "text",
    ["ball(0, 3 - n)", "box(n, 3)", "simplex(3 - n)", "halfspace(1, 3 - n) & halfspace(-1, 0)", "ball(sqrt(3 - n), 1)"],
)
def test_a_set_that_becomes_empty_is_divergence(text, engine):
    ds = run(f"H = {text}; x_next = P_H(x)", stop=9, engine=engine)
    assert (ds.status, ds.iterations) == (3, 4)


@pytest.mark.parametrize(("define", "state"), [("C = box(-9, 9)", None), ("", {"C": "ball(0, 9)"})])
def test_a_shrinking_set_keeps_every_cut(define, state):
    steps = "C_{n+1} = C_n & halfspace([cos(n), sin(n)], 1)\nx_next = P_{C_{n+1}}(x0)"
    ds = run(steps, define, 7, state, problem=2, initial_point=[[3, 4], [-5, 1]], record={"iterates": True})
    normals = np.stack([np.cos(np.arange(1, 8)), np.sin(np.arange(1, 8))], axis=1)
    for cuts in (1, 3, 7):
        data = {"N": normals[:cuts].tolist()}
        expected = image("P_D(x)", [[3, 4], [-5, 1]], "D = polyhedron(N, 1)", problem={"dim": 2, "data": data})
        np.testing.assert_allclose(ds.iterates.sel(iteration=cuts), expected, atol=1e-9)
    assert (ds.x_final.values @ normals.T <= 1 + 1e-12).all()


@both_engines
def test_sets_can_be_swept_and_chosen_by_a_branch(engine):
    steps = "H = ball(0, 1)\nif x[1] > 2\n H = box(0, 2)\nend\nx_next = P_C(P_H(x))"
    ds = run(steps, problem=1, C=["box(0, 1.5)", "ball(0, 0.5)", "ball(0, 7)"], initial_point=[1.5, 3], engine=engine)
    np.testing.assert_allclose(ds.x_final[..., 0], [[1, 1.5], [0.5, 0.5], [1, 2]])
    assert (ds.calls_P_C == 1).all()
