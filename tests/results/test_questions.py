"""Any variable as a metric, groups of parameters, and the runs and curves as data."""

import functools
import warnings
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
import storeless
from fixsweep import InputError
from fixsweep.results.dataset.asked import with_asked
from fixsweep.views.plots.kinds import chart
from fixsweep.views.sequences import with_sequences
from results.random_sweeps import dataset, distinct_runs
from support import sweep

BALLS = {"name": "ball-feasibility", "dim": 3, "balls": 3}
STOP = {"max_iterations": 30, "tolerance": 0.03}


def study(**changes):
    grid = {"algorithm": ["MIMVA", "MMVA", "Mann"], "eta": [3, 10, 30], "xi": "c/(n+1)^q", "c": [0.1, 10, 1000]}
    grid |= {"q": [1.5, 3], "nu": "0.2/(n+1)^p", "p": [0.6, 1], "seed": [0, 1, 2, 3]}
    with warnings.catch_warnings(action="ignore"):
        return storeless.results(sweep(BALLS, STOP, **grid | changes))


usual = functools.cache(study)


def indices(values, dims):
    """First order and total, by their definitions."""
    others = [dim for dim in values.dims if dim not in dims]
    return [float(item / values.var()) for item in (values.mean(others).var(), values.var(dims).mean())]


def test_the_share_converged_is_a_metric_of_tables_and_plots():
    ds = usual()
    share = (ds.status == 1).sel(algorithm="MIMVA").mean(["q", "p", "seed"]).transpose("c", "eta")
    assert len(np.unique(share)) > 2
    summary = ds.fixsweep.summary(["c", "eta"], "converged").xs("MIMVA", level="algorithm")
    np.testing.assert_allclose(summary["converged"], share.values.ravel())
    drawn = chart(with_asked(ds, "converged"), "heatmap", x="eta", y="c", metric="converged")
    np.testing.assert_allclose(drawn.panels[0].layers[0].values, share)
    line = chart(with_asked(ds, "converged"), "parameter", x="c", metric="converged").panels[0].layers[0]
    np.testing.assert_allclose(line.points[:, 1], share.mean("eta"))
    found = ds.fixsweep.sensitivity("converged").loc["MIMVA", "c"]
    np.testing.assert_allclose(found, indices((ds.status == 1).sel(algorithm="MIMVA").astype(float), ["c"]))
    by_setting = (ds.status == 1).sel(algorithm="MIMVA", seed=[0, 1]).mean("seed")
    assert ds.fixsweep.best("converged").loc["MIMVA", "training"] == by_setting.max()
    difference = ds.fixsweep.compare("converged").loc[("MIMVA", "Mann"), "difference"]
    shares = (ds.status == 1).mean([dim for dim in ds.status.dims if dim != "algorithm"])
    assert difference == pytest.approx(float(shares[0] - shares[2]))


def test_the_share_follows_another_tolerance():
    ds = usual()
    looser = ds.fixsweep.tuned("converged").fixsweep.at_tolerance(0.5)
    expected = (looser.status == 1).sel(algorithm="MMVA").mean()
    assert looser.fixsweep.summary([], "converged").loc["MMVA", "converged"] == expected
    table = ds.fixsweep.table([], metric="converged", tolerances=[0.03, 0.5], layout="long")["Converged"]
    assert table[0.5, "Mann"] == ds.fixsweep.at_tolerance(0.5).fixsweep.table([])["Converged"]["Mann"]
    assert (table[0.5] != table[0.03]).any()


def test_an_added_variable_is_a_metric():
    ds = usual().assign(digits=lambda ds: -np.log10(ds.final_error + 1e-9))
    own = ds.digits.sel(algorithm="MIMVA")
    found = ds.fixsweep.summary("c", "digits").xs("MIMVA", level="algorithm")
    np.testing.assert_allclose(found["digits"], own.median(["eta", "q", "p", "seed"]))
    np.testing.assert_allclose(ds.fixsweep.sensitivity("digits").loc["MIMVA", "q"], indices(own, ["q"]))
    medians = own.sel(seed=[0, 1]).median("seed")
    assert ds.fixsweep.best("digits").loc["MIMVA", "training"] == pytest.approx(float(medians.min()))
    turned = ds.assign(digits=ds.digits.assign_attrs(better="higher")).fixsweep.best("digits")
    assert turned.loc["MIMVA", "training"] == pytest.approx(float(medians.max()))
    assert any("higher is taken to be better" in note for note in turned.attrs["notes"])


