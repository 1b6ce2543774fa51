"""Solutions, and the plots and the report of several problems."""

import json
import tomllib

import numpy as np
import pytest
from fixsweep.errors import InputError
from fixsweep.results.dataset.loading import loaded
from fixsweep.views.plots.chart import Chart
from fixsweep.views.plots.kinds import chart
from fixsweep.views.plots.printed import figure
from fixsweep.views.plots.screen import flattened
from fixsweep.views.plots.web import bokeh_figures
from fixsweep.views.report import how_it_was_run
from fixsweep.views.report.sections import sections
from results.handmade import DIVERGED, PENDING, from_traces, geometric, with_status
from support import assert_same_bits, results
from views.plots.test_charts import layers

pytestmark = pytest.mark.filterwarnings("ignore:.*it leaves out picky")

PIXELS = np.linspace(0, 1, 6)
SPIKES = np.where(np.arange(30) % 10 == 3, -2.0, 0)
WAVE = 'a "wave": L²'
HALVING = "T(x) = (x + signal)/2"
SOURCE = {
    "problems": {
        "picture": {
            "dim": 6,
            "shift": 3,
            "define": HALVING,
            "data": {"signal": PIXELS.tolist(), "observed": (2 * PIXELS).tolist()},
            "initial_point": 0,
        },
        "spikes": {"dim": 30, "define": HALVING, "data": {"signal": SPIKES.tolist()}, "initial_point": [0, 1, 100]},
        WAVE: {
            "space": "L2[0,2]",
            "nodes": 8,
            "solution": "sin(t)",
            "define": "T(x) = (x + sin(t))/2\nG(x) = 3x",
            "initial_point": "t",
        },
    },
    "grid": {"algorithm": ["Picard", "twice", "picky"]},
    "algorithm": {"twice": {"steps": "x_next = T(T(x))"}, "picky": {"steps": "x_next = T(G(x)/3)"}},
    "stop": {"max_iterations": 8},
}


@pytest.fixture(scope="module")
def several():
    return results(SOURCE)


def as_image(ds, shape):
    records = json.loads(ds.attrs["problems"])
    records["picture"]["image"] = shape
    return ds.assign_attrs(problems=json.dumps(records)).sel(problem=["picture"])


def test_each_problem_has_its_own_panel_range_lines_and_rates(several):
    plot = chart(several, "convergence", x="evaluations")
    shown = {panel.title: [line.label for line in panel.layers] for panel in plot.panels if "spikes" not in panel.title}
    assert [*shown.values()] == [["Picard", "twice"], ["Picard", "twice", "picky"]] and len(plot.panels) == 5
    assert len({panel.y.limits for panel in plot.panels}) == 3
    assert len({line.style for panel in plot.panels for line in panel.layers if line.label == "twice"}) == 1
    calls, error = layers(plot)["twice"].points.T
    np.testing.assert_allclose(error, np.linalg.norm(PIXELS) / 2 * 0.5**calls, rtol=1e-6)
    assert calls[-1] == 16 and "for want of G: picky" in plot.caption
    shares = chart(several, "distribution")
    assert [panel.title for panel in shares.panels] == ["picture", "spikes", WAVE]
    assert len({panel.x.limits for panel in shares.panels}) == 3
    factors = several.fixsweep.rates()["factor"]
    assert len(factors) == 7
    np.testing.assert_allclose(factors[WAVE], [0.5, 0.25, 0.5], rtol=1e-5)


def test_parameters_are_not_pooled_over_problems():
    ds = from_traces(
        lambda n, problem, eta, **_: 0.5 ** (n / eta / problem), 0.3, problem=[1, 5], eta=[1, 2], xi=[0, 1]
    )
    assert [panel.layers[0].points[:, 1].tolist() for panel in chart(ds, "parameter").panels] == [[2, 4], [9, 18]]
    maps = [panel.layers[0] for panel in chart(ds, "heatmap").panels]
    assert [cells.scale.limits for cells in maps] == [(2, 4), (9, 18)]
    unsolved = chart(with_status(ds, DIVERGED, problem=5), "distribution")
    assert len(unsolved.panels) == 1 and "Not drawn, as every run failed to converge: 5." in unsolved.caption
    assert [panel.title for panel in chart(ds, "sensitivity").panels] == ["1, A", "5, A"]


def test_too_many_problems_are_refused_and_the_report_shows_the_first():
    ds = from_traces(geometric, limit=5, problem=[f"p{at}" for at in range(19)], seed=[0, 1])
    with pytest.raises(InputError, match=r"19 problems are never pooled.*--select problem=p0"):
        chart(ds, "convergence")
    charts = [part for section in sections(loaded(ds)) for part in section.parts if isinstance(part, Chart)]
    assert [len(plot.panels) for plot in charts] == [18, 18]
    assert all("first 18 of 19 problems" in plot.caption for plot in charts)


