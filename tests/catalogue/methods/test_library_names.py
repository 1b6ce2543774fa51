"""How the library's names meet a user's own, and `fixsweep show`."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from catalogue.methods.library_runs import computed, shown
from fixsweep.catalogue.methods import ALL_NAMES, LIBRARY_NAMES, METHODS, named_method
from fixsweep.cli.main import app
from fixsweep.errors import InputError, SweepWarning
from fixsweep.sweep.document import algorithm_tables
from fixsweep.sweep.load import load_sweep
from fixsweep.sweep.sweep_identity import differences
from fixsweep.theory.conditions import verdicts
from numpy.testing import assert_array_equal
from storeless import results
from support import ROOT, assert_same_bits, sweep
from typer.testing import CliRunner


def typed(*lines):
    return {"dim": 2, "solution": 0, "define": ["F(x) = x", *lines]}


PLAIN = typed("C = box(-20, 20)", "L = 1")
HALVING = {"steps": "x_next = x/2"}


def ends(problem, **options):
    """Each algorithm's first update from 1."""
    return {name: run["x_final"][0] for name, run in computed(problem, 1, initial_point=1, **options).items()}


@pytest.mark.slow
def test_shown_text_gives_the_same_bits_as_the_name():
    problems = {
        "DavisYin": typed("C = box(1, 5)", "J(v, gamma) = soft(v, gamma)", "L = 2"),
        "": {"name": "split-feasibility-l2", "nodes": 8},
    }
    for key, problem in problems.items():
        names = [key] if key else [name for name in ALL_NAMES if name not in problems]
        tables = {label: table for name in names for label, table in shown(name).items()}
        assert [label for label, table in tables.items() if "steps" not in table] == ["myAnderson"] * (not key)
        by_name, pasted = (
            computed(problem, 4, algorithm=names),
            computed(problem, 4, tables=tables, algorithm=[*tables]),
        )
        for name, label in zip(names, tables, strict=True):
            assert label == (f"my{name}" if name in METHODS else name)
            for variable in by_name[name].keys() - {"seconds"}:
                assert_array_equal(pasted[label][variable], by_name[name][variable], err_msg=f"{name} {variable}")


def test_list_gives_each_source_and_need():
    listed = CliRunner().invoke(app, ["list"]).stdout
    for name in LIBRARY_NAMES:
        summary, source, needs = listed.partition(f"\n  {name} ")[2].splitlines()[:3]
        assert min(map(len, (summary.strip(), source.partition("source: ")[2], needs.partition("needs: ")[2]))), name


@pytest.mark.parametrize(
    ("spelling", "name"),
    [
        ("forward–reflected–backward", "ForwardReflectedBackward"),
        (" douglas_rachford", "DouglasRachford"),
        ("self-adaptive CQ", "AdaptiveCQ"),
        ("adaptive golden ratio", "GoldenRatioAdaptive"),
        ("SEG Armijo", "SubgradientExtragradientArmijo"),
        ("S-iteration", "SIteration"),
    ],
)
def test_spellings(spelling, name):
    assert named_method(spelling).name == name


def test_a_wrong_name_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'Tseng'"):
        shown("Tsneg")
    with pytest.raises(InputError, match="Did you mean 'Extragradient'"):
        load_sweep(sweep(PLAIN, algorithm="Extragradeint"))


@pytest.mark.parametrize("label", ["FISTA", "fista", "Forward-Backward", "EGM"])
def test_a_users_table_keeps_its_label_and_steps(label):
    tables = {label: {"steps": "x_next = x/c", "c": 2}, "again": {"method": label.upper()}}
    assert ends(PLAIN, tables=tables, algorithm=[label, "again"]) == {label: 0.5, "again": 0.5}
    record = load_sweep(sweep(PLAIN, tables=tables, algorithm=[label, "again"])).description.algorithms[label]
    assert record.method is None and "lambda" not in record.values


def test_a_users_function_and_alias_keep_their_names():
    def tseng(x):
        return x / 4

    tables = {"popov": {"method": "half"}, "half": HALVING, "again": {"method": "Popov"}}
    assert ends(PLAIN, tables=tables, algorithm=[tseng, "popov", "again"]) == {
        "tseng": 0.25,
        "popov": 0.5,
        "again": 0.5,
    }
    with pytest.raises(InputError, match="give the function, not its name"):
        ends(PLAIN, tables={"again": {"method": "Tseng"}}, algorithm=[tseng, "again"])


def test_values_vary_the_librarys_method_and_then_it_needs_no_lipschitz_constant():
    tables = {"ForwardBackward": {"lambda": 0.25}, "other": {"method": "forward-backward"}, "FB": {"method": "FB"}}
    found = ends(typed("C = box(0, 2)"), tables=tables, algorithm=["forwardbackward", "other", "FB"], **{"lambda": 0.5})
    assert found == {"ForwardBackward": 0.75, "other": 0.5, "FB": 0.5}


