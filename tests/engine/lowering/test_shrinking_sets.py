"""A kernel's shrinking set, against the polyhedron of its cuts and against the NumPy engine."""

import numpy as np
import pytest
from fixsweep import InputError
from support import assert_same_bits
from typed import image, run

EVERYTHING = {"Q": "box(-inf, inf)"}
DATA = {"A": np.random.default_rng(0).normal(size=(3, 5))}
STARTS = {"initial_point": "3randn", "seed": [0, 1, 2]}


def iterates(steps, engine, state=EVERYTHING, problem=None, **keys):
    keys = {"stop": 70, "problem": problem or {"dim": 5, "data": DATA}} | STARTS | keys
    return run(steps, state=state, record={"iterates": True}, engine=engine, **keys).iterates.values


@pytest.mark.parametrize("dim", [2, 3, 8, 21])
def test_it_is_the_polyhedron_of_its_cuts_as_their_room_grows(dim, careful_calls):
    steps = "Q_next = Q & halfspace(cos(n*i^2), 1 + 1/n); x_next = project(Q_next, x0)"
    found, numbers = iterates(steps, "compiled", problem=dim, stop=200), np.arange(1, 201)
    assert not careful_calls
    normals = np.cos(np.outer(numbers, np.arange(1, dim + 1) ** 2))
    for count in (2, 24, 25, 55, 200):
        problem = {"dim": dim, "data": {"N": normals[:count], "b": 1 + 1 / numbers[:count]}}
        expected = image("project(polyhedron(N, b), x)", found[:, 0], problem=problem)
        np.testing.assert_allclose(found[:, count], expected, atol=1e-11)


@pytest.mark.parametrize("first", ["box(-inf, inf)", "ball(0.1, 2)", "box(-1, 0.5)"])
@pytest.mark.parametrize(
    "steps",
    [
        "Q_next = Q & halfspace(sin(n*i^2) + x/9, 0.5); x_next = project(Q, x0) + project(Q_next, -x0)/9",
        "Q_next = Q & halfspace(cos(n*i^2), 1) & polyhedron(A, 1/n); x_next = project(Q_next, x0 + x/2)",
        "Q_next = Q & hyperplane(i*(n == 3), 0) & halfspace(0*x, -1); x_next = project(Q_next & halfspace(x0, 0), x0)",
        "Q_next = Q & halfspace(1e-170*cos(n*i^2), 1e-170); x_next = project(Q_next, x0)",
        "Q_next = Q & halfspace(cos(n*i^2), 1); x_next = mean(project(Q, x0/j) for j = 1:3)",
        "Q_next = Q & halfspace(cos(n*i^2), 1); x_next = x/2",
    ],
)
def test_both_engines_agree(steps, first):
    found, expected = (iterates(steps, engine, {"Q": first}, stop=30) for engine in ("compiled", "numpy"))
    assert np.isfinite(found).all()
    np.testing.assert_allclose(found, expected, atol=1e-10)


def test_it_is_in_the_spaces_own_norm():
    steps = "Q_next = Q & halfspace(cos(n*t), 0.1); x_next = project(Q_next, x0)"
    problem = {"space": "L2[0,1]", "nodes": 12}
    found, expected = (iterates(steps, engine, problem=problem, stop=9) for engine in ("compiled", "numpy"))
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_the_careful_routine_gets_each_runs_own_cuts(careful_calls):
    steps = "Q_next = Q & halfspace(x0 + cos(n*i^2), 1); x_next = project(Q_next, 1e9*x0 + x)"
    found, expected = (iterates(steps, engine, problem=2) for engine in ("compiled", "numpy"))
    assert len(careful_calls) > 10
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-9)


def test_a_run_is_the_same_beside_others_that_stop_sooner():
    steps = "y = x/2 + 0.1sin(x); Q_next = Q & halfspace(x - y, inner(x - y, (x + y)/2)); x_next = project(Q_next, x0)"
    keys = {"state": EVERYTHING, "initial_point": "3randn", "engine": "compiled"}
    keys["stop"] = {"max_iterations": 500, "tolerance": 1e-3, "error": "norm(x)"}
    together = run(steps, seed=list(range(9)), **keys)
    assert len(np.unique(together.iterations)) > 3 and (together.final_error < 1e-3).all()
    assert_same_bits(run(steps, seed=[7], **keys), together.sel(seed=[7]))


@pytest.mark.parametrize(
    ("steps", "state"),
    [
        ("Q_next = Q & ball(x, 9)", EVERYTHING),
        ("Q_next = halfspace(x, 1)", EVERYTHING),
        ("Q_next = Q & halfspace(x, 1)", {"Q": "halfspace(x, 0)"}),
        ("Q_next = Q & halfspace(x, 1); R_next = R & halfspace(-x, 1)", EVERYTHING | {"R": "box(-1, 1)"}),
    ],
)
def test_other_sets_in_the_state_are_left_to_the_numpy_engine(steps, state):
    steps += "; x_next = project(Q, x0 + 1)" + " + project(R, x)" * ("R" in state)
    assert np.isfinite(iterates(steps, "numpy", state, stop=3)).all()
    with pytest.raises(InputError, match=r"set in the state.*cannot be compiled"):
        iterates(steps, "compiled", state)


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
@pytest.mark.parametrize(
    "steps",
    [
        "Q_next = Q & halfspace(A*x, 1); x_next = A'*project(Q_next, A*x0)",
        "Q_next = Q & halfspace(x, 1); x_next = A'*project(Q, A*x0)",
        "Q_next = Q & halfspace(A*x, 1); x_next = project(Q, x0)",
    ],
)
def test_it_lies_in_the_space_of_x(steps, engine):
    with pytest.raises(InputError, match="5 components"):
        iterates(steps, engine)
