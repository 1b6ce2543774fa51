"""A heat map as a table, with a row for each cell."""

import numpy as np
import pandas as pd

from fixsweep.results.dataset.labels import NOTHING, capitalised, value_text
from fixsweep.results.statistics.answer import answer
from fixsweep.views.explorer.cells import cell_at, cells_of, span_text, span_word
from fixsweep.views.plots.chart import Cells, Chart

_ON_COLOURS = ("Grey:", "Empty:", "Exact zeros")


def cell_table(heatmap: Chart, is_exact: bool) -> pd.DataFrame:
    """With every digit, for a program; or else as the map prints it."""
    span = span_word if is_exact else span_text
    keys, values = [], []
    for panel in heatmap.panels:
        cells = cells_of(panel)
        for column, row in np.ndindex(cells.values.T.shape):
            keys.append({name: span(own) for name, own in cell_at(panel, column, row).items()})
            values.append(_value(cells, (row, column), is_exact))
    label = cells_of(heatmap.panels[0]).scale.label
    index = pd.MultiIndex.from_frame(pd.DataFrame(keys))
    table = pd.DataFrame({label if is_exact else capitalised(label): values}, index, dtype=object)
    return answer(table, [note for note in heatmap.notes if not note.startswith(_ON_COLOURS)])


def _value(cells: Cells, at: tuple[int, int], is_exact: bool) -> float | str:
    value = float(cells.values[at])
    text = value_text(value) if cells.texts is None else str(cells.texts[at])
    if np.isnan(value):
        return "" if is_exact else NOTHING
    # An infinite median that is the best has the scale's last colour, and that value with it.
    is_finite = np.isfinite(value) and text not in ("inf", "-inf")
    return value if is_exact and is_finite else text
