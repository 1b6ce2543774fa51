"""Files packed with gzip, bzip2 or xz, as collections of test problems publish them."""

import io
import re
from importlib import import_module
from pathlib import PurePath

from fixsweep.errors import InputError
from fixsweep.readers.damage import damage_reported
from fixsweep.readers.paths import MEGABYTE, read_past
from fixsweep.readers.size_limits import MAX_BYTES

# By the name of the standard module, which is imported late as some builds of Python lack it.
_SIGNATURES = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)", "lzma": rb"\xfd7zXZ\0"}
_SUFFIXES = (".gz", ".bz2", ".xz")


def unpacked(data: bytes) -> bytes:
    module = next(
        (name for name, signature in _SIGNATURES.items() if re.match(signature, data)), None
    )
    if module is None:
        return data
    opener = import_module(module).open
    with damage_reported("compressed"), opener(io.BytesIO(data)) as file:
        content = read_past(file, MAX_BYTES)
    if len(content) > MAX_BYTES:
        raise InputError(
            f"when unpacked, the file is larger than the limit of {MAX_BYTES // MEGABYTE} MB."
        )
    return content


def inner_suffix(path: PurePath) -> str:
    """`.mat` for `A.MAT` and for `A.mat.bz2`."""
    name = PurePath(path.name.lower())
    return PurePath(name.stem).suffix if name.suffix in _SUFFIXES else name.suffix
