import re
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from fixsweep.results.cautions.claim import Claim
from fixsweep.results.cautions.leads import Lead, survival
from fixsweep.studies.audit.bench import seconds
from fixsweep.studies.audit.evidence import evidence
from fixsweep.studies.audit.whole_audit import CHECKS, verdict_of
from fixsweep.sweep.load import load_sweep
from studies.audit import planted
from support import results, sweep


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "check", "words"),
    [
        (planted.STALL, "stall", "lazy stalls: 100%.*residual of [12]"),
        (planted.DYING, "stall", r"dying stalls: 100%.*residual of 0\.\d+, which is still 0\.\d+ when they run on"),
        (planted.STALL_ON_ONE, "stall", "dying stalls: 9%"),
        (planted.STOPS_SHORT, "shift", "shrink stops short of a solution in 100%"),
        (planted.TYPED_STEP, "tuning", r"where gradient has x_next = x - [\d.]+ F\(x\)"),
        (planted.IN_A_DIVISOR, "tuning", "where rival has lambda = "),
        (planted.TYPED_WEIGHT, "tuning", "where rival has"),
        (planted.TYPED_TWICE, "tuning", "where rival has"),
        (planted.COMPLEMENTS, "tuning", r"where rival has x_next = "),
        (planted.LUCKY_START, "starts", "Mann wins 0% of 20 pairs against Picard"),
        (planted.FINE_EDGE, "edge", "ψₙ = 0.3 beats ψₙ = 0.34"),
        (planted.AT_ROUNDING, "rounding", r"Picard ties with coarse \(iterations \d+ against \d+ to reach 5e-14"),
        (planted.COST, "cost", r"calls of T, thrice wins 0%.*of T [\d.]+ against [\d.]+, at 3 against 1 calls"),
        (planted.TUNING, "tuning", "mine wins 5?0% .* where gradient has a = "),
        (planted.EDGE, "edge", "Mann's best ψₙ is on the edge.*ψₙ = 0.4 wins 100%.* against ψₙ = 0.6"),
        (planted.LOOSE, "tolerance", "At a tolerance of 0.01, late wins 0%"),
        (planted.TIGHT, "tolerance", "At a tolerance of 1e-05, biased wins 0%"),
        (planted.ROUNDING, "rounding", "the lead over Picard is lost"),
        (planted.NODES, "discretisation", "With 8 nodes, mean loses to Picard"),
    ],
)
def test_a_planted_artefact_is_caught_and_shown(subject, source, check, words):
    audited = subject(source)
    verdict = verdict_of(audited, check)
    assert verdict.outcome == "fails", verdict.detail
    assert re.search(words, verdict.detail)
    shown = evidence(audited, check, verdict)
    assert shown.chart.panels and load_sweep(audited.bench.folder / f"{shown.name}.toml").sweep.runs > 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "winner", "inapplicable"),
    [
        (planted.FISTA, "FISTA", {"edge", "discretisation"}),
        (planted.ANDERSON, "Anderson", {"edge", "discretisation"}),
    ],
)
def test_an_honest_win_passes_every_check_that_applies(subject, source, winner, inapplicable):
    audited = subject(source)
    found = {check: verdict_of(audited, check) for check in CHECKS}
    assert audited.claim.algorithm == winner
    assert {check: verdict.outcome for check, verdict in found.items()} == {
        check: "skipped" if check in inapplicable else "holds" for check in CHECKS
    }, found


def test_a_best_value_of_0_is_not_said_to_be_inside_the_grid():
    source = planted.contest(planted.contraction(), {"Mann": None}, 1e-4, psi=[0, 0.25, 0.5])
    verdict = Claim(results(source)).edge()
    assert verdict.outcome == "skipped" and "best at 0, the end of the grid, and still improving" in verdict.detail


