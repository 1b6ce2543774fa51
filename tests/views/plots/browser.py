"""Pages in Chromium, and an independent look at where their plots and texts are drawn."""

import time
from contextlib import contextmanager
from itertools import combinations

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

ALL_DRAWN = """() => Bokeh.documents.length == document.querySelectorAll('.chart').length
    && Bokeh.documents.every(document => document.is_idle)"""
# Each canvas keeps the texts written on it since it was cleared, with the corners of their ink.
NOTE_TEXTS = """
const pen = CanvasRenderingContext2D.prototype, {fillText, clearRect} = pen
pen.clearRect = function (...box) { this.canvas.texts = []; clearRect.apply(this, box) }
pen.fillText = function (text, x, y) {
  const ink = this.measureText(text), to = this.getTransform()
  const left = x - ink.actualBoundingBoxLeft, right = x + ink.actualBoundingBoxRight
  const top = y - ink.actualBoundingBoxAscent, bottom = y + ink.actualBoundingBoxDescent
  const corners = [[left, top], [right, top], [right, bottom], [left, bottom]]
    .map(([x, y]) => to.transformPoint({x, y})).map(({x, y}) => [x, y])
  if (text.trim()) (this.canvas.texts ??= []).push([text, corners])
  fillText.call(this, text, x, y)
}"""
PLOTS = """() => [...Bokeh.index.all_views()].filter(view => view.frame && view.canvas_view).map(view => {
  const box = element => { const at = element.getBoundingClientRect()
    return [at.left + scrollX, at.top + scrollY, at.right + scrollX, at.bottom + scrollY] }
  const legends = view.model.below.filter(model => model.type == 'Legend').map(model => view.views.get_one(model))
  return {box: box(view.el), is_panel: view.model.type == 'Figure', has_axes: view.model.left.length > 0,
    canvas: box(view.canvas_view.el), frame: [view.frame.bbox.width, view.frame.bbox.height],
    texts: view.canvas_view.primary.canvas.texts ?? [],
    legend: legends.flatMap(own => own.entries).map(entry => [entry.label, box(entry.el)])}
})"""
TOO_WIDE = """() => [document.documentElement, ...document.querySelectorAll('.scroll')]
    .filter(element => element.scrollWidth > element.clientWidth).map(element => element.innerText.slice(0, 60))"""


@pytest.fixture(scope="module")
def visit(require_program):
    """Opens a file, and fails on any console error, dialog or request for another address."""

    @contextmanager
    def visiting(file, width=1280):
        troubles = []
        page = browser.new_page(offline=True, viewport={"width": width, "height": 720})
        page.add_init_script(NOTE_TEXTS)
        page.on("console", lambda message: message.type in ("error", "warning") and troubles.append(message.text))
        page.on("pageerror", lambda error: troubles.append(str(error)))
        page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url != file.as_uri() and troubles.append(request.url))
        page.goto(file.as_uri())
        page.wait_for_function(ALL_DRAWN, timeout=120_000)
        yield page
        page.close()
        assert troubles == []

    chromium = str(require_program("chromium"))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-lcd-text"])
        yield visiting
        browser.close()


def settled(page):
    """Every plot, once nothing has changed over a few frames."""
    before, deadline = None, time.monotonic() + 120
    while (now := page.evaluate(PLOTS)) != before:
        assert time.monotonic() < deadline, "the layout never settles"
        before = now
        page.evaluate("async () => { for (const _ of Array(6)) await new Promise(requestAnimationFrame) }")
    return now


def panels(page):
    return [plot for plot in settled(page) if plot["is_panel"]]


def corners(box):
    left, top, right, bottom = box
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


def meet(one, other):
    """Whether two rectangles at any angle overlap by more than a pixel: no side of either parts them."""
    one, other = np.array(one), np.array(other)
    if (one.min(0) > other.max(0)).any() or (other.min(0) > one.max(0)).any():
        return False
    sides = np.concatenate([np.diff(one[:3], axis=0), np.diff(other[:3], axis=0)])
    a, b = (shape @ (sides.T / np.linalg.norm(sides, axis=1)) for shape in (one, other))
    return bool((np.minimum(a.max(0), b.max(0)) - np.maximum(a.min(0), b.min(0)) > 1).all())


def faults(page):
    plots = settled(page)
    found = [f"too wide: {text!r}" for text in page.evaluate(TOO_WIDE)]
    found += ["two plots meet" for a, b in combinations(plots, 2) if meet(corners(a["box"]), corners(b["box"]))]
    for plot in plots:
        origin, end = np.reshape(plot["box"], (2, 2))
        texts = [(text, origin + places) for text, places in plot["texts"]]
        texts += [(text, np.array(corners(box))) for text, box in plot["legend"]]
        found += [f"{a!r} meets {b!r}" for (a, one), (b, other) in combinations(texts, 2) if meet(one, other)]
        found += [f"{text!r} is cut" for text, at in texts if (at < origin - 1).any() or (at > end + 1).any()]
        if plot["is_panel"] and plot["frame"][0] > plot["canvas"][2] - plot["canvas"][0]:
            found.append("a frame is cut")
        if plot["has_axes"] and not (plot["frame"][0] >= 200 and plot["frame"][1] >= 80):
            found.append(f"a frame of {plot['frame']}")
    return found
