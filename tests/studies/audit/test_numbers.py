"""Which numbers the audit's search changes, and how."""

import tomllib

import numpy as np
import pytest
from fixsweep.catalogue.methods.method_files import LIBRARY_FILES, method_text
from fixsweep.studies.audit.moves import moved, moves_of
from fixsweep.studies.audit.typed_numbers import typed_numbers
from fixsweep.studies.audit.whole_audit import verdict_of
from fixsweep.studies.variation import variation_of
from fixsweep.sweep.description.records import AlgorithmRecord
from fixsweep.sweep.load import load_sweep
from fixsweep.theory.conditions import verdicts
from fixsweep.theory.screening import screens
from storeless import results
from studies.audit import planted
from support import rounds, sweep

PROBLEM = {"dim": 2, "solution": 1, "define": "L = 2; F(x) = [1, 2].*(x - 1); C = box(-50, 50); T(x) = P_C(x - F(x)/4)"}
TYPED = {
    "x_next = 0.95*x + 0.05T(x)": [0.95, 0.05],
    "a = 2e-1; b = 2e-1  % 7\nx_next = x - a(x - T(x)) - b F(x)": [0.2, 0.2],
    "x_{k+1} = x_k − (3/(k + 1)³)F(x_k) + (x_k − x_{k−1})/(n + 4)²": [3, 1, 3, 4, 2],
    "x_next = max(clip(x - F(x)/3, -9, 9), -8) + 0x[2] + zeros(2) + 1e-3[1, 2]*min(5, norm(x)^2)": [3, 1e-3, 1, 2, 5],
    "x_next = x - F(x)/n/2 + (x0 - x)/√(n + 3)": [1, 2, 3, 1],
    "a = 0.25\nx_next = x - a*F(x - a(F(x)))\nE = 7norm(x)": [0.25, 1, 1],
    "a = 1\nrepeat\na = a/3\nuntil a < 0.2\nx_next = [x[1] - a,\n x[2]]": [1, 3, 0.2],
}
LIBRARY = ["TsengArmijo", "FISTA", "GoldenRatioAdaptive", "PopovAdaptive", "ProjectionContraction", "SIteration"]


def numbers_of(table, folder):
    source = planted.contest(PROBLEM, {"own": table}, {"max_iterations": 6})
    variation = variation_of(loaded := load_sweep(source), folder)
    return source, variation, typed_numbers(loaded, variation, "own")


@pytest.mark.filterwarnings("ignore::fixsweep.SweepWarning")
@pytest.mark.parametrize("method", [*TYPED, *LIBRARY])
def test_a_number_means_the_same_as_a_name_and_written_out(tmp_path, method):
    table = tomllib.loads(method_text(method))["algorithm"][method] if method in LIBRARY_FILES else method
    source, variation, typed = numbers_of(table, tmp_path)
    assert typed.numbers and (method in LIBRARY or list(typed.given) == TYPED[method])
    named = typed.named(variation)
    np.testing.assert_allclose(results(named.as_sweep()).x_final, results(source).x_final, rtol=1e-12)
    others = [float(f"{value * (1 - 0.01 * at):.6g}") for at, value in enumerate(typed.given, start=1)]
    by_name = results(named.with_own("own", {name: [at] for name, at in typed.row(others).items()}).as_sweep()).x_final
    np.testing.assert_allclose(results(typed.written(variation, others).as_sweep()).x_final, by_name, rtol=1e-12)
    assert not np.allclose(by_name, results(source).x_final)


@pytest.mark.slow
@pytest.mark.parametrize(
    "steps",
    [
        "x_next = 0.9x + 0.1T(x)",
        "x_next = x/4 + 3T(x)/4",
        "x_next = (1 - 0.3)*x + 0.3T(x)",
        "x_next = T(1.3x - 0.3x_prev)",
        "x_next = 0.2x + 0.3T(x) + 0.5T(T(x))",
        "v = 1/(n + 1)^3\nx_next = v*0.5x + (1 - v)*T(x)",
    ],
)
def test_no_move_changes_what_the_method_solves(subject, steps):
    """Though the audit sees a solution of 0, where shrinking would pass for progress."""
    audited = subject(planted.contest({"dim": 2, "define": "T(x) = x/2"}, {"own": steps}, {"tolerance": 1e-6}))
    typed = typed_numbers(audited.reference.loaded, audited.variation, "own")
    moves = moves_of(audited, typed.named(audited.variation), typed)
    assert moves
    for move in moves:
        changed = typed.written(audited.variation, moved(typed.numbers, typed.given, [move], [0.2])).as_sweep()
        assert results(changed | {"problem": {"dim": 2, "define": "T(x) = x/2 + 1"}}).status.item() == 1, changed


@pytest.mark.slow
def test_the_screen_agrees_with_the_prover():
    formulas = {"nu": "a/(n + b)^p", "xi": "1/n^q", "contraction": "c*x"}
    given = {"a": 1, "b": 1, "p": 1, "q": 2, "c": 0.5}
    own = screens(AlgorithmRecord("MIMVA", formulas), given)
    assert len(own) == 5
    (random,) = rounds(1)
    columns = {name: (value * random.choice([0.3, 0.7, 1, 1.6, 2.5], 16)).tolist() for name, value in given.items()}
    columns["b"] = (np.arange(16) / 8).tolist()
    described = load_sweep(sweep(tries={"paired": columns}, **formulas)).description
    found = verdicts(
        described.algorithms,
        {name: np.array(at) for name, at in columns.items()},
        dict.fromkeys(given, "tries"),
        seconds=100,
    )
    for screen in own:
        for at in range(16):
            numbers = {name: column[at] for name, column in columns.items()}
            texts = [f"{name} = {value!r}".removesuffix(".0") for name, value in numbers.items()]
            (proved,) = {
                item.verdict
                for item in found
                if item.condition == screen.condition.text
                and {*item.values.split(", ")} <= {*texts, *map(" = ".join, formulas.items())}
            }
            assert screen.passes(numbers) == (proved == "holds"), (screen.condition.text, numbers)


@pytest.mark.slow
def test_the_search_stays_within_the_theorems(subject):
    stop = {"tolerance": 1e-4, "max_iterations": 200}
    audited = subject(sweep("ball-feasibility", stop, algorithm=["MMVA", "MIMVA"], contraction="0.1*x"), budget=2)
    verdict_of(audited, "tuning")
    tuned = load_sweep(audited.bench.folder / "tuning.toml").description
    assert tuned.algorithms["MMVA"].values["nu"] != "1/(n+1)"
    assert {item.verdict for item in verdicts(tuned.algorithms, {}, {}, seconds=100, seconds_each=30)} == {"holds"}