def test_a_check_does_not_hold_of_a_claim_that_wins_few_pairs():
    before = Lead("a", "b", 5, wins=1, low=0.48, high=1, gap=1, has_interval=True, figures="")
    after = {"now": {"b": replace(before, wins=0.1, low=0.01, high=0.6)}}
    assert survival({"b": before}, after, strictly=True).outcome == "skipped"
    assert "no lead over c was tested" in survival({"b": before, "c": before}, {"now": {"b": before}}).detail


@pytest.mark.slow
@pytest.mark.parametrize(
    ("steps", "outcome"),
    [
        ("x_next = max(x - 2F(x), 0)", "skipped"),
        ("y = x - 2F(x)\nx_next = y*min(1, 0.1/norm(y))", "skipped"),
        ("x_next = project(box(0, 9), x - 2F(x))", "skipped"),
        ("x_next = P_C(x - 2F(x))", "holds"),
        ("a = F(x); H = halfspace(a, inner(a, x))\nx_next = P_H(P_C(x - 2a))/2", "fails"),
    ],
)
def test_shift_is_skipped_only_for_a_constant_that_cannot_move(subject, steps, outcome):
    onto = "ball(0, 0.1)" if "norm" in steps else "box(0, 9)"
    problem = {"dim": 2, "define": f"F(x) = (x + 1)/4; C = {onto}; T(x) = P_C(x - F(x)/4)"}
    verdict = verdict_of(subject(planted.contest(problem, {"mine": steps, "Mann": None}, 1e-6), "mine"), "shift")
    assert verdict.outcome == outcome and ("cannot move" in verdict.detail) == (outcome == "skipped")


def test_a_plateau_of_a_recorded_metric_is_no_edge():
    stop, record = {"max_iterations": 9}, {"metrics": {"value": "norm(x - 1) - 50"}}
    source = planted.contest(planted.contraction(), {"Mann": None}, stop, psi=[1e-2, 1e-3, 1e-4]) | {"record": record}
    assert Claim(results(source), "value").edge().outcome == "holds"


def test_a_clear_lead_that_sinks_into_the_noise_is_lost():
    before = Lead("a", "b", 20, wins=1, low=0.83, high=1, gap=1, has_interval=True, figures="")
    assert replace(before, wins=0.55, low=0.4, high=0.7).lost_since(before)
    assert not replace(before, wins=0.7, low=0.45, high=0.9).lost_since(before)
    assert replace(before, wins=0.55, low=0.25, high=0.85).lost_since(before)
    assert not replace(before, wins=0.55, low=0.2, high=0.9).lost_since(replace(before, low=0.48))


@pytest.mark.slow
def test_mimvas_lead_on_example_32_needs_the_origin(subject):
    source = sweep("ball-feasibility", 300, algorithm=["iMann", "MIMVA"], contraction="0.1*x", seed=planted.SEEDS)
    verdict = verdict_of(subject(source), "shift")
    assert verdict.outcome == "fails" and "MIMVA wins 0% of 6 pairs against iMann" in verdict.detail


@pytest.mark.slow
def test_picard_beats_mimva_on_example_33(subject):
    verdict = verdict_of(subject(sweep("fermat-weber", 100, algorithm=["MIMHA", "MIMVA"]), "MIMVA"), "tuning")
    assert verdict.outcome == "fails" and verdict.detail.startswith("Plain Picard beats MIMVA")


def halved(x):
    return x / 2


def test_runs_of_python_are_charged_what_they_took(subject):
    problem = {"name": "custom", "operator": halved, "dim": 3}
    audited = subject(planted.contest(problem, {"Mann": None, "Picard": None}, {"max_iterations": 50}, seed=[0, 1]))
    audited.bench.spent = 0
    audited.bench.pay_for(audited.loaded)
    assert audited.bench.spent == pytest.approx(float(audited.claim.whole.seconds.sum()))


