"""Reading chosen traces. Memory holds a few chunks, however many cores there are."""

from collections.abc import Iterator

import dask
import numpy as np
import pandas as pd
import xarray as xr

_READERS = 2
_VALUES_AT_ONCE = 2_000_000


def traces_at(
    ds: xr.Dataset, positions: np.ndarray, name: str = "error"
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """In parts: which of these positions of the flattened grid a part holds, and their traces."""
    trace = ds[name].variable.transpose(*ds["status"].dims, "iteration")
    index = np.unravel_index(positions, ds["status"].shape)
    if trace.chunks is None:
        for rows in np.array_split(
            np.arange(len(positions)), 1 + len(positions) * trace.shape[-1] // _VALUES_AT_ONCE
        ):
            yield rows, trace[tuple(xr.Variable("run", at[rows]) for at in index)].values
        return
    whole = trace.data.rechunk({trace.ndim - 1: -1})
    starts = [np.cumsum([0, *sizes]) for sizes in whole.chunks[:-1]]
    blocks = [
        np.searchsorted(own, at, side="right") - 1 for own, at in zip(starts, index, strict=True)
    ]
    inside = [at - own[block] for at, own, block in zip(index, starts, blocks, strict=True)]
    block, chunks = np.ravel_multi_index(blocks, whole.numblocks[:-1]), whole.to_delayed().ravel()
    by_chunk = list(pd.Series(block).groupby(block).indices.items())
    largest = max((len(rows) for _, rows in by_chunk), default=1) * trace.shape[-1]
    step = max(_READERS, _VALUES_AT_ONCE // largest)
    for first in range(0, len(by_chunk), step):
        part = by_chunk[first : first + step]
        # Picked within the task, so that no whole chunk is copied or kept.
        tasks = [
            dask.delayed(_picked)(chunks[at], np.array([own[rows] for own in inside]))
            for at, rows in part
        ]
        found = dask.compute(
            *tasks, scheduler="threads", num_workers=_READERS, optimize_graph=False
        )
        yield from zip((rows for _, rows in part), found, strict=True)


def _picked(chunk: np.ndarray, index: np.ndarray) -> np.ndarray:
    return chunk[tuple(index)]
