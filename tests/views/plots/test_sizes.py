"""Figures of a given size, and in the user's own axes."""

import re
import warnings

import matplotlib
import numpy as np
import pytest
from fixsweep.errors import InputError, SweepWarning
from fixsweep.views.plots.kinds import KINDS, chart
from matplotlib.figure import Figure
from PIL import Image
from results.handmade import HOSTILE
from support import cli, sweep, write_sweep
from views.plots.awkward import AWKWARD, hostile
from views.plots.crowded import FORMULAS, PLOTS, drawn_texts, faults, solved, traced

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def squeezed(*texts):
    return re.sub(r"\s", "", "".join(texts))


def test_every_kind_is_tried():
    assert {kind for _, kind, _ in PLOTS.values()} == set(KINDS)


@pytest.mark.slow
@pytest.mark.parametrize("size", [3.4, (3.4, 2.6)], ids=str)
@pytest.mark.parametrize("algorithms", [2, 7])
@pytest.mark.parametrize("name", PLOTS)
def test_in_a_column_no_text_meets_another_or_is_cut_or_lost(name, algorithms, size):
    make, kind, options = PLOTS[name]
    ds = make(algorithms)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SweepWarning)
        figure = ds.fixsweep.figure(kind, size=size, **options)
    assert faults(figure) == []
    assert tuple(figure.get_size_inches())[: np.size(size)] == tuple(np.ravel(size))
    assert not caught or size != 3.4
    written = [text for text, *_ in drawn_texts(figure)]
    said = squeezed(*written, *(str(warning.message) for warning in caught))
    plot = chart(ds, kind, **options)
    assert squeezed(plot.caption) in said
    for panel in plot.panels:
        assert squeezed(panel.title).replace(",", "") in said.replace(",", "")
    if "xi" in options.values():
        assert all(squeezed(formula) in squeezed(*written) for formula in FORMULAS)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("case", ["exact zeros", "both ends of the floats", "all diverged", "half finished"])
def test_an_awkward_sweep_fits_a_column(case):
    for kind in ("convergence", "heatmap", "parameter"):
        assert faults(AWKWARD[case]().fixsweep.figure(kind, caption=False, size=(3.4, 2.6))) == []


def test_notes_that_do_not_fit_are_quoted_in_a_warning():
    ds = traced(2).assign_attrs(notes=["A long story. " * 60])
    with pytest.warns(SweepWarning, match="caption=False.*A long story"):
        assert ds.fixsweep.figure("profile", size=(3.4, 2.6)).texts == []
    assert ds.fixsweep.figure("profile", caption=False, size=(3.4, 2.6)).texts == []


@pytest.mark.slow
def test_a_plot_that_cannot_fit_is_refused():
    with pytest.raises(InputError, match=r"2 panels, do not fit in 1 × 1 inches. Give only a width"):
        traced(2).fixsweep.figure("heatmap", size=(1, 1))


@pytest.mark.parametrize("size", [0, -3.4, np.nan, np.inf, 680, "3.4", True, (), (3.4, 0), (3.4, None), (1, 2, 3)])
def test_a_bad_size_is_refused(size):
    with pytest.raises(InputError, match="size must be a width"):
        traced(2).fixsweep.figure("profile", size=size)


@pytest.mark.slow
def test_files_have_the_size_whatever_the_users_settings(tmp_path):
    with matplotlib.rc_context({"savefig.bbox": "tight"}):
        png, pdf = (
            traced(2).fixsweep.save_plot("profile", tmp_path / f"a.{end}", size=(3.5, 2.5)) for end in ("png", "pdf")
        )
    assert Image.open(png).size == (700, 500)
    assert b"/MediaBox [ 0 0 252 180 ]" in pdf.read_bytes()
    with pytest.raises(InputError, match="web page has no size"):
        traced(2).fixsweep.save_plot("profile", tmp_path / "a.html", size=3.4)