@pytest.mark.parametrize("metric", ["converged", "work", "quick", "by_eta", "residual"])
def test_every_plot_takes_them(metric):
    ds = usual().isel(q=[0], p=[0])
    ds = ds.assign(work=2 * ds.iterations, quick=ds.final_error < ds.final_error.median(), by_eta=1 / ds.eta)
    kinds = ["heatmap", "parameter", "sensitivity", "distribution", "solution"]
    for kind in kinds + ["profile"] * (metric != "residual"):
        assert chart(with_asked(ds, metric), kind, metric=metric).panels
    assert len(ds.fixsweep.table("c", metric=metric)) == 9


def test_a_variable_that_tells_copies_apart_counts_them_all():
    ds = usual().assign(priced=lambda ds: ds.iterations * ds.eta)
    for order in (slice(None), slice(None, None, -1)):
        found = ds.isel(eta=order).fixsweep.summary([], "priced").loc["Mann", "priced"]
        assert found == ds.priced.sel(algorithm="Mann").median()


def test_an_added_trace_gives_curves_and_last_values():
    ds = usual().sel(algorithm=["MIMVA"], seed=[0, 1, 2]).isel(q=[0], p=[0], c=[0])
    ds = ds.assign(squared=ds.error**2)
    plain, squared = (ds.fixsweep.curves("eta", metric)["median"] for metric in (None, "squared"))
    np.testing.assert_allclose(squared, plain**2)
    last = ds.fixsweep.summary("eta", "squared")["final_squared"]
    np.testing.assert_allclose(last, (ds.final_error**2).median("seed").values.ravel())


def test_what_cannot_be_a_metric_is_refused():
    ds = usual().assign(far=lambda ds: abs(ds.x_final), nothing=lambda ds: ds.iterations * np.nan)
    with pytest.raises(InputError, match=r'ds.far.mean\("component"\)'):
        ds.fixsweep.table(metric="far")
    with pytest.raises(InputError, match="NaN for every"):
        ds.fixsweep.best("nothing")
    with pytest.raises(InputError, match="Did you mean 'nothing'"):
        ds.fixsweep.best("nothin")
    with pytest.raises(InputError, match="no tolerance"):
        storeless.results(sweep(eta=[3, 4])).fixsweep.table(metric="converged")


def test_a_group_has_the_indices_of_its_members_together():
    ds = usual()
    found = ds.fixsweep.sensitivity(groups={"xi": ["c", "q"], "rest": ["η", "p"]})
    assert found.loc["MIMVA"].index.tolist() == ["rest", "xi", "seed"]
    np.testing.assert_allclose(found.loc["MIMVA", "xi"], indices(ds.iterations.sel(algorithm="MIMVA"), ["c", "q"]))
    found = ds.fixsweep.sensitivity("final_error", {"xi": ["c", "q"], "rest": ["eta", "p"]}).loc["MMVA"]
    assert found.loc["xi"].tolist() == [0, 0]
    assert found.loc["rest"].tolist() == ds.fixsweep.sensitivity("final_error").loc["MMVA", "p"].tolist()


def test_indices_by_an_entry_are_those_of_each_selection():
    ds = usual()
    found = ds.fixsweep.sensitivity("final_error", {"xi": ["c", "q"]}, by="p")
    assert found.index.names == ["p", "algorithm", "parameter"]
    for p in (0.6, 1):
        alone = ds.sel(p=[p]).fixsweep.sensitivity("final_error", {"xi": ["c", "q"]})
        np.testing.assert_array_equal(found.loc[p], alone)


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ({"a": ["c", "qq"]}, "a: 'qq' was not swept"),
        ({"a": ["c"], "b": ["c", "q"]}, "shares a parameter with a"),
        ({"eta": ["c", "q"]}, "eta is also a swept parameter"),
        ({"a": []}, "one or more"),
        ({"a": ["algorithm"]}, "not the algorithm"),
        (["c", "q"], "give each a name"),
    ],
)
def test_bad_groups_are_refused(groups, message):
    with pytest.raises(InputError, match=message):
        usual().fixsweep.sensitivity(groups=groups)


def test_a_sequence_gets_a_row_unasked_only_if_its_names_are_its_alone():
    found = with_sequences(usual(), None)
    assert found.loc["MIMVA"].index.tolist() == ["eta", "c", "q", "p", "seed", "xi"]
    asked = usual().fixsweep.sensitivity(groups={"xi": ["c", "q"]})
    assert found.loc["MIMVA", "xi"].tolist() == asked.loc["MIMVA", "xi"].tolist()
    assert "xi" not in found.loc["MMVA"].index
    small = {"algorithm": "MIMVA", "seed": [0], "eta": [3, 4]}
    for shared in (
        {"nu": "0.2/(n+1)^(p*q/3)"},
        {"initial_point": "c*rand"},
        {"xi": "eta/(n+1)^q", "c": 1, "nu": "c*p/(n+1)"},
    ):
        assert "xi" not in with_sequences(study(**small | shared), None).loc["MIMVA"].index


