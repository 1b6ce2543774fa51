"""What a MATLAB file holds, with the fields of its structs under names such as `Problem.A`."""

import io
import math
import re
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from fixsweep.errors import InputError
from fixsweep.readers.damage import damage_reported
from fixsweep.readers.matrix import check_real, real_matrix
from fixsweep.readers.size_limits import MAX_BYTES, MAX_VARIABLES, check_count

_NUMBERS = re.compile(r"double|single|logical|sparse|u?int\d+")
_NEVER_DATA = ("char", "function", "function_handle")
_HEADER_BYTES, _TAG_BYTES, _COMPRESSED = 128, 8, 15
_HDF5_OFFSET = 512


@dataclass(frozen=True)
class Variable:
    shape: tuple[int, ...]
    load: Callable[[], Any]
    kind: Callable[[], str]
    """Its class. `load` does not show it: MATLAB stores logicals and small doubles as bytes."""

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def matrix(self) -> Any:
        array = self.load()
        check_count(max(array.size, *array.shape))  # a sparse array's size counts its stored values
        return real_matrix(array)

    def array(self) -> Any:
        """Of an unsigned type only if its class is."""
        array = self.load()
        check_real(array.dtype)
        if not isinstance(array, np.ndarray):
            return real_matrix(array)
        if array.dtype.kind == "f":
            return array
        return array.astype(kind if (kind := self.kind()).startswith("uint") else float)


@dataclass
class Contents:
    numeric: dict[str, Variable] = field(default_factory=dict)
    unread: dict[str, str] = field(default_factory=dict)
    """The kind of each variable that may hold numbers, but is not read."""


@contextmanager
def opened(data: bytes) -> Iterator[Contents]:
    """The variables can be loaded until the block ends."""
    contents = Contents()
    if data.startswith(b"MATLAB 7.3") or (
        data.startswith(b"MATLAB 7") and data.startswith(b"\x89HDF", _HDF5_OFFSET)
    ):
        import h5py

        with damage_reported("MATLAB -v7.3"), h5py.File(io.BytesIO(data), "r") as file:
            _list_hdf5(file, contents)
            yield contents
    else:
        # About variables that are not used.
        with damage_reported("MATLAB"), warnings.catch_warnings(action="ignore"):
            _list_classic(data, contents)
            yield contents


def _list_classic(data: bytes, contents: Contents) -> None:
    """Versions 4 to 7."""
    from scipy.io.matlab import matfile_version, varmats_from_mat, whosmat

    # One file for each variable, as whosmat stops at the first string or table.
    is_version_4 = matfile_version(io.BytesIO(data))[0] == 0
    parts = (
        [data]
        if is_version_4
        else [file.getvalue() for _, file in varmats_from_mat(io.BytesIO(data))]
    )
    check_count(len(parts), "variables", MAX_VARIABLES)
    room = MAX_BYTES
    for part in parts:
        try:
            listing = whosmat(io.BytesIO(part))
        except TypeError:
            listing = [(_object_name(part), (), "object")]
        for name, shape, kind in listing:
            if name.startswith("__") or kind in _NEVER_DATA:
                continue
            if _NUMBERS.fullmatch(kind):
                contents.numeric[name] = Variable(
                    shape, partial(_load_classic, part, name, shape, kind), partial(str, kind)
                )
            elif kind != "struct" or math.prod(shape) != 1:
                contents.unread[name] = "struct array" if kind == "struct" else kind
            elif (room := room - _unpacked_size(part, room)) < 0:
                contents.unread[name] = (
                    f"struct past the limit of {MAX_BYTES:,} bytes when unpacked"
                )
            else:
                _list_struct(part, name, contents)


def _object_name(part: bytes) -> str:
    """SciPy before 1.18 calls every object None.

    The name follows the flags, and only it and MCOS are words there.
    """
    element = part[_HEADER_BYTES:]
    start = (
        zlib.decompressobj().decompress(element[_TAG_BYTES:], 200)
        if _is_compressed(part)
        else element[:200]
    )
    name = re.search(rb"[A-Za-z]\w*", start[3 * _TAG_BYTES + 4 :])
    return name[0].decode() if name else "an object"


def _is_compressed(part: bytes) -> bool:
    order: Any = {b"IM": "little", b"MI": "big"}.get(part[_HEADER_BYTES - 2 : _HEADER_BYTES])
    return (
        bool(order)
        and int.from_bytes(part[_HEADER_BYTES : _HEADER_BYTES + 4], order) == _COMPRESSED
    )


