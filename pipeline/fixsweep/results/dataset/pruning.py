"""Taking out what masks and joins leave behind: values without runs, and values that
occur twice.
"""

from collections.abc import Hashable
from functools import partial

import dask
import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.errors import InputError
from fixsweep.results.dataset import grid, outline, problems, variables
from fixsweep.results.dataset.attributes import with_notes
from fixsweep.results.dataset.labels import settings, symbol
from fixsweep.results.dataset.outcomes import ROUNDING, finished, present
from fixsweep.results.dataset.specimens import specimens
from fixsweep.status import Status


def pruned(ds: xr.Dataset) -> xr.Dataset:
    there = present(facts := specimens(ds))
    if not there.any():
        raise InputError(
            "The selection holds no runs: all are masked. Use a condition that some runs meet."
        )
    if not there.all():
        # They are about to vanish.
        if not there.any([dim for dim in there.dims if dim != "algorithm"]).all():
            ds = with_notes(ds, *problems.left_out_notes(facts))
        if outline.is_outline(ds):
            used = outline.remembered(ds, "used", partial(_used_in_parts, ds))
        else:
            used = _used(there.variable)
        ds = ds.isel({dim: grid.indexer(np.flatnonzero(own).tolist()) for dim, own in used.items()})
    if not outline.is_outline(ds):
        for dim in grid.dimensions(ds):
            ds = _each_value_once(ds, dim)
    return ds


def _used(there: xr.Variable) -> dict[Hashable, np.ndarray]:
    """Along each dimension, the places that have a run."""
    others = {dim: [other for other in there.dims if other != dim] for dim in there.dims}
    return dask.compute({dim: there.any(over).data for dim, over in others.items()})[0]


def _used_in_parts(ds: xr.Dataset) -> dict[Hashable, np.ndarray]:
    used: dict[Hashable, np.ndarray] = {
        dim: np.zeros(size, bool) for dim, size in grid.sizes(ds).items()
    }
    for place, label in enumerate(outline.labels(ds)):
        there = outline.part(ds, label, ["status"])["status"] < Status.LEFT_OUT
        own = _used(there.set_dims(["algorithm", *there.dims]))
        used["algorithm"][place] = has_runs = own.pop("algorithm").item()
        for dim in used.keys() - {"algorithm"}:
            used[dim] |= own.get(dim, has_runs)
    return used


def has_repeated_values(ds: xr.Dataset) -> bool:
    return any(
        _values_along(ds, dim).duplicated().any() or not ds.get_index(dim).is_unique
        for dim in grid.dimensions(ds)
    )


def _values_along(ds: xr.Dataset, dim: str) -> pd.DataFrame:
    return pd.DataFrame({name: grid.values_of(ds, name) for name in grid.members(ds, dim)})


def _each_value_once(ds: xr.Dataset, dim: str) -> xr.Dataset:
    names, values = grid.members(ds, dim), _values_along(ds, dim)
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

    def by_copy(item: xr.DataArray) -> np.ndarray:
        at_positions = item.variable.isel({dim: positions})
        return at_positions.transpose(dim, ...).values.reshape(len(positions), -1)

    done = by_copy(finished(ds))
    fullest = int(done.sum(axis=1).argmax())
    agree = done[fullest] | ~done
    for name in variables.results(ds):
        results = by_copy(ds[name])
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
