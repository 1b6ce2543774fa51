"""The experiments of other groups: against print where it was seen, and else against a plain loop."""

import warnings
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import brentq, minimize
from storeless import results
from support import both_engines, untimed


def shipped(name, engine, **grid):
    source = untimed(name)
    source["grid"] |= grid
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", ".* runs on the NumPy engine")
        return results(source, engine).squeeze()


def test_araujo():
    assert shipped("araujo-crm", "compiled").iterations.values.tolist() == [[250004, 24], [11, 4]]


@both_engines
def test_nwaigwe(engine):
    printed = [0.03112031853, 0.005963255741, 0.001121850667, 2.452206271e-4, 5.745801592e-5, 1.391459563e-5]
    np.testing.assert_allclose(shipped("nwaigwe-fredholm", engine).final_max_error, printed, rtol=0, atol=2e-10)


def test_squarem():
    found = shipped("squarem-poisson", "compiled")
    assert (found.evaluations.values.tolist(), found.iterations.sel(algorithm="SQUAREM")) == ([2909, 72], 25)
    printed = [[0.6401136, 2.6634056, 1.2560968], [0.6401146, 2.6634044, 1.2560951]]
    np.testing.assert_allclose(found.x_final, printed, rtol=0, atol=5e-8 + 1e-8)  # the rounding, and one last step
    assert found.final_objective.round(3).values.tolist() == [1989.946] * 2


@both_engines
def test_bratu(engine):
    found = shipped("bratu-green", engine)
    np.testing.assert_allclose(found.error.sel(iteration=5), [2.6622e-6, 3.6675e-6, 9.4146e-10], rtol=3e-5)
    theta = brentq(lambda r: r - 2**0.5 * np.cosh(r / 4), 0, 3, xtol=1e-15)
    exact = -2 * np.log(np.cosh((found.t - 0.5) * theta / 2) / np.cosh(theta / 4))
    np.testing.assert_allclose(found.x_final.sel(algorithm="PicardMann"), exact, rtol=0, atol=1e-14)


@both_engines
def test_gdawiec(engine):
    def newton(z):
        return z - (z**3 - 1) / (3 * z**2)

    found = shipped("gdawiec-polynomiograph", engine)
    z, counts = found.re.values[:, None] + 1j * found.im.values, np.zeros((200, 200))
    for _ in range(30):
        going = abs(z**3 - 1) >= 1e-3
        y = 0.4 * z + 0.6 * newton(0.5 * z + 0.5 * newton(z))
        z, counts = np.where(going, 0.2 * z + 0.8 * newton(y), z), counts + going
    assert (found.iterations.values == counts).all()


@both_engines
def test_hsieh(engine):
    """The error's mean obeys a recurrence, as each update is a scaled rotation plus noise."""
    expected = 2.0
    for n in range(1, 2001):
        step = 2 / (n + 19)
        expected = ((1 - step) ** 2 + step**2) * expected + 2 * 2 * 0.25 * step**2
    errors = shipped("hsieh-dseg", engine, seed={"range": 600}).final_error
    assert errors.mean() == pytest.approx(expected, abs=4 * errors.std().item() / 600**0.5)


@both_engines
def test_iiduka(engine):
    def onto(j, x):
        centre, radius = np.array([[1, 2], [0, 3], [-1, 1], [0, 2]])[j], [1.5, 1, 2, 1][j]
        return centre + (x - centre) * min(1, radius / np.linalg.norm(x - centre))

    maps = {
        "product": lambda x, n: onto(3, onto(2, onto(1, onto(0, x)))),
        "average": lambda x, n: onto(0, sum(onto(j, x) for j in (1, 2, 3)) / 3),
        "cyclic": lambda x, n: onto(n % 4, x),
        "farthest": lambda x, n: max((onto(j, x) for j in range(4)), key=lambda y: np.linalg.norm(y - x)),
    }
    found = shipped("iiduka-balls", engine)
    for name, T in maps.items():
        for alpha in (0.5, 0.9):
            x = np.array([6.0, 4])
            for n in range(30):
                x = alpha * x + (1 - alpha) * T(x, n)
            np.testing.assert_allclose(found.x_final.sel(algorithm=name, alpha=alpha), x, rtol=1e-12)


@both_engines
def test_millan_and_sharma_have_the_counts_of_plain_loops(engine):
    assert shipped("millan-lp-ball", engine).iterations.values.tolist() == [18, 11, 9]
    assert shipped("sharma-hadamard", engine).iterations.values.tolist() == [131, 120, 229]


def test_quoc():
    P, Q = np.diag([3.1, 3.6, 3.5, 3.3, 3]), np.diag([1.6, 1.6, 1.5, 1.5, 2])
    P[[0, 1, 2, 3], [1, 0, 3, 2]], Q[[0, 1, 2, 3], [1, 0, 3, 2]] = 2, 1
    q, rho, x = np.array([1, -2, -1, 2, -1]), np.linalg.norm(P - Q, 2) / 4, np.array([1.0, 3, 1, 1, 2])

    def step(u, x):
        def cost(y):
            return rho * (P @ u + Q @ y + q) @ (y - u) + (y - x) @ (y - x) / 2

        above = {"type": "ineq", "fun": lambda y: y.sum() + 1}
        return minimize(cost, x, bounds=[(-5, 5)] * 5, constraints=above, tol=1e-14).x

    for _ in range(10):
        x = step(step(x, x), x)
    found = shipped("quoc-equilibrium", "numpy")
    np.testing.assert_allclose(found.iterates.sel(iteration=10), x, atol=1e-6)
    assert found.calls_argmin == 2 * found.iterations


@both_engines
def test_ullah(engine):
    def T(x):
        return 1 - x if x < Fraction(1, 5) else (x + 4) / 5

    schemes = {
        "M": lambda x, a, b: T(T((1 - a) * x + a * T(x))),
        "PicardS": lambda x, a, b: T((1 - a) * T(x) + a * T((1 - b) * x + b * T(x))),
        "S": lambda x, a, b: (1 - a) * T(x) + a * T((1 - b) * x + b * T(x)),
    }
    found = shipped("ullah-suzuki", engine)
    for name, scheme in schemes.items():
        x = Fraction(9, 10)
        for n in range(1, 7):
            x = scheme(x, Fraction(2 * n / (7 * n + 9) ** 0.5), Fraction((3 * n + 7) ** -0.5))
            assert found.iterates.sel(algorithm=name, iteration=n) == pytest.approx(float(x), abs=1e-15)
