"""A box that is never built: its coordinates, and beside them each algorithm's own runs.

A tree, or a box that is too large for memory, is analysed as an outline. It is a Dataset, so
whatever needs only coordinates and attributes takes it as it takes a box, and `isel` selects from
it. Its variables are placeholders, and `part` gives the values. Users never get one.
"""

import math
import warnings
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn, TypeVar

import dask
import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.errors import InputError

INNER = ("iteration", "component")
MOST_IN_MEMORY = 2_000_000
"""Cells of a box that is analysed whole."""
MOST_KEPT = 2_000_000
"""Runs of an outline whose numbers are read once and kept."""
_PARTS = "parts"  # in the encoding, which a selection keeps
_MOST_AXES = 28

Part = dict[str, xr.Variable]
"""One algorithm's variables, over the dimensions that it reads."""
Found = TypeVar("Found")
Indexer = int | slice | list[int]


@dataclass(frozen=True, eq=False)
class Parts:
    by_label: Mapping[str, Part]
    indexes: Mapping[str, pd.Index]
    """Of the outline as it was made. A selection is found from them."""
    copies: Mapping[str, Mapping[str, Collection[object]]]
    """By label and dimension of its part: the problems on which it does not read that."""
    memo: dict[Hashable, Any] = field(default_factory=dict)
    """What has been found by reading the runs."""


def is_outline(ds: xr.Dataset) -> bool:
    return _PARTS in ds.encoding


def parts_of(ds: xr.Dataset) -> Parts:
    return ds.encoding[_PARTS]


def labels(ds: xr.Dataset) -> list[str]:
    return np.ravel(ds.variables["algorithm"].values).tolist()


def dimensions(ds: xr.Dataset) -> list[str]:
    """Of the grid."""
    if not is_outline(ds):
        return [str(dim) for dim in ds.variables["status"].dims]
    sizes = ds.sizes
    return [dim for dim in parts_of(ds).indexes if dim in sizes and dim not in INNER]


def own_dimensions(ds: xr.Dataset, label: str) -> list[str]:
    """Those of an algorithm's part. In a box that is all but `algorithm`."""
    if not is_outline(ds):
        return [dim for dim in dimensions(ds) if dim != "algorithm"]
    sizes = ds.sizes
    return [str(dim) for dim in parts_of(ds).by_label[label]["status"].dims if dim in sizes]


def cells(ds: xr.Dataset) -> int:
    return math.prod(map(ds.sizes.__getitem__, dimensions(ds)))


def cells_in_parts(ds: xr.Dataset) -> int:
    size = ds.sizes.__getitem__
    return sum(math.prod(map(size, own_dimensions(ds, label))) for label in labels(ds))


def is_left_on_disk(ds: xr.Dataset) -> bool:
    return is_outline(ds) and cells_in_parts(ds) > MOST_KEPT


def indexer(positions: list[int]) -> slice | list[int]:
    # Dask keeps the store's chunks under a slice, and regroups them under a list.
    adjacent = positions == list(range(positions[0], positions[-1] + 1))
    return slice(positions[0], positions[-1] + 1) if adjacent else positions


def selection(ds: xr.Dataset, dims: Iterable[Hashable]) -> dict[str, Indexer]:
    """What has been selected along these since the outline was made."""
    found: dict[str, Indexer] = {}
    for dim in map(str, dims):
        if dim in ds.variables:
            whole, now = parts_of(ds).indexes[dim], ds.variables[dim]
            if not now.ndim:
                found[dim] = int(whole.get_loc(now.values.item()))
            elif not whole.equals(index := now.to_index()):
                found[dim] = indexer(whole.get_indexer(index).tolist())
    return found


def remembered(ds: xr.Dataset, what: Hashable, find: Callable[[], Found]) -> Found:
    """Found once for each selection of an outline."""
    memo, key = parts_of(ds).memo, (what, repr(selection(ds, parts_of(ds).indexes)))
    if key not in memo:
        memo[key] = find()
    return memo[key]


def part(ds: xr.Dataset, label: str, names: Iterable[str] | None = None) -> Part:
    """Of an outline or of a box; by default with all that differs between algorithms."""
    wanted = map(str, ds.data_vars) if names is None else names
    if not is_outline(ds):
        at = {"algorithm": labels(ds).index(label)}
        return {
            name: item[at] for name in wanted if "algorithm" in (item := ds.variables[name]).dims
        }
    whole = parts_of(ds).by_label[label]
    at_any = selection(
        ds, [*whole["status"].dims, *filter(parts_of(ds).indexes.__contains__, INNER)]
    )
    return {
        name: whole[name].isel(at_any, missing_dims="ignore") if at_any else whole[name]
        for name in wanted
        if name in whole
    }


