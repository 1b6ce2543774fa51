"""A view's chart or table, and the files that it can be saved as."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import pandas as pd
import xarray as xr

from fixsweep.results.dataset import problems
from fixsweep.results.statistics.profiles import performance_profile
from fixsweep.views.explorer.cell_table import cell_table
from fixsweep.views.explorer.view import View
from fixsweep.views.plots import kinds
from fixsweep.views.plots.chart import Chart, Line
from fixsweep.views.plots.printed import image
from fixsweep.views.sequences import with_sequences
from fixsweep.views.tables.formats import render
from fixsweep.views.tables.results_table import Request, results_table
from fixsweep.views.tables.statistics_tables import sensitivity_table

FILE_KINDS = {"pdf": "PDF", "png": "PNG", "tex": "LaTeX", "csv": "CSV"}


class Answer(NamedTuple):
    content: Chart | pd.DataFrame
    files: Mapping[str, Callable[[], bytes]]
    """By suffix. Each is made when it is asked for."""
    best: pd.DataFrame | None = None
    """The parameters that were chosen, if the view is at the best ones."""


def answer(ds: xr.Dataset, view: View) -> Answer:
    """Of the view's runs."""
    if view.kind == "table":
        table = results_table(ds, Request(**view.options))
        return Answer(
            table, {"tex": _text(lambda: table, "latex"), "csv": _text(lambda: table, "csv")}
        )
    return chart_answer(ds, view, kinds.chart(ds, view.kind, **view.options))


def chart_answer(ds: xr.Dataset, view: View, chart: Chart) -> Answer:
    files = images(chart)
    # The plot has indices for each problem.
    if view.kind == "sensitivity" and not problems.dimension(ds):
        indices = partial(with_sequences, ds, view.metric, dict(view.groups))
        files |= {
            "tex": _text(lambda: sensitivity_table(indices()), "latex"),
            "csv": _text(indices, "csv"),
        }
    elif view.kind == "profile":
        files["csv"] = _text(partial(performance_profile, ds, view.metric), "csv")
    elif view.kind == "heatmap":
        files |= {
            "tex": _text(partial(cell_table, chart, is_exact=False), "latex"),
            "csv": _text(partial(cell_table, chart, is_exact=True), "csv"),
        }
    elif view.kind == "convergence":
        files["csv"] = _text(partial(_points, chart), "csv")
    return Answer(chart, files)


def images(chart: Chart) -> dict[str, Callable[[], bytes]]:
    return {suffix: partial(image, chart, suffix) for suffix in ("pdf", "png")}


def _points(chart: Chart) -> pd.DataFrame:
    """Of each line, those within the axes: beyond them a chart holds stand-ins."""
    rows = [
        (panel.title, line.label, x, y)
        for panel in chart.panels
        for line in panel.layers
        if isinstance(line, Line)
        for x, y in line.points.tolist()
        if panel.y.limits[0] <= y <= panel.y.limits[1]
    ]
    return pd.DataFrame(
        rows, columns=["panel", "line", chart.panels[0].x.label, chart.panels[0].y.label]
    )


def _text(table: Callable[[], pd.DataFrame], format: str) -> Callable[[], bytes]:
    return lambda: render(table(), format).encode()
