"""Bounds against closed forms, against PEPit models written by hand, and against runs."""

import math
import warnings

import numpy as np
import pytest
from fixsweep.engine.worst_case import programme, tape
from fixsweep.engine.worst_case.programme import ACCURACY
from fixsweep.status import Status
from storeless import results
from support import both_engines, rounds, sweep
from typed import in_memory

NONEXPANSIVE, MONOTONE = {"T": "nonexpansive"}, {"F": "monotone, lipschitz(1)"}
SMOOTH, DISTANCE = {"F": "gradient, lipschitz(1)"}, "norm(x - solution)"
UNCAPPED = {"delta": "(n-1)/(n+eta-1)", "anchor": "x0"}


def worst(name, assume, updates, table=None, error=None, trace="all", **problem):
    source = sweep(
        {"name": "worst-case", "assume": assume, **problem},
        {"max_iterations": updates} | ({"error": error} if error else {}),
        {"trace": trace},
        tables={name: table} if table else None,
        algorithm=name,
    )
    return in_memory(source)[0][name]


def assert_tight(found, truth):
    """Never below it, but for the rounding of the truth."""
    excess = np.asarray(found) / truth - 1
    assert (excess > -1e-8).all() and (excess < ACCURACY).all(), excess


def test_halpern_has_lieders_bound():
    assert_tight(worst("Halpern", NONEXPANSIVE, 10)["error"], 2 / np.arange(1, 12))


@pytest.mark.parametrize("q", [0.01, 0.5, 0.999])
def test_picard_on_a_contraction_however_small_its_error(q):
    found = worst("Picard", {"T": "contraction(q)"}, 10, error=DISTANCE, q=q)
    assert_tight(found["error"], q ** np.arange(11))
    assert_tight(found["residual"], (1 + q) * q**10)


def test_the_proximal_point_method_has_the_bound_of_gu_and_yang():
    n = np.arange(1, 7)
    truth = np.sqrt((1 - 1 / n) ** (n - 1) / n)
    step = {"steps": "x_next = J_F(x, 3)"}
    assert_tight(worst("own", {"F": "monotone"}, 6, step, "norm(x_next - x)")["error"][1:], truth)
    assert_tight(worst("own", {"J": "resolvent"}, 5, {"steps": "x_next = J(x, 1)"})["error"], truth)
    assert_tight(worst("Picard", {"T": "firmly nonexpansive"}, 5)["error"], truth)


@pytest.mark.parametrize("beside", [{}, {"C": "convex"}, {"J": "resolvent"}])
@pytest.mark.parametrize("step", [0.1, 0.45])
def test_gradient_steps_contract_by_the_worse_end_of_the_spectrum(beside, step):
    assume = {"F": "gradient, strongly-monotone(1), lipschitz(4)", **beside}
    found = worst("ForwardBackward", assume, 4, {"lambda": step}, DISTANCE)["error"]
    assert_tight(found, max(1 - step, 4 * step - 1) ** np.arange(5))


def test_a_class_with_one_member_and_a_method_that_ends_at_once():
    only = {"F": "strongly-monotone(2), lipschitz(2)"}
    assert_tight(worst("ForwardBackward", only, 3, {"lambda": 0.1}, DISTANCE)["error"], 0.8 ** np.arange(4))
    assert worst("Picard", {"T": "contraction(0)"}, 2)["error"][1:].tolist() == [0, 0]


def test_the_pull_toward_zero_costs_the_distance_of_the_solution():
    """With a constant T, x₂ − x* = −x*/2."""
    for origin in (0.001, 1, 1000):
        found = worst("Halpern", {"T": "contraction(0)"}, 1, {"anchor": 0}, DISTANCE, origin=origin)
        assert_tight(found["final_error"], origin / 2)


def test_uncapped_inertia_is_worst_for_the_reflection_even_where_it_grows_by_thousands():
    x_prev = x = 1.0
    for n in range(1, 21):
        psi, w = 1 / (100 * (n + 1) ** 2), x + (n - 1) / (n + 3) * (x - x_prev)
        x_prev, x = x, 1 / (n + 1) + n / (n + 1) * (2 * psi - 1) * w
    assert abs(x) > 10_000
    assert_tight(worst("MIMHA", NONEXPANSIVE, 20, UNCAPPED, trace="none")["final_error"], 2 * abs(x))


