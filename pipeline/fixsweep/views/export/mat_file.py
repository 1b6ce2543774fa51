"""MATLAB's level 5 file format.

`scipy.io.savemat` writes text as UTF-8 under a length in characters, so Octave cuts off any label
with a Greek letter. It also holds a second copy of each array.
"""

import struct
from collections.abc import Mapping

import numpy as np

HEADER = (
    b"MATLAB 5.0 MAT-file, written by fixsweep".ljust(116)
    + bytes(8)
    + struct.pack("<H2s", 0x0100, b"IM")
)
LONGEST_NAME = 63
MOST_BYTES = (1 << 31) - 1024  # of one variable, less room for its name and shape

_INT8, _INT32, _UINT32, _MATRIX, _UTF16, _UTF32 = 1, 5, 6, 14, 17, 18  # types of elements
_CELL, _STRUCT, _CHAR, _LOGICAL = 1, 2, 4, 0x209  # classes of arrays
_NUMBERS = {  # class and element type
    "float64": (6, 9),
    "float32": (7, 7),
    "int8": (8, 1),
    "uint8": (9, 2),
    "int16": (10, 3),
    "uint16": (11, 4),
    "int32": (12, 5),
    "uint32": (13, 6),
    "int64": (14, 12),
    "uint64": (15, 13),
    "bool": (_LOGICAL, 2),
}

Parts = list[bytes | memoryview]


def encoded(value: object, name: str = "") -> Parts:
    """A mapping becomes a struct, text a row of characters, and an array of anything but numbers a
    cell array.
    """
    if isinstance(value, Mapping):
        fields = b"".join(field.encode("ascii").ljust(LONGEST_NAME + 1, b"\0") for field in value)
        # Readers expect the short form of element here.
        width = struct.pack("<HHi", _INT32, 4, LONGEST_NAME + 1)
        members = [part for member in value.values() for part in encoded(member)]
        return _matrix(name, _STRUCT, (1, 1), [width, *_element(_INT8, [fields]), *members])
    if isinstance(value, str):
        # Readers differ on whether a pair of UTF-16 units is one character or two.
        is_narrow = max(value, default="") <= "\uffff"
        kind, codec = (_UTF16, "utf-16-le") if is_narrow else (_UTF32, "utf-32-le")
        letters = _element(kind, [value.encode(codec, "replace")])
        return _matrix(name, _CHAR, (int(bool(value)), len(value)), letters)
    array = np.asarray(value)
    shape = (*array.shape, 1, 1)[: max(2, array.ndim)]
    flat = array.ravel(order="F")
    if array.dtype.name in _NUMBERS:
        group, kind = _NUMBERS[array.dtype.name]
        little_endian = flat.astype(flat.dtype.newbyteorder("<"), copy=False)
        return _matrix(name, group, shape, _element(kind, [little_endian.view(np.uint8).data]))
    cells = (item if isinstance(item, float) else str(item) for item in flat.tolist())
    return _matrix(name, _CELL, shape, [part for cell in cells for part in encoded(cell)])


def _matrix(name: str, group: int, shape: tuple[int, ...], content: Parts) -> Parts:
    flags = _element(_UINT32, [struct.pack("<II", group, 0)])
    sizes = _element(_INT32, [struct.pack(f"<{len(shape)}i", *shape)])
    return _element(_MATRIX, [*flags, *sizes, *_element(_INT8, [name.encode("ascii")]), *content])


def _element(kind: int, parts: Parts) -> Parts:
    size = sum(map(len, parts))
    return [struct.pack("<II", kind, size), *parts, bytes(-size % 8)]
