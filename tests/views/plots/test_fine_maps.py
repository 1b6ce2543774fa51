"""Heat maps with too many cells for a rectangle each."""

import base64
import io
import re

import holoviews as hv
import numpy as np
import pytest
from fixsweep.results.dataset.labels import as_texts
from fixsweep.views.plots import style
from fixsweep.views.plots.axes import category_axis
from fixsweep.views.plots.chart import Axis, Cells, Chart, Panel
from fixsweep.views.plots.interactive import to_holoviews
from fixsweep.views.plots.kinds import save
from fixsweep.views.plots.printed import figure, image
from fixsweep.views.plots.screen import cell_pixels
from matplotlib import colormaps
from PIL import Image, ImageColor
from playwright.sync_api import expect, sync_playwright
from views.plots.crowded import faults

DARK, LIGHT = (colormaps[style.COLOUR_MAP](shade, bytes=True)[:3] for shade in (0.0, 1.0))
GREY = ImageColor.getrgb(style.MISSED)


def map_of(values, panels=1):
    up, across = (range(size) for size in values.shape)
    entries = {"eta": [[at] for at in across], "<b>q": [[at] for at in up]}
    cells = Cells(values, None, Axis("median error", (1, 100), log=True), entries)
    x, y = (category_axis(name, as_texts(places)) for name, places in (("η", across), ("q", up)))
    return Chart("Fine", [Panel(f"A{at}", x, y, [cells]) for at in range(panels)], [])


def quarters():
    """Dark and light below; worst and empty above."""
    return np.kron([[1, 100], [-np.inf, np.nan]], np.ones((60, 100)))


@pytest.mark.slow
@pytest.mark.parametrize(("panels", "size"), [(1, None), (3, None), (1, (3.4, 2.6))])
def test_a_png_shows_every_cell_of_a_chequerboard(panels, size):
    board = 1 + 99.0 * (np.indices((1000, 1000)).sum(axis=0) % 2)
    pixels = np.asarray(Image.open(io.BytesIO(image(map_of(board, panels), "png", size=size))).convert("RGB"))
    shades = (pixels == LIGHT).all(axis=2).astype(np.int8) - (pixels == DARK).all(axis=2)
    assert (shades[:, 1:] * shades[:, :-1] == -1).sum(axis=1).max() == 999 * panels
    assert (shades[1:] * shades[:-1] == -1).sum(axis=0).max() == 999


def test_an_svg_holds_the_cells_as_one_image():
    svg = image(map_of(quarters()), "svg")
    held = Image.open(io.BytesIO(base64.b64decode(re.search(rb'base64,([^"]+)', svg)[1])))
    assert held.size == (200, 120) and len(svg) < 50_000
    assert [held.getpixel(at)[:3] for at in [(0, 0), (199, 0), (0, 119)]] == [DARK, LIGHT, GREY]
    assert held.getpixel((199, 119))[3] == 0


@pytest.mark.slow
@pytest.mark.parametrize("size", [None, 3.4, (3.4, 2.6)], ids=str)
def test_the_labels_of_fine_maps_are_apart(size):
    assert faults(figure(map_of(quarters(), 7), size=size)) == []


def test_the_notebook_plot_is_an_image_of_the_values():
    values, worst = to_holoviews(map_of(quarters())).values()
    assert isinstance(values, hv.Image)
    assert (values[0, 0], values[199, 0], worst[0, 119], worst[199, 119]) == (1, 100, 1, 0)


@pytest.mark.parametrize("decades", [3, 200])
def test_a_page_keeps_counts_exact_and_four_digits_of_the_rest(decades):
    values = 10 ** np.random.default_rng(0).uniform(-decades, decades, (20, 20))
    values[0, :5] = [0, 1_234_567, np.inf, np.nan, -3]
    kept = cell_pixels(Cells(values, None, Axis("", (0, 1))))
    np.testing.assert_array_equal(kept[0, :5], values[0, :5])
    np.testing.assert_allclose(kept, values, rtol=2.5e-4)


@pytest.mark.parametrize(
    ("values", "ticks"),
    [
        (np.linspace(0, 1, 1000), {0: "0", 250: "0.25", 500: "0.5", 749: "0.75", 999: "1"}),
        (np.geomspace(1e-3, 10, 401), {0: "0.001", 100: "0.01", 200: "0.1", 300: "1", 400: "10"}),
        (np.arange(1, 1001), {0: "1", 249: "250", 499: "500", 749: "750", 999: "1000"}),
        (np.array([f"f{at}" for at in range(101)]), {at: f"f{at}" for at in range(0, 101, 25)}),
    ],
)
def test_a_fine_axis_has_a_few_round_ticks(values, ticks):
    found = category_axis("", as_texts(values.tolist())).ticks
    assert list(found.values()) == list(ticks.values())
    np.testing.assert_allclose(list(found), list(ticks), atol=1)


def test_a_page_shows_the_colours_and_tells_a_cells_value(require_program, tmp_path):
    file = save(map_of(quarters()), tmp_path / "map.html")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=require_program("chromium"))
        page = browser.new_page(offline=True)
        page.goto(file.as_uri())
        page.wait_for_function("() => Bokeh.documents.length && Bokeh.documents[0].is_idle")
        shot, box = Image.open(io.BytesIO(page.screenshot())).convert("RGB"), page.locator(".chart").bounding_box()
        for across, down, colour, words in [
            (0.25, 0.7, DARK, "1"),
            (0.7, 0.7, LIGHT, "100"),
            (0.25, 0.25, GREY, "worst"),
            (0.7, 0.25, (255, 255, 255), "NaN"),
        ]:
            place = (box["x"] + across * box["width"], box["y"] + down * box["height"])
            np.testing.assert_allclose(shot.getpixel(place), colour, atol=2)
            page.mouse.move(*place, steps=2)
            cell = "" if words == "NaN" else r" at η = \d+, <b>q = \d+"
            tip = re.compile(f"median error: {words}{cell}")
            expect(page.locator(".bk-tooltip-content")).to_have_text(tip)
        browser.close()
