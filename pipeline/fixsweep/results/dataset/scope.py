"""How much of the attributes' sweep a dataset holds, after whatever selection."""

from typing import NamedTuple

import xarray as xr

from fixsweep.results.dataset import grid, origin
from fixsweep.results.dataset.attributes import description, entry_name
from fixsweep.results.dataset.labels import Level
from fixsweep.results.dataset.specimens import specimens


class Narrowed(NamedTuple):
    """A dimension of the sweep that lacks some of its values."""

    name: str  # in the dataset, if it is still labelled there
    kept: int
    swept: int
    is_labelled: bool


def narrowed(ds: xr.Dataset) -> list[Narrowed]:
    names = {entry_name(ds, name): name for name in grid.over_grid(ds)}
    names |= {entry_name(ds, dim): dim for dim in grid.dimensions(ds)}
    found = []
    for entry, swept in origin.swept_sizes(ds).items():
        if (name := names.get(entry)) is None:
            if swept > 1 and _is_read(ds, entry):
                found.append(Narrowed(entry, 1, swept, is_labelled=False))
        elif (kept := ds[name].size) < swept:
            found.append(Narrowed(name, kept, swept, not grid.is_unlabelled(ds, name)))
    return found


def _is_read(ds: xr.Dataset, dim: str) -> bool:
    """A group of a tree has only the dimensions that its algorithm reads."""
    records = description(ds).algorithms
    own = [records[label] for label in grid.values_of(ds, "algorithm") if label in records]
    return any(record.reads is None or dim in record.reads for record in own)


def is_masked(ds: xr.Dataset) -> bool:
    """The gaps between joined sweeps are no mask."""
    return bool(specimens(ds)["status"].isnull().any()) and not origin.joined(ds)


def is_selection(ds: xr.Dataset) -> bool:
    return bool(narrowed(ds)) or is_masked(ds)


def swept_values(ds: xr.Dataset, name: str) -> list[Level] | None:
    """All that the sweep gave a coordinate, in its order and of the coordinate's type.

    None if the attributes do not list them, or the dataset has others.
    """
    entry, values = entry_name(ds, name), grid.values_of(ds, name)
    stated = origin.stated_values(ds).get(entry)
    if entry == "algorithm":
        stated = list(description(ds).algorithms)
    elif name in ds.dims and name not in grid.members(ds, name):  # numbers the points of a sample
        stated = range(origin.swept_sizes(ds).get(entry, 0))
    try:
        swept = [type(values[0])(value) for value in stated or []]
    except (TypeError, ValueError):
        return None
    return swept if {*values} <= {*swept} else None
