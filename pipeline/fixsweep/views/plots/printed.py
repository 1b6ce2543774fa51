"""Draws a chart with Matplotlib, for papers. Needs no browser and leaves pyplot's state alone."""

import io
import textwrap
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter

from fixsweep.views.plots import style
from fixsweep.views.plots.chart import (
    Axis,
    Bars,
    Cells,
    Chart,
    Line,
    Marks,
    Panel,
    Picture,
    marked_points,
)

_SETTINGS: dict[Any, Any] = {
    "font.family": "DejaVu Sans",  # ships with Matplotlib, and has ξₙ
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": style.MUTED,
    "axes.linewidth": 0.7,
    "axes.axisbelow": True,
    "grid.color": style.GRID,
    "grid.linewidth": 0.6,
    "lines.solid_capstyle": "butt",
    "legend.frameon": False,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "fixsweep",
    "text.usetex": False,
    "text.parse_math": True,
}
_PANEL_INCHES = {1: (5.0, 3.3), 2: (3.5, 2.7), 3: (2.7, 2.3)}
_STRIP_INCHES = {1: (6.0, 1.1), 2: (3.6, 1.1)}
_PICTURE_INCHES = 1.9
_NOTE_LETTERS_PER_INCH, _LEGEND_LETTERS_PER_INCH = 18, 14
_UNDATED: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


