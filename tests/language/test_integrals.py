"""Integrals and values of functions, against SciPy's quadrature and closed forms."""

import numpy as np
import pytest
from fixsweep.errors import InputError
from fixsweep.sweep.load import load_sweep
from fixsweep.theory.quick_test import sampled_test
from numpy import cos, exp, sin
from scipy.integrate import quad
from scipy.special import gamma
from typed import next_point, run, typed

ENGINES = pytest.mark.parametrize("engine", ["numpy", "compiled"])
SPACE = {"space": "C[0,1]", "nodes": 64}
DEFINE = "G(t, s) = s(1 - t) if s <= t else t(1 - s)\nh = 1 + t^2\nK(u) = integral(u(s), s, 0, t)"


def x(t):
    return cos(3 * t) + t


def over(f, a, b, *breaks):
    return quad(f, a, b, points=breaks or None, epsabs=1e-13, epsrel=1e-13)[0]


def green(t, s):
    return min(s, t) * (1 - max(s, t))


TRUTHS = {
    "integral(exp(t*s)*x(s), s, 0, 1)": lambda t: over(lambda s: exp(t * s) * x(s), 0, 1),
    "integral(x(s)*exp(t - s - x(s)^2), s, 0, 1)": lambda t: over(lambda s: x(s) * exp(t - s - x(s) ** 2), 0, 1),
    "integral(sin(t*x(s) + x(t)), s, 0, t)": lambda t: over(lambda s: sin(t * x(s) + x(t)), 0, t),
    "integral((t + x(s))/(h(s) + x(s)) - a*s*x, s, t, 1)": lambda t: over(
        lambda s: (t + x(s)) / (1 + s * s + x(s)) - 2 * s * x(t), t, 1
    ),
    "integral(G(t, s)*exp(x(s)), s, 0, 1)": lambda t: over(lambda s: green(t, s) * exp(x(s)), 0, 1, t),
    "integral(sin(|t - s|*x(s)), s, 0, 1)": lambda t: over(lambda s: sin(abs(t - s) * x(s)), 0, 1, t),
    "integral(x(s) if s < t else t*x(s)^2, s, 0, 1)": lambda t: over(x, 0, t) + t * over(lambda s: x(s) ** 2, t, 1),
    "integral(exp(-a*(t - s))*x(s), s, t/2, t^2)": lambda t: over(lambda s: exp(2 * (s - t)) * x(s), t / 2, t * t),
    "integral(x(t - s)*x(s), s, 0, t)": lambda t: over(lambda s: x(t - s) * x(s), 0, t),
    "t*integral(t*x(t), t, 0.2, 0.7) + integral(s^2, s, 0, t)": lambda t: (
        t * over(lambda s: s * x(s), 0.2, 0.7) + t**3 / 3
    ),
    "integral(s*integral(x(r)*x(s), r, 0, s), s, 0, t)": lambda t: over(lambda s: s * x(s) * over(x, 0, s), 0, t),
    "K(K(x))": lambda t: over(lambda s: (t - s) * x(s), 0, t),
    "x(0.5) + x(1) + x_n(t) + x(t^2) + x(1 - t) + h(t + a)": lambda t: (
        x(0.5) + x(1) + x(t) + x(t * t) + x(1 - t) + 1 + (t + 2) ** 2
    ),
    "x(t - 0.3) if t > 0.3 else 7": lambda t: x(t - 0.3) if t > 0.3 else 7,
    "sum(integral(cos(j*t*s)*x(s), s, 0, 1) for j in 1:2)": lambda t: over(
        lambda s: (cos(t * s) + cos(2 * t * s)) * x(s), 0, 1
    ),
}


@ENGINES
@pytest.mark.parametrize("formula", TRUTHS)
def test_it_is_scipys_quadrature(formula, engine):
    keys = {"problem": SPACE, "a": [5, 2], "initial_point": "cos(3t) + t", "engine": engine}
    found = run(f"x_next = ({formula}) + 0a", DEFINE, **keys).sel(a=2)
    np.testing.assert_allclose(found.x_final[::9], list(map(TRUTHS[formula], found.t.values[::9])), atol=1e-11)


@pytest.mark.parametrize(("order", "tolerance"), [(1.5, 1e-11), (0.75, 1e-6), (0.5, 1e-7)])
def test_a_fractional_integral_of_a_power(order, tolerance):
    steps = "x_next = integral((t - s)^(q - 1)*x(s), s, 0, t)/gammafn(q)"
    found = run(steps, problem={"space": "C[0,1]"}, q=order, initial_point="t^2")
    np.testing.assert_allclose(found.x_final, 2 / gamma(3 + order) * found.t ** (2 + order), atol=tolerance)