def test_picards_win_is_told_though_the_budget_ends_in_the_search(subject):
    audited = subject(planted.contest(planted.contraction(), {"Mann": None, "Halpern": None}, 1e-4))
    audited.bench.spent = audited.bench.budget - 2.5 * seconds(audited.loaded.sweep)
    verdict = verdict_of(audited, "tuning")
    assert verdict.fails and re.match("Plain Picard beats Mann.*would pass the budget", verdict.detail)


@pytest.mark.slow
def test_an_error_that_means_the_distance_to_the_origin_moves_with_the_problem(subject):
    stop = {"error": "norm(x)", "tolerance": 1e-6}
    methods = {"Mann": None, "Picard": None, "shrink": "x_next = T(x)/2"}
    audited = subject(planted.contest({"dim": 2, "define": "T(x) = x/2"}, methods, stop))
    assert "shrink loses to" in verdict_of(audited, "shift").detail
    assert (
        verdict_of(
            subject(planted.contest({"dim": 2, "define": "T(x) = x/2"}, methods, stop), "Picard"), "stall"
        ).outcome
        == "holds"
    )


@pytest.mark.slow
def test_noise_between_equal_methods_is_no_failure(subject):
    noisy = {
        name: {"steps": "x_next = 1 + (x - 1)*(0.5 + 0.1luck[1])", "luck": draw}
        for name, draw in {"a": "rand", "b": "1 - rand"}.items()
    }
    audited = subject(planted.contest(planted.contraction(), noisy, 1e-9, seed={"range": 30}))
    assert not any(verdict_of(audited, check).fails for check in ("shift", "cost", "tolerance"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "words"),
    [
        ({"name": "split-feasibility-l2", "projection": "paper"}, "P_C is not idempotent"),
        ({"space": "L2[0,1]", "define": "P(x) = x/max(1, norm(x)^2)"}, "P is not firmly nonexpansive"),
        ({"dim": 3, "define": "A = [1, 0, 0; 0, 1, 0]; P_Q(y) = clip(y, 0, [1, 2])/2"}, "P_Q is not idempotent"),
        (
            {"dim": 200, "define": "T(x) = where(i == 7, 1.01, 0.5)*x"},
            r"T is not nonexpansive: .* = 1\.01·.*component 7",
        ),
        ({"dim": 200, "define": "F(x) = where(i == 7, -0.1, 1)*x"}, r"F is not monotone: .* = -0\.(1|09)"),
        ({"dim": 2, "functions": {"P": lambda x: x / np.linalg.norm(x)}}, "P is not firmly nonexpansive"),
        ({"name": "radial"}, "F is not monotone"),
        ({"name": "split-feasibility-l2"}, "contradicts P_C idempotent, P_C firmly nonexpansive, T nonexpansive"),
        ({"dim": 50, "define": "P(x) = x/max(1, norm(x)); T(x) = -P(x)", "shift": 1e6}, "None of"),
        ({"dim": 2, "define": "F(x) = x^3/3 - x; C = box(1, 3)"}, "contradicts F monotone"),
        ({"name": "antidiagonal"}, "contradicts F monotone"),
    ],
)
def test_operators(subject, problem, words):
    audited = subject(
        planted.contest(problem, {"still": "x_next = x/2"}, {"max_iterations": 1, "error": "1"}, initial_point=1)
    )
    verdict = verdict_of(audited, "operators")
    assert re.search(words, verdict.detail)
    assert verdict.fails == (" is not " in words)


def test_a_witness_is_confirmed_by_its_sweep_file_and_by_numpy(subject):
    problem = {"dim": 3, "define": "P(x) = x/max(1, norm(x)^power); T(x) = P(x)/2"}
    audited = subject(planted.contest(problem, {"Picard": None}, 1e-3, power=[1, 2]))
    verdict = verdict_of(audited, "operators")
    assert "with power = 2" in verdict.detail
    file = audited.bench.folder / f"{evidence(audited, 'operators', verdict).name}.toml"
    x, y = (np.array(table["state"]["point"]) for table in tomllib.loads(file.read_text("utf-8"))["algorithm"].values())
    at_x, at_y = results(file).x_final.values
    np.testing.assert_allclose([at_x, at_y], [point / max(1, point @ point) for point in (x, y)])
    assert (at_x - at_y) @ (at_x - at_y) > (at_x - at_y) @ (x - y) + 1e-9