@pytest.mark.parametrize("shape", [[2, 3], [1, 2, 3]])
def test_images_are_unshifted_clipped_and_scored(several, shape):
    ds = as_image(several, shape)
    scores = {"role": "final metric", "long_name": "last psnr", "better": "higher"}
    plot = chart(ds.assign(final_psnr=(0 * ds["iterations"] + 26.684).assign_attrs(scores)), "solution")
    assert [panel.title for panel in plot.panels[:3]] == ["Original", "Observed", "Picard\nPSNR 26.68 dB"]
    expected = [PIXELS, np.minimum(2 * PIXELS, 1), PIXELS * (1 - 2**-8), PIXELS * (1 - 2**-16)]
    for panel, pixels in zip(plot.panels, expected, strict=True):
        np.testing.assert_allclose(panel.picture.pixels, pixels.reshape(shape), atol=1e-12)
    (drawn,) = figure(plot).axes[0].images
    assert drawn.get_clim() == (0, 1) and drawn.axes.get_aspect() == 1


def test_a_large_image_is_averaged_for_the_page_and_stays_upright():
    ds = from_traces(geometric, limit=1)
    pixels = np.repeat([0.0, 1.0], 400 * 1000)  # the upper half is black
    ds = ds.assign(x_final=(("algorithm", "component"), [pixels])).assign_attrs(problem='{"image": [800, 1000]}')
    flat = flattened(chart(ds, "solution"))
    (page,) = bokeh_figures(flat)
    (sent,) = page.renderers[0].data_source.data["image"]
    assert sent.shape == (400, 500) and (sent[0, 0], sent[-1, 0]) == (255, 0)  # Bokeh's first row is the lowest
    assert page.frame_height / page.frame_width == 0.8 and "2 × 2 pixels are averaged" in flat.caption


def test_a_sparse_signal_is_shown_for_the_median_case(several):
    plot = chart(several.sel(problem="spikes"), "solution")
    assert [panel.title for panel in plot.panels] == ["Original signal", "Picard", "twice"]
    stems, circles = plot.panels[1].layers
    np.testing.assert_allclose(stems.points[1::3], np.column_stack([np.arange(1, 31), SPIKES + (1 - SPIKES) / 2**8]))
    assert circles.points.tolist() == [[4, -2], [14, -2], [24, -2]]
    assert "initial point = 1, the median by final error of 3 cases" in plot.caption and "--select" in plot.caption


def test_a_function_is_drawn_against_its_nodes_and_missing_runs_are_named(several):
    ds = with_status(several, DIVERGED, problem=WAVE, algorithm="twice", initial_point="t")
    ds = with_status(ds, PENDING, problem=WAVE, algorithm="picky", initial_point="t")
    plot = chart(ds.sel(problem=WAVE), "solution")
    assert list(layers(plot)) == ["true solution", "Picard"] and plot.panels[0].x.label == "t"
    t, true = layers(plot)["true solution"].points.T
    assert len(t) == 8 and 1.5 < t[-1] <= 2
    np.testing.assert_allclose(true, np.sin(t))
    np.testing.assert_allclose(layers(plot)["Picard"].points[:, 1], true + (t - true) / 2**8)
    assert "Not drawn: twice (diverged) and picky (pending)." in plot.caption


def test_an_older_store_gives_its_solution_by_attribute_and_a_long_signal_keeps_its_spike():
    x = np.where(np.arange(9000) == 4321, 5.0, 1)
    ds = from_traces(geometric, limit=1, shift=[10]).assign(x_final=(("algorithm", "shift", "component"), [[x]]))
    shown = layers(chart(ds.assign_attrs(problem=json.dumps({"solution": [1] * 9000})), "solution"))
    assert set(shown["true solution"].points[:, 1]) == {11}
    assert len(shown["A"].points) == 2000 and [4322, 5] in shown["A"].points.tolist()
    with pytest.raises(InputError, match="leave out --tolerance"):
        chart(ds.fixsweep.at_tolerance(0.9), "solution")


@pytest.mark.slow
def test_the_report_tells_the_problems_apart_and_its_sweep_file_runs_again(several):
    ds = loaded(several)
    titles = [part.title for section in sections(ds) for part in section.parts if isinstance(part, Chart)]
    assert {"Convergence against calls of T", "spikes: Recovered signals", f"{WAVE}: Solution"} <= set(titles)
    assert dict(how_it_was_run.setup(ds))["problem picture"].endswith("dim = 6, shift = 3, initial_point = 0")
    assert "G(x) = 3x" in dict(how_it_was_run.typed_problems(ds))[WAVE]
    ((label, verdict),) = how_it_was_run.nonexpansive(loaded(ds.sel(problem=[WAVE])))
    assert label == WAVE and verdict.startswith("T moved none")
    text = how_it_was_run.recipe(ds).toml
    assert "[problems.spikes.data]" in text
    assert_same_bits(results(tomllib.loads(text)), several)
