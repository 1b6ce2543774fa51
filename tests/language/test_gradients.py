"""Gradients against finite differences and closed forms; argmin against closed forms and SciPy."""

import numpy as np
import pytest
from fixsweep.errors import InputError
from fixsweep.language.graphs.operations import INVERSES
from fixsweep.status import Cause, Status
from fixsweep.sweep.load import load_sweep
from scipy.optimize import minimize
from typed import image, in_memory, next_point, run, typed

ENGINES = pytest.mark.parametrize("engine", ["numpy", "compiled"])
POINT = np.array([0.31, 0.52, 0.13, 0.74, 0.45])
OF_ONE = ["sqrt", "cbrt", "exp", "log", "log10", "erf", "sin", "cos", "tan", "sinh", "cosh", "tanh"]
FORMULAS = [
    *(f"sum({name}({'1 + ' * (name == 'acosh')}x*i/6))" for name in (*OF_ONE, *INVERSES.values())),
    "sum(x^i) + sum(2^x) + x[1]^x[2] - 1/sum(x) + sum(x/x[3])",
    "norm(A*x - 1)^2 + x'*(A'*A)*x + norm(x) + norm(x, 3.5)",
    "prod(x) + prod(x - [0.31; 0; 0; 0; 0]) + mean(x)",
    "sum(diff(x)^2) + inner(cumsum(x), flip(x)) + sum(x[1:2:end]^3) + sum(x[4:-2:1]*[1; 2])",
    "norm([x[2], 2x, x[1:2]] - 1)",
    "max(x) + min(x[1], x[2]) + sum(abs(x - 0.4)) + sum(max(x, 0.5)) + sum(where(x > 0.4, x*log(x - 0.4), 0))",
    "norm(x - project(ball(0, 0.5), x))^2 + norm(x - project(halfspace(i, 1), x))^2 + sum(clip(x, 0.2, 0.6)^2)",
    "sum(log(1 + exp(inner(A[j, :], x)))*x[j] for j in 1:3)^2",
    "max(inner(A[j, :], x)^2 for j in 1:3) + mean(sum(x[j]*x[m]*m for m in 1:j) for j in 1:5)",
    "norm(sum(sin(j*x) for j in 1:3))",
    "integral(exp(-s*x[1])*x[2], s, 0, x[3])",
]


@pytest.mark.parametrize("formula", FORMULAS)
@pytest.mark.filterwarnings("ignore:.*kink")
def test_a_gradient_is_its_finite_differences(formula):
    define, h = f"A = randn(3, 5)\ng(x) = {formula}", 1e-6
    around = image("g(x) + 0x", np.r_[POINT + h * np.eye(5), POINT - h * np.eye(5)], define)[:, 0]
    for engine, spelling in (("numpy", "∇g(x)"), ("compiled", "grad(g, x)")):
        found, _ = next_point(f"x_next = {spelling}", define, engine, problem=5, initial_point=[POINT.tolist()])
        np.testing.assert_allclose(found, (around[:5] - around[5:]) / (2 * h), rtol=1e-6, atol=1e-8)


def test_a_square_of_a_norm_or_a_distance_has_the_gradient_0_at_its_least():
    define = "g(x) = norm(x)^2 + norm(x - project(ball(0, 1), x))^2 + norm(x)"
    point, said = next_point("x_next = ∇g(x)", define, initial_point=0)
    assert point.tolist() == [0, 0, 0] and not said


def test_in_l2_it_is_the_riesz_gradient():
    define = "g(x) = norm(x - t)^2/2 + integral(exp(s)*x(s)^3, s, 0, 1) + integral(x)"
    found = run("x_next = ∇g(x)", define, problem={"space": "L2[0,1]"}, initial_point="cos(t)")
    t = found.t.values
    np.testing.assert_allclose(found.x_final, np.cos(t) - t + 3 * np.exp(t) * np.cos(t) ** 2 + 1, rtol=1e-12)
    assert found.calls_grad_g == 1 and "calls_g" not in found