@ENGINES
def test_the_trapezoid_rule_is_numpys(engine):
    problem, t = {"space": "C[-1, 2]", "nodes": 13, "quadrature": "trapezoid"}, np.linspace(-1, 2, 13)
    plain = {
        "integral(sin(t*x(s)), s, -1, 2)": lambda k: np.trapezoid(sin(t[k] * x(t)), t),
        "integral(sqrt(t - s)*x(s), s, -1, t)": lambda k: np.trapezoid(
            ((t[k] - t).clip(0) ** 0.5 * x(t))[: k + 1], dx=0.25
        ),
        "volterra*x": lambda k: np.trapezoid(x(t)[: k + 1], dx=0.25),
        "integral(x(s - 1)*x(s), s, 0, t) if t > 0 else 1": lambda k: (
            np.trapezoid((x(t - 1) * x(t))[4 : k + 1], dx=0.25) if k > 4 else 1
        ),
        "x(t/3)": lambda k: np.interp(t[k] / 3, t, x(t)),
    }
    for formula, value in plain.items():
        found, _ = next_point(f"x_next = {formula}", "", engine, problem=problem, initial_point="cos(3t) + t")
        np.testing.assert_allclose(found, list(map(value, range(13))), atol=1e-14, err_msg=formula)


def test_the_norm_of_c_is_the_supremum():
    problem = {"space": "C[0, 2]", "solution": 0}
    found = run("x_next = x/2", problem=problem, stop={"max_iterations": 1}, initial_point="-t^3")
    np.testing.assert_allclose(found.error, [8, 4], rtol=1e-6)


def test_an_integral_needs_no_function_space_and_ones_own_keeps_its_meaning():
    point, _ = next_point("x_next = integral(exp(s), s, 0, x)", initial_point="i")
    np.testing.assert_allclose(point, np.expm1([1, 2, 3]), rtol=1e-13)
    keys = {"initial_point": 1, "b": 2, "c": "integral(b, b, 1, 1)"}
    point, _ = next_point("x_next = integral(x, b, c, 1)", "integral(p, q, r, s) = p + q + r + s", **keys)
    assert point.tolist() == [10] * 3


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("x + x(1.5)", "outside"),
        ("x(t - 0.5)", "for a delay"),
        ("x(t + 2) if t > 0 else 1", "outside"),
        ("integral(t*K(x)(s), s, 0, t)", "name the function first"),
        ("x + integral(x(s)*sin(3000s), s, 0, 0.5)", "over 1%"),
        ("x(1 - x)", "ambiguous"),
        ("x(1 - a)", "ambiguous"),
        ("x(1/n)", "ambiguous"),
        ("x + integral(x(s), s, 0, 2)", "outside"),
        ("x + integral(exp(-s), s, 0, inf)", "finite"),
        ("x + integral(x(s), s, 0, 1/n)", "fixed for a run"),
        ("integral(t*x, t, 0, 1)", r"Write x\(t\)"),
        ("integral(a(s), s, 0, t)", "ambiguous"),
        ("x + K(1)", "ambiguous"),
        ("integral((t - s)^(-0.9)*x(s), s, 0, t)", "over 1%"),
        ("integral(1/s, s, 0, t)", "over 1%"),
        ("integral(norm([s, 1])*x(s), s, 0, t)", "no list"),
        ("integral(integral(t*s*x(r), r, 0, s), s, 0, 1)", "not on both"),
        ("x*inner(x, t)", "inner product"),
        ("project(halfspace(t, 0), x)", "inner product"),
    ],
)
def test_what_is_unclear_or_inexact_is_refused(formula, words):
    with pytest.raises(InputError, match=words):
        load_sweep(typed(f"x_next = ({formula}) + 0a", DEFINE, problem=SPACE, a=0.5))


def test_a_value_at_a_point_has_no_gradient():
    with pytest.raises(InputError, match="value at one point"):
        load_sweep(typed("x_next = ∇g(x)", "g(x) = x(0.5)^2", problem={"space": "L2[0,1]"}))


def test_brackets_after_a_formula_stay_a_product():
    assert "is a product" in next_point("x_next = K(x)(t)", DEFINE, problem=SPACE)[1][0]
    assert not next_point("x_next = (1 + x)(1 - t) + integral((t + 1)(s + 1), s, 0, t)", problem=SPACE)[1]


def test_python_may_stand_in_an_integral_over_the_whole_interval():
    problem = SPACE | {"functions": {"H": lambda u: u * u}}
    point, _ = next_point("x_next = t^0*integral(H(x(s)), s, 0, 1)", problem=problem, initial_point="t")
    np.testing.assert_allclose(point, 1 / 3)


@pytest.mark.parametrize(("formula", "expands"), [("x(t/2)", False), ("x(1) + 0t", False), ("1.1x(t^2)", True)])
def test_nonexpansive_is_sampled_in_the_supremum_norm(formula, expands):
    sweep = load_sweep(typed("x_next = T(x)", f"T(x) = {formula}", problem={"space": "C[0,1]"}, initial_point="t"))
    assert ("is not nonexpansive" in sampled_test(sweep)) == expands
