"""A dataset's attributes. They describe one sweep, which after a join is only the first."""

import json
import re
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from fixsweep.language.syntax.names import ascii_name

_parsed = lru_cache(maxsize=32)(json.loads)


def attribute(ds: xr.Dataset, name: str, default: Any) -> Any:
    """An attribute that is stored as JSON text. Callers share what it gives, and must not change it."""
    return _parsed(ds.attrs[name]) if name in ds.attrs else default


def stated_grid(ds: xr.Dataset) -> dict[str, Any]:
    """The sweep's [grid]. It is stored as typed, so its keys are given the spelling of the coordinates."""
    records = attribute(ds, "algorithms", {}).values()
    known = {"algorithm", *attribute(ds, "layout", {}).get("sizes", {})}
    known |= {name for record in records for name in record.get("values", {})}
    by_folded = {name.casefold(): name for name in known}
    typed = {ascii_name(key): value for key, value in attribute(ds, "sweep", {}).get("grid", {}).items()}
    return {
        key if key in known else by_folded.get(re.sub("[- ]", "_", key.casefold()), key): value
        for key, value in typed.items()
    }


def entry_name(ds: xr.Dataset, name: str) -> str:
    """What the attributes call a coordinate, which may have been renamed since."""
    return ds.variables[name].attrs.get("entry", name) if name in ds.variables else name


def derivation(ds: xr.Dataset) -> list[str]:
    """The notes on how the dataset was made from a store. NetCDF reads a list of one text back as that text."""
    return np.atleast_1d(ds.attrs.get("notes", [])).tolist()


def with_notes(ds: xr.Dataset, *notes: str) -> xr.Dataset:
    return ds.assign_attrs(notes=list(dict.fromkeys([*derivation(ds), *notes])))
