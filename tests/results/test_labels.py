"""A value is shown only under a label that it ran with, and no two values print alike."""

import re

import fixsweep
import numpy as np
import pytest
import xarray as xr
from fixsweep import InputError, SweepWarning
from fixsweep.results.dataset.labels import value_texts
from fixsweep.views.plots.kinds import chart
from fixsweep.views.tables.formats import sheet
from fixsweep.views.tables.statistics_tables import best_table
from hypothesis import given, settings
from hypothesis import strategies as st
from results.handmade import from_traces
from support import cli, results, sweep, write_sweep

CLOSE = [
    [0.999999, 0.9999999, 0.99999999, 0.999999999],
    [1 / 3, 1 / 3 + 1e-9, 1 / 3 + 2e-9],
    [1e6, 1e6 + 0.5, 1e6 + 1],
    [f"1/(n + 1)^2 + 1/(n + 2)^3 + {last}/(n + 3)^4" for last in (1, 2, 3)],
]


@settings(derandomize=True, deadline=None, max_examples=200)
@given(
    st.floats(-1e9, 1e9),
    st.lists(st.integers(-(10**10), 10**10), min_size=1, max_size=5),
    st.sampled_from([1e-16, 1e-12]),
)
def test_values_print_apart_and_near_what_they_are(centre, steps, unit):
    values = {centre * (1 + step * unit) for step in steps}
    texts = value_texts(values)
    assert len({*texts.values()}) == len(values)
    assert all(float(text) == pytest.approx(value, rel=1e-5, abs=0) for value, text in texts.items())


@pytest.mark.slow
@pytest.mark.parametrize("values", CLOSE)
def test_close_values_differ_wherever_they_are_shown(values):
    ds = from_traces(lambda n, q, **_: 0.5 ** (n / (1 + values.index(q))), 1e-3, q=values, xi=[1, 2])
    on, panel = ds.fixsweep, chart(ds, "heatmap", x="q", y="xi").panels[0]
    labels = [row[0] for row in sheet(on.table(by="q")).rows]
    shown = [
        labels,
        [title for title, _ in sheet(on.table(by="q", algorithms="rows")).spans],
        [line.label for line in chart(ds, "convergence", by="q").panels[0].layers],
        [item.title for item in chart(ds, "distribution", panels="q").panels],
        list(panel.x.labels.values()),
        [
            line.partition("  ")[0].removesuffix(" A")
            for line in repr(on.summary("q")).splitlines()[2 : 2 + len(values)]
        ],
    ]
    assert [len({*texts}) for texts in shown] == [len(values)] * len(shown)
    ticks = chart(ds, "parameter", x="q").panels[0].x.labels.values()
    assert len({*ticks}) == len(ticks)
    assert best_table(ds, on.best()).iloc[0]["q"] == labels[0]
    assert [on.select(q=label)["q"].item() for label in labels] == values


def test_a_value_that_was_not_swept_is_not_selected():
    ds = from_traces(lambda n, **_: 0.5**n, q=CLOSE[0])
    for runs in (ds, ds.isel(q=[3])):
        with pytest.raises(InputError, match="no swept value matches '1'"):
            runs.fixsweep.select(q=1)
        assert "\n1 " not in runs.fixsweep.table(by="q", format="text")


def test_values_that_differ_only_by_rounding_are_named(tmp_path):
    ours, numpys = (sweep(xi="c/(n+1)^2", c=c) for c in ({"logspace": [0, 2, 5]}, np.logspace(0, 2, 5)))
    first, named = fixsweep.run(ours, tmp_path / "a"), r"3\.1622776601683795.*3\.16227766016838"
    with pytest.warns(SweepWarning, match=r"c = 3\.16227766016838 differs only by rounding.*3\.1622776601683795"):
        second = fixsweep.run(numpys, tmp_path / "b", reuse=tmp_path / "a")
    with pytest.warns(SweepWarning, match="rounding") as caught:
        assert first.fixsweep.select(c=np.logspace(0, 2, 5))["c"].equals(first["c"])
    assert re.search(named, str(caught[0].message))
    assert re.search(named + " differ only by rounding", repr(xr.concat([first, second], "c").fixsweep.summary()))
    aligned = second.reindex(c=first["c"], method="nearest", tolerance=1e-12)
    assert (first["final_error"] - aligned["final_error"]).sizes["c"] == 5


@pytest.fixture(scope="module")
def own_etas():
    tables = {
        "MIMVA": {"eta": [3, 10]},
        "variant": {"method": "MIMVA", "eta": [10, 20]},
        "fixed": {"method": "MIMVA", "eta": 7},
    }
    grid = {"algorithm": [*tables, "Mann"], "nu": "1/(n+1)^0.6", "seed": {"range": 6}}
    return results(sweep({"name": "ball-feasibility", "dim": 4}, {"tolerance": 1e-3}, tables=tables, **grid))


