"""Recognising labelled tables in memory without importing pandas, which would slow every command
and worker.
"""

import sys
from typing import Any

import numpy as np


def is_frame(value: Any) -> bool:
    """Whether it is a table with labels, which `numpy.asarray` would lose."""
    if isinstance(value, np.ndarray):
        return has_fields(value)
    if is_data_array(value):
        return value.ndim == 2 and value[value.dims[1]].dtype.kind in "OSUT"
    return is_series(value) or (hasattr(type(value), "__array__") and hasattr(value, "columns"))


def has_fields(value: object) -> bool:
    return isinstance(value, np.ndarray) and bool(value.dtype.names)


def is_series(value: object) -> bool:
    return isinstance(value, getattr(sys.modules.get("pandas"), "Series", ()))


def is_data_array(value: object) -> bool:
    return hasattr(type(value), "coords") and hasattr(type(value), "to_pandas")
