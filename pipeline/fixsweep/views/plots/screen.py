"""What every chart on a screen shares, whoever drew its data: axes, legends and tooltips, on a
Bokeh figure.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from bokeh.models import BoxZoomTool, CustomJSHover, FixedTicker, HoverTool
from bokeh.models.annotations.labels import Title
from bokeh.models.annotations.legends import Legend, LegendItem
from PIL import Image

from fixsweep.results.dataset.labels import as_texts, range_texts, symbol
from fixsweep.views.plots import screen_fit, style
from fixsweep.views.plots.chart import Axis, Bars, Cells, Chart, Line, Marks, Panel, Picture

_PICTURE_SIDE = 240
_MOST_PICTURE_VALUES = 600_000  # in a chart; a value adds a byte or two to the page
GREYS = [f"#{level:02x}{level:02x}{level:02x}" for level in range(256)]
FONT = "system-ui, sans-serif"
CLEAR = "#00000000"
_PIXEL_TIP = """
const places = [special_vars.x, special_vars.y].map(Math.round)
const settings = names.map((name, side) => `${name} = ${texts[side][places[side]]}`)
const rounded = Number.isInteger(value) && Math.abs(value) < 1e7 ? value : +value.toPrecision(3)
const number = rounded && (Math.abs(rounded) < 1e-3 || Math.abs(rounded) >= 1e7)
    ? rounded.toExponential() : rounded
