"""A box -> an outline, in which each algorithm has only the dimensions that it reads."""

import math

import numpy as np
import xarray as xr

from fixsweep.results.dataset import grid, origin, outline, problems, stopping
from fixsweep.results.dataset.chunkwise import require_few_chunks
from fixsweep.results.dataset.dependence import reading_tables
from fixsweep.results.dataset.pruning import has_repeated_values


def split(ds: xr.Dataset) -> xr.Dataset | None:
    """Of a box in standard form, whose runs it reads only where its attributes leave a doubt.

    None if a value occurs twice, the stopping rule is unknown, or a mask tells copies apart: such a
    box can only be analysed whole.
    """
    status = ds.variables["status"]
    require_few_chunks(math.prod(map(len, status.chunks or ())) // ds.sizes["algorithm"])
    if has_repeated_values(ds) or (ruled := _with_rule(ds)) is None:
        return None
    bare = {dim: np.arange(size) for dim, size in grid.sizes(ds).items() if dim not in ds.indexes}
    ds, tables = ruled.assign_coords(bare), reading_tables(ruled)
    parts, copies, labels = {}, {}, np.array(problems.labels(ds) or [None], object)
    for place, label in enumerate(outline.labels(ds)):
        whole = outline.part(ds, label)
        unread = [dim for dim, table in tables.items() if not table[place].all()]
        if _is_masked_unevenly(whole["status"], unread):
            return None
        first = {dim: 0 for dim in unread if not tables[dim][place].any()}
        parts[label] = {
            name: item.isel(first, missing_dims="ignore") for name, item in whole.items()
        }
        copies[label] = {dim: {*labels[~tables[dim][place]]} for dim in unread if dim not in first}
    return outline.outline(outline.frame_of(ds), grid.dimensions(ds), parts, copies)


def _with_rule(ds: xr.Dataset) -> xr.Dataset | None:
    """The runs of format 1 do not carry it."""
    if stopping.TOLERANCE in ds and stopping.LIMIT in ds:
        return ds
    if "max_iterations" not in ds.attrs or origin.PROBLEM in ds or origin.joined(ds):
        return None
    stated = {
        stopping.TOLERANCE: ds.attrs.get("tolerance", 0),
        stopping.LIMIT: ds.attrs["max_iterations"],
    }
    return ds.assign(
        {name: xr.full_like(ds["status"], value, float) for name, value in stated.items()}
    )


def _is_masked_unevenly(status: xr.Variable, unread: list[str]) -> bool:
    if status.dtype.kind != "f" or not unread:
        return False
    masked = status.isnull()
    return bool((masked.any(unread) & ~masked.all(unread)).any())
