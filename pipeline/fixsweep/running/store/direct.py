"""Lazy arrays that name a damaged file, where Zarr would raise without a name or read a missing
chunk as NaN.
"""

import math
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import dask.array as da
import numpy as np
import xarray as xr

from fixsweep.errors import Damaged
from fixsweep.running.store.damage import has_results
from fixsweep.running.store.layout import Chunk
from fixsweep.running.store.location import Location
from fixsweep.running.store.store import Store
from fixsweep.sweep.description.attributes import STORED

_FEW_CHUNKS = 256


@dataclass(frozen=True)
class OwnReader:
    """Decodes a chunk as the workers encode it, which takes half as long as Zarr's own reading."""

    store: Store
    name: str

    def __call__(self, block_id: Chunk = ()) -> np.ndarray:
        layout, location = self.store.layout, self.store.location
        chunk, array = layout.chunk_at(block_id), layout.arrays[self.name]
        key, extent = layout.key(self.name, chunk), layout.extent(chunk)
        shape = (*layout.as_stored(extent), *array.inner.values())
        if (data := location.read(key)) is None:
            if self.name == "status" or not has_results(self.store, chunk):
                return np.full(shape, array.fill, array.dtype)
            data = location.read(key)  # a running sweep may have finished the chunk just now
        if (values := layout.decode(self.name, data)) is None:
            raise Damaged(location, key, "missing" if data is None else "damaged")
        return values[tuple(map(slice, extent))].reshape(shape)


@dataclass(frozen=True, eq=False)
class CopyReader:
    """Reads a chunk that xarray wrote.

    It leaves out chunks of NaN, so a missing file proves nothing.
    """

    location: Location
    name: str
    variable: xr.Variable

    def __call__(self, block_id: Chunk = ()) -> np.ndarray:
        sizes = self.variable.encoding["chunks"]
        box = tuple(
            slice(at * size, (at + 1) * size) for at, size in zip(block_id, sizes, strict=True)
        )
        try:
            return self.variable[box].values
        except (ValueError, RuntimeError, OSError):
            raise Damaged(
                self.location, "/".join([self.name, "c", *map(str, block_id)]), is_copy=True
            ) from None


@dataclass(frozen=True)
class StampReader:
    """A stamp is its array's fill value, and Zarr would look for each chunk in vain."""

    value: float
    shape: tuple[int, ...]
    sizes: tuple[int, ...]
    """Of a chunk."""

    def __call__(self, block_id: Chunk = ()) -> np.ndarray:
        spans = zip(self.shape, self.sizes, block_id, strict=True)
        return np.broadcast_to(
            self.value, [min(size, whole - at * size) for whole, size, at in spans]
        )


def lazily(name: str, variable: xr.Variable, reader: Callable[..., object]) -> xr.Variable:
    """The variable, with each of its stored chunks read by `reader` when it is needed."""
    chunks = da.core.normalize_chunks(variable.encoding["chunks"], variable.shape)
    meta, key = np.empty((0,) * variable.ndim, variable.dtype), f"{STORED}{name}-{uuid.uuid4().hex}"
    counts = tuple(map(len, chunks))
    if math.prod(counts) > _FEW_CHUNKS:
        data = da.map_blocks(reader, chunks=chunks, meta=meta, name=key)
    else:  # listing the tasks is then far quicker, and a tree has thousands of such arrays
        tasks = {(key, *at): (partial(reader, at),) for at in np.ndindex(counts)}
        data = da.Array(tasks, key, chunks, meta=meta)
    return variable.copy(deep=False, data=data)
