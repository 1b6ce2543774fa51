"""Taking out what masks and joins leave behind: values without runs, and values that
occur twice.
"""

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.errors import InputError
from fixsweep.results.dataset import grid, problems, variables
from fixsweep.results.dataset.attributes import with_notes
from fixsweep.results.dataset.labels import settings, symbol
from fixsweep.results.dataset.outcomes import ROUNDING, finished, present


def pruned(ds: xr.Dataset) -> xr.Dataset:
    there = present(ds)
    if not there.any():
        raise InputError(
            "The selection holds no runs: all are masked. Use a condition that some runs meet."
        )
    if not there.all():
        # They are about to vanish.
        if not there.any([dim for dim in there.dims if dim != "algorithm"]).all():
            ds = with_notes(ds, *problems.left_out_notes(ds))
        used = {
            dim: there.any([other for other in there.dims if other != dim]).values
            for dim in there.dims
        }
        ds = ds.isel(
            {dim: grid.indexer(np.flatnonzero(kept).tolist()) for dim, kept in used.items()}
        )
    for dim in grid.dimensions(ds):
        ds = _each_value_once(ds, dim)
    return ds


def _each_value_once(ds: xr.Dataset, dim: str) -> xr.Dataset:
    names = grid.members(ds, dim)
    values = pd.DataFrame({name: grid.values_of(ds, name) for name in names})
    repeated = values.duplicated(keep=False)
    if repeated.any():
        copies = [group.index for _, group in values[repeated].groupby(names, dropna=False)]
        kept = [
            *values.index[~repeated],
            *(_fullest_copy(ds, dim, list(positions)) for positions in copies),
        ]
        ds = ds.isel({dim: grid.indexer(sorted(kept))})
        ds = with_notes(ds, f"Runs that occur twice along {symbol(dim)} are counted once.")
    # Each joined sample counts from 0.
    if dim in ds.indexes and dim not in names and not ds.indexes[dim].is_unique:
        ds = ds.assign_coords({dim: (dim, np.arange(ds.sizes[dim]), ds[dim].attrs)})
    return ds


def _fullest_copy(ds: xr.Dataset, dim: str, positions: list[int]) -> int:
    """The one of these positions that holds every result that the others hold."""
    done = (
        finished(ds)
        .variable.isel({dim: positions})
        .transpose(dim, ...)
        .values.reshape(len(positions), -1)
    )
    fullest = int(done.sum(axis=1).argmax())
    agree = done[fullest] | ~done
    for name in variables.results(ds):
        results = (
            ds[name].variable.isel({dim: positions}).transpose(dim, ...).values.reshape(done.shape)
        )
        agree &= np.isclose(results, results[fullest], ROUNDING, 0, equal_nan=True) | ~done
    if not agree.all():
        value = settings(
            {name: grid.values_of(ds, name)[positions[0]] for name in grid.members(ds, dim)}
        )
        raise InputError(
            f"{dim}: {value} occurs {len(positions)} times, with different results. Give each its "
            "own label with assign_coords, or join the sweeps along a new dimension. If it is "
            "one store, check it with --verify."
        )
    return positions[fullest]
