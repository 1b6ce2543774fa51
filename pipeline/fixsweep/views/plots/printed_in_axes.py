"""Draws a chart into a user's own Matplotlib axes."""

from collections.abc import Iterable
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from fixsweep.errors import InputError, counted
from fixsweep.views.plots import fitting, fonts, style
from fixsweep.views.plots.chart import Chart
from fixsweep.views.plots.printed_figure import warn
from fixsweep.views.plots.printed_keys import colour_bars, legend_inside
from fixsweep.views.plots.printed_panel import draw_panel


def _checked_axes(chart: Chart, ax: Any) -> list[Axes]:
    given = list(np.ravel(np.array(list(ax) if isinstance(ax, Iterable) else ax, dtype=object)))
    if not all(isinstance(axes, Axes) for axes in given):
        raise InputError("ax must be Matplotlib axes, or a list of them, as from plt.subplots().")
    if len(given) != (needed := len(chart.panels)):
        fix = " For one panel, select one algorithm, problem or value with ds.sel(…)."
        raise InputError(
            f"This plot has {counted(needed, 'panel')}, so ax needs {needed} axes, "
            f"not {len(given)}.{fix if needed > 1 and not _is_of_signals(chart) else ''}"
        )
    if len({*given}) < needed or len({axes.figure.figure for axes in given}) > 1:
        raise InputError("ax must hold different axes of one figure.")
    for axes, panel in zip(given, chart.panels, strict=True):
        if axes.name != ("3d" if panel.z else "rectilinear"):
            fix = "projection='3d', or else components=[1, 2]" if panel.z else "no projection"
            raise InputError(f"This plot needs axes made with {fix}.")
    return given


def _is_of_signals(chart: Chart) -> bool:
    """The original has a panel of its own, so no selection leaves only one."""
    return chart.strips or chart.is_gallery


def in_axes(chart: Chart, notes: str, ax: Axes | Iterable[Axes]) -> Figure:
    """In the user's own type and style."""
    given = _checked_axes(chart, ax)
    result: Any = given[0].figure.figure  # past any subfigure
    chart, _, of_fonts = fonts.lettered(chart, "")

    def with_fallbacks(own: list[str]) -> list[str]:
        """Neither LaTeX nor most fonts have ξₙ."""
        return list(dict.fromkeys([*own, *of_fonts["font.family"]]))

    settings: dict[Any, Any] = {"text.usetex": False, "text.parse_math": True}
    settings["font.family"] = with_fallbacks(matplotlib.rcParams["font.family"])
    with matplotlib.rc_context(settings):
        for axes, panel in zip(given, chart.panels, strict=True):
            draw_panel(axes, panel)
            axes.set_axisbelow(True)
            axes.tick_params(grid_color=style.GRID)
        # A bar beside several would move them, perhaps over other axes.
        bars = colour_bars(given, chart, shared_beside=given[-1])
        for axes in given:
            for text in axes.findobj(Text):
                own_fonts = with_fallbacks(text.get_fontfamily())
                text.set(usetex=False, parse_math=True, fontfamily=own_fonts)
        labels = fitting.Labels(list(zip(given, chart.panels, strict=True)), bars)
        with fitting.places_kept(result):
            for _ in range(fitting.ROUNDS):
                labels.mend()
                fitting.lay_out(result)
            for axes in given:
                fitting.fit_cell_texts(axes)
            own = [*given, *(axes for axes, _ in bars)]
            is_legible = fitting.is_legible(result, own, legend_inside(given))
    if not is_legible:
        engine = "" if result.get_layout_engine() else "layout='constrained', "
        warn(f"Labels collide or are cut off. Use {engine}larger axes or a smaller font.")
    if notes:
        warn(
            "The notes are not drawn in your axes. Put them in your own caption, and pass "
            f"caption=False: {notes}"
        )
    return result
