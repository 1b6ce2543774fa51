"""The entries along the axes of a plot, and a metric's quantiles at their values."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.errors import InputError, counted, listed
from fixsweep.results.dataset import grid, grouping, own_values, problems, roles
from fixsweep.results.dataset.grouping import Groups, Rows
from fixsweep.results.dataset.labels import Level, as_texts, range_texts
from fixsweep.results.dataset.metrics import Metric
from fixsweep.results.statistics.grouped import Column, grouped

_MOST_BINS = 8
_MOST_CELLS_ACROSS = 1000


@dataclass(frozen=True)
class Levels:
    """The values of a grid entry, or ranges of them where it has too many to show."""

    name: str
    values: list[Level]
    of_run: Rows
    """Each cell's place among them; one past the last for an algorithm that stands
    under none of them.
    """
    bins: list[list[Level]] | None = None
    """The values in each range."""

    @property
    def members(self) -> list[list[Level]]:
        return self.bins or [[value] for value in self.values]

    @property
    def texts(self) -> list[str]:
        return as_texts(self.values)


def axis_entries(ds: xr.Dataset) -> list[str]:
    """The parameters that an axis may show, the likeliest first."""
    unread = [
        dim
        for dim in grid.unread(ds)
        if roles.role(ds, grid.members(ds, dim)[0]) != roles.REPETITION
    ]
    names = own_values.plain_names(
        ds, grid.entries(ds, [*grid.tunable(ds), *grid.parameters(ds), *unread])
    )
    return sorted(names, key=lambda name: name == problems.dimension(ds))


def chosen_entries(ds: xr.Dataset, words: list[str | None], apart: list[str]) -> list[str]:
    """The entries asked for; where none was, the first parameters that are not told `apart`."""
    given = [grid.resolved(ds, word) for word in words if word is not None]
    if twice := [name for name in given if name in apart and name != "algorithm"]:
        raise InputError(f"{twice[0]} is along an axis, so it cannot give lines or panels too.")
    spare = [name for name in axis_entries(ds) if name not in (*given, *apart)]
    if len(given) + len(spare) < len(words):
        raise InputError(
            f"This plot needs {counted(len(words), 'swept parameter')}, and has "
            f"{len(given) + len(spare) or 'none'}."
        )
    if "algorithm" in given or len(set(given)) < len(given):
        raise InputError(
            "x and y must be two different parameters; the algorithms are told apart already."
        )
    return [spare.pop(0) if word is None else given.pop(0) for word in words]


def levels_of(ds: xr.Dataset, name: str) -> Levels:
    shown = grid.members(ds, name) if name in ds.dims else [name]
    shown = [name] if name in shown else shown
    if len(shown) > 1:
        raise InputError(
            f"'{name}' is a paired or sampled axis. Name one of its members: {listed(shown)}."
        )
    keys, rows = grouping.groups(ds, shown)
    has_value = keys[shown[0]].notna().to_numpy()
    values = keys[shown[0]][has_value].infer_objects()

    def of_runs(places: np.ndarray) -> Rows:
        every = np.full(len(keys), places.max() + 1)
        every[has_value] = places
        return [own.copy(data=every[own.values]) for own in rows]

    if not pd.api.types.is_numeric_dtype(values):
        return Levels(shown[0], values.tolist(), of_runs(np.arange(len(values))))
    ordered, rank = np.unique(values, return_inverse=True)
    if len(ordered) <= (_MOST_BINS if grid.is_sampled(ds, name) else _MOST_CELLS_ACROSS):
        return Levels(shown[0], ordered.tolist(), of_runs(rank))
    count = int(np.clip(np.sqrt(len(ordered)) // 2, 2, _MOST_BINS))
    edges = np.linspace(0, len(ordered), count + 1).astype(int)
    bins = [ordered[start:stop].tolist() for start, stop in pairwise(edges)]
    ranges = range_texts([(own[0], own[-1]) for own in bins])
    return Levels(shown[0], ranges, of_runs(np.searchsorted(edges, rank, side="right") - 1), bins)


def quantiles(
    ds: xr.Dataset, metric: Metric, groups: Groups, entries: Sequence[Levels], levels: list[float]
) -> np.ndarray:
    """As (group, value of each entry, level).

    An algorithm without an entry has the same at each of its values.
    """
    shape, rows = [len(groups.keys), *(len(entry.values) + 1 for entry in entries)], groups.rows
    for entry, size in zip(entries, shape[1:], strict=True):
        rows = [own * size + at for own, at in zip(rows, entry.of_run, strict=True)]
    (result,) = grouped(ds, rows, int(np.prod(shape)), [Column(metric, levels)]).quantiles
    result = result.reshape(*shape, len(levels))
    for axis in range(1, len(shape)):
        at_values, without = np.split(result, [-1], axis)
        result = np.where(np.isnan(at_values), without, at_values)
    return result