def test_spellings_of_one_method_and_of_one_class_agree():
    twice = worst("Picard", {"T": "averaged(0.3)"}, 6)["error"][::2]
    for steps in ("x_next = T^2(x)", "x_next = x\nfor j in 1:2\nx_next = T(x_next)\nend"):
        assert_tight(worst("own", {"T": "averaged(0.3)"}, 3, {"steps": steps})["error"] * (1 + 1e-7), twice)
    mean = {"steps": "x_next = mean(where(j <= 7, x, T(x)) for j in 1:10)"}
    squares = worst("own", NONEXPANSIVE, 6, mean, "norm(0.3*(x - T(x)))^2")["error"][::2]
    np.testing.assert_allclose(squares, twice**2, rtol=1e-6)
    forward = worst("Picard", {"F": "cocoercive(0.5)"}, 6, define="T(x) = x - 0.3F(x)")["error"][::2]
    np.testing.assert_allclose(forward, twice, rtol=1e-6)


def test_what_is_recorded_beside_a_bound_changes_no_bit():
    def run(record):
        source = sweep({"name": "worst-case", "assume": MONOTONE}, 4, record, algorithm="Popov")
        return in_memory(source)[0]["Popov"]

    plain, full = run({"trace": "none"}), run({"metrics": {"far": "norm(F(2x - x_prev))"}})
    assert (plain["final_error"], plain["calls_F"]) == (full["error"][-1], full["calls_F"])


@pytest.mark.parametrize(("error", "programmes"), [(None, 1), ("norm(x_next - x)", 2)])
def test_without_a_trace_only_the_last_error_and_residual_are_solved(monkeypatch, error, programmes):
    traced, solved = worst("Halpern", NONEXPANSIVE, 4, error=error), []

    def counted(*args):
        solved.append(args)
        return programme.largest_norm(*args)

    monkeypatch.setattr(tape, "largest_norm", counted)
    found = worst("Halpern", NONEXPANSIVE, 4, error=error, trace="none")
    assert (found["final_error"], found["residual"]) == (traced["error"][-1], traced["residual"])
    assert len(solved) == programmes


def test_what_floats_cannot_hold_and_a_negative_multiple_give_no_number():
    for factor in ("1e200", "1e-200"):
        steps = {"steps": f"x_next = solution + {factor}*(T(x) - solution)"}
        assert worst("own", NONEXPANSIVE, 1, steps, DISTANCE)["status"] == Status.FAILED
    assert np.isnan(worst("Halpern", NONEXPANSIVE, 1, error="(n - 9)*norm(x - T(x))")["final_error"])


@pytest.mark.parametrize("fault", ["multipliers", "point"])
def test_an_inexact_solution_is_a_failed_run(monkeypatch, fault):
    tested = programme._tested

    def spoilt(objective, rows, constants, multipliers, point):
        parts = {"multipliers": multipliers, "point": point}
        return tested(objective, rows, constants, **parts | {fault: 0.999 * parts[fault]})

    monkeypatch.setattr(programme, "_tested", spoilt)
    found = worst("Halpern", NONEXPANSIVE, 2)
    assert found["status"] == Status.FAILED and np.isnan(found["error"]).all()


class Model:
    """A PEPit problem with x0 within 1 of the solution."""

    def __init__(self, kind):
        from PEPit import PEP, functions, operators

        self.pep = PEP()
        declare = self.pep.declare_function
        if kind == "T":
            self.T = declare(operators.LipschitzOperator, L=1)
            self.solution, _, _ = self.T.fixed_point()
        else:
            smooth = functions.SmoothConvexFunction
            cheap = operators.LipschitzStronglyMonotoneOperatorCheap
            self.F = declare(smooth, L=1) if kind == "gradient" else declare(cheap, L=1, mu=0)
            self.B = declare(functions.ConvexIndicatorFunction if kind == "C" else operators.MonotoneOperator)
            self.solution = (self.F + self.B).stationary_point()
        self.x0 = self.pep.set_initial_point()
        self.pep.set_initial_condition((self.x0 - self.solution) ** 2 <= 1)

    def backward(self, v, step):
        from PEPit.primitive_steps import proximal_step

        return proximal_step(v, self.B, step)[0]

    def bound(self, x):
        image = self.T.gradient(x) if hasattr(self, "T") else self.backward(x - self.F.gradient(x), 1)
        self.pep.set_performance_metric((x - image) ** 2)
        with warnings.catch_warnings(action="ignore"):
            return math.sqrt(self.pep.solve(verbose=0, solver="CLARABEL"))


def mann(m, x, n, _):
    return 0.3 * x + 0.7 * m.T.gradient(x)


def ishikawa(m, x, n, _):
    return 0.5 * x + 0.5 * m.T.gradient(0.5 * x + 0.5 * m.T.gradient(x))


def mimha(m, x, n, x_prev):
    w = x + (n - 1) / (n + 3) * (x - x_prev) if n > 1 else x
    psi = 1 / (100 * (n + 1) ** 2)
    return m.x0 / (n + 1) + n / (n + 1) * (psi * w + (1 - psi) * m.T.gradient(w))


def tikhonov_mann(m, x, n, _):
    if n == 1:
        m.pep.set_initial_condition(m.solution**2 <= 4)
    y = n / (n + 1) * x
    return y + 0.9 * (m.T.gradient(y) - y)


