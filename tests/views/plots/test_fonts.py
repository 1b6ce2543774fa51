"""Labels in scripts that Matplotlib's own font lacks. The fonts are made here, so no system needs any."""

import matplotlib
import numpy as np
import pytest
from fixsweep.errors import SweepWarning
from fixsweep.views.plots.kinds import chart
from fixsweep.views.plots.printed import figure, image
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.t2CharStringPen import T2CharStringPen
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.figure import Figure
from results.handmade import from_traces, geometric
from views.plots.crowded import drawn_texts, faults

pytestmark = pytest.mark.filterwarnings("error")


def write_font(file, letters, weight=400):
    """Each letter is a full square."""
    is_truetype = file.suffix == ".ttf"
    builder, names = FontBuilder(1000, isTTF=is_truetype), [".notdef", *(f"u{ord(letter):X}" for letter in letters)]
    builder.setupGlyphOrder(names)
    builder.setupCharacterMap(dict(zip(map(ord, letters), names[1:], strict=True)))

    def square():
        pen = TTGlyphPen(None) if is_truetype else T2CharStringPen(1000, None)
        pen.moveTo((0, 0))
        for corner in ((0, 800), (1000, 800), (1000, 0)):
            pen.lineTo(corner)
        pen.closePath()
        return pen.glyph() if is_truetype else pen.getCharString()

    glyphs = {name: square() for name in names}
    builder.setupGlyf(glyphs) if is_truetype else builder.setupCFF(file.stem, {}, glyphs, {})
    builder.setupHorizontalMetrics(dict.fromkeys(names, (1000, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": file.stem, "styleName": "Regular", "psName": file.stem})
    builder.setupOS2(usWeightClass=weight)
    builder.setupPost()
    builder.save(file)


@pytest.fixture
def installed(tmp_path, monkeypatch, caplog):
    """The system's only font folder. Matplotlib's cache knows none in it, and one that has been removed."""
    own = [entry for entry in font_manager.fontManager.ttflist if entry.fname.startswith(matplotlib.get_data_path())]
    removed = font_manager.FontEntry(str(tmp_path / "removed.ttf"), "Removed")
    monkeypatch.setattr(font_manager.fontManager, "ttflist", [*own, removed])
    find = font_manager.findSystemFonts
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: find([str(tmp_path)]))
    (tmp_path / "damaged.ttf").write_text("no font")
    yield tmp_path
    assert [record.message for record in caplog.get_records("call") if record.name.startswith("matplotlib")] == []


def plot_of(*names):
    ds = from_traces(lambda n, **_: geometric(n, "A"), limit=5, algorithm=names)
    return chart(ds, "convergence")


def test_each_script_comes_from_a_font_that_has_it(installed):
    write_font(installed / "Han.ttf", "中文", weight=500)
    write_font(installed / "Thai.ttf", "กข")
    write_font(installed / "LastResort.ttf", "中文กข")
    plot = plot_of("中文中文", "กข")
    pdf = image(plot, "pdf")
    assert b"+Han" in pdf and b"+Thai" in pdf and b"LastResort" not in pdf and b"/Type3" not in pdf
    assert b"Han-" in image(plot, "svg", size=(3.4, 2.6))
    own = Figure((5, 4), layout="constrained")
    for drawn in (figure(plot), figure(plot, caption=False, ax=own.subplots())):
        ((box, points),) = [(box, points) for text, box, points in drawn_texts(drawn) if text == "中文中文"]
        np.testing.assert_allclose(box.width, 4 * points * drawn.dpi / 72, rtol=0.06)


def test_postscript_outlines_are_not_embedded_as_truetype(installed):
    write_font(installed / "Curved.otf", "中文")
    pdf = image(plot_of("中文"), "pdf")
    assert b"Curved" in pdf and b"/FontFile2" not in pdf


@pytest.mark.parametrize("format", ["png", "pdf", "svg"])
def test_without_a_font_one_warning_names_the_characters(format, installed):
    with pytest.warns(SweepWarning, match=r"No installed font has '中文'.*Install a font") as caught:
        image(plot_of("中", "文", "文中"), format)
    assert len(caught) == 1


def test_code_points_keep_labels_distinct_and_on_the_page(installed):
    with pytest.warns(SweepWarning):
        drawn = figure(plot_of("中", "文" * 20))
    assert "(U+4E2D)" in [text for text, *_ in drawn_texts(drawn)] and faults(drawn) == []