class _PaperFigure(Figure):
    """Keeps the settings above when a user saves it, and shows in a notebook without pyplot."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with matplotlib.rc_context(_SETTINGS):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        return _saved(self, "png", dpi=120)


def image(chart: Chart, format: str, caption: bool = True) -> bytes:
    return _saved(figure(chart, caption), format, dpi=200)


def _saved(drawn: Figure, format: str, dpi: int) -> bytes:
    output = io.BytesIO()
    drawn.savefig(output, format=format, dpi=dpi, metadata=_UNDATED.get(format))
    return output.getvalue()


def figure(chart: Chart, caption: bool = True) -> Figure:
    rows = -(-len(chart.panels) // chart.columns)
    width, height = _inches(chart, rows)
    notes = textwrap.wrap(chart.caption, int(width * _NOTE_LETTERS_PER_INCH)) if caption else []
    with matplotlib.rc_context(_SETTINGS):
        result = _PaperFigure((width, height + 0.13 * len(notes)), layout="constrained")
        for at, panel in enumerate(chart.panels):
            axes = result.add_subplot(
                rows, chart.columns, at + 1, projection="3d" if panel.z else None
            )
            _draw(axes, panel, chart.columns)
            if at % chart.columns and panel.y == chart.panels[at - 1].y:
                axes.set_ylabel("")
                axes.tick_params(which="both", labelleft=False)
            if chart.strips and at + chart.columns < len(chart.panels):
                axes.set_xlabel("")
                axes.tick_params(labelbottom=False)
        _legend(result)
        _colour_bars(result, chart)
        if notes:
            result.supxlabel(
                _plain("\n".join(notes)), x=0.01, ha="left", fontsize=7, color=style.MUTED
            )
    return result


def _inches(chart: Chart, rows: int) -> tuple[float, float]:
    """The width and height of all the panels."""
    first = chart.panels[0]
    if chart.is_gallery:
        shape = np.clip(first.y.limits[1] / first.x.limits[1], 0.1, 2)
        return max(_PICTURE_INCHES * chart.columns, 3), (
            (_PICTURE_INCHES - 0.1) * shape + 0.42
        ) * rows
    width, height = (_STRIP_INCHES if chart.strips else _PANEL_INCHES)[chart.columns]
    width = width * chart.columns + (
        0.06 * max(map(len, first.y.labels.values())) if first.y.ticks else 0
    )
    height += 0.6 * any(panel.z for panel in chart.panels) + 0.5 * first.x.is_crowded(chart.columns)
    return width, height * rows + 0.35 * chart.strips


def _plain(text: str) -> str:
    return text.replace("$", r"\$")


def _draw(axes: Any, panel: Panel, columns: int) -> None:
    if panel.picture:
        _picture(axes, panel.title, panel.picture)
        return
    axes.set_title(_plain(textwrap.fill(panel.title, 42)), loc="left")
    for name, axis in (("x", panel.x), ("y", panel.y), ("z", panel.z)):
        if axis:
            _set_axis(axes, name, axis, slanted=name == "x" and axis.is_crowded(columns))
    for order, layer in enumerate(panel.layers):
        if isinstance(layer, Line):
            _line(axes, layer, marked_points(layer, panel.x, order))
        elif isinstance(layer, Marks):
            _marks(axes, layer)
        elif isinstance(layer, Bars):
            _bars(axes, layer)
        elif isinstance(layer, Cells):
            _cells(axes, layer)
    if panel.z:
        axes.view_init(elev=20, azim=_azimuth(panel))
        axes.set_box_aspect((1, 1, 0.9), zoom=0.94)
        for axis3d in (axes.xaxis, axes.yaxis, axes.zaxis):
            axis3d.set_pane_color("white")
            axis3d.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))


def _picture(axes: Axes, title: str, picture: Picture) -> None:
    # Unresampled, so that a PDF holds the very pixels; but a page has too few dots for those of a
    # large picture.
    interpolation = "none" if max(picture.pixels.shape) <= 1024 else "antialiased"
    axes.imshow(picture.pixels, cmap="gray", vmin=0, vmax=1, interpolation=interpolation)
    axes.set(xticks=[], yticks=[], frame_on=False, anchor="N")
    lines = [part for line in title.split("\n") for part in textwrap.wrap(line, 32)]
    axes.set_xlabel(_plain("\n".join(lines)), fontsize=8)


def _azimuth(panel: Panel) -> float:
    """Of two views, the one that does not look along the paths."""
    paths = [layer.points for layer in panel.layers if isinstance(layer, Line) and layer.label]
    along_diagonal = sum(np.prod(points[-1, :2] - points[0, :2]) for points in paths)
    return -62 if along_diagonal >= 0 else -118


def _set_axis(axes: Axes, name: str, axis: Axis, slanted: bool) -> None:
    ruler = getattr(axes, f"{name}axis")
    if axis.log:
        axes.set(**{f"{name}scale": "log"})
    axes.set(**{f"{name}label": _plain(axis.label)})
    ruler.grid(True)
    _set_ticks(ruler, axis, slanted)
    axes.set(**{f"{name}lim": axis.limits})


def _set_ticks(ruler: Any, axis: Axis, slanted: bool = False) -> None:
    if axis.labels:
        slant = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
        ruler.set_ticks(list(axis.labels), [_plain(text) for text in axis.labels.values()], **slant)
        ruler.set_minor_formatter(NullFormatter())
    elif axis.whole:
        ruler.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    elif not axis.log:
        ruler.get_major_formatter().set_powerlimits((-3, 6))
        ruler.get_major_formatter().set_useMathText(True)


def _line(axes: Axes, line: Line, marked: np.ndarray) -> None:
    if not line.label:
        axes.plot(*line.points.T, color=line.style.colour, linewidth=1.3 * line.style.width)
        return
    if line.band is not None:
        axes.fill_between(
            line.points[:, 0], *line.band.T, color=line.style.colour, alpha=style.BAND_OPACITY, lw=0
        )
    axes.plot(
        *line.points.T,
        label=_legend_label(line.label),
        color=line.style.colour,
        linewidth=1.3 * line.style.width,
        linestyle=(0, line.style.dashes) if line.style.dashes else "-",
        drawstyle="steps-post" if line.steps else "default",
        marker=style.MARKERS.get(line.style.marker, ""),
        markevery=marked.tolist(),
        markersize=6.5 if line.style.marker == "star" else 4.2,
        markerfacecolor="white",
        markeredgewidth=1,
    )


def _legend_label(label: str) -> str:
    # Matplotlib leaves a label that starts with an underscore out of the legend.
    return _plain(f" {label}" if label.startswith("_") else label)


def _marks(axes: Axes, marks: Marks) -> None:
    size = 11 if marks.style.marker == "star" else 5 if len(marks.points) < 100 else 2
    marker, label = style.MARKERS[marks.style.marker], _legend_label(marks.label)
    look = (
        {"markerfacecolor": "none", "markeredgewidth": 0.6}
        if marks.hollow
        else {"markeredgewidth": 0}
    )
    axes.plot(
        *marks.points.T, marker, color=marks.style.colour, markersize=size, label=label, **look
    )


def _bars(axes: Axes, bars: Bars) -> None:
    opacity = style.PALE_OPACITY if bars.pale else 1
    axes.barh(
        np.arange(len(bars.lengths)), bars.lengths, height=0.66, color=bars.colour, alpha=opacity
    )
    axes.yaxis.grid(False)
    axes.tick_params(axis="y", length=0)


def _cells(axes: Axes, cells: Cells) -> None:
    edges = [np.arange(size + 1) - 0.5 for size in cells.values.shape[::-1]]
    missed = np.ma.masked_array(np.zeros(cells.values.shape), ~np.isinf(cells.values))
    shown = np.ma.masked_array(cells.values.clip(*cells.scale.limits), ~np.isfinite(cells.values))
    axes.pcolormesh(*edges, missed, cmap=matplotlib.colors.ListedColormap([style.MISSED]))
    axes.pcolormesh(*edges, shown, cmap=style.COLOUR_MAP, norm=_norm(cells.scale))
    axes.grid(False)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    if cells.has_room_for_text:
        dark = cells.is_dark()
        for (row, column), text in np.ndenumerate(cells.texts):
            colour = "white" if dark[row, column] else "black"
            axes.text(
                column,
                row,
                text,
                color=colour,
                fontsize=6.5,
                ha="center",
                va="center",
                in_layout=False,
            )


def _norm(scale: Axis) -> Normalize:
    return (LogNorm if scale.log else Normalize)(*scale.limits)


def _colour_bars(result: Figure, chart: Chart) -> None:
    """One for all the heat maps, or one for each if they are of different problems."""
    maps = [
        (axes, cells)
        for axes, panel in zip(result.axes, chart.panels, strict=True)
        for cells in panel.layers
        if isinstance(cells, Cells) and np.isfinite(cells.values).any()
    ]
    bars: list[tuple[Any, Axis]] = [(axes, cells.scale) for axes, cells in maps]
    if bars and all(scale == bars[0][1] for _, scale in bars):
        bars = [(result.axes, bars[0][1])]
    for beside, scale in bars:
        colours = matplotlib.cm.ScalarMappable(_norm(scale), style.COLOUR_MAP)
        bar = result.colorbar(colours, ax=beside, label=scale.label, aspect=30, pad=0.02)
        bar.ax.spines[:].set_visible(False)
        _set_ticks(bar.ax.yaxis, scale)


def _legend(result: Figure) -> None:
    """One legend above all the panels. The figure grows to hold it."""
    pairs = [
        pair for axes in result.axes for pair in zip(*axes.get_legend_handles_labels(), strict=True)
    ]
    if handles := {label: handle for handle, label in pairs}:
        shape = _legend_shape(list(handles), result.get_figwidth())
        result.legend(list(handles.values()), list(handles), loc="outside upper center", **shape)
        result.set_figheight(
            result.get_figheight() + 0.1 + 0.18 * -(-len(handles) // shape["ncols"])
        )


def _legend_shape(labels: list[str], inches: float) -> dict[str, Any]:
    most = max(1, int(inches * _LEGEND_LETTERS_PER_INCH / (max(map(len, labels)) + 7)))
    rows = -(-len(labels) // most)
    return {
        "ncols": -(-len(labels) // rows),
        "handlelength": 2.8,
        "columnspacing": 1.2,
        "handletextpad": 0.5,
    }