@pytest.mark.slow
def test_the_command_takes_a_size(tmp_path):
    assert cli("run", write_sweep(tmp_path / "s.toml", sweep()), "-o", tmp_path / "s.zarr").returncode == 0

    def plotted(file, size):
        return cli("plot", tmp_path / "s.zarr", "convergence", "-o", tmp_path / file, "--size", size)

    assert plotted("a.png", "3.4x2.6").returncode == 0
    assert Image.open(tmp_path / "a.png").size == (680, 520)
    for file, size, words in [("b.html", "3.4", "web page"), ("b.png", "wide", "3.4x2.6"), ("b.png", "0x2", "0.5 to")]:
        refusal = plotted(file, size)
        assert refusal.returncode == 2 and words in refusal.stderr
        assert not (tmp_path / file).exists()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["convergence", "heatmap"])
def test_labels_stay_text_in_a_given_size(kind):
    written = squeezed(*(text for text, *_ in drawn_texts(hostile().fixsweep.figure(kind, size=7))))
    assert all(squeezed(name) in written.replace(r"\$", "$") for name in HOSTILE[:4])


@pytest.mark.parametrize("layout", [None, "constrained", "tight"])
@pytest.mark.parametrize("kind", ["profile", "heatmap"])
def test_the_rest_of_a_users_figure_is_left_alone(kind, layout):
    figure = Figure((14, 5), layout=layout)
    left, other, right = figure.subplots(1, 3, gridspec_kw={"left": 0.2, "wspace": 0.8} if layout is None else {})
    engine, place = figure.get_layout_engine(), other.get_position().bounds
    given = [left, right] if kind == "heatmap" else left
    assert traced(2).fixsweep.figure(kind, caption=False, ax=given) is figure
    assert figure.get_layout_engine() is engine and tuple(figure.get_size_inches()) == (14, 5)
    assert other.get_position().bounds == place and other.get_in_layout() and not other.has_data()
    assert figure.legends == figure.texts == []
    if kind == "heatmap":
        assert [axes.get_title("left") for axes in given] == ["MIMVA", "MMVA"]
        assert figure.axes[-1].get_ylabel() == "median iterations"
    else:
        assert [text.get_text() for text in left.get_legend().get_texts()] == ["MIMVA", "MMVA"]


@pytest.mark.parametrize(("name", "algorithms"), [("convergence", 7), ("heatmap", 1), ("parameter of formulas", 2)])
def test_labels_fit_a_users_column(name, algorithms):
    make, kind, options = PLOTS[name]
    axes = Figure((3.4, 2.6), layout="constrained").subplots()
    assert faults(make(algorithms).fixsweep.figure(kind, caption=False, ax=axes, **options)) == []


def test_axes_of_a_subfigure_give_the_whole_figure_and_the_notes_are_quoted():
    figure = Figure((10, 4), layout="constrained")
    with pytest.warns(SweepWarning, match="caption=False: Grey"):
        assert (
            traced(2).fixsweep.figure("heatmap", ax=figure.subfigures(1, 2)[0].subplots(2, 1, squeeze=False)) is figure
        )


def test_labels_cut_off_by_a_users_figure_are_reported():
    with pytest.warns(SweepWarning, match="cut off. Use layout='constrained'"):
        traced(1).fixsweep.figure("heatmap", caption=False, ax=Figure((3.4, 2.6)).subplots())


def test_wrong_axes_are_refused_before_anything_is_drawn():
    axes = Figure().subplots()
    for options, words in [
        ({"ax": axes}, "needs 2 axes, not 1. For one panel"),
        ({"ax": axes, "size": 3.4}, "ax or size"),
        ({"ax": axes.figure}, "must be Matplotlib axes"),
        ({"ax": "left"}, "must be Matplotlib axes"),
        ({"ax": [axes, axes]}, "different axes of one figure"),
        ({"ax": [axes, Figure().subplots()]}, "different axes of one figure"),
    ]:
        with pytest.raises(InputError, match=words):
            traced(2).fixsweep.figure("heatmap", **options)
    with pytest.raises(InputError, match="projection='3d'"):
        solved(2).fixsweep.figure("path", ax=axes)
    assert not axes.has_data()
