"""Legends and colour bars, in Matplotlib."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.legend import Legend

from fixsweep.views.plots import fitting, style
from fixsweep.views.plots.chart import Axis, Cells, Chart
from fixsweep.views.plots.printed_panel import colour_norm, plain, set_ticks
from fixsweep.views.tables.widths import filled, width

_LETTERS_PER_INCH, _HANDLE_LETTERS = 14, 7
_SPACING: dict[str, Any] = {"handlelength": 2.8, "columnspacing": 1.2, "handletextpad": 0.5}


def colour_bars(
    panels: Sequence[Axes], chart: Chart, shared_beside: Axes | list[Axes]
) -> list[tuple[Axes, Axis]]:
    """One for all the heat maps, or one for each if they are of different problems."""
    bars: list[tuple[Any, Axis]] = [
        (axes, cells.scale)
        for axes, panel in zip(panels, chart.panels, strict=True)
        for cells in panel.layers
        if isinstance(cells, Cells) and np.isfinite(cells.values).any()
    ]
    if bars and all(scale == bars[0][1] for _, scale in bars):
        bars = [(shared_beside, bars[0][1])]
    return [(_colour_bar(beside, scale), scale) for beside, scale in bars]


def _colour_bar(beside: Any, scale: Axis) -> Axes:
    colours = ScalarMappable(colour_norm(scale), style.COLOUR_MAP)
    owner = np.ravel(beside)[0].figure
    bar = owner.colorbar(colours, ax=beside, label=plain(scale.label), aspect=30, pad=0.02)
    bar.ax.spines[:].set_visible(False)
    set_ticks(bar.ax.yaxis, scale)
    return bar.ax


def _handles(panels: Sequence[Axes]) -> dict[str, Any]:
    pairs = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in panels)
    return {label: handle for own in pairs for handle, label in own}


def legend_above(result: Figure) -> int:
    """One legend for all the panels. Gives its number of rows."""
    if not (handles := _handles(result.axes)):
        return 0
    room = result.get_figwidth() * _LETTERS_PER_INCH
    letters = max(map(width, handles)) + _HANDLE_LETTERS
    rows = math.ceil(len(handles) / max(1, int(room / letters)))
    breaks = 0
    for text in _above(result, handles, rows).get_texts():
        if width(text.get_text()) + _HANDLE_LETTERS > room:
            text.set_text(filled(text.get_text(), int(0.7 * room)))
            breaks += text.get_text().count("\n")
    return rows + breaks


def measured_legend_above(result: Figure) -> None:
    """In as few rows as the figure's width allows."""
    handles = _handles(result.axes)
    for rows in range(1, len(handles) + 1):
        legend = _above(result, handles, rows)
        if legend.get_window_extent().width < 0.98 * result.bbox.width:
            return
        if rows < len(handles):
            legend.remove()
    for legend in result.legends:
        for text in legend.get_texts():
            fitting.wrap(text, text.get_text(), result.bbox.width - 6 * fitting.em(text))


def _above(result: Figure, handles: dict[str, Any], rows: int) -> Legend:
    columns = math.ceil(len(handles) / rows)
    return result.legend(
        handles.values(), handles, loc="outside upper center", ncols=columns, **_SPACING
    )


def legend_inside(panels: Sequence[Axes]) -> list[Legend]:
    """In the first axes, since the room around them is not ours. None without labelled lines."""
    if not (handles := _handles(panels)):
        return []
    first = panels[0]
    place = "upper left" if first.name == "3d" else "best"
    look: dict[str, Any] = _SPACING | {"fontsize": "x-small", "loc": place}
    for columns in range(1, len(handles) + 1):
        legend = first.legend(handles.values(), handles, ncols=columns, **look)
        if legend.get_window_extent().height < first.bbox.height:
            break
    legend.set_in_layout(False)
    return [legend]
