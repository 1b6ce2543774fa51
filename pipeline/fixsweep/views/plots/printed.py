"""Draws a chart with Matplotlib, for papers. Needs no browser and leaves pyplot's state alone."""

import math
from collections.abc import Iterable

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fixsweep.errors import InputError
from fixsweep.views.plots import fitting, fonts
from fixsweep.views.plots.chart import Cells, Chart
from fixsweep.views.plots.printed_figure import (
    DPI,
    SETTINGS,
    PaperFigure,
    add_caption,
    panel_axes,
    picture_shape,
    room,
    saved,
    warn,
)
from fixsweep.views.plots.printed_in_axes import in_axes
from fixsweep.views.plots.printed_keys import colour_bars, legend_above
from fixsweep.views.plots.printed_sized import of_size
from fixsweep.views.plots.sizes import Size, checked_size
from fixsweep.views.tables import widths

_PANEL_INCHES = {1: (5.0, 3.3), 2: (3.5, 2.7), 3: (2.7, 2.3)}
_STRIP_INCHES = {1: (6.0, 1.1), 2: (3.6, 1.1)}
_PICTURE_INCHES = 1.9
_NOTE_LETTERS_PER_INCH = 18
_MOST_PIXELS = 60e6


def image(chart: Chart, format: str, caption: bool = True, size: Size | None = None) -> bytes:
    drawn = figure(chart, caption, size)
    return saved(drawn, format, _png_dpi(drawn, chart) if format == "png" else DPI)


def _png_dpi(drawn: Figure, chart: Chart) -> int:
    """Enough to give each cell of a heat map a pixel."""
    maps = [panel.layers[0] for panel in chart.panels]
    shapes = [cells.values.shape[::-1] for cells in maps if isinstance(cells, Cells)]
    if np.max(shapes, initial=0) <= 50:
        return DPI
    with matplotlib.rc_context(SETTINGS):
        fitting.lay_out(drawn)
    inches = [room(axes) for axes in drawn.axes[: len(shapes)]]
    # With some to spare, since the layout shifts a little with the resolution.
    needed = 50 * math.ceil(1.03 * np.divide(shapes, inches).max() / 50)
    most = int(math.sqrt(_MOST_PIXELS / drawn.get_size_inches().prod()))
    if needed > most:
        warn("A PNG of this shape has too few pixels for the cells. A PDF or SVG has them all.")
    return max(DPI, min(needed, most))


def figure(
    chart: Chart,
    caption: bool = True,
    size: Size | None = None,
    ax: Axes | Iterable[Axes] | None = None,
) -> Figure:
    notes = chart.caption if caption else ""
    if ax is not None:
        if size is not None:
            raise InputError("Give ax or size, not both: your axes' figure has its size already.")
        return in_axes(chart, notes, ax)
    if inches := checked_size(size):
        return of_size(*fonts.lettered(chart, notes), *inches)
    chart, notes, of_fonts = fonts.lettered(chart, notes)
    with matplotlib.rc_context(settings := SETTINGS | of_fonts):
        result = _of_own_size(chart, notes)
    result.settings = settings
    return result


def _of_own_size(chart: Chart, notes: str) -> PaperFigure:
    width, height = _inches(chart, math.ceil(len(chart.panels) / chart.columns))
    lines = widths.wrapped(notes, int(width * _NOTE_LETTERS_PER_INCH))
    result = PaperFigure((width, height + 0.13 * len(lines)), layout="constrained")
    axes = panel_axes(result, chart, chart.columns, slanted=True)
    if legend_rows := legend_above(result):
        result.set_figheight(result.get_figheight() + 0.1 + 0.18 * legend_rows)
    colour_bars(axes, chart, shared_beside=axes)
    if lines:
        add_caption(result, "\n".join(lines), 7)
    return result


def _inches(chart: Chart, rows: int) -> tuple[float, float]:
    """The width and height of all the panels."""
    first = chart.panels[0]
    if chart.is_gallery:
        row_height = (_PICTURE_INCHES - 0.1) * picture_shape(chart) + 0.42
        return max(_PICTURE_INCHES * chart.columns, 3), row_height * rows
    width, height = (_STRIP_INCHES if chart.strips else _PANEL_INCHES)[chart.columns]
    width *= chart.columns
    if first.y.ticks:
        width += 0.06 * max(map(widths.width, first.y.labels.values()))
    height += 0.6 * any(panel.z for panel in chart.panels) + 0.5 * first.x.is_crowded(chart.columns)
    return width, height * rows + 0.35 * chart.strips