@ENGINES
def test_newton_and_halley_from_primes(engine):
    define, keys = "f(x) = x^3 - 2", {"problem": {"space": "R"}, "initial_point": 1.0, "engine": engine}
    assert run("x_next = x - f(x)/f'(x)", define, **keys).x_final == pytest.approx(4 / 3)
    assert run("x_next = x - 2f(x)*f'(x)/(2f'(x)^2 - f(x)*f''(x))", define, **keys).x_final == pytest.approx(1.25)


def test_a_member_of_a_family_has_a_gradient():
    point, _ = next_point("x_next = sum(∇g_j(x) + ∇g(x, j) for j in 1:3)", "g(x, j) = j*x[j]^2", initial_point=1)
    assert point.tolist() == [4, 8, 12]


def test_a_kink_is_warned_of_and_a_grad_of_ones_own_is_kept():
    assert "kink" in next_point("x_next = ∇g(x)", "g(x) = sum(abs(x))")[1][0]
    assert next_point("x_next = grad(x, 2)", "grad(u, a) = a*u", initial_point=1)[0].tolist() == [2, 2, 2]


@pytest.mark.parametrize(
    ("formula", "define", "words"),
    [
        ("∇g(x)", "g(x) = 2x", "gives a vector"),
        ("∇g(x)", "g(x) = sum(floor(x))", "no gradient through floor"),
        ("∇g(x)", "g(x) = sum(sign(x))", "only in jumps"),
        ("∇g(x)", "g(x) = norm(project(simplex(1), x))", "simplex"),
        ("∇g(x)", "g(x) = norm(project(box(0, 1) & ball(0, 1), x))", "polyhedron"),
        ("∇g(x)", "g(x) = prod(x[j] for j in 1:3)", "family"),
        ("∇g(x)", "g = 2", "takes a function"),
        ("∇g", "g(x) = 2", "Write ∇g"),
        ("grad(norm(x), x)", "", "function's name"),
        ("∇g(x, x)", "g(u, v) = inner(u, v)", "which argument"),
        ("g'(x)", "g(x) = sum(x)", "no adjoint"),
        ("x*g^*(1)", "g(x) = x^2", "no adjoint"),
        ("x*A'(x[1])", "A(x) = 2x", "adjoint or the derivative"),
        ("argmin(inner(x, y) for y in C)", "C = ball(0, 1)", "linear"),
        ("argmin((y - x)^2 for y in C)", "C = ball(0, 1)", "compares numbers"),
        ("argmin(norm(y(1 - x))^2 for y in C)", "C = ball(0, 1)", "ambiguous"),
        ("argmin(norm(y - x)^2 for y in C)", "C = box(0, 1) & halfspace(1, -5)", "empty"),
        ("sum(y for y in C)", "C = ball(0, 1)", "not over a set"),
        ("argmin(norm(x)^2 for x in C)", "C = ball(0, 1)", "cannot be bound"),
    ],
)
def test_what_has_no_gradient_is_refused(formula, define, words):
    with pytest.raises(InputError, match=words):
        load_sweep(typed(f"x_next = {formula}", define))


def test_python_has_no_gradient():
    with pytest.raises(InputError, match="Python function"):
        load_sweep(typed("x_next = ∇g(x)", problem={"dim": 2, "functions": {"g": lambda x: x @ x}}))


STARTS = np.random.default_rng(3).normal(size=(9, 5)) * np.logspace(-8, 6, 9)[:, None]


@ENGINES
@pytest.mark.parametrize("condition", [1, 30, 1e3])
def test_a_quadratic_is_solved_to_the_tolerance_at_any_scale(condition, engine):
    turn = np.linalg.qr(np.random.default_rng(1).normal(size=(5, 5)))[0]
    matrix = turn @ np.diag(np.geomspace(1, condition, 5) - 1) @ turn.T
    formula = "argmin(inner(Q*y, y)/2 + norm(y - x)^2/2 for y in box(-inf, inf))"
    found = image(formula, STARTS, problem={"dim": 5, "data": {"Q": matrix.tolist()}}, engine=engine)
    exact = np.linalg.solve(np.eye(5) + matrix, STARTS.T).T
    assert (np.linalg.norm(found - exact, axis=1) < 1e-10 * np.maximum(1, np.linalg.norm(exact, axis=1))).all()


