"""Draws a chart with hvPlot, as HoloViews objects that a notebook can go on working with."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from html import escape
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
from holoviews.core import Dimensioned

from fixsweep.views.plots import screen, screen_fit, style
from fixsweep.views.plots.chart import (
    Bars,
    Cells,
    Chart,
    Layer,
    Line,
    Marks,
    Panel,
    Picture,
    marked_points,
)
from fixsweep.views.plots.screen import FONT, GREYS, flattened, picture_bytes, plain, screen_columns
from fixsweep.views.tables.widths import wrapped

_WIDTHS = {1: 720, 2: 480, 3: 360}  # by the number of panels abreast


def to_holoviews(chart: Chart) -> Dimensioned:
    """An Overlay, or a Layout of them, with the chart's notes."""
    chart = flattened(chart)
    with bokeh_backend():
        if len(chart.panels) == 1 and not chart.is_gallery:
            return _overlay(chart.panels[0], 1, chart.caption)
        notes = escape(plain(chart.caption)).replace("{", "&#123;").replace("}", "&#125;")
        title = (
            f'<div style="max-width: 900px; font: 12px {FONT}; color: {style.MUTED}">{notes}</div>'
        )
        layout = hv.Layout(_panels(chart))
        return layout.opts(title=title, shared_axes=False).cols(screen_columns(chart))


def _panels(chart: Chart) -> list[Dimensioned]:
    columns = screen_columns(chart)
    return [
        _picture(panel, panel.picture)
        if panel.picture
        else _overlay(panel, columns, is_strip=chart.strips)
        for panel in chart.panels
    ]


@contextmanager
def bokeh_backend() -> Iterator[None]:
    """Builds under Bokeh, then gives the user their own back end again."""
    previous = hv.Store.current_backend if hv.Store.renderers else "bokeh"
    import hvplot.pandas  # noqa: F401  (loads Bokeh into a notebook, and switches to it)

    _switch_to("bokeh")
    try:
        yield
    finally:
        _switch_to(previous)


def _switch_to(backend: str) -> None:
    if hv.Store.current_backend != backend:  # switching is slow, even to the same one
        hv.Store.set_current_backend(backend)


def _picture(panel: Panel, picture: Picture) -> Dimensioned:
    width, height = panel.x.limits[1], panel.y.limits[1]
    if picture.pixels.ndim == 3:
        element = hv.RGB(picture_bytes(picture), bounds=(0, 0, width, height))
    else:
        element = hv.Image(picture_bytes(picture), bounds=(0, 0, width, height)).opts(
            cmap=GREYS, clim=(0, 255)
        )
    hooks = [lambda plot, _: screen.finish_picture(plot.state, panel.title)]
    return element.opts(**screen.picture_frame(panel), xaxis=None, yaxis=None, hooks=hooks)


