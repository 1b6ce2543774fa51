"""The problem belongs to the sweep: what a method calls its own values changes no answer."""

import tomllib
import warnings

import fixsweep
import numpy as np
import pytest
from fixsweep.catalogue.methods.method_library import LIBRARY_NAMES
from fixsweep.cli.main import app
from fixsweep.cli.overview import overview
from fixsweep.language.binding.builtin_functions import LIBRARY
from fixsweep.sweep.load import load_sweep
from fixsweep.sweep.shipped import shipped_sweeps
from storeless import results
from support import rounds, sweep, untimed
from typed import in_memory
from typer.testing import CliRunner

TYPED = {
    "dim": 2,
    "define": "L = 3\nlambda = 0.4\nc = [1; -2]\nF(x) = mu*(x - c) + x/(e*L)\nC = ball(0, radius)\n"
    "J(v, s) = P_C(soft(v, s*lambda))\nT(x) = J(x - F(x)/L, 1/L)",
}
# Each problem with its grid, and the names that it, its error or its metric reads.
PROBLEMS = [
    (TYPED, {"mu": 2, "radius": "1 + gamma", "gamma": 0.5}, ["L", "lambda", "c", "mu", "Mu", "radius", "gamma", "e"]),
    ({"name": "nash-cournot"}, {}, ["step", "shift", "Step"]),
    ({"name": "lasso", "dim": 6, "rows": 4, "nonzeros": 2}, {}, ["step", "L", "A", "b", "rows", "instance"]),
    ({"name": "custom", "dim": 2, "operator": lambda x, beta=0.3, step=2: beta * x + step}, {}, ["beta", "step"]),
    ({"dim": 2, "functions": {"T": lambda x, beta=0.3: beta * x + 1}}, {}, ["beta"]),
]
STEPS = ["x_next = x + {0}*(T(x) - x) + {1}*(x - x_prev)", "y = T(x)\nx_next = (1 - {0})*y + {0}*T(y + {1}/n)"]


def assert_same(first, second):
    assert first.keys() == second.keys()
    for name in first:
        np.testing.assert_array_equal(first[name], second[name], err_msg=name)


def traced(first, second, values):
    source = f"def own(x, T, {first}_=0, {second}_=0):\n    return x + {first}_*(T(x) - x) + {second}_*x"
    exec(source, made := {})
    return {"method": fixsweep.method(**{f"{first}_": values[0], f"{second}_": values[1]})(made["own"])}


def test_renaming_a_methods_own_values_changes_nothing():
    for random in rounds(2):
        for problem, grid, names in PROBLEMS:
            steps, values = random.choice(STEPS), random.uniform(0.1, 0.9, 2).tolist()
            clashing = random.choice([*names, "unused"], 2, replace=False).tolist()
            if len({name.lower() for name in clashing}) < 2:
                continue
            metrics = {"size": "norm(T(x))" + " + lambda*mu*gamma" * (problem is TYPED)}
            tables = {}
            for label, pair in {"clashing": clashing, "apart": ["p1", "p2"]}.items():
                tables[label] = {"steps": steps.format(*pair), **dict(zip(pair, values, strict=True))}
                tables[f"{label} in Python"] = traced(*pair, values)
            source = sweep(problem, 5, {"metrics": metrics}, tables=tables, algorithm=list(tables), **grid)
            print(clashing)
            found, _ = in_memory(source)
            assert_same(found["clashing"], found["apart"])
            if not grid.keys() & {name.lower() for name in clashing}:  # [grid] wins over a default
                assert_same(found["clashing in Python"], found["apart in Python"])


# The other places where a method gives a name: its steps, and its table.
ROLES = [
    ("x_next = x + own*(T(x) - x)", lambda name: {name: "0.3/n"}),
    ("x_next = x + weight1*(T(x) - x)", lambda name: {name: 0.3, "weight1": f"{name}/2"}),
    ("own = T(x) - x\nx_next = x + 0.3*own", lambda _: {}),
    ("own_next = T(x) - x + 0.1*own\nx_next = x + 0.3*own", lambda name: {"state": {name: "x"}}),
    ("own = 1\nwhile own > 0.3\nown = own/2\nend\nx_next = x + own*(T(x) - x)", lambda _: {}),
]


def test_renaming_a_methods_formulas_steps_and_state_changes_nothing():
    for random in rounds(2):
        for problem, grid, names in PROBLEMS:
            steps, table = ROLES[random.integers(len(ROLES))]
            of_problem = [name for name in names if name != "Mu"] + ["F", "C", "J", "P_C"]
            print(clashing := str(random.choice(of_problem if random.random() < 0.7 else [*LIBRARY, "backward"])))
            tables = {
                label: {"steps": steps.replace("own", name), **table(name)}
                for label, name in {"clashing": clashing, "apart": "own"}.items()
            }
            source = sweep(problem, 5, {"metrics": {"size": "norm(T(x))"}}, tables=tables, algorithm=[*tables], **grid)
            found, _ = in_memory(source)
            assert_same(found["clashing"], found["apart"])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fixsweep.SweepWarning")
