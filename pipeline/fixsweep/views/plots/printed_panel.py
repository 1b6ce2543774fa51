"""Draws one panel of a chart into Matplotlib axes."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, Normalize, to_rgba_array
from matplotlib.ticker import MaxNLocator, NullFormatter

from fixsweep.views.plots import style
from fixsweep.views.plots.chart import Axis, Bars, Cells, Line, Marks, Panel, Picture, marked_points
from fixsweep.views.tables.widths import filled, wrapped

CELL_TEXT = "_cell text"  # their label; the underscore keeps them out of a legend


def plain(text: str) -> str:
    return text.replace("$", r"\$")


def draw_panel(axes: Any, panel: Panel, slanted: bool = False) -> None:
    if panel.picture:
        _picture(axes, panel.title, panel.picture)
        return
    axes.set_title(plain(filled(panel.title, 42)), loc="left")
    for name, axis in (("x", panel.x), ("y", panel.y), ("z", panel.z)):
        if axis:
            _set_axis(axes, name, axis, slanted=slanted and name == "x")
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
    lines = [part for line in title.split("\n") for part in wrapped(line, 32)]
    axes.set_xlabel(plain("\n".join(lines)), fontsize=matplotlib.rcParams["font.size"] - 0.5)


def _azimuth(panel: Panel) -> float:
    """Of two views, the one that does not look along the paths."""
    paths = [layer.points for layer in panel.layers if isinstance(layer, Line) and layer.label]
    along_diagonal = sum(np.prod(points[-1, :2] - points[0, :2]) for points in paths)
    return -62 if along_diagonal >= 0 else -118


def _set_axis(axes: Axes, name: str, axis: Axis, slanted: bool) -> None:
    ruler = getattr(axes, f"{name}axis")
    if axis.log:
        axes.set(**{f"{name}scale": "log"})
    axes.set(**{f"{name}label": plain(axis.label)})
    ruler.grid(True)
    set_ticks(ruler, axis, slanted)
    axes.set(**{f"{name}lim": axis.limits})


def set_ticks(ruler: Any, axis: Axis, slanted: bool = False) -> None:
    if axis.labels:
        slant = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
        ruler.set_ticks(list(axis.labels), [plain(text) for text in axis.labels.values()], **slant)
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
    return plain(f" {label}" if label.startswith("_") else label)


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
    if cells.texts is None:
        _cell_image(axes, cells)
    else:
        _cell_mesh(axes, cells)
        axes.tick_params(length=0)
    axes.grid(False)
    axes.spines[:].set_visible(False)
    if cells.texts is not None and cells.has_room_for_text:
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
                label=CELL_TEXT,
            )


def _coloured(cells: Cells) -> np.ndarray:
    return np.ma.masked_array(cells.values.clip(*cells.scale.limits), ~np.isfinite(cells.values))


def _cell_mesh(axes: Axes, cells: Cells) -> None:
    edges = [np.arange(size + 1) - 0.5 for size in cells.values.shape[::-1]]
    missed = np.ma.masked_array(np.zeros(cells.values.shape), ~np.isinf(cells.values))
    axes.pcolormesh(*edges, missed, cmap=ListedColormap([style.MISSED]))
    axes.pcolormesh(*edges, _coloured(cells), cmap=style.COLOUR_MAP, norm=colour_norm(cells.scale))


def _cell_image(axes: Axes, cells: Cells) -> None:
    shades = colour_norm(cells.scale)(_coloured(cells))
    pixels = matplotlib.colormaps[style.COLOUR_MAP](shades, bytes=True)
    pixels[np.isinf(cells.values)] = (255 * to_rgba_array(style.MISSED)).round()
    # Unresampled, so that a PDF holds every cell.
    axes.imshow(pixels, origin="lower", aspect="auto", interpolation="none")


def colour_norm(scale: Axis) -> Normalize:
    return (LogNorm if scale.log else Normalize)(*scale.limits)
