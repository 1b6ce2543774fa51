"""Lazy arrays that name a damaged file, where Zarr would raise without a name or read a missing
chunk as NaN.
"""

import uuid
from collections.abc import Callable
from dataclasses import dataclass

import dask
import dask.array as da
import numpy as np
import xarray as xr

from fixsweep.errors import Damaged
from fixsweep.running.store.damage import has_results
from fixsweep.running.store.layout import Chunk
from fixsweep.running.store.location import Location
from fixsweep.running.store.store import Store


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


def constant(variable: xr.Variable, value: float) -> xr.Variable:
    """A stamp, for which Zarr would look for each chunk in vain."""
    data = da.full(variable.shape, value, chunks=variable.encoding["chunks"], dtype=variable.dtype)
    return variable.copy(deep=False, data=data)


def lazily(name: str, variable: xr.Variable, reader: Callable[..., object]) -> xr.Variable:
    """The variable, with each of its stored chunks read by `reader` when it is needed."""
    if not variable.ndim:  # Dask has no blocks to number
        data = da.from_delayed(dask.delayed(reader)(), (), variable.dtype)
        return variable.copy(deep=False, data=data)
    chunks = da.core.normalize_chunks(variable.encoding["chunks"], variable.shape)
    meta = np.empty((0,) * variable.ndim, variable.dtype)
    data = da.map_blocks(reader, chunks=chunks, meta=meta, name=f"{name}-{uuid.uuid4().hex}")
    return variable.copy(deep=False, data=data)
