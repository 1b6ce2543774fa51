"""What Matplotlib figures share, whoever chooses their size."""

import io
import math
import warnings
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from fixsweep.errors import SweepWarning
from fixsweep.views.plots import style
from fixsweep.views.plots.chart import Chart
from fixsweep.views.plots.printed_panel import draw_panel, plain

SETTINGS: dict[Any, Any] = {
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
DPI = 200
_UNDATED: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


class PaperFigure(Figure):
    """Keeps its settings when a user saves it, and shows in a notebook without pyplot."""

    settings = SETTINGS

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with matplotlib.rc_context(self.settings):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        return saved(self, "png", dpi=120)


def saved(drawn: Figure, format: str, dpi: int) -> bytes:
    output = io.BytesIO()
    drawn.savefig(output, format=format, dpi=dpi, metadata=_UNDATED.get(format))
    return output.getvalue()


def warn(message: str) -> None:
    warnings.warn(message, SweepWarning, 1)


def panel_axes(result: Figure, chart: Chart, columns: int, slanted: bool = False) -> list[Axes]:
    rows = math.ceil(len(chart.panels) / columns)
    for at, panel in enumerate(chart.panels):
        axes = result.add_subplot(rows, columns, at + 1, projection="3d" if panel.z else None)
        draw_panel(axes, panel, slanted and panel.x.is_crowded(columns))
        if at % columns and panel.y == chart.panels[at - 1].y:
            axes.set_ylabel("")
            axes.tick_params(which="both", labelleft=False)
        if chart.strips and at + columns < len(chart.panels):
            drop_x_labels(axes)
    return result.axes


def drop_x_labels(axes: Axes) -> None:
    axes.set_xlabel("")
    axes.tick_params(which="both", labelbottom=False)


def add_caption(result: Figure, notes: str, points: float) -> Text:
    return result.supxlabel(plain(notes), x=0.01, ha="left", fontsize=points, color=style.MUTED)


def picture_shape(chart: Chart) -> float:
    """Height over width of a gallery's panels, within what a page can hold."""
    first = chart.panels[0]
    return float(np.clip(first.y.limits[1] / first.x.limits[1], 0.1, 2))


def room(axes: Any) -> np.ndarray:
    """In inches, of which a picture may fill only some."""
    return axes.get_position(original=True).size * axes.figure.get_size_inches()
