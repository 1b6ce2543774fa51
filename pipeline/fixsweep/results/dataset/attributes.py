"""A dataset's attributes. They describe one sweep, which after a join is only the first."""

import numpy as np
import xarray as xr

from fixsweep.sweep.description.attributes import read_description
from fixsweep.sweep.description.records import Description


def description(ds: xr.Dataset) -> Description:
    return read_description(ds.attrs)


def entry_name(ds: xr.Dataset, name: str) -> str:
    """What the attributes call a coordinate, which may have been renamed since."""
    return ds.variables[name].attrs.get("entry", name) if name in ds.variables else name


def derivation(ds: xr.Dataset) -> list[str]:
    """The notes on how the dataset was made from a store.

    NetCDF reads a list of one text back as that text.
    """
    return np.atleast_1d(ds.attrs.get("notes", [])).tolist()


def with_notes(ds: xr.Dataset, *notes: str) -> xr.Dataset:
    return ds.assign_attrs(notes=list(dict.fromkeys([*derivation(ds), *notes])))
