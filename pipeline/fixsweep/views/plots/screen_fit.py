"""Room on a screen, whose width only the browser knows.

A plot's frame has a fixed height, and its title, ticks and legend add to that.
"""

from typing import Any

from bokeh.models import CustomJS, NoOverlap, Text

from fixsweep.views.plots.chart import Bars, Cells, Panel
from fixsweep.views.tables.widths import width, wrapped

_FRAME_HEIGHTS = {1: 340, 2: 270}
_STRIP_HEIGHT, _BAR_HEIGHT, _LEAST_HEIGHT = 110, 26, 80
_LEAST_FRAME_WIDTH, _LONE_FRAME_WIDTH = 220, 380
_AXIS, _TOOLBAR, _COLOUR_BAR = 35, 30, 85
_TICK_LETTER, _TITLE_LETTER, _CELL_LETTER = 6.5, 8, 6
_NUMBER_LETTERS = 4  # of a tick that Bokeh chooses

# Bokeh's own legend has a fixed number of columns.
WRAPPING_LEGEND = """
:host { flex: none; width: 100%; box-sizing: border-box; padding: 6px 0 !important; }
.bk-grid { display: flex; flex-wrap: wrap; width: auto; min-width: 0; gap: 0 16px !important; }
.bk-item { max-width: 100%; }
.bk-glyph { flex: none; }
.bk-label { white-space: pre-wrap; overflow-wrap: anywhere; }
"""

_MEASURING = """
const pen = document.createElement("canvas").getContext("2d")
const width = (text, font) => { pen.font = font; return pen.measureText(text).width }
const unit = (pixels, range) => pixels / Math.abs(range.end - range.start)
"""
_FIT_NUMBERS = """
const {glyph, data_source} = numbers
const across = unit(plot.inner_width, plot.x_range) - 4, up = unit(plot.inner_height, plot.y_range)
const texts = Array.from(data_source.data.text)
const size = [11, 10, 9, 8].find(size =>
    size + 2 <= up && texts.every(text => width(text, `${size}px ${font}`) <= across))
numbers.visible = size !== undefined
if (size) glyph.text_font_size = {value: `${size}px`}
"""
_FIT_TICKS = """
const step = unit(plot.inner_width, plot.x_range)
const gaps = places.slice(1).map((at, before) => (at - places[before]) * step)
const widths = texts.map(text => width(text, `${ruler.major_label_text_font_size} ${font}`))
const fits = gaps.every((gap, at) => (widths[at] + widths[at + 1]) / 2 + 6 <= gap)
// Slanted, a name hangs to the left of its tick, where the figure soon ends.
const hangs = widths.every((own, at) => 0.83 * own <= 40 + (places[at] - places[0] + 0.5) * step)
ruler.major_label_orientation = fits ? 0 : Math.min(...gaps) >= 24 && hangs ? 0.6 : Math.PI / 2
"""


def frame_height(panel: Panel, columns: int, is_strip: bool) -> int:
    if isinstance(panel.layers[0], Bars):
        return max(_LEAST_HEIGHT, _BAR_HEIGHT * len(panel.y.ticks))
    return _STRIP_HEIGHT if is_strip else _FRAME_HEIGHTS[min(columns, 2)]


def least_width(panel: Panel) -> int:
    """Of the whole figure, for a frame that can be read."""
    letters = max(map(width, panel.y.labels.values()), default=_NUMBER_LETTERS)
    frame, beside = _LEAST_FRAME_WIDTH, _AXIS + _TICK_LETTER * letters + _TOOLBAR
    if isinstance(cells := panel.layers[0], Cells):
        beside += _COLOUR_BAR
        if cells.texts is not None and cells.has_room_for_text:
            longest = max(map(len, cells.texts.ravel()))
            frame = max(frame, cells.values.shape[1] * (_CELL_LETTER * longest + 4))
    return round(frame + beside)


def title_lines(title: str, columns: int) -> list[str]:
    """Bokeh cuts a title off at the figure's edge."""
    room = (_LONE_FRAME_WIDTH if columns == 1 else _LEAST_FRAME_WIDTH) + _TOOLBAR
    return wrapped(title, room // _TITLE_LETTER)


def keep_text_apart(figure: Any, panel: Panel, font: str) -> None:
    """At every width and zoom. A heat map's numbers shrink or go; names across slant or stand
    upright, and numbers are thinned.
    """
    ruler = figure.xaxis[0]
    if panel.x.ticks and not panel.x.log:
        places = sorted(panel.x.labels)
        texts = [panel.x.labels[at] for at in places]
        _on_new_scale(figure, _FIT_TICKS, ruler=ruler, places=places, texts=texts, font=font)
    else:
        ruler.major_label_policy = NoOverlap()
    for renderer in figure.renderers:
        if isinstance(renderer.glyph, Text):
            renderer.visible = False  # until they are measured
            renderer.glyph.text_font = {"value": font}
            _on_new_scale(figure, _FIT_NUMBERS, numbers=renderer, font=font)


def _on_new_scale(figure: Any, code: str, **values: Any) -> None:
    callback = CustomJS(args={"plot": figure, **values}, code=_MEASURING + code)
    figure.js_on_change("inner_width", callback)
    for limits in (figure.x_range, figure.y_range):
        for end in ("start", "end"):
            limits.js_on_change(end, callback)