def test_lambda_is_an_adaptive_methods_first_step():
    found = computed(PLAIN, 1, algorithm="TsengAdaptive", initial_point=1, **{"lambda": [0.5, 0.25]})
    assert found["TsengAdaptive"]["x_final"][:, 0].tolist() == [0.75, 0.8125]


def test_its_names_hide_none_of_the_users():
    problem = typed("C = box(-9, 9)", "L = 2", "y = [7, 7]", "lambda = 3")
    metrics = {"data": "y[1]", "weight": "lambda", "entry": "d + 0*norm(x_next)"}
    run = computed(problem, 1, record={"metrics": metrics}, algorithm="PC", d=5, initial_point="lambda")["PC"]
    assert [run[f"final_{name}"] for name in metrics] == [7, 3, 5]
    assert run["iterates"][:, 0] == pytest.approx([3, 3 * (1 - 1.5 * 0.45)])


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (typed("C = ball(0, mu)"), {"algorithm": "TsengArmijo", "mu": 0.5}, "both problem.define and a built-in"),
        (typed("C = ball(0, 1)", "mu = 0.5"), {"algorithm": "TsengArmijo"}, "does not take mu from here"),
        ("lasso", {"algorithm": "FISTA", "L": 3}, "takes this L in place of the built-in one"),
        ("lasso", {"algorithm": "FISTA", "F": 3}, "calls a function F, and multiplies"),
        (PLAIN, {"algorithm": "TsengArmijo", "tau": 3}, "ignore it"),
    ],
)
def test_a_shared_name_gets_a_warning(problem, options, message):
    with pytest.warns(SweepWarning, match=message):
        load_sweep(sweep(problem, **options))


BOTH = typed("C = box(1, 2)", "J(v, gamma) = soft(v, gamma)", "L = 1")


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (typed("C = box(0, 1)"), {"algorithm": "Tseng"}, "Add the Lipschitz constant L = … to problem.define"),
        (typed("L = 1"), {"algorithm": "Tseng"}, r"C = box\(-inf, inf\) is no constraint"),
        (PLAIN, {"algorithm": "DouglasRachford"}, r"the line J_F\(v, lambda\) = …"),
        (PLAIN, {"algorithm": "SIteration"}, r"the line T\(x\) = …"),
        (BOTH, {"algorithm": "FISTA"}, "would drop one"),
        (BOTH, {"algorithm": "FISTA", "tables": shown("FISTA")}, "would drop one"),
        (BOTH, {"algorithm": "SEG"}, "would drop the problem's J"),
        (PLAIN, {"algorithm": "FRB", "tables": {"ForwardReflectedBackward": {"lambda": 1}}}, "Spell both alike"),
    ],
)
def test_refusals(problem, options, message):
    with pytest.raises(InputError, match=message):
        load_sweep(sweep(problem, **options))


@pytest.mark.parametrize(
    ("line", "names"),
    [("J(v, gamma) = P_C(v)", ["FB", "SEG"]), ("J(x) = norm(x)", ["FB", "SEG"]), ("J = eye(2)", ["FB"])],
)
def test_a_j_that_adds_no_term_is_no_obstacle(line, names):
    found = ends(typed("C = box(0.75, 2)", "L = 1", line), algorithm=names)
    assert found == pytest.approx(dict.fromkeys(names, 0.75))


def test_the_mann_type_theorems_do_not_judge_it():
    loaded = load_sweep(sweep(PLAIN, algorithm="TsengAdaptive", growth="nu", nu=2))
    assert loaded.description.algorithms["TsengAdaptive"].values["nu"] == 2
    assert verdicts(loaded.description.algorithms, {}, {}) == []


def test_a_store_notices_when_a_release_changes_the_steps(monkeypatch):
    source = sweep(PLAIN, algorithm="Tseng")
    before = load_sweep(source).description.identity
    corrected = replace(named_method("Tseng"), steps=named_method("Extragradient").steps)
    monkeypatch.setattr(algorithm_tables, "named_method", lambda _: corrected)
    assert "the method of Tseng has changed" in differences(before, load_sweep(source).description.identity)


def test_the_stored_sweep_runs_again():
    tables = {"Tseng": HALVING, "mine": {"method": "Popov", "lambda": [0.1, 0.2]}}
    source = sweep(PLAIN, 3, tables=tables, algorithm=["FBF", "Tseng", "mine"])
    with warnings.catch_warnings(action="error"):
        first = results(source)
        assert_same_bits(first, results(load_sweep(source).description.tables.as_sweep()))
    assert len(np.unique(first.final_error)) == 4


def test_the_manuals_example_takes_appended_text(tmp_path):
    page = (ROOT / "docs/methods.md").read_text(encoding="utf-8")
    text = page.partition("```toml\n")[2].partition("```")[0]
    (tmp_path / "rivals.toml").write_text(text + CliRunner().invoke(app, ["show", "Popov"]).stdout, encoding="utf-8")
    records = load_sweep(tmp_path / "rivals.toml").description.algorithms
    assert [label for label, record in records.items() if record.method is None] == ["Popov"]
    assert all(f"`{re.sub('(?<=.)(Adaptive|Armijo)', '', name)}`" in page for name in LIBRARY_NAMES)