def outline(
    frame: xr.Dataset,
    dims: Iterable[str],
    by_label: Mapping[str, Part],
    copies: Mapping[str, Mapping[str, Collection[object]]],
) -> xr.Dataset:
    """With the coordinates and attributes of `frame`."""
    by_label = _with_the_same_variables(by_label)
    unread, placeholders = da.from_delayed(dask.delayed(_too_large)(), (), float), {}
    for name, item in next(iter(by_label.values())).items():
        inner = {str(dim): size for dim, size in item.sizes.items() if dim in INNER}
        data = da.broadcast_to(unread, tuple(inner.values()))
        placeholders[name] = xr.Variable(list(inner), data, item.attrs)
    ds = frame.assign(placeholders)
    indexes = {dim: ds.indexes[dim] for dim in (*dims, *INNER) if dim in ds.indexes}
    ds.encoding = ds.encoding | {_PARTS: Parts(by_label, indexes, copies)}
    return ds


def _with_the_same_variables(by_label: Mapping[str, Part]) -> dict[str, Part]:
    """One that only some algorithms have is NaN for the others."""
    every = {name: item for own in reversed([*by_label.values()]) for name, item in own.items()}
    found = {}
    for label, own in by_label.items():
        found[label] = dict(own)
        for name in every.keys() - own.keys():
            inner = {dim: size for dim, size in every[name].sizes.items() if dim in INNER}
            blank = xr.Variable((), np.nan, every[name].attrs)
            found[label][name] = blank.set_dims({**own["status"].sizes, **inner})
    return found


def _too_large() -> NoReturn:
    raise InputError(
        "This needs all the cells at once, and they are too many. Keep fewer with --select (in "
        "Python: ds.fixsweep.select)."
    )


def with_parts(ds: xr.Dataset, by_label: Mapping[str, Part]) -> xr.Dataset:
    """An outline with the coordinates of `ds`, and other runs."""
    copies = parts_of(ds).copies if is_outline(ds) else {}
    return outline(frame_of(ds), dimensions(ds), by_label, copies)


def frame_of(ds: xr.Dataset) -> xr.Dataset:
    """Without the variables of the runs."""
    frame = ds.drop_vars(list(part(ds, labels(ds)[0])))
    frame.encoding = {key: value for key, value in ds.encoding.items() if key != _PARTS}
    return frame


def narrowed(ds: xr.Dataset, some: list[str], along: Iterable[Hashable] = ()) -> xr.Dataset:
    """These algorithms, without the dimensions that none of them reads, but for `along`."""
    kept = {"algorithm", *along, *(dim for label in some for dim in own_dimensions(ds, label))}
    places = list(map(labels(ds).index, some))
    return ds.isel({dim: 0 for dim in dimensions(ds) if dim not in kept} | {"algorithm": places})


def own_part(ds: xr.Dataset, label: str) -> xr.Dataset:
    """One algorithm, without the coordinates that it does not read."""
    unread = {*dimensions(ds)} - {"algorithm", *own_dimensions(ds, label)}
    return ds.drop_dims(unread).isel(algorithm=[labels(ds).index(label)])


def box(ds: xr.Dataset, is_lazy: bool = False) -> xr.Dataset:
    """That an outline stands for. What its parts have not yet read stays unread."""
    if not is_outline(ds):
        return ds
    if len(dimensions(ds)) > _MOST_AXES:
        ds = ds.squeeze(
            [dim for dim in dimensions(ds) if dim != "algorithm" and ds.sizes[dim] == 1]
        )
    if len(dims := dimensions(ds)) > _MOST_AXES:
        _too_large()
    others = {dim: ds.sizes[dim] for dim in dims if dim != "algorithm"}

    def spread(name: str, item: xr.Variable) -> xr.Variable:
        item = item.chunk() if is_lazy and item.chunks is None else item
        return item.set_dims({**others, **ds.variables[name].sizes})

    parts = [
        {name: spread(name, item) for name, item in part(ds, label).items()} for label in labels(ds)
    ]
    variables = stacked(parts, dims.index("algorithm"))
    return frame_of(ds).assign(variables)


def stacked(parts: Sequence[Part], axis: int) -> Part:
    """Of parts with the same dimensions: the variables of their box, with `algorithm` at `axis`."""
    found = {}
    for name, first in parts[0].items():
        at = min(axis, first.ndim)
        # Each part has chunks along its own dimensions, so the box needs them along all.
        with warnings.catch_warnings(action="ignore", category=da.PerformanceWarning):
            data = np.stack([own[name].data for own in parts], at)
        found[name] = xr.Variable(
            (*first.dims[:at], "algorithm", *first.dims[at:]), data, first.attrs
        )
    return found
