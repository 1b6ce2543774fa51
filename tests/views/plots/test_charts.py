"""What the plots show, before either back end draws it."""

import json

import numpy as np
import pytest
from fixsweep.errors import InputError
from fixsweep.views.plots.kinds import chart
from fixsweep.views.plots.scales import needs_log_x
from results.handmade import AT_LIMIT, CONVERGED, DIVERGED, PENDING, from_results, from_traces, geometric, with_members


def layers(plot, panel=0):
    return {layer.label: layer for layer in plot.panels[panel].layers}


def test_convergence_is_the_median_with_the_quartiles():
    (line,) = layers(chart(from_traces(geometric, limit=20, seed=range(5)), "convergence")).values()
    decay = 0.5 ** np.arange(21)
    np.testing.assert_allclose(line.points, np.column_stack([np.arange(21), 3 * decay]))
    np.testing.assert_allclose(line.band, np.outer(decay, [2, 4]))


def test_an_exact_zero_ends_the_line_and_does_not_move_the_axis():
    plot = chart(from_traces(lambda n, **_: np.where(n < 10, 10**-n, 0)), "convergence")
    assert np.isnan(layers(plot)["A"].points[10:, 1]).all()
    assert 1e-10 < plot.panels[0].y.limits[0] < 1e-9
    assert "Exactly 0, which the axis cannot show: A at n = 10." in plot.caption


def test_overflow_does_not_flatten_the_other_curves():
    ds = from_traces(lambda n, algorithm: 0.9**n if algorithm == "A" else 10 ** (10 * n), algorithm=["A", "B"])
    plot = chart(ds, "convergence")
    assert plot.panels[0].y.limits[1] < 1e10
    assert "Above the top of the plot: B at n = 1." in plot.caption and "Diverged: B at n = 31." in plot.caption


def test_a_sampled_band_says_so():
    ds = from_traces(geometric, seed=range(30))
    assert "random sample of 10 runs" in chart(ds, "convergence", sample=10).caption
    assert "sample" not in chart(ds, "convergence").caption


def test_a_sparse_trace_ends_where_the_run_did():
    ds = from_traces(geometric, 1e-6).sel(iteration=[0, 1, 10, 30, 100])
    assert layers(chart(ds, "convergence"))["A"].points[-1].tolist() == [20, 0.5**20]


def test_algorithms_are_never_pooled():
    plot = chart(from_traces(geometric, algorithm=["A", "B"], eta=[1, 2], seed=range(2)), "convergence", by="eta")
    assert [panel.title for panel in plot.panels] == ["A", "B"]
    assert list(layers(plot)) == ["η = 1", "η = 2"]


def test_an_algorithm_keeps_its_look_and_needs_no_colour_to_be_told_apart():
    names = ["mine", "MIMVA", "MMVA", "MIMHA", "MMHA", "iMann", "CQ", "MIMA", "Picard", "Anderson", "yours"]
    ds = from_traces(geometric, 1e-3, algorithm=names, seed=range(2))
    styles = {name: line.style for name, line in layers(chart(ds, "convergence")).items()}
    assert len({style.colour for style in styles.values()}) == len(names)
    assert len({(style.dashes, style.marker) for style in styles.values()}) == len(names)
    for kind in ("convergence", "distribution", "profile"):
        for name, line in layers(chart(ds.sel(algorithm=["yours", "CQ"]), kind)).items():
            assert line.style == styles[name]
    assert layers(chart(from_traces(geometric, algorithm=["CQ"]), "convergence"))["CQ"].style == styles["CQ"]


def test_the_distribution_stops_at_the_share_that_converged():
    ds = from_results([10, 20, 2, 1000, 1], [CONVERGED, CONVERGED, DIVERGED, AT_LIMIT, PENDING], seed=range(5))
    points = layers(chart(ds, "distribution"))["A"].points
    assert points[1:][np.diff(points[:, 1]) > 0].tolist() == [[10, 0.25], [20, 0.5]]
    assert (points[0, 1], points[-1, 1]) == (0, 0.5) and points[-1, 0] >= 1000


