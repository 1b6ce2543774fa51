"""A NetCDF-4 file: the dataset as it is, written a chunk at a time.

Not through `to_netcdf`, which hangs if it is interrupted while it writes a chunk.
"""

import json
from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from fixsweep.errors import Damaged, InputError, WorkError, shortened
from fixsweep.views.export.in_pieces import read
from fixsweep.views.export.target import require_disk

# Stopped runs leave long stretches of NaN.
_COMPRESSION = {"zlib": True, "complevel": 1, "shuffle": True}
# Each chunk is written once, and the library would keep 16 MB or more for every variable.
_CHUNK_CACHE = 1 << 20
_CHUNKS_AT_ONCE = 1000
_BYTES_AT_ONCE = 1 << 25
_TEXT = "TOU"


def check(boxes: Sequence[xr.Dataset], target: Path) -> None:
    for name, variable in (item for ds in boxes for item in ds.variables.items()):
        if variable.dtype.kind not in f"biuf{_TEXT}" or "/" in str(name):
            raise InputError(
                f"{target}: '{name}' must hold real numbers or text, and have no / in its name. "
                "Drop it."
            )
    require_disk(target, sum(ds.nbytes for ds in boxes))


def write(runs: xr.Dataset | xr.DataTree, path: Path) -> list[str]:
    import netCDF4

    groups = {"/": runs} if isinstance(runs, xr.Dataset) else runs.to_dict()
    try:
        with netCDF4.Dataset(path, "w") as file:
            for name, ds in groups.items():
                _write_group(file if name == "/" else file.createGroup(name), ds)
    except Damaged:
        raise
    except RuntimeError as error:
        raise WorkError(
            f"The NetCDF file was not written ({shortened(error)}). Check the disk's space."
        ) from None
    return []


def _write_group(group: Any, ds: xr.Dataset) -> None:
    members = " ".join(str(name) for name in ds.coords if name not in ds.dims)
    group.setncatts(_attributes(ds.attrs | ({"coordinates": members} if members else {})))
    for dim, size in ds.sizes.items():
        group.createDimension(str(dim), size)
    # A sweep writes status last, so reading it first is safe while the sweep is still running.
    for name in sorted(
        [*ds.coords, *ds.data_vars], key=lambda name: name in ds.data_vars and name != "status"
    ):
        _write_variable(group, str(name), ds.variables[name])


def _write_variable(file: Any, name: str, variable: xr.Variable) -> None:
    dims, kind = tuple(map(str, variable.dims)), variable.dtype.kind
    if kind in _TEXT:
        stored = file.createVariable(name, str, dims)
        stored[...] = np.frompyfunc(str, 1, 1)(read(variable).astype(object))
    else:
        chunk = tuple(map(max, variable.chunks)) if variable.chunks else None
        options = {**_COMPRESSION, "chunksizes": chunk, "chunk_cache": _CHUNK_CACHE} if dims else {}
        # Without the byte order that Zarr states.
        dtype = np.dtype("int8" if kind == "b" else variable.dtype.name)
        stored = file.createVariable(name, dtype, dims, fill_value=False, **options)
        steps = _whole_chunks(variable, chunk or variable.shape)
        spans = ([slice(at, at + step) for at in range(0, size, step)] for size, step in steps)
        for box in product(*spans):
            stored[box or ...] = read(variable[box])
    # As xarray marks it.
    stored.setncatts(_attributes(variable.attrs | ({"dtype": "bool"} if kind == "b" else {})))


def _whole_chunks(variable: xr.Variable, chunk: tuple[int, ...]) -> list[tuple[int, int]]:
    """Each dimension's size and how much of it to write at once.

    Small chunks go together, and none is split.
    """
    room = min(
        _CHUNKS_AT_ONCE, _BYTES_AT_ONCE // max(1, variable.dtype.itemsize * int(np.prod(chunk)))
    )
    steps: list[tuple[int, int]] = []
    for size, length in zip(reversed(variable.shape), reversed(chunk), strict=True):
        count = max(1, min(room, -(-size // max(1, length))))
        steps.insert(0, (size, max(1, count * length)))
        room //= count
    return steps


def _attributes(attributes: Mapping[object, object]) -> dict[str, object]:
    """What NetCDF has no type for becomes JSON, as the store's own nested attributes are."""
    return {
        str(key): value
        if np.asarray(value).dtype.kind in "iufU"
        else json.dumps(value, default=str)
        for key, value in attributes.items()
    }
