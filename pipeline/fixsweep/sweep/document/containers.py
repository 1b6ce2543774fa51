"""A sweep given in Python: its containers, arrays and frames as a sweep file would have them."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

from fixsweep.errors import InputError, located, shortened
from fixsweep.language.spaces.linear_algebra import dense
from fixsweep.readers.data_files import is_in_memory, read_in_memory
from fixsweep.readers.labelled import is_frame, is_series
from fixsweep.readers.matrix import check_real
from fixsweep.sweep.description.sweep_tables import SweepValue

_MAX_DEPTH = 8


def plain(value: Any, keys: tuple[str, ...] = (), depth: int = 0) -> Any:
    """Python's and NumPy's containers as TOML would have them; `keys` lead to `value`.

    Arrays of numbers stay arrays. Frames stay in `[problem]`, whose reader looks for special
    columns in them.
    """
    if depth > _MAX_DEPTH:
        raise InputError(f"lists and tables are nested more than {_MAX_DEPTH} deep. Flatten them.")
    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        return value.item()
    if isinstance(value, int | float | str):
        return value
    if isinstance(value, Mapping) and hasattr(value, "tocsr"):  # SciPy's DOK matrices are dicts
        value = value.tocsr()
    several = bool(keys) and keys[0].casefold() == "problems"
    # A section may have a key called file.
    if _is_data(value) and (len(keys) > 1 + several or not isinstance(value, Mapping)):
        with located(".".join(map(shortened, keys))):
            value = _plain_data(value, "problem" if several else keys[0].casefold())
    if isinstance(value, Mapping):
        return {
            str(key): plain(item, (*keys, str(key)), depth + 1)
            for key, item in value.items()
            if item is not None
        }
    if isinstance(value, range):
        return (
            {"range": [value.start, value.stop, value.step]} if len(value) > 10_000 else list(value)
        )
    if isinstance(value, list | tuple):
        return [plain(item, keys, depth + 1) for item in value]
    return str(value) if isinstance(value, PurePath) else value


def _is_data(value: SweepValue) -> bool:
    source, _ = source_and_options(value)
    return hasattr(type(source), "__array__") or is_in_memory(source)


def _plain_data(value: SweepValue, section: str) -> SweepValue:
    source, options = source_and_options(value)
    # A structured array has a mask for each field, so the mask is looked at as bytes.
    if (
        np.ma.isMaskedArray(source)
        and np.frombuffer(np.ma.getmaskarray(source).tobytes(), bool).any()
    ):
        raise InputError(
            "some values are masked. Fill them in with .filled(0), say, or leave them out."
        )
    if options or is_frame(source) or hasattr(source, "tocsr"):
        if section == "problem":
            return value
        # A Series may list words to sweep.
        if options or section == "points" or not is_series(source):
            values = read_in_memory(source, options, vector=section == "points").values
            return values if isinstance(values, np.ndarray) else dense(values)
    array = np.asarray(source)
    if array.dtype.kind in "cmM":  # in a list, dates would pass for whole numbers
        check_real(array.dtype)
    kinds = "fiub" if section == "problem" else "fiu"
    return array if array.ndim and array.dtype.kind in kinds else array.tolist()


def source_and_options(value: SweepValue) -> tuple[SweepValue, dict[str, SweepValue]]:
    """Data is given bare, or under `file` beside its options."""
    if not isinstance(value, Mapping):
        return value, {}
    options = {str(key).lower(): item for key, item in value.items()}
    return options.pop("file", None), options