def test_pasting_a_method_of_the_library_into_a_shipped_sweep_changes_nothing():
    sources = [untimed(name) for name in shipped_sweeps()]
    for random in rounds(1):
        for source in sources:
            name = str(random.choice(LIBRARY_NAMES))
            pasted = tomllib.loads(CliRunner().invoke(app, ["show", name]).stdout)["algorithm"]
            grid = dict(source.get("grid", {}))
            labels = grid.get("algorithm", list(source.get("algorithm", {})))
            grid["algorithm"] = [*(label for label in np.atleast_1d(labels).tolist() if label != name), name]
            tables = {label: table for label, table in source.get("algorithm", {}).items() if label != name}
            plain = source | {"grid": grid, "algorithm": tables, "stop": source.get("stop", {}) | {"max_iterations": 3}}
            try:
                before, _ = in_memory(plain)
            except fixsweep.InputError:
                with pytest.raises(fixsweep.InputError):
                    load_sweep(plain | {"algorithm": tables | pasted})
                continue
            # A pasted value wins over [grid], as the pasted text says.
            in_grid = {entry.name for entry in load_sweep(plain).given if entry.key.startswith("grid.")}
            pasted[name] = {key: value for key, value in pasted[name].items() if key not in in_grid}
            after, _ = in_memory(plain | {"algorithm": tables | pasted})
            assert before.keys() == after.keys()
            for label in before:
                assert_same(before[label], after[label])


LINE = {"dim": 1, "define": "T(x) = x - step*(x - 1)", "initial_point": 0}


def notes_of(ds):
    answers = [ds.fixsweep.table(), ds.fixsweep.compare(), ds.fixsweep.summary(), ds.fixsweep.best()]
    return [" ".join(answer.attrs["notes"]) for answer in answers]


def test_a_value_that_the_steps_do_not_read_reaches_the_problem_but_not_the_error():
    tables = {"long": {"method": "Picard", "step": 0.75}}
    stop = {"max_iterations": 2, "tolerance": 1e-9}
    ds = results(sweep(LINE, stop, tables=tables, algorithm=["Picard", "long"], step=0.5))
    np.testing.assert_array_equal(ds.x_final.squeeze(), [1 - 0.5**2, 1 - 0.25**2])
    np.testing.assert_array_equal(ds.final_error, 0.5 * (1 - ds.x_final.squeeze()))
    assert all("Ran on a problem with its own step: long (0.75)." in notes for notes in notes_of(ds))


def test_the_problem_may_read_a_methods_value_that_nothing_else_gives_and_rankings_say_so():
    tables = {label: {"steps": "x_next = T(x) + 0*step", "step": step} for label, step in {"a": 0.5, "b": 0.25}.items()}
    ds = results(sweep(LINE, {"max_iterations": 1, "tolerance": 1e-9}, tables=tables, algorithm=["a", "b"]))
    np.testing.assert_array_equal(ds.x_final.squeeze(), [0.5, 0.25])
    assert all("The methods differ in step" in notes for notes in notes_of(ds))
    tables["b"]["step"] = 0.5
    assert "differ in step" not in notes_of(results(sweep(LINE, 1, tables=tables, algorithm=["a", "b"])))[0]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (
            sweep("nash-cournot", algorithm="a", step=0.1, tables={"a": {"steps": "x_next = x - step*F(x)"}}),
            "grid.step: both the problem nash-cournot and the steps of a read it",
        ),
        (sweep(algorithm=["Mann", "Ishikawa"], alpha=0.85), "grid.alpha: it does not reach Mann, whose .* is psi"),
        (
            sweep(algorithm=["a", "Halpern"], alpha=0.1, tables={"a": {"steps": "x_next = alpha*x0 + T(x)"}}),
            "grid.alpha: it does not reach Halpern",
        ),
    ],
)
def test_a_name_of_the_grid_that_does_more_or_less_than_it_seems_gets_a_warning(source, message):
    with pytest.warns(fixsweep.SweepWarning, match=message):
        load_sweep(source)


def test_no_warning_comes_when_each_method_is_given_its_letter():
    assert in_memory(sweep(algorithm=["Mann", "Ishikawa"], alpha=0.85, psi=0.15))[1] == []


@pytest.mark.parametrize(
    "table", [{"steps": "y = x/2\nx_next = y"}, {"steps": "y_next = x; x_next = y", "state": {"y": "x"}}]
)
@pytest.mark.parametrize(("define", "grid", "owner"), [("y = [1; 2]", {}, "problem"), ("", {"y": 2}, "grid")])
def test_a_method_that_hides_the_sweeps_name_from_the_error_gets_a_warning(table, define, grid, owner):
    problem, stop = {"dim": 2, "define": define}, {"error": "norm(x_next - y)", "max_iterations": 1}
    _, said = in_memory(sweep(problem, stop, algorithm="a", tables={"a": table}, **grid))
    assert f"stop.error reads their y, and not the {owner}'s" in said[0]


@pytest.mark.parametrize("own", [0.25, [0.25, 0.125]])
def test_the_analyses_follow_the_grids_entry_beside_a_methods_own_of_that_name(own):
    def table(name):
        tables = {"a": {"steps": f"x_next = x + {name}*(T(x) - x)", name: own}}
        ds = results(sweep(LINE, {"tolerance": 1e-3}, tables=tables, algorithm=["a", "Picard"], step=[0.5, 0.75]))
        return ds.fixsweep.summary(by="step")[["runs", "iterations"]].values, ds.fixsweep.status_counts().values

    for clashing, apart in zip(table("step"), table("s"), strict=True):
        np.testing.assert_array_equal(clashing, apart)


def test_the_theory_judges_a_methods_own_value():
    problem = {"dim": 1, "define": "T(x) = x/2 + psi"}
    with warnings.catch_warnings(action="error"):
        loaded = load_sweep(sweep(problem, algorithm="MIMVA", psi=[0.25, 0.5], tables={"MIMVA": {"psi": 2}}))
    with pytest.warns(fixsweep.SweepWarning, match="violated"):
        assert any("psi = 2 [MIMVA]" in line for line in list(overview(loaded)))