@pytest.mark.parametrize("number", [0, 1, 2, 3])
def test_the_table_of_runs_is_that_of_a_plain_loop(number):
    found, expected = dataset(number).fixsweep.runs(), distinct_runs(number)
    # A start that draws nothing reads no seed.
    expected = expected.assign(seed=expected["seed"].where(expected["problem"] == "turn"))
    keys = ["problem", "algorithm", "initial_point", "seed", "w"]
    found, expected = (item.astype({"seed": float, "w": float}).sort_values(keys) for item in (found, expected))
    columns = [*keys, "iterations", "final_error"]
    pd.testing.assert_frame_equal(
        found[columns].reset_index(drop=True), expected[columns].reset_index(drop=True), check_dtype=False
    )
    assert ((found["status"] == "converged").to_numpy() == expected["converged"].to_numpy()).all()


def test_the_curves_are_those_that_are_drawn():
    ds = usual()
    curves = ds.fixsweep.curves(by="c", band=0.8)
    assert curves["median"].dims == ("algorithm", "c", "iteration")
    for panel in chart(ds, "convergence", by="c", band=0.8).panels:
        for c, line in zip(ds.c.values, panel.layers, strict=True):
            own = curves.sel(algorithm=panel.title, c=c, iteration=line.points[:, 0])
            np.testing.assert_array_equal(own["median"].where(own["median"] > 0), line.points[:, 1])
            np.testing.assert_array_equal(own["upper"].clip(*panel.y.limits), line.band[:, 1])
    one = ds.sel(algorithm="MIMVA", c=10)
    held = one.error.where(one.iteration < one.iterations, one.final_error).sel(iteration=5)
    found = curves.sel(algorithm="MIMVA", c=10, iteration=5)
    np.testing.assert_allclose([found[name] for name in ("lower", "median", "upper")], held.quantile([0.1, 0.5, 0.9]))


@pytest.mark.parametrize(
    ("kind", "options"),
    [("heatmap", {"x": "eta", "y": "c"}), ("parameter", {"x": "c"}), ("sensitivity", {}), ("profile", {})],
)
def test_a_panel_shows_what_its_selection_does(kind, options):
    def drawn(panel):
        return [[item.get(key) for key in ("values", "points", "lengths")] for item in asdict(panel)["layers"]]

    ds = usual()
    found = chart(ds, kind, panels="p", **options).panels
    expected = [panel for p in (0.6, 1) for panel in chart(ds.sel(p=[p]), kind, **options).panels]
    assert found[0].title.startswith("p = 0.6") and found[-1].title.startswith("p = 1")
    np.testing.assert_equal(list(map(drawn, found)), list(map(drawn, expected)))


def test_by_gives_the_lines_of_a_parameter_plot():
    ds = usual().sel(algorithm=["MIMVA"])
    (panel,) = chart(ds, "parameter", x="c", by="q", metric="final_error").panels
    assert [line.label for line in panel.layers] == ["q = 1.5", "q = 3"]
    expected = ds.final_error.median(["algorithm", "eta", "p", "seed"]).transpose("q", "c")
    np.testing.assert_allclose([line.points[:, 1] for line in panel.layers], expected.where(expected > 0))
    with pytest.raises(InputError, match="c is along an axis"):
        chart(ds, "parameter", x="c", panels="c")


def test_a_heat_map_has_a_cell_for_each_value_and_leaves_out_who_reads_neither_axis():
    fine = {"eta": {"linspace": [3, 50, 150]}, "c": {"linspace": [0.1, 5, 110]}, "q": 2, "p": 1, "seed": 0}
    ds = study(algorithm=["MIMVA", "Mann"], **fine)
    drawn = chart(ds, "heatmap", metric="final_error")
    assert [panel.title for panel in drawn.panels] == ["MIMVA"] and "neither axis is read: Mann" in drawn.caption
    np.testing.assert_array_equal(drawn.panels[0].layers[0].values, ds.final_error.sel(algorithm="MIMVA").T)
    assert len(chart(ds, "heatmap", panels="algorithm").panels) == 2


def test_a_plot_with_nothing_to_draw_says_why():
    ds = storeless.results(sweep(BALLS, {"max_iterations": 2, "tolerance": 1e-9}, eta=[3, 4]))
    drawn = chart(ds, "parameter", metric="iterations")
    assert drawn.caption.startswith("Nothing to draw, as the median is >2. Try the metric")
    assert drawn.panels[0].title.startswith("nothing to draw")
    assert "othing to draw" not in chart(ds, "parameter", metric="final_error").caption