@ENGINES
@pytest.mark.parametrize("onto", ["ball(1, 2)", "box(0, i)", "simplex(1)", "halfspace(i, -3)", "l1ball(0, 1)"])
def test_the_nearest_point_is_the_projection(onto, engine):
    found, exact = (
        image(formula, STARTS[:7], f"C = {onto}", engine)
        for formula in ("argmax(-7norm(y - x)^2 for y in C)", "P_C(x)")
    )
    np.testing.assert_allclose(found, exact, atol=1e-10, rtol=1e-10)


@ENGINES
def test_an_entropy_keeps_its_domain(engine):
    formula = "argmin(inner(i, y) + sum(y*log(y/x) - y) for y in simplex(1))"
    weights = POINT * np.exp(-np.arange(1, 6))
    np.testing.assert_allclose(image(formula, [POINT], engine=engine)[0], weights / weights.sum(), atol=1e-10)


def test_it_agrees_with_scipy_on_an_intersection():
    def cost(y):
        return np.log(np.exp(y * np.arange(1, 6)).sum()) + (y**4).sum() + ((y - POINT) ** 2).sum()

    above = {"type": "ineq", "fun": lambda y: y.sum() - 1.5}
    best = minimize(cost, POINT, bounds=[(0.1, 0.4)] * 5, constraints=above, tol=1e-14)
    define = "C = box(0.1, 0.4) & halfspace(-1, -1.5)\nh(y, u) = log(sum(exp(i*y))) + sum(y^4) + norm(y - u)^2"
    np.testing.assert_allclose(image("argmin(h(y, x) for y in C)", [POINT], define)[0], best.x, atol=1e-6)
    np.testing.assert_allclose(image("0x + min(h(y, x) for y in C)", [POINT], define)[0], best.fun, atol=1e-10)


def test_in_l2_and_as_a_solution():
    problem = {"space": "L2[0,1]", "solution": "argmin(norm(y - t)^2 + norm(y)^2 for y in ball(0, 9))"}
    found = run("x_next = t/2 + 0x", problem=problem, stop={"max_iterations": 1})
    assert found.final_error < 1e-10


@ENGINES
def test_each_argmin_is_one_call(engine):
    steps = "y = J(x, 1)\nx_next = J(y, 1) + J(x, 1) + mean(J(x, j) for j in 2:4)"
    found = run(
        steps, "J(v, a) = argmin(a*h(u) + norm(u - v)^2 for u in ball(0, 1))\nh(u) = sum(u^4)", 2, engine=engine
    )
    assert found.calls_argmin == 10 and "calls_h" not in found


@ENGINES
@pytest.mark.parametrize(
    "steps",
    [
        "x_next = argmin(-norm(y - x)^2 for y in C)",
        "x_next = argmin(sum(y^3) for y in box(-inf, inf))",
        "x_next = argmin(9sum(abs(y)) + norm(y - x)^2 for y in C)",
        "x_next = argmin(sum(sqrt(-y)) + norm(y - x)^2 for y in C)",
        "x_next = x*max(1, norm(argmin(-norm(y - x)^2 for y in C)))",
        "z = x\nfor j in 1:2\nz = where(argmin(-j*norm(y - z)^2 for y in C) > 0, 1, 2)\nend\nx_next = z",
    ],
)
def test_an_argmin_that_is_not_found_ends_the_run(steps, engine):
    found = in_memory(typed(steps, "C = ball(0, 9)", 3, initial_point="i/3"), engine)[0]["own"]
    assert (found["status"], found["cause_"]) == (Status.DIVERGED, Cause.ARGMIN)


def test_one_that_is_not_reached_fails_nothing():
    point, _ = next_point("x_next = x if n < 2 else argmin(-norm(y - x)^2 for y in ball(0, 9))", initial_point=1)
    assert point.tolist() == [1, 1, 1]


@ENGINES
def test_over_an_interval_it_is_an_exact_line_search(engine):
    steps = "d = ∇g(x)\nx_next = x - argmin(g(x - a*d) for a in interval(0, 9))*d"
    found, _ = next_point(steps, "g(x) = sum(i*x^2)/2", engine, problem=5, initial_point=[POINT.tolist()])
    slope = np.arange(1, 6) * POINT
    np.testing.assert_allclose(found, POINT - (slope @ slope) / (slope**2 @ np.arange(1, 6)) * slope, atol=1e-10)
