"""A NetCDF-4 file: the dataset as it is, written a chunk at a time.

Not through `to_netcdf`, which hangs if it is interrupted while it writes a chunk.
"""

import json
import re
import unicodedata
from collections.abc import Hashable, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from fixsweep.errors import Damaged, InputError, WorkError, as_text, shortened
from fixsweep.views.export.in_pieces import read
from fixsweep.views.export.target import require_disk

if TYPE_CHECKING:
    from h5netcdf import Group

# Stopped runs leave long stretches of NaN.
_COMPRESSION = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
# Each chunk is written once, and the library would keep 8 MB for every variable.
_CHUNK_CACHE = 1 << 20
_CHUNKS_AT_ONCE = 1000
_BYTES_AT_ONCE = 1 << 25
_TEXT = "TOU"
_NEAREST_TYPE = {"bool": "int8", "float16": "float32"}

# HDF5 would take other names, and NetCDF's own library then not read them.
_NAME = re.compile(r"[\w\x80-\U0010ffff][^/\x00-\x1f\x7f]*(?<! )", re.ASCII)
_LONGEST_NAME = 255  # bytes
_RESERVED = re.compile(r"CLASS|NAME|(DIMENSION|REFERENCE)_LIST|_(Netcdf4|nc3|NCProperties).*")


def check(boxes: Sequence[xr.Dataset], target: Path) -> None:
    for ds in boxes:
        for name, variable in ds.variables.items():
            if variable.dtype.kind not in _TEXT and not _is_real(variable.dtype):
                raise InputError(
                    f"{target}: '{name}' must hold text, or real numbers of 64 bits at most. "
                    "Drop it."
                )
        attributes = [*ds.attrs, *(key for own in ds.variables.values() for key in own.attrs)]
        for name in (*ds.variables, *ds.dims, *attributes):
            if not _is_name(str(name)):
                raise InputError(
                    f"{target}: NetCDF does not allow the name {shortened(repr(name))}. Rename it: "
                    "start with a letter, and use no / and no space at the end."
                )
        for name in filter(_RESERVED.fullmatch, map(str, attributes)):
            raise InputError(f"{target}: NetCDF keeps the attribute {name} for itself. Rename it.")
    require_disk(target, sum(ds.nbytes for ds in boxes))


def _is_real(dtype: np.dtype) -> bool:
    return dtype.kind in "biuf" and dtype.itemsize <= 8


def _is_name(name: str) -> bool:
    return (
        bool(_NAME.fullmatch(name))
        and name == unicodedata.normalize("NFC", as_text(name))
        and len(name.encode()) <= _LONGEST_NAME
    )


def write(runs: xr.Dataset | xr.DataTree, path: Path) -> list[str]:
    import h5netcdf

    groups = {"/": runs} if isinstance(runs, xr.Dataset) else runs.to_dict()
    try:
        with h5netcdf.File(path, "w", rdcc_nbytes=_CHUNK_CACHE) as file:
            for name, ds in groups.items():
                _write_group(file if name == "/" else file.create_group(name), ds)
    except Damaged:
        raise
    except RuntimeError as error:  # how HDF5 reports a disk that fills as the file is closed
        raise WorkError(
            f"The NetCDF file was not written ({shortened(error)}). Check the disk's space."
        ) from None
    spaced = {name for ds in groups.values() for name in _members(ds) if len(name.split()) > 1}
    return [
        f"The coordinate '{name}' will be read as a variable, since its name has a space."
        for name in sorted(spaced)
    ]


def _members(ds: xr.Dataset) -> list[str]:
    return [str(name) for name in ds.coords if name not in ds.dims]


def _write_group(group: "Group", ds: xr.Dataset) -> None:
    members = " ".join(name for name in _members(ds) if len(name.split()) == 1)
    group.attrs.update(_attributes(ds.attrs | ({"coordinates": members} if members else {})))
    group.dimensions = {str(dim): size for dim, size in ds.sizes.items()}
    # A sweep writes status last, so reading it first is safe while the sweep is still running.
    for name in sorted(
        [*ds.coords, *ds.data_vars], key=lambda name: name in ds.data_vars and name != "status"
    ):
        _write_variable(group, str(name), ds.variables[name])


def _write_variable(group: "Group", name: str, variable: xr.Variable) -> None:
    from h5py import string_dtype

    dims, kind = tuple(map(str, variable.dims)), variable.dtype.kind
    if kind in _TEXT:
        stored = group.create_variable(name, dims, string_dtype())
        stored[...] = np.frompyfunc(as_text, 1, 1)(read(variable).astype(object))
    else:
        chunk = tuple(map(max, variable.chunks)) if variable.chunks else None
        options = {**_COMPRESSION, "chunks": chunk} if dims else {}
        # By its name, and so without the byte order that Zarr states.
        dtype = np.dtype(_NEAREST_TYPE.get(variable.dtype.name, variable.dtype.name))
        stored = group.create_variable(name, dims, dtype, **options)
        steps = _whole_chunks(variable, chunk or variable.shape)
        spans = ([slice(at, at + step) for at in range(0, size, step)] for size, step in steps)
        for box in product(*spans):
            stored[box or ...] = read(variable[box]).astype(dtype, copy=False)
    # As xarray marks it.
    stored.attrs.update(_attributes(variable.attrs | ({"dtype": "bool"} if kind == "b" else {})))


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


def _attributes(attributes: Mapping[Hashable, object]) -> dict[str, object]:
    return {str(key): _attribute(value) for key, value in attributes.items()}


def _attribute(value: object) -> object:
    """What NetCDF has no type for becomes JSON, as the store's own nested attributes are."""
    if isinstance(value, str):
        text = as_text(value)
        # As characters, which more programs read than strings. h5netcdf would not decode just one.
        return np.bytes_(text) if text.isascii() and len(text) > 1 else text
    items = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    flat = items if isinstance(items, list | tuple) else [items]
    if flat and all(isinstance(item, str) for item in flat):
        return list(map(as_text, flat))
    if all(isinstance(item, int | float) for item in flat):
        numbers = np.asarray(value)
        if _is_real(numbers.dtype) and numbers.dtype != bool:
            return numbers.astype(_NEAREST_TYPE.get(numbers.dtype.name, numbers.dtype.name))
    return _attribute(json.dumps(items, default=str))