def test_heat_map_cells_are_sorted_and_truthful():
    ds = from_results([5, 1000, 7, 8], [CONVERGED, AT_LIMIT, PENDING, CONVERGED], eta=[10, 3], xi=["b", "a"])
    (panel,) = chart(ds, "heatmap").panels
    assert (panel.x.label, list(panel.x.ticks.values())) == ("η", ["3", "10"])
    assert (panel.y.label, list(panel.y.ticks.values())) == ("ξₙ", ["b", "a"])
    assert panel.layers[0].texts.tolist() == [["", "5"], ["8", ">1000"]]


def test_members_of_a_sample_are_grouped_into_ranges():
    eta, p = np.random.default_rng(0).uniform(size=(2, 2048))
    ds = with_members(from_results(1 + 100 * eta, sample=range(2048)), "sample", "sobol", eta=eta, p=p)
    plot = chart(ds, "heatmap", x="eta", y="p")
    centres = 1 + 100 * (np.arange(8) + 0.5) / 8
    np.testing.assert_allclose(plot.panels[0].layers[0].values, np.tile(centres, (8, 1)), atol=5)
    assert "grouped into ranges" in plot.caption
    with pytest.raises(InputError, match="2,048 lines"):
        chart(ds, "distribution", by="eta")


def test_a_parameter_plot_names_its_gaps():
    plot = chart(from_results([30, 1000, 10], [CONVERGED, AT_LIMIT, CONVERGED], eta=[5, 4, 3]), "parameter")
    np.testing.assert_equal(layers(plot)["A"].points, [[3, 10], [4, np.nan], [5, 30]])
    assert "no point at 1 of 3 values, where the median is >1000" in plot.caption


def test_anchors_move_with_the_shift():
    ds = from_traces(geometric, limit=2, shift=[0, 10])
    ds["iterates"] = (*ds["error"].dims, "component"), np.arange(12.0).reshape(1, 2, 3, 2)
    ds.attrs["problem"] = json.dumps({"name": "fermat-weber", "solution": [1, 1], "anchors": [[0, 0], [2, 2]]})
    shown = {name: layer.points.tolist() for name, layer in layers(chart(ds.sel(shift=10), "path")).items()}
    assert shown == {
        "A": [[6, 7], [8, 9], [10, 11]],
        "anchors": [[10, 10], [12, 12]],
        "solution": [[11, 11]],
        "start": [[6, 7]],
    }


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("heatmpa", {}, "Did you mean 'heatmap'"),
        ("profile", {"x": "eta"}, "no option 'x'"),
        ("heatmap", {}, "needs 2 swept"),
        ("heatmap", {"x": "eta", "y": "eta"}, "two different"),
        ("convergence", {"band": 90}, "band"),
        ("path", {}, "iterates = true"),
        ("anchors", {}, "no anchors"),
    ],
)
def test_mistakes_are_named(kind, options, message):
    with pytest.raises(InputError, match=message):
        chart(from_traces(geometric, 1e-3, eta=[1, 2]), kind, **options)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_curves_get_a_logarithmic_axis_across_where_some_would_end_in_its_first_tenth():
    def needs(lengths, status=CONVERGED, apart=(), **grid):
        return needs_log_x(from_results(lengths, status, **grid), apart)

    three = list("ABC")
    assert needs([1, 30, 900], algorithm=three) and not needs([1, 100, 900], algorithm=three)
    assert not needs([30, 100, 900], [PENDING, CONVERGED, CONVERGED], algorithm=three)
    assert needs([30, 900], apart=["eta"], eta=[3, 4]) and not needs([30, 900], eta=[3, 4])
    assert not needs([[5, 500], [9, 900]], algorithm=["A", "B"], problem=["easy", "hard"])