const text = Number.isFinite(value) ? number : "worst"
return settings.length ? `${text} at ${settings.join(", ")}` : `${text}`
"""


def screen_columns(chart: Chart) -> int:
    """At most. On a screen only bars and pictures fit three abreast."""
    if chart.is_gallery or isinstance(chart.panels[0].layers[0], Bars):
        return chart.columns
    return min(chart.columns, 2)


def flattened(chart: Chart) -> Chart:
    """Bokeh has no third axis, so such a panel becomes a view from above and one from the side.

    Pictures shrink.
    """
    chart, panels = _with_small_pictures(chart), []
    for panel in chart.panels:
        if panel.z is None:
            panels.append(panel)
            continue
        for column, axis in ((1, panel.y), (2, panel.z)):
            layers = [
                replace(layer, points=layer.points[:, [0, column]])
                for layer in panel.layers
                if isinstance(layer, Line | Marks)
            ]
            panels.append(Panel(panel.title, panel.x, axis, layers))
    return replace(chart, panels=panels)


def _with_small_pictures(chart: Chart) -> Chart:
    values = sum(panel.picture.pixels.size for panel in chart.panels if panel.picture)
    if (step := int(np.ceil(np.sqrt(values / _MOST_PICTURE_VALUES)))) <= 1:
        return chart

    def reduced(picture: Picture) -> Picture:
        return Picture(np.asarray(Image.fromarray(picture_bytes(picture)).reduce(step)) / 255)

    panels = [
        replace(panel, layers=[reduced(panel.picture)]) if panel.picture else panel
        for panel in chart.panels
    ]
    note = f"Here each {step} × {step} pixels are averaged; a PDF or SVG file has more of them."
    return replace(chart, panels=panels, notes=[*chart.notes, note])


def picture_bytes(picture: Picture) -> np.ndarray:
    return (255 * np.nan_to_num(picture.pixels)).round().astype(np.uint8)


def plain(text: str) -> str:
    """Bokeh reads $$…$$, \\[…\\] and \\(…\\) as mathematics; a zero-width space
    breaks those marks.
    """
    return re.sub(r"(?<=\$)(?=\$)|(?<=\\)(?=[\[(])", "\u200b", text)


def picture_frame(panel: Panel) -> dict[str, int]:
    width, height = panel.x.limits[1], panel.y.limits[1]
    sides = (max(1, round(_PICTURE_SIDE * side / max(width, height))) for side in (width, height))
    return dict(zip(("frame_width", "frame_height"), sides, strict=True))


def mark_size(marks: Marks) -> int:
    return 18 if marks.style.marker == "star" else 9 if len(marks.points) < 100 else 4


def bar_boxes(bars: Bars) -> dict[str, np.ndarray]:
    at = np.flatnonzero(np.isfinite(bars.lengths))
    return {"left": 0.0 * at, "bottom": at - 0.33, "right": bars.lengths[at], "top": at + 0.33}


def cell_pixels(cells: Cells) -> np.ndarray:
    """The values of a fine map, with few enough digits that a page can compress them."""
    fraction, exponent = np.frexp(cells.values)
    # Medians of counts stay exact, and the rest keep 12 bits.
    is_count = (cells.values == np.round(cells.values)) & (exponent <= 24)
    short = np.where(is_count, cells.values, np.ldexp(np.round(fraction * 4096) / 4096, exponent))
    return short.astype(np.float32) if np.abs(exponent).max() < 126 else short


def cell_boxes(cells: Cells) -> dict[str, np.ndarray]:
    assert cells.texts is not None
    y, x = (index.ravel() for index in np.indices(cells.values.shape))
    boxes = {"left": x - 0.5, "bottom": y - 0.5, "right": x + 0.5, "top": y + 0.5, "x": x, "y": y}
    ink = np.where(cells.is_dark().ravel(), "white", "black")
    return boxes | {
        "value": cells.values.ravel().clip(*cells.scale.limits),
        "text": cells.texts.ravel(),
        "ink": ink,
    }


def colour_bar_look(scale: Axis) -> dict[str, object]:
    look: dict[str, object] = {
        "width": 10,
        "title_text_font_style": "normal",
        "bar_line_color": None,
    }
    if ticks := scale.labels:
        look |= {"ticker": FixedTicker(ticks=list(ticks)), "major_label_overrides": ticks}
    return look


def finish_picture(figure: Any, title: str) -> None:
    figure.title.text = ""
    look: dict[str, Any] = {
        "text_font_size": "12px",
        "text_font_style": "normal",
        "text_color": style.INK,
    }
    for line in title.split("\n"):
        figure.add_layout(
            Title(text=plain(line), align="center", text_font=FONT, standoff=3, **look), "below"
        )
    figure.update(
        outline_line_color=None, toolbar_location="right", toolbar_inner=True, min_border=2
    )
    figure.toolbar.update(logo=None, autohide=True, active_scroll=None)
    for tool in figure.select(BoxZoomTool):
        tool.match_aspect = True


def legend(renderers: Mapping[str, list[Any]]) -> Legend:
    """Of each label, with what a click on it hides."""
    return Legend(
        items=[LegendItem(label=plain(name), renderers=own) for name, own in renderers.items()],
        click_policy="hide",
        location="top_left",
        margin=0,
        border_line_color=None,
        label_text_font=FONT,
        glyph_width=30,
        stylesheets=[screen_fit.WRAPPING_LEGEND],
    )


def finish(
    figure: Any, panel: Panel, columns: int, drawn: list[tuple[Any, Any]], notes: Sequence[str] = ()
) -> None:
    """`drawn` pairs each renderer with its layer."""
    title = "\n".join(screen_fit.title_lines(panel.title, columns))
    figure.title.update(
        text=plain(title), text_font_size="13px", text_font=FONT, text_color=style.INK
    )
    figure.update(outline_line_color=None, toolbar_location="right")
    figure.toolbar.update(logo=None, autohide=True, active_scroll=None)
    _set_axis(figure.xaxis[0], panel.x)
    _set_axis(figure.yaxis[0], panel.y)
    screen_fit.keep_text_apart(figure, panel, FONT)
    first = panel.layers[0]
    figure.xgrid.grid_line_color = None if isinstance(first, Cells) else style.GRID
    figure.ygrid.grid_line_color = None if isinstance(first, Cells | Bars) else style.GRID
    _set_hover(figure, panel, drawn)
    labelled: dict[str, list[Any]] = {}
    for layer, renderer in drawn:
        if isinstance(layer, Line | Marks) and layer.label:
            labelled.setdefault(layer.label, []).append(renderer)
    if labelled:
        figure.add_layout(legend(labelled), "below")
    if notes:
        small: dict[str, Any] = {
            "text_font_size": "11px",
            "text_font_style": "normal",
            "text_color": style.MUTED,
        }
        figure.add_layout(Title(text=plain("\n".join(notes)), **small), "below")


def _set_axis(ruler: Any, axis: Axis) -> None:
    ruler.update(
        axis_label=plain(axis.label), axis_label_text_font_style="normal", axis_label_text_font=FONT
    )
    ruler.update(
        axis_line_color=style.MUTED, major_tick_line_color=style.MUTED, minor_tick_line_color=None
    )
    ruler.major_label_text_font = FONT
    if axis.labels:
        texts = {at: plain(text) for at, text in axis.labels.items()}
        ruler.update(ticker=list(texts), major_label_overrides=texts)
    elif axis.whole:
        ruler.ticker.min_interval = 1


def _set_hover(figure: Any, panel: Panel, drawn: list[tuple[Any, Any]]) -> None:
    """Labels reach the tooltip as `$name`, which Bokeh shows as text."""
    figure.tools = [tool for tool in figure.tools if not isinstance(tool, HoverTool)]
    for layer, renderer in drawn:
        renderer.name = layer.scale.label if isinstance(layer, Cells) else layer.label
    first = drawn[0][0]
    if isinstance(first, Cells) and first.texts is None:
        figure.add_tools(_pixel_hover(*drawn[0]))
        return
    if isinstance(first, Cells):
        tips, glyph = "$name: @text", "Quad"
    elif isinstance(first, Bars):
        tips, glyph = "$name: @right{0.000}", "Quad"
    else:
        tips = "$name: @y" if panel.x.ticks else "$name: (@x, @y)"
        glyph = "Line"
    renderers = [
        renderer
        for _, renderer in drawn
        if type(renderer.glyph).__name__ == glyph and renderer.name
    ]
    figure.add_tools(HoverTool(tooltips=tips, renderers=renderers, visible=False))


def _member_texts(members: Sequence[Sequence[Any]]) -> list[str]:
    if all(len(own) == 1 for own in members):
        return as_texts(own[0] for own in members)
    return range_texts([(own[0], own[-1]) for own in members])


def _pixel_hover(cells: Cells, renderer: Any) -> HoverTool:
    """It also names the cell, since few have a tick."""
    entries = {
        "names": [symbol(name) for name in cells.entries],
        "texts": [_member_texts(members) for members in cells.entries.values()],
    }
    return HoverTool(
        tooltips="$name: @image{custom}",
        formatters={"@image": CustomJSHover(args=entries, code=_PIXEL_TIP)},
        renderers=[renderer],
        visible=False,
    )