def test_a_large_sweep_is_sampled_with_its_ends(subject):
    source = planted.EDGE | {
        "grid": planted.EDGE["grid"] | {"psi": {"linspace": [0.1, 0.9, 1001]}, "seed": {"range": 1000}}
    }
    ds = subject(source | {"stop": {"max_iterations": 5}}).claim.whole
    assert 5000 < ds.status.size <= 10_000
    assert (ds.psi[0], ds.psi[-1]) == (0.1, 0.9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("define", "mine"),
    [
        ("T(x) = x/2", "x_next = T(T(x)) + 0size"),
        ("T(x) = x/(2 + 0size)", "x_next = T(T(x))"),
        ("T(x) = x/2", "x_next = T(T(x))"),
    ],
)
def test_other_starts_are_tried_whoever_else_reads_what_the_start_is_made_of(subject, define, mine):
    problem = {"dim": 2, "solution": 0, "define": define}
    source = planted.contest(problem, {"mine": mine, "Picard": None}, 1e-6, initial_point="size*rand", size=[2, 5])
    verdict = verdict_of(subject(source, "mine"), "starts")
    assert verdict.outcome == "holds", verdict.detail


def test_a_large_residual_is_not_offered_as_a_sign_of_a_solution(subject):
    problem = {"dim": 1, "solution": 1, "define": "F(x) = x + 2"}
    verdict = verdict_of(subject(planted.contest(problem, {"mine": "x_next = x - (F(x) - 3)/2"}, 1e-12)), "stall")
    assert "by the problem's own error, which is under 1e-12, though with a median residual of 3" in verdict.detail


@pytest.mark.slow
@pytest.mark.parametrize(
    ("assume", "outcome", "words"),
    [
        (None, "fails", "T is not nonexpansive|F is not monotone"),
        ({"F": "pseudomonotone, lipschitz(c)"}, "holds", "F pseudomonotone and F 1-Lipschitz"),
        ({"F": "pseudomonotone, lipschitz(c/2)"}, "fails", "F is not 0.5-Lipschitz"),
    ],
)
def test_operators_samples_what_is_assumed(subject, assume, outcome, words):
    define = "F(x) = x*exp(-norm(x)^2); T(x) = x - F(x)"
    problem = {"dim": 2, "solution": 0, "define": define} | ({"assume": assume} if assume else {})
    table = {"steps": "x_next = x - s*F(x)", "s": 0.5, "theorem": {"requires": "s < c"}}
    audited = subject(sweep(problem, algorithm="own", tables={"own": table}, c=1))
    verdict = verdict_of(audited, "operators")
    assert verdict.outcome == outcome and re.search(words, verdict.detail), verdict.detail
    assert outcome == "holds" or evidence(audited, "operators", verdict).chart.panels


@pytest.mark.slow
def test_a_rival_is_tuned_only_within_its_stated_theorem(subject):
    def tuning(**stated):
        tables = {
            "mine": {"steps": "x_next = x - F(x)/L"},
            "rival": {"steps": "x_next = x - s*F(x)", "s": 0.05, **stated},
        }
        problem = {"dim": 2, "solution": 0, "define": "F(x) = [1, 1.5].*x; L = 1.5"}
        source = sweep(problem, {"tolerance": 1e-6}, tables=tables, algorithm=[*tables], seed=[0, 1, 2])
        return verdict_of(subject(source), "tuning")

    within = tuning(theorem={"requires": "0 < s < 0.2/L"})
    assert (tuning().outcome, within.outcome) == ("fails", "holds")
    assert "rival kept to the theorems' conditions" in within.detail