@pytest.mark.slow
def test_eta_means_the_eta_that_each_method_ran_with(own_etas):
    on = own_etas.fixsweep
    rows = [(3, "MIMVA"), (10, "MIMVA"), (10, "variant"), (20, "variant"), (7, "fixed"), ("–", "Mann")]
    for table in (on.table(by="eta"), on.table()):
        assert [row[:2] for row in sheet(table).rows] == [[str(eta), label] for eta, label in rows]
    medians = on.summary("eta")["iterations"]
    assert medians[10, "variant"] == medians[10, "MIMVA"] != medians[20, "variant"]
    assert on.select(eta=10).fixsweep.compare().loc[("MIMVA", "variant"), ["pairs", "wins"]].tolist() == [6, 0.5]
    assert "with that η: MIMVA and fixed" in repr(on.select(eta=20).fixsweep.table())
    lines = {line.label: line.points[:, 0].tolist() for line in chart(own_etas, "parameter", x="eta").panels[0].layers}
    assert lines == {"MIMVA": [3, 10], "variant": [10, 20], "fixed": [7], "Mann": [3, 7, 10, 20]}
    assert (
        "η = 3 (MIMVA) or 10 (variant) or 7 (fixed)"
        in chart(own_etas.sel(seed=[0], eta=[3], variant_eta=[10]), "solution").caption
    )
    assert on.best(by="eta").index.get_level_values("algorithm").tolist() == [label for _, label in rows]


@pytest.mark.slow
def test_the_name_of_an_algorithms_own_dimension_still_works(own_etas):
    on = own_etas.fixsweep
    assert on.best().loc["variant", "variant_eta"] == on.best().loc["variant", "eta"]
    indices = on.sensitivity().loc["variant"]
    assert indices.loc["variant_eta", "total"] == indices.loc["eta", "total"] > 0.5
    assert on.summary("variant_eta").loc[(20, "variant"), "runs"] == 6
    assert on.select(variant_eta=20).sizes == {**own_etas.sizes, "variant_eta": 1}


@pytest.mark.slow
def test_best_is_the_same_whether_a_selection_drops_a_dimension_or_keeps_it(own_etas):
    dropped, kept = (own_etas.sel(eta=eta).fixsweep.best() for eta in (3, [3]))
    assert dropped["score"].tolist() == kept["score"].tolist()
    assert dropped["eta"].tolist() == kept["eta"].tolist()


def test_a_column_of_one_methods_numbers_leaves_out_anothers_formula():
    tables = {"iMann": {"delta": [0.1, 0.5]}, "fixed": {"method": "iMann", "delta": 0.3}}
    on = results(sweep("rotation", tables=tables, algorithm=["MIMVA", *tables])).fixsweep
    chosen = on.best()["delta"]
    assert chosen["MIMVA"] is None and chosen["iMann"] in (0.1, 0.5) and chosen["fixed"] == 0.3
    np.testing.assert_array_equal(on.runs()["delta"], [np.nan, 0.1, 0.5, 0.3])


def test_a_problems_own_value_is_not_shown_under_the_grids():
    problems = {"any": {"name": "ball-feasibility"}, "small": {"name": "ball-feasibility", "dim": 2}}
    with pytest.warns(SweepWarning, match="wins over grid.dim"):
        ds = results(
            {"problems": problems, "grid": {"algorithm": "Mann", "dim": [3, 5]}, "stop": {"max_iterations": 2}}
        )
    assert ds.fixsweep.summary().index.tolist() == [("any", 3, "Mann"), ("any", 5, "Mann"), ("small", 2, "Mann")]
    assert ds.fixsweep.select(dim=3)["problem"].values.tolist() == ["any"]


@pytest.mark.slow
def test_no_command_counts_a_copy_as_a_run(tmp_path):
    tables = {"Anderson": {"memory": [2, 5, 10]}}
    grid = {"algorithm": ["MIMVA", "Anderson"], "eta": [3, 4, 10, 30], "seed": {"range": 5}}
    write_sweep(tmp_path / "s.toml", sweep("rotation", record={"runs_per_block": 5}, tables=tables, **grid))

    def said(*words):
        done = cli(*words, cwd=tmp_path)
        return done.stdout + done.stderr

    assert re.findall(r"(\d+) (?:distinct )?runs", said("run", "s.toml", "-o", "s.zarr")) == ["35"] * 3
    table = said("table", "s.zarr", "--by", "algorithm")
    assert re.findall(r"^\w+ +(\d+) ", table, re.MULTILINE) == ["20", "15"]
    assert "Pooled over η (for MIMVA) and memory (for Anderson)." in table
    for file in (tmp_path / "s.zarr").glob("*/c.1.2.0.0*"):  # one of four copies of five runs
        file.unlink()
    assert re.search(r"35 runs.*\n +pending +5 ", said("status", "s.zarr"))
    assert "Resuming: 5 of 35 runs remain" in said("run", "s.toml", "-o", "s.zarr")
    said("report", "s.zarr")
    assert "All 35 runs made all 20 updates" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_start_within_the_tolerance_is_solved_by_time_too():
    source = sweep(
        {"dim": 1, "define": "T(x) = 0.5x", "solution": 0},
        {"tolerance": 1e-6},
        algorithm=["Picard", "Mann"],
        initial_point=[0.01, 1, 2, 3],
    )
    assert results(source).fixsweep.at_tolerance(0.1).fixsweep.profile("seconds").iloc[-1].tolist() == [1, 1]
