from xml.etree import ElementTree

import holoviews as hv
import matplotlib
import numpy as np
import pytest
from bokeh.models import Div
from fixsweep.errors import InputError
from fixsweep.views.plots.kinds import chart
from fixsweep.views.plots.printed import image
from results.handmade import HOSTILE, from_traces, geometric
from views.plots.awkward import AWKWARD, hostile

KINDS = {"convergence", "heatmap", "parameter", "sensitivity", "distribution", "profile"}
REFUSED = {
    "exact zeros": {"profile", "sensitivity"},
    "zero from the start": {"sensitivity"},
    "both ends of the floats": {"profile"},
    "all diverged": {"sensitivity", "distribution"},
    "single run": {"heatmap", "parameter", "sensitivity", "profile"},
    "no tolerance": {"profile"},
    "no traces": {"convergence"},
    "half finished": {"profile"},
    "nothing finished": KINDS,
}


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize("case", AWKWARD)
def test_an_awkward_sweep_gives_a_picture_or_a_message(case):
    ds, refused = AWKWARD[case](), set()
    for kind in KINDS:
        try:
            assert image(chart(ds, kind), "svg").startswith(b"<?xml")
        except InputError:
            refused.add(kind)
    assert refused == REFUSED[case]


@pytest.mark.slow
@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_files_for_papers_are_reproducible(suffix, start, tmp_path):
    ds = from_traces(geometric)
    first, second = (ds.fixsweep.save_plot("convergence", tmp_path / d / f"a.{suffix}").read_bytes() for d in "xy")
    assert first.startswith(start) and first == second
    assert b"/Type3" not in first


@pytest.mark.parametrize("kind", ["convergence", "heatmap"])
def test_labels_stay_text_in_matplotlib(kind, tmp_path):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        file = hostile().fixsweep.save_plot(kind, tmp_path / "plot.svg")
    texts = [(element.text or "").strip() for element in ElementTree.parse(file).iter()]
    assert set(HOSTILE[:4]) <= set(texts)


def test_a_figure_shows_in_a_notebook_and_saves_with_journal_fonts(tmp_path):
    figure = from_traces(geometric).fixsweep.figure()
    figure.savefig(tmp_path / "own.pdf")
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert b"/Type3" not in (tmp_path / "own.pdf").read_bytes()


def test_the_notebook_plot_has_the_data_and_the_notes():
    plot = from_traces(geometric, limit=20, seed=range(3)).fixsweep.plot()
    np.testing.assert_allclose(plot.Curve.A["y"], 2 * 0.5 ** np.arange(21))
    figure = hv.render(plot, backend="bokeh")
    assert type(figure.y_scale).__name__ == "LogScale"
    assert "median of 3 runs" in figure.below[-1].text


def test_a_user_of_the_matplotlib_back_end_keeps_it_and_the_log_axis():
    hv.extension("matplotlib")
    try:
        plot = from_traces(geometric).fixsweep.plot()
        assert hv.Store.current_backend == "matplotlib"
        assert hv.render(plot).axes[0].get_yscale() == "log"
    finally:
        hv.Store.set_current_backend("bokeh")


def test_a_layout_escapes_its_notes():
    plot = hostile().fixsweep.plot("heatmap", x="eta", y="xi")
    assert len(plot) == 4
    sensitivity = hostile().isel(eta=0, xi=0).assign_attrs(notes=[HOSTILE[0], "{a}"]).fixsweep.plot("sensitivity")
    (title,) = hv.render(sensitivity, backend="bokeh").select({"type": Div})
    assert "&lt;/script&gt;" in title.text and "<script>" not in title.text


def test_a_bad_file_name_is_refused(tmp_path):
    (tmp_path / "file").write_text("kept")
    for name, message in (("plot.jpg", r"must end in \.html"), ("file/plot.png", "not a folder")):
        with pytest.raises(InputError, match=message):
            from_traces(geometric).fixsweep.save_plot("convergence", tmp_path / name)
    assert (tmp_path / "file").read_text() == "kept"