def _unpacked_size(part: bytes, limit: int) -> int:
    """Of a file with one variable; counted only until it passes `limit`."""
    if not _is_compressed(part):
        return len(part)
    stream, size, step = zlib.decompressobj(), 0, 2**14  # a step unpacks to 17 MB at most
    for start in range(_HEADER_BYTES + _TAG_BYTES, len(part), step):
        size += len(stream.decompress(part[start : start + step]))
        if size > limit:
            break
    return size


def _load_classic(part: bytes, name: str, shape: tuple[int, ...], kind: str) -> Any:
    from scipy.io import loadmat

    # A logical may be sparse.
    check_count(max(shape) if kind in ("sparse", "logical") else math.prod(shape))
    check_count(_unpacked_size(part, 2 * MAX_BYTES), "bytes when unpacked", 2 * MAX_BYTES)
    return loadmat(io.BytesIO(part), variable_names=[name], spmatrix=False)[name]


def _list_struct(part: bytes, name: str, contents: Contents) -> None:
    from scipy.io import loadmat

    try:
        struct = loadmat(io.BytesIO(part), spmatrix=False)[name]
    except Exception:  # it must not keep the other variables from being read
        contents.unread[name] = "damaged struct"
    else:
        _list_loaded(part, name, struct, contents)


def _kind_of_field(part: bytes, name: str) -> str:
    """Values are never taken from this loading, which drops imaginary parts."""
    from scipy.io import loadmat

    struct, *members = name.split(".")
    value = loadmat(io.BytesIO(part), mat_dtype=True, spmatrix=False)[struct]
    for member in members:
        value = value[member].item()
    return value.dtype.name


def _list_loaded(part: bytes, name: str, value: Any, contents: Contents) -> None:
    from scipy.io.matlab import MatlabFunction

    if isinstance(value, MatlabFunction) or value.dtype.kind in "SU" or 0 in value.shape:
        return
    if value.dtype.kind in "biufc":
        contents.numeric[name] = Variable(
            value.shape, lambda: value, partial(_kind_of_field, part, name)
        )
    elif type(value) is not np.ndarray:
        contents.unread[name] = "object"
    elif value.dtype.names and value.size == 1:
        for member in value.dtype.names:
            _list_loaded(part, f"{name}.{member}", value[member].item(), contents)
    elif value.size > 1 or value.item() is not None:  # None is a struct without fields
        contents.unread[name] = "struct array" if value.dtype.names else "cell"


def _list_hdf5(file: Any, contents: Contents) -> None:
    """Version 7.3, where a struct is a group and an array is stored transposed."""
    import h5py

    groups, count = [("", file)], 0
    while groups:
        prefix, group = groups.pop(0)
        for key in group:
            # This also ends a cycle of groups.
            check_count(count := count + 1, "variables", MAX_VARIABLES)
            # Any other link could lead to another file.
            is_plain = isinstance(group.get(key, getlink=True), h5py.HardLink)
            if key.startswith(("#", "__")) or not is_plain:
                continue
            name, item = prefix + key, group[key]
            kind = np.asarray(item.attrs.get("MATLAB_class", "struct array")).astype(str).item()
            if kind in _NEVER_DATA or item.attrs.get("MATLAB_empty"):
                continue
            if "MATLAB_sparse" in item.attrs:
                shape = (np.asarray(item.attrs["MATLAB_sparse"]).item(), item["jc"].size - 1)
                contents.numeric[name] = Variable(
                    shape, partial(_load_sparse, item, shape), partial(str, kind)
                )
            elif _NUMBERS.fullmatch(kind):
                contents.numeric[name] = Variable(
                    item.shape[::-1], partial(_load_dense, item), partial(str, kind)
                )
            elif kind == "struct" and isinstance(item, h5py.Group):
                groups.append((f"{name}.", item))
            else:
                contents.unread[name] = kind


def _load_dense(dataset: Any) -> np.ndarray:
    check_count(max(dataset.size, math.prod(dataset.chunks or ())))
    if dataset.external or dataset.is_virtual:
        raise InputError("its values are kept in another file. Save it again from MATLAB.")
    values = np.asarray(dataset[()]).T
    return values["real"] + 1j * values["imag"] if values.dtype.names else values


def _load_sparse(group: Any, shape: tuple[int, int]) -> Any:
    from scipy.sparse import csc_array

    check_count(max(shape))
    # A matrix of zeros has neither data nor ir.
    values, rows, starts = (
        _load_dense(group.get(key)).ravel() if key in group else np.zeros(0)
        for key in ("data", "ir", "jc")
    )
    return csc_array((values, np.array(rows, np.int64), np.array(starts, np.int64)), shape=shape)