def _overlay(panel: Panel, columns: int, caption: str = "", is_strip: bool = False) -> Any:
    elements, owners = [], []
    for order, layer in enumerate(panel.layers):
        drawn = _elements(layer, panel, order)
        elements += drawn
        owners += [layer] * len(drawn)
    width = max(_WIDTHS[min(columns, 3)], screen_fit.least_width(panel))
    notes = wrapped(caption, width // 6)
    scales = {
        "logx": panel.x.log,
        "logy": panel.y.log,
        "xlim": panel.x.limits,
        "ylim": panel.y.limits,
    }
    overlay = hv.Overlay(elements).opts(
        **scales,
        width=width,
        frame_height=screen_fit.frame_height(panel, columns, is_strip),
        show_legend=False,
        hooks=[partial(_finish, panel=panel, columns=columns, owners=owners, notes=notes)],
    )
    if is_strip:
        overlay = overlay.opts(yticks=3)
    if "matplotlib" in hv.Store.renderers:
        overlay = overlay.opts(
            **scales, xlabel=panel.x.label, ylabel=panel.y.label, backend="matplotlib"
        )
    return overlay


def _elements(layer: Layer, panel: Panel, order: int) -> list[Dimensioned]:
    if isinstance(layer, Line):
        return _line(layer, marked_points(layer, panel.x, order))
    if isinstance(layer, Marks):
        marks = _scatter(layer.points, layer.style)
        return [marks.opts(size=screen.mark_size(layer), fill_alpha=0 if layer.hollow else 1)]
    if isinstance(layer, Cells):
        return _cell_images(layer) if layer.texts is None else _cell_boxes(layer)
    return [_bars(layer)] if isinstance(layer, Bars) else []


def _frame(points: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(points, columns=["x", "y"])


def _scatter(points: np.ndarray, look: style.Style) -> Dimensioned:
    return _frame(points).hvplot.scatter(
        "x", "y", color=look.colour, marker=look.marker, hover=False
    )


def _line(line: Line, marked: np.ndarray) -> list[Any]:
    frame, colour = _frame(line.points), line.style.colour
    draw = partial(frame.hvplot.step, where="post") if line.steps else frame.hvplot.line
    curve = draw("x", "y", color=colour, hover=False, sort_date=False)
    if not line.label:
        return [curve.opts(line_width=2 * line.style.width)]
    dashes = [2 * dash for dash in line.style.dashes] or "solid"
    elements = [curve.relabel(line.label).opts(line_width=2 * line.style.width, line_dash=dashes)]
    if line.style.marker:
        rings = _scatter(line.points[marked], line.style)
        elements.append(rings.opts(size=8, fill_color="white", line_width=1.5))
    if line.band is not None:
        band = frame.assign(low=line.band[:, 0], high=line.band[:, 1])
        area = band.hvplot.area("x", "low", "high", color=colour, hover=False, stacked=False)
        elements.insert(0, area.opts(fill_alpha=style.BAND_OPACITY, line_alpha=0))
    return elements


def _boxes(sides: object, vdims: list[str] | None = None) -> Dimensioned:
    corners = {"left": "x", "bottom": "y", "right": "x1", "top": "y1"}
    frame = pd.DataFrame(sides)[[*corners, *(vdims or [])]].rename(columns=corners)
    return hv.Rectangles(frame, list(corners.values()), vdims or [])


def _bars(bars: Bars) -> Dimensioned:
    opacity = style.PALE_OPACITY if bars.pale else 1
    return _boxes(screen.bar_boxes(bars)).opts(color=bars.colour, alpha=opacity, line_width=0)


def _colours(cells: Cells) -> dict[str, Any]:
    return {
        "clabel": cells.scale.label,
        "cmap": style.COLOUR_MAP,
        "clim": cells.scale.limits,
        "logz": cells.scale.log,
        "colorbar": bool(np.isfinite(cells.values).any()),
        "colorbar_opts": screen.colour_bar_look(cells.scale),
    }


def _cell_images(cells: Cells) -> list[Dimensioned]:
    rows, columns = cells.values.shape
    places = (np.arange(columns), np.arange(rows))
    values = hv.Image((*places, screen.cell_pixels(cells)), vdims="value")
    elements = [values.opts(**_colours(cells))]
    if (worst := np.isinf(cells.values)).any():
        grey = hv.Image((*places, worst.astype(np.uint8)), vdims="worst")
        elements.append(grey.opts(cmap=[screen.CLEAR, style.MISSED], clim=(0, 1)))
    return elements


def _cell_boxes(cells: Cells) -> list[Dimensioned]:
    frame, values = pd.DataFrame(screen.cell_boxes(cells)), cells.values.ravel()
    boxes = partial(_boxes, vdims=["value", "text"])
    elements = [
        boxes(frame[np.isinf(values)]).opts(color=style.MISSED, line_width=0, tools=["hover"])
    ]
    if np.isfinite(values).any():
        coloured = boxes(frame[np.isfinite(values)])
        elements.append(
            coloured.opts(color="value", line_width=0, tools=["hover"], **_colours(cells))
        )
    if cells.has_room_for_text:
        numbers = hv.Labels(frame, ["x", "y"], ["text", "ink"])
        elements.append(numbers.opts(text_color="ink", text_font_size="10px"))
    return elements


def _finish(
    plot: Any, _element: Any, panel: Panel, columns: int, owners: list[Any], notes: list[str]
) -> None:
    """Sets all text on the Bokeh figure itself: HoloViews would read braces in it as a template."""
    renderers = (part.handles["glyph_renderer"] for part in plot.subplots.values())
    screen.finish(plot.state, panel, columns, list(zip(owners, renderers, strict=True)), notes)
