"""The shape of a sweep: its dimensions, what each is for."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from fixsweep.errors import InputError, shortened, suggestion
from fixsweep.language.syntax.names import ascii_name
from fixsweep.results.dataset import own_values, roles
from fixsweep.results.dataset.labels import Level, value_text, value_texts
from fixsweep.results.dataset.outline import dimensions as dimensions
from fixsweep.results.dataset.outline import indexer as indexer

Names = str | Sequence[str] | None
UNREAD = "unread"
"""An attribute of a coordinate, on a loaded dataset."""


def values_of(ds: xr.Dataset, name: str) -> list[Level]:
    return np.ravel(ds.variables[name].values if name in ds.variables else ds[name]).tolist()


def sizes(ds: xr.Dataset) -> dict[str, int]:
    every = ds.sizes
    return {dim: every[dim] for dim in dimensions(ds)}


def swept(ds: xr.Dataset) -> list[str]:
    """The dimensions with several values, `algorithm` aside."""
    return [dim for dim, size in sizes(ds).items() if dim != "algorithm" and size > 1]


def varied(ds: xr.Dataset) -> list[str]:
    """Those of them that some algorithm reads, as far as loading has found."""
    return [
        dim
        for dim in swept(ds)
        if not any(UNREAD in values.attrs for values in _along(ds, dim).values())
    ]


def unread(ds: xr.Dataset) -> list[str]:
    read = varied(ds)
    return [dim for dim in swept(ds) if dim not in read]


def ranks(ds: xr.Dataset, dim: str) -> np.ndarray:
    """The place that each position would have if the values were sorted.

    Ties and samples go by it, not by position.
    """
    values = (ds[name].values for name in sorted(members(ds, dim), reverse=True))
    keys = [
        item if item.dtype.kind in "iuf" else item.astype(object).astype(str) for item in values
    ]
    return np.argsort(np.lexsort(keys))


def _along(ds: xr.Dataset, dim: str) -> dict[str, xr.Variable]:
    dims, coordinates = (dim,), ds.coords
    return {
        str(name): values
        for name, values in ds.variables.items()
        if values.dims == dims and name in coordinates
    }


def design(ds: xr.Dataset, dim: str) -> str | None:
    """How a dimension's members were chosen: paired, or the kind of sample."""
    return next(
        (values.attrs["design"] for values in _along(ds, dim).values() if "design" in values.attrs),
        None,
    )


def is_unlabelled(ds: xr.Dataset, name: str) -> bool:
    """Whether a dimension lost its values, and has only positions."""
    return name in ds.variables and "unlabelled" in ds.variables[name].attrs


def is_sampled(ds: xr.Dataset, name: str) -> bool:
    """Whether this is a Sobol or Latin-hypercube sample, or a member of one."""
    return any(design(ds, str(dim)) not in (None, "paired") for dim in ds[name].dims)


def members(ds: xr.Dataset, dim: str) -> list[str]:
    """The grid entries that vary along a dimension: itself, unless it is paired or sampled."""
    along = _along(ds, dim)
    if dim == "algorithm" or along.keys() <= {dim}:
        return [dim]
    if design(ds, dim):
        # A coordinate that a user computes from a member inherits its attributes, and is no further
        # member.
        recorded: dict[str, str] = {}
        for name, values in along.items():
            if (entry := values.attrs.get("entry")) and (name == entry or entry not in recorded):
                recorded[entry] = name
        return list(recorded.values()) or [
            name for name, values in along.items() if "design" not in values.attrs
        ]
    index = along.pop(dim, None)
    only_counts = index is None or (
        index.dtype.kind == "i"
        and "role" not in index.attrs
        and roles.role_by_name(ds, dim) is None
    )
    return list(along) if only_counts else [dim]


def entries(ds: xr.Dataset, dims: Sequence[str]) -> list[str]:
    return [name for dim in dims for name in members(ds, dim)]


def coordinates(ds: xr.Dataset) -> list[str]:
    """The entries that vary, and those that a selection has fixed."""
    fixed = [str(name) for name, values in ds.coords.variables.items() if not values.dims]
    return [
        *entries(ds, dimensions(ds)),
        *(name for name in fixed if name not in ("iteration", "component", "t")),
    ]


def over_grid(ds: xr.Dataset) -> list[str]:
    """Every coordinate that has one value for a run."""
    dims = {*dimensions(ds)}
    return [str(name) for name, values in ds.coords.variables.items() if {*values.dims} <= dims]


def _roles(ds: xr.Dataset, dim: str) -> set[str]:
    """A paired axis records its own role too, in case a member is dropped."""
    own = [dim] if dim in ds.variables and "role" in ds.variables[dim].attrs else []
    return {roles.role(ds, name) for name in [*own, *members(ds, dim)]}


def repetitions(ds: xr.Dataset) -> list[str]:
    return [dim for dim in varied(ds) if _roles(ds, dim) == {roles.REPETITION}]


def in_order_of_repetition(ds: xr.Dataset) -> xr.Dataset:
    """Sorted by seed, so that sorting or joining does not change which runs are held
    out or resampled.
    """
    for dim in repetitions(ds):
        keys = [ds[name].values for name in reversed(members(ds, dim))]
        if all(key.dtype.kind in "if" for key in keys):
            ds = ds.isel({dim: indexer(np.lexsort(keys).tolist())})
    return ds


def parameters(ds: xr.Dataset) -> list[str]:
    """The varied dimensions that are not repetitions."""
    return [dim for dim in varied(ds) if _roles(ds, dim) != {roles.REPETITION}]


def tunable(ds: xr.Dataset) -> list[str]:
    """The parameters that are the method's to choose.

    Starts and problem settings are the test, not the method.
    """
    return [dim for dim in varied(ds) if _roles(ds, dim) == {roles.METHOD}]


def resolved(ds: xr.Dataset, name: str) -> str:
    """The coordinate that a user's word names."""
    if name == ds["algorithm"].attrs.get("alias"):
        return "algorithm"
    known = over_grid(ds)
    entry = name if name in known else ascii_name(name.strip())
    if entry not in known:
        raise InputError(f"'{shortened(name)}' was not swept. {suggestion(entry, known)}")
    return entry


def resolved_all(ds: xr.Dataset, names: Names) -> list[str]:
    """The grid entries that a user's words name; a paired or sampled axis stands for
    its members.
    """
    words = [names] if isinstance(names, str) else names or []
    return list(dict.fromkeys(entries(ds, [resolved(ds, word) for word in words])))


def texts(ds: xr.Dataset, name: str) -> dict[Level, str]:
    """How each value of an entry is shown."""
    return value_texts(own_values.all_values(ds, name))


def shown(ds: xr.Dataset, values: Mapping[str, Any]) -> dict[str, str]:
    """These values of entries, each with the digits that tell it from the entry's others."""
    return {name: texts(ds, name).get(value, value_text(value)) for name, value in values.items()}
