"""Reading chosen traces. Memory holds one chunk, however many cores there are."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr


def traces_at(ds: xr.Dataset, positions: np.ndarray, name: str = "error") -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each chunk: which of these positions of the flattened grid it holds, and their traces."""
    trace = ds[name].variable.transpose(*ds["status"].dims, "iteration")
    index = np.unravel_index(positions, ds["status"].shape)
    chunks = trace.chunks or [(size,) for size in trace.shape]
    blocks = [np.searchsorted(np.cumsum(sizes), at, side="right") for sizes, at in zip(chunks, index, strict=False)]
    block = np.ravel_multi_index(blocks, [len(sizes) for sizes in chunks[:-1]])
    for rows in pd.Series(block).groupby(block).indices.values():
        inside = [at[rows] for at in index]
        box = trace[tuple(slice(at.min(), at.max() + 1) for at in inside)].compute(scheduler="synchronous").values
        yield rows, box[tuple(at - at.min() for at in inside)]