def extragradient(m, x, n, _):
    y = m.backward(x - 0.6 * m.F.gradient(x), 0.6)
    return m.backward(x - 0.6 * m.F.gradient(y), 0.6)


def tseng(m, x, n, _):
    y = m.backward(x - 0.6 * m.F.gradient(x), 0.6)
    return y - 0.6 * (m.F.gradient(y) - m.F.gradient(x))


def fista(m, x, n, x_prev):
    t = [1]
    for _ in range(n):
        t.append((1 + math.sqrt(1 + 4 * t[-1] ** 2)) / 2)
    w = x + (t[n - 2] - 1) / t[n - 1] * (x - x_prev) if n > 2 else x
    return m.backward(w - m.F.gradient(w), 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("step", "kind", "name", "assume", "table"),
    [
        (mann, "T", "Mann", NONEXPANSIVE, {"psi": 0.3}),
        (ishikawa, "T", "Ishikawa", NONEXPANSIVE, {"alpha": 0.5, "beta": 0.5}),
        (mimha, "T", "MIMHA", NONEXPANSIVE, UNCAPPED),
        (tikhonov_mann, "T", "TikhonovMann", NONEXPANSIVE, None),
        (extragradient, "C", "Extragradient", MONOTONE | {"C": "convex"}, {"lambda": 0.6}),
        (tseng, "J", "Tseng", MONOTONE | {"J": "resolvent"}, {"lambda": 0.6}),
        (fista, "gradient", "FISTA", SMOOTH | {"J": "resolvent"}, None),
    ],
)
def test_a_model_written_by_hand_for_pepit_agrees(step, kind, name, assume, table):
    model = Model(kind)
    x_prev = x = model.x0
    for n in range(1, 5):
        x_prev, x = x, step(model, x, n, x_prev)
    found = worst(name, assume, 4, table, trace="none", origin=2)["final_error"]
    assert found == pytest.approx(model.bound(x), rel=1e-4)


def _orthogonal(random, size):
    return np.linalg.qr(random.normal(size=(size, size)))[0]


def _members(random, size=4):
    """Classes, each with the definitions of a member whose solution is p, and methods for it."""
    turn, basis, inward = _orthogonal(random, size), _orthogonal(random, size), random.normal(size=size)
    skew = (turn - turn.T) / np.linalg.norm(turn - turn.T, 2)
    data = {"R": turn, "S": skew, "H": basis * random.random(size) @ basis.T, "g": inward}
    half = "C = halfspace(-g, -inner(g, p))"
    of_t = {"Mann": {}, "Halpern": {}, "iMann": {}, "FastKM": {}, "MMVA": {}, "MIMHA": {"delta": UNCAPPED["delta"]}}
    of_f = {name: {} for name in ("Extragradient", "Popov", "ForwardBackward")}
    return data, [
        (NONEXPANSIVE, ["T(x) = p + R*clip(x - p, -0.9, 2)"], of_t),
        ({"T": "contraction(0.8)"}, ["T(x) = p + 0.8*R*(x - p)"], {"Picard": {}, "iMann": {}}),
        ({"T": "quasi-nonexpansive"}, ["T(x) = p + R*((x - p).*cos(9x))"], {"Mann": {}, "Halpern": {}}),
        (MONOTONE | {"C": "convex"}, ["F(x) = S*(x - p) + g", half, "L = 1"], of_f),
        (SMOOTH | {"C": "convex"}, ["F(x) = H*(x - p) + g", half, "L = 1"], {"FISTA": {}}),
    ]


_BOUNDS = {}


@pytest.mark.slow
@both_engines
def test_no_run_on_a_member_of_the_class_exceeds_its_bound(engine):
    nearest = 0
    for random in rounds(2):
        data, members = _members(random)
        solution, *ways = (vector / np.linalg.norm(vector) for vector in random.normal(size=(41, 4)))
        for assume, define, tables in members:
            problem = {"dim": 4, "define": define, "data": data | {"p": solution}}
            error = "norm(x - T(x))" if "T" in assume else "norm(x - P_C(x - F(x)))"
            starts = (solution + np.array(ways)).tolist()
            source = sweep(problem, {"max_iterations": 5, "error": error}, tables=tables)
            source["grid"] = {"algorithm": list(tables), "initial_point": starts}
            runs = results(source, engine).error.max("initial_point")
            for name, table in tables.items():
                if (key := (name, str(assume))) not in _BOUNDS:
                    _BOUNDS[key] = worst(name, assume, 5, table)["error"]
                shares = runs.sel(algorithm=name).values / _BOUNDS[key]
                assert (shares <= 1 + 1e-9).all(), (name, assume)
                nearest = max(nearest, shares[-1])
    assert nearest > 0.9
