"""Rates against closed forms, with and without a plateau of rounding."""

import numpy as np
import pytest
from fixsweep.views.tables.statistics_tables import rates_table
from results.handmade import from_traces
from scipy.special import gammaln
from support import results, sweep

ROOT_2 = 1 - 0.2 * 2**0.5
SECANT = {"steps": "x_next = where(x == x_prev, x, (x*x_prev + 2)/(x + x_prev))"}


def rate(operator, start, solution, stop=1000, record=None, **grid):
    problem = {"dim": 1, "define": f"T(x) = {operator}", "solution": solution}
    source = sweep(problem, stop, record, **{"algorithm": "Picard", "initial_point": start} | grid)
    return results(source, "compiled" if stop == 100_000 else "numpy").fixsweep.rates()


@pytest.mark.slow
@pytest.mark.parametrize("trace", ["all", "log"])
@pytest.mark.parametrize(
    ("operator", "start", "solution", "updates", "factor"),
    [
        ("x - 0.1(x^2 - 2)", 1, "sqrt(2)", 1000, ROOT_2),
        ("x - 0.1(x^2 - 2)", 1.41, "sqrt(2)", 1000, ROOT_2),
        ("0.9x + 0.1", 0.999, 1, 1000, 0.9),
        ("0.999x + 0.001", 0.5, 1, 100_000, 0.999),
        ("0.9x + 1e7", "1e8 + 1", 1e8, 1000, 0.9),
        ("1.9 - 0.9x", 1.001, 1, 1000, 0.9),
        ("0.5x + 0.5", 0, 1, 1000, 0.5),
        ("0.3x", 1, 0, 1000, 0.3),
    ],
)
def test_a_contraction_has_its_factor_wherever_rounding_lies(operator, start, solution, updates, factor, trace):
    row = rate(operator, start, solution, updates, {"trace": trace}).iloc[0]
    assert row["model"] == "linear" and np.log(row["factor"]) == pytest.approx(np.log(factor), rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("stop", [1000, {"tolerance": 1e-11}])
@pytest.mark.parametrize(
    ("operator", "start", "options", "order"),
    [
        *(("(x + 2/x)/2", start, {}, 2) for start in (1, 1.41, 100, 1e6)),
        ("x*(x^2 + 6)/(3x^2 + 2)", 5, {}, 3),
        ("x", 3, {"algorithm": "secant", "tables": {"secant": SECANT}, "previous_point": 4}, 1.618),
    ],
)
def test_newton_halley_and_the_secant_have_their_orders(operator, start, options, order, stop):
    rates = rate(operator, start, "sqrt(2)", stop, **options)
    assert rates.iloc[0]["model"] == "superlinear" and rates.iloc[0]["order"] == pytest.approx(order, rel=0.06)
    assert rates_table(rates).iloc[0]["Order"] == f"{rates.iloc[0]['order']:.2f}"


def noise(n):
    return np.random.default_rng(0).uniform(0.2, 1, len(n))


@pytest.mark.parametrize(
    ("trace", "model", "number"),
    [
        (lambda n: 0.8**n + 1e-9 * noise(n), "linear", 0.8),
        (lambda n: 0.97**n * (1.1 + np.cos(n)), "linear", 0.97),
        (lambda n: (n + 1) * 0.7**n, "linear", 0.7),
        (lambda n: 0.1**n + 1e-6 * 0.999**n, "linear", 0.999),
        (lambda n: 0.9 ** np.maximum(n - 600, 0) / (1 + n / 600), "linear", 0.9),
        (lambda n: 0.1**n + 1e-6 / (n + 1), "power", 1),
        (lambda n: np.maximum((n + 1.0) ** -6, 1e-16), "power", 6),
        (lambda n: (1.2 + np.cos(n) / 5) / (n + 1) ** 2, "power", 2),
        (lambda n: np.exp(-gammaln(n + 1)), "superlinear", 1),
        (lambda n: 0.03 + 1 / (n + 1), "none", np.nan),
        (lambda n: 0.03 + 0.5**n, "none", np.nan),
        (lambda n: 1.5 + np.cos(n), "none", np.nan),
        (noise, "none", np.nan),
        (np.ones_like, "none", np.nan),
    ],
)
def test_a_rate_is_given_only_where_a_model_fits(trace, model, number):
    row = from_traces(lambda n, **_: trace(n), limit=1000).fixsweep.rates().iloc[0]
    assert row["model"] == model
    found, expected = (np.log(row["factor"]), np.log(number)) if model == "linear" else (row["order"], number)
    assert found == pytest.approx(expected, rel=0.03, nan_ok=True)
    assert model != "none" or (np.isnan(row["factor"]) and row["fitted"] == 0)


def test_the_level_of_a_plateau_is_shown():
    rates = from_traces(lambda n, **_: 0.5**n + 3e-7).fixsweep.rates()
    assert rates_table(rates).iloc[0]["Levels off at"] == "3e-07"
