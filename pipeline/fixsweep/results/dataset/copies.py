"""Counting each run once.

Along a dimension that its algorithm does not read, the grid holds copies of it.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.errors import listed
from fixsweep.results.dataset import grid, own_values
from fixsweep.results.dataset.dependence import readers, reading_tables
from fixsweep.results.dataset.labels import symbol
from fixsweep.results.dataset.outcomes import finished, present
from fixsweep.results.dataset.specimens import WEIGHT, specimens
from fixsweep.status import Status

_MOST_NAMED = 3


def numbered(sizes: Mapping[str, int], reading: Mapping[str, np.ndarray]) -> np.ndarray:
    """For each cell of a grid, the flat position of the first that holds the same run."""
    numbers = np.zeros((1,) * len(sizes), int)
    for (dim, size), positions in zip(
        sizes.items(), np.indices(tuple(sizes.values()), sparse=True), strict=True
    ):
        numbers = numbers * size + positions * reading.get(dim, True)
    return numbers


def run_numbers(ds: xr.Dataset) -> np.ndarray:
    """Over the flattened grid; the copies of a run share one."""
    return numbered(grid.sizes(ds), readers(ds)).ravel()


def tally(ds: xr.Dataset, cells: xr.DataArray | np.ndarray) -> int:
    """How many runs these cells of a box hold, or these specimens stand for."""
    if isinstance(cells, xr.DataArray):
        cells = cells.variable.set_dims(grid.sizes(ds)).values
    if WEIGHT in ds:
        return int(ds.variables[WEIGHT].values.ravel()[cells.ravel()].sum())
    return int(np.count_nonzero(np.bincount(run_numbers(ds)[cells.ravel()]))) if cells.any() else 0


def count_runs(ds: xr.Dataset, status: Status) -> int:
    ds = specimens(ds)
    return tally(ds, ds["status"].values == status)


def originals(ds: xr.Dataset, rows: np.ndarray | None = None) -> np.ndarray:
    """Over the flattened grid, one cell for each run in each group that `rows` numbers: a finished
    one, if any is.
    """
    there, reading = present(ds).values.ravel(), readers(ds)
    if not reading:
        return there
    keys = numbered(grid.sizes(ds), reading).ravel() + (0 if rows is None else rows * len(there))
    done = finished(ds).values.ravel()
    order = np.concatenate([np.flatnonzero(done), np.flatnonzero(there & ~done)])
    kept = np.zeros(len(there), bool)
    kept[order[~pd.Index(keys[order]).duplicated()]] = True
    return kept


def outcomes(ds: xr.Dataset) -> np.ndarray:
    """How many runs have each status."""
    ds = specimens(ds)
    status = ds["status"].values.ravel()
    kept = status < Status.LEFT_OUT if WEIGHT in ds else originals(ds)
    weights = ds[WEIGHT].values.ravel()[kept] if WEIGHT in ds else None
    return np.bincount(status[kept].astype(int), weights, len(Status)).astype(int)


def pooling_note(ds: xr.Dataset, shown: Sequence[str]) -> str:
    """Names the parameters whose values are mixed together when only `shown` are told apart, and
    for whom.
    """
    apart = {dim for name in shown for dim in own_values.dimensions_of(ds, name)}
    if not (pooled := [dim for dim in grid.parameters(ds) if dim not in apart]):
        return ""
    labels, reading = np.array(grid.values_of(ds, "algorithm"), object), reading_tables(ds)
    users: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(labels), bool))
    for dim in pooled:
        for name in own_values.plain_names(ds, grid.members(ds, dim)):
            users[name] |= reading[dim].any(axis=1) if dim in reading else True
    parts = [symbol(name) + _for_whom(labels, own) for name, own in users.items() if own.any()]
    return f"Pooled over {listed(parts)}." if parts else ""


def _for_whom(labels: np.ndarray, users: np.ndarray) -> str:
    if users.all():
        return ""
    return (
        f" (for {', '.join(labels[users])})"
        if users.sum() <= _MOST_NAMED
        else " (where it is read)"
    )
