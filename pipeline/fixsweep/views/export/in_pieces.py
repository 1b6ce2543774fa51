"""Reading a dataset a piece at a time, so that memory does not grow with the sweep."""

from collections.abc import Hashable, Iterator, Mapping
from itertools import product
from typing import Any

import dask.array
import numpy as np
import xarray as xr

from fixsweep.errors import InputError
from fixsweep.results.dataset import origin, outline
from fixsweep.status import Status

Box = dict[Hashable, slice]
_STATUSES_AT_ONCE = 1 << 22


def boxes(sizes: Mapping[Hashable, int], most: int) -> Iterator[Box]:
    """Boxes of at most this many cells, whose cells follow each other in the order of the flattened
    grid.
    """
    spans: dict[Hashable, list[slice]] = {}
    for dim, size in reversed(list(sizes.items())):
        step = max(1, min(size, most))
        spans = {dim: [slice(start, start + step) for start in range(0, size, step)]} | spans
        most //= size
    return (dict(zip(spans, box, strict=True)) for box in product(*spans.values()))


def own_boxes(ds: xr.Dataset) -> list[xr.Dataset]:
    """Of an outline: each algorithm's runs, over the dimensions that it reads."""
    return [outline.box(outline.own_part(ds, label)) for label in outline.labels(ds)]


def read(variable: xr.Variable, order: Any = "C") -> np.ndarray:
    """The values, for the memory of one copy and one chunk."""
    if variable.chunks is None:
        return np.asarray(variable.values, order=order)
    values = np.empty(variable.shape, variable.dtype, order)
    dask.array.store(variable.data, values, lock=False, scheduler="synchronous")  # type: ignore[arg-type]
    return values


def statuses(ds: xr.Dataset, box: Box) -> np.ndarray:
    """Each cell's code, which is LEFT_OUT for a masked cell too."""
    codes = read(ds["status"].variable[box])
    masked = np.isnan(codes)
    if not (masked | np.isin(codes, list(Status))).all():
        raise InputError(
            "'status' holds values that no run has, as after a mean. Export the runs as they are."
        )
    if origin.PROBLEM in ds and (pending := codes == Status.PENDING).any():
        # Filled with 0, the status of a masked run reads as pending.
        masked |= pending & ~(read(ds[origin.PROBLEM].variable[box]) > 0)
    return np.where(masked, np.int8(Status.LEFT_OUT), codes).astype(np.int8)


def status_counts(ds: xr.Dataset) -> np.ndarray:
    """The number of cells with each code."""
    counts = np.zeros(len(Status), np.int64)
    for box in boxes(ds["status"].sizes, _STATUSES_AT_ONCE):
        counts += np.bincount(statuses(ds, box).ravel(), minlength=len(Status))
    return counts
