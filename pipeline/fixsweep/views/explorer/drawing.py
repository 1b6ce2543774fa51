"""A chart, a table or a recipe as something to put on the page."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from html import escape
from typing import Any

import pandas as pd
import panel as pn
from bokeh.events import Tap
from bokeh.models import GridBox
from panel.viewable import Viewable

from fixsweep.views.explorer import look
from fixsweep.views.explorer.cells import Cell, cell_at
from fixsweep.views.explorer.view import View
from fixsweep.views.plots.chart import Cells, Chart, Panel
from fixsweep.views.plots.page import table_html
from fixsweep.views.plots.screen import flattened, screen_columns
from fixsweep.views.plots.web import bokeh_figures
from fixsweep.views.tables.formats import sheet

OnCell = Callable[[Cell, bool], None]
"""It is also told whether the cell lies on the left of the page."""

_MOST_ROWS, _FEW_CELLS = 500, 4
_COPY = (
    '<button onclick="navigator.clipboard.writeText(this.previousElementSibling.textContent)">'
    "Copy</button>"
)


def drawn_chart(chart: Chart, on_cell: OnCell | None, height: int | None = None) -> list[Any]:
    chart = flattened(chart)
    figures, columns = bokeh_figures(chart), screen_columns(chart)
    for at, (figure, panel) in enumerate(zip(figures, chart.panels, strict=True)):
        # WebGL is slow to start
        figure.update(height=height or figure.height, output_backend="canvas")
        if on_cell and isinstance(panel.layers[0], Cells):
            figure.on_event(Tap, partial(_tapped, panel, on_cell, at % columns, columns))
    places: list[Any] = [(figure, *divmod(at, columns)) for at, figure in enumerate(figures)]
    widths = "max-content" if chart.is_gallery else "minmax(0, 1fr)"
    panels = GridBox(children=places, sizing_mode="stretch_width")
    panels.update(cols=[widths] * columns, spacing=8)
    pane = pn.Column(
        pn.pane.Bokeh(panels, **look.wide("", 0)),
        max_width=_most_width(chart),
        **look.wide("figures"),
    )
    return [pane, look.text(chart.caption, "caption", sizing_mode="stretch_width")]


def _most_width(chart: Chart) -> int | None:
    """A lone panel is not stretched across the screen, nor are a few cells."""
    if len(chart.panels) > 1:
        return None
    layer = chart.panels[0].layers[0]
    return (
        min(900, 460 + 40 * max(0, layer.values.shape[1] - _FEW_CELLS))
        if isinstance(layer, Cells)
        else 900
    )


def _tapped(panel: Panel, on_cell: OnCell, column: int, columns: int, event: Tap) -> None:
    if event.x is not None and event.y is not None and (cell := cell_at(panel, event.x, event.y)):
        on_cell(
            cell, column == 0 and (columns > 1 or event.x < max(_FEW_CELLS, panel.x.limits[1] / 2))
        )


def drawn_table(table: pd.DataFrame) -> list[Viewable]:
    shown = sheet(table.head(_MOST_ROWS))
    if len(table) > _MOST_ROWS:
        cut = f"These are the first {_MOST_ROWS} of {len(table):,} rows; a download has them all."
        shown = replace(shown, notes=[cut, *shown.notes])
    return [look.markup(table_html(shown), "table", sizing_mode="stretch_width")]


def recipe(view: View, store: str | None) -> Viewable:
    lines = {"Shell": view.command(store or "STORE"), "Python": view.python(store)}
    proviso = (
        '<p class="note">The command gives the same if ds is a whole store, unchanged.</p>'
        * (store is None)
    )
    rows = (
        f'<span>{name}</span><pre class="{name.lower()}">{escape(line)}</pre>{_COPY}'
        for name, line in lines.items()
    )
    return look.markup(
        f'<div class="recipe">{"".join(rows)}</div>{proviso}',
        "",
        sizing_mode="stretch_width",
        margin=(10, 0, 0, 0),
    )
