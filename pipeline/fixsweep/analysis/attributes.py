"""A dataset's attributes. They describe one sweep, which after a join is only the first."""

import json
from typing import Any

import numpy as np
import xarray as xr


def attribute(ds: xr.Dataset, name: str, default: Any) -> Any:
    """An attribute that is stored as JSON text."""
    return json.loads(ds.attrs[name]) if name in ds.attrs else default


def entry_name(ds: xr.Dataset, name: str) -> str:
    """What the attributes call a coordinate, which may have been renamed since."""
    return ds[name].attrs.get("entry", name)


def derivation(ds: xr.Dataset) -> list[str]:
    """The notes on how the dataset was made from a store. NetCDF reads a list of one text back as that text."""
    return np.atleast_1d(ds.attrs.get("notes", [])).tolist()


def with_notes(ds: xr.Dataset, *notes: str) -> xr.Dataset:
    return ds.assign_attrs(notes=list(dict.fromkeys([*derivation(ds), *notes])))
