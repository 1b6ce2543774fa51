"""From a cell of a heat map to the curves of its runs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import xarray as xr

from fixsweep.errors import InputError
from fixsweep.results.dataset import grid, own_values, variables
from fixsweep.results.dataset.dependence import with_unread_marked
from fixsweep.results.dataset.labels import Level, range_texts, settings, value_text
from fixsweep.results.dataset.selection import select
from fixsweep.views.explorer.view import View, exact_text
from fixsweep.views.plots.chart import Cells, Chart, Panel

Cell = dict[str, Sequence[Any]]
"""The values of each grid entry that lie in it."""

_MOST_SINGLE_RUNS = 24


def cell_at(panel: Panel, column: int, row: int) -> Cell:
    spans = zip(cells_of(panel).entries.items(), (column, row), strict=True)
    shared: Cell = {name: [value] for name, value in panel.key.items()}
    return shared | {name: values[at] for (name, values), at in spans}


def cells_of(panel: Panel) -> Cells:
    (cells,) = panel.layers
    assert isinstance(cells, Cells)
    return cells


def span_word(values: Sequence[Level]) -> str:
    """Names a cell's values of one entry, as exactly as a selection would."""
    first, last = exact_text(values[0]), exact_text(values[-1])
    return first if len(values) == 1 else f"{first}..{last}"


def span_text(values: Sequence[Level]) -> str:
    return value_text(values[0]) if len(values) == 1 else range_texts([(values[0], values[-1])])[0]


def named_cell(heatmap: Chart, words: Mapping[str, str]) -> Cell | None:
    """The one with this `span_word` for each entry. Its place may change as a sweep goes on."""
    for panel in heatmap.panels:
        spans = {name: [[value]] for name, value in panel.key.items()}
        found = {
            name: next((own for own in every if span_word(own) == words.get(name)), ())
            for name, every in {**spans, **cells_of(panel).entries}.items()
        }
        if found.keys() == words.keys() and all(found.values()):
            return found
    return None


def cell_title(cell: Cell) -> str:
    return settings({name: span_text(values) for name, values in cell.items()})


def curves_behind(ds: xr.Dataset, heatmap: View, cell: Cell) -> View:
    """A line for each run, if they are few; else their median and quartiles."""
    selection = [(name, values) for name, values in heatmap.selection if name not in cell]
    ds = select(ds, dict(selection))
    for name, values in cell.items():
        if not (words := _as_ranges(values, own_values.all_values(ds, name))):
            raise InputError("No run lies in this cell.")
        selection.append((name, words))
        ds = select(ds, {name: words})
    varied = grid.varied(with_unread_marked(ds))
    by = (
        own_values.plain_names(ds, grid.entries(ds, varied))
        if math.prod(ds.sizes[dim] for dim in varied) <= _MOST_SINGLE_RUNS
        else []
    )
    metric = heatmap.metric if heatmap.metric in variables.metrics(ds) else None
    curves = View("convergence", tuple(selection), heatmap.tolerance, metric=metric)
    return replace(curves, by=tuple(by) or ("algorithm",))


def _as_ranges(wanted: Sequence[Level], present: list[Level]) -> tuple[Level, ...]:
    """Words that select just the wanted values, and are few even if the values are thousands."""
    if len(wanted) == 1:
        return tuple(value for value in wanted if value in present)
    stretches = (
        list(own) for inside, own in groupby(sorted({*present}), {*wanted}.__contains__) if inside
    )
    return tuple(own[0] if len(own) == 1 else f"{own[0]!r}..{own[-1]!r}" for own in stretches)
