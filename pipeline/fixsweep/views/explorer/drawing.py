"""A chart, a table or a recipe as something to put on the page."""

from dataclasses import replace
from html import escape
from typing import Any
from urllib.parse import urlencode

import pandas as pd
import panel as pn
from panel.viewable import Viewable

from fixsweep.views.explorer import look
from fixsweep.views.explorer.cells import cells_of, span_word
from fixsweep.views.explorer.view import View
from fixsweep.views.explorer.wording import for_the_page
from fixsweep.views.plots.chart import Cells, Chart, Panel
from fixsweep.views.plots.page import table_html
from fixsweep.views.plots.screen import flattened
from fixsweep.views.plots.screen_fit import least_width
from fixsweep.views.plots.web import bokeh_figures
from fixsweep.views.plots.web_layout import laid_out
from fixsweep.views.tables.formats import sheet

_MOST_ROWS, _FEW_CELLS = 500, 4
_PROVISO = '<p class="note">The command gives the same if ds is a whole store, unchanged.</p>'
_COPY = (
    '<button onclick="navigator.clipboard.writeText(this.previousElementSibling.textContent)">'
    "Copy</button>"
)


def drawn_chart(chart: Chart, frame_height: int | None = None) -> tuple[Viewable, Viewable]:
    """Its figures, and its caption."""
    chart = flattened(chart)
    figures = bokeh_figures(chart)
    for figure, panel in zip(figures, chart.panels, strict=True):
        figure.output_backend = "canvas"  # WebGL is slow to start
        figure.frame_height = frame_height or figure.frame_height
        if isinstance(panel.layers[0], Cells):
            figure.tags = _cell_names(panel)
    block = pn.pane.Bokeh(laid_out(chart, figures), **look.wide("", 0))
    return (
        pn.Column(block, max_width=_most_width(chart), **look.wide("figures")),
        look.text(for_the_page(chart.caption), "caption", sizing_mode="stretch_width"),
    )


def _most_width(chart: Chart) -> int | None:
    """A lone panel is not stretched across the screen, nor are a few cells."""
    if len(chart.panels) > 1:
        return None
    (panel,) = chart.panels
    if not isinstance(cells := panel.layers[0], Cells):
        return 900
    wanted = min(900, 560 + 40 * max(0, cells.values.shape[1] - _FEW_CELLS))
    return max(wanted, least_width(panel))


def _cell_names(panel: Panel) -> list[Any]:
    """For browser.js, which joins three into a cell's name: the panel's, each column's and each
    row's.
    """
    shared = urlencode({name: span_word([value]) for name, value in panel.key.items()})
    across, up = (
        [urlencode({name: span_word(values)}) for values in spans]
        for name, spans in cells_of(panel).entries.items()
    )
    return [shared, across, up]


def drawn_table(table: pd.DataFrame) -> Viewable:
    shown = sheet(table.head(_MOST_ROWS))
    shown = replace(shown, notes=[*map(for_the_page, shown.notes)])
    if len(table) > _MOST_ROWS:
        cut = f"These are the first {_MOST_ROWS} of {len(table):,} rows; a download has them all."
        shown = replace(shown, notes=[cut, *shown.notes])
    return look.markup(table_html(shown), "table", sizing_mode="stretch_width")


def drawn_best(table: pd.DataFrame) -> Viewable:
    """The view's own notes say how they were chosen."""
    html = table_html(replace(sheet(table), notes=[]))
    return look.markup(f"<h3>Best parameters</h3>{html}", "chosen", sizing_mode="stretch_width")


def recipe(view: View, store: str | None) -> Viewable:
    lines = {"Shell": view.command(store or "STORE"), "Python": view.python(store)}
    proviso = _PROVISO if store is None else ""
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
