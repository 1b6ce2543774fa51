"""A Matplotlib figure of a given size, such as a journal's column."""

import math
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from fixsweep.errors import InputError, counted
from fixsweep.views.plots import fitting
from fixsweep.views.plots.chart import Bars, Chart
from fixsweep.views.plots.printed_figure import (
    DPI,
    SETTINGS,
    PaperFigure,
    add_caption,
    drop_x_labels,
    panel_axes,
    picture_shape,
    room,
    warn,
)
from fixsweep.views.plots.printed_keys import colour_bars, measured_legend_above
from fixsweep.views.plots.printed_panel import plain

_SIZED: dict[Any, Any] = SETTINGS | {
    "font.size": 7,
    "axes.titlesize": 7.5,
    "axes.titlepad": 3,
    "axes.labelpad": 2,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "xtick.major.pad": 3.7,  # clears the lowest label of the other axis, also without tick marks
    "ytick.major.pad": 2,
    "legend.borderaxespad": 0.2,
    "legend.labelspacing": 0.3,
    "figure.labelsize": 7,
    "figure.constrained_layout.h_pad": 0.025,
    "figure.constrained_layout.w_pad": 0.035,
    "savefig.bbox": None,  # "tight" would change the size
}
_LEAST_PANEL_INCHES = 0.25
_MOST_CAPTION_SHARE = 0.25  # of a given height


def of_size(
    chart: Chart, notes: str, of_fonts: dict[Any, Any], width: float, height: float | None
) -> Figure:
    """The first arrangement in which all fits. Only if there is none does the caption go."""
    for shown in [notes, ""] if notes and height else [notes]:
        for columns in _column_counts(chart, width, height):
            with matplotlib.rc_context(settings := _SIZED | of_fonts):
                result = _fitted(chart, shown, columns, width, height)
            if result:
                result.settings = settings
                if shown != notes:
                    warn(
                        "The notes do not fit, and are left out. Give only a width, or put them in "
                        f"your own caption and pass caption=False (--no-caption): {notes}"
                    )
                return result
    inches = f"{width:g} × {height:g} inches" if height else f"a width of {width:g} inches"
    raise InputError(
        f"The labels of this plot, with {counted(len(chart.panels), 'panel')}, do not fit in "
        f"{inches}. Give {'only a width or ' if height else ''}a larger size, or select less."
    )


def _column_counts(chart: Chart, width: float, height: float | None) -> list[int]:
    """Those worth trying, the best first."""
    count = len(chart.panels)
    # Any other count leaves more places empty in as many rows.
    counts = sorted({math.ceil(count / rows) for rows in range(1, count + 1)})
    if height is None:
        narrowest = 3 if chart.strips else 1 if chart.is_gallery else 1.5
        most = np.clip(width // narrowest, 1, chart.columns)
        return [columns for columns in reversed(counts) if columns <= most]
    shape = 0.2 if chart.strips else 1.2 if chart.is_gallery else 0.8

    def panel_width(columns: int) -> float:
        return min(width / columns, height / math.ceil(count / columns) / shape)

    return sorted(counts, key=panel_width, reverse=True)[:3]


def _fitted(
    chart: Chart, notes: str, columns: int, width: float, height: float | None
) -> PaperFigure | None:
    rows = math.ceil(len(chart.panels) / columns)
    result = PaperFigure((width, height or 2 + 2 * rows), dpi=DPI, layout="constrained")
    FigureCanvasAgg(result)  # keeps one renderer for all the measuring
    if notes:
        caption = add_caption(result, notes, 6)
        fitting.wrap(caption, plain(notes), 0.96 * result.bbox.width)
        caption_inches = caption.get_window_extent().height / DPI
        if height and caption_inches > _MOST_CAPTION_SHARE * height:
            return None
        result.set_figheight(height or result.get_figheight() + caption_inches)
    axes = panel_axes(result, chart, columns)
    _share_x_labels(axes, chart, columns)
    y_label = _shared_y_label(result, chart) if rows > 1 else None
    if len(axes) > 1 and width / columns < 2:
        _refine_lines(axes)
    measured_legend_above(result)
    bars = colour_bars(axes, chart, shared_beside=axes)
    labels = fitting.Labels(list(zip(axes, chart.panels, strict=True)), bars)
    for _ in range(fitting.ROUNDS):
        labels.mend()
        fitting.lay_out(result)
        if height is None:
            inches = room(axes[0])
            lacking = _panel_height(chart, inches[0]) - inches[1]
            result.set_figheight(result.get_figheight() + rows * lacking)
            fitting.lay_out(result)
    if y_label:
        y_label.set_y((axes[0].get_position().y1 + axes[-1].get_position().y0) / 2)
    for own in axes:
        fitting.fit_cell_texts(own)
    has_room = room(axes[0]).min() >= _LEAST_PANEL_INCHES
    is_legible = fitting.is_legible(result, result.axes, [*result.texts, *result.legends])
    return result if has_room and is_legible else None


def _share_x_labels(axes: Sequence[Axes], chart: Chart, columns: int) -> None:
    """Panels above one another say only once what they have in common."""
    if chart.is_gallery:
        return
    last_row = (len(chart.panels) - 1) // columns * columns
    for at, panel in enumerate(chart.panels[:last_row]):
        below = chart.panels[min(at + columns, len(chart.panels) - 1)]
        if panel.x == below.x:
            drop_x_labels(axes[at])
        elif panel.x.label == below.x.label:
            axes[at].set_xlabel("")


def _shared_y_label(result: Figure, chart: Chart) -> Text | None:
    label, *others = {panel.y.label for panel in chart.panels}
    if others or not label:
        return None
    for axes in result.axes:
        axes.set_ylabel("")
    return result.supylabel(plain(label))


def _refine_lines(small: Sequence[Axes]) -> None:
    for axes in small:
        for line in axes.lines:
            line.set_linewidth(0.75 * line.get_linewidth())
            line.set_markersize(0.7 * line.get_markersize())
            line.set_markeredgewidth(0.7 * line.get_markeredgewidth())


def _panel_height(chart: Chart, width: float) -> float:
    """In inches and without its labels, where the height is free."""
    first = chart.panels[0]
    if chart.is_gallery:
        return width * picture_shape(chart)
    if chart.strips:
        return 0.5
    names = max(len(panel.y.ticks) for panel in chart.panels)
    if isinstance(first.layers[0], Bars):
        return max(0.5, 0.22 * names)
    return max(width * (0.9 if first.z else 0.68), 0.8, 0.14 * names)
