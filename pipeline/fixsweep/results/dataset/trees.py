"""A tree with a group for each algorithm -> an outline, and back."""

from collections import Counter
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.errors import InputError
from fixsweep.results.dataset import grid, outline, problems
from fixsweep.results.dataset.attributes import description, entry_name
from fixsweep.results.dataset.splitting import split
from fixsweep.results.dataset.standard_form import standardised
from fixsweep.sweep.description.attributes import IN_BOX, unread_attribute, unread_coordinates

_IN_TREE = "in_tree"  # an attribute of an outline's coordinate: its plain name


def as_dataset(runs: xr.Dataset | xr.DataTree) -> xr.Dataset:
    """An outline for a tree; and for one of its groups, a selection that knows its sweep."""
    if isinstance(runs, xr.Dataset):
        return runs
    attributes = runs.root.attrs | runs.attrs
    if "status" in runs.data_vars:
        ds = runs.to_dataset().assign_attrs(attributes)
    else:
        ds = _outline(_groups(runs, attributes), attributes)
    ds.encoding = runs.root.encoding | ds.encoding
    return ds


def _groups(tree: xr.DataTree, attributes: dict[Any, Any]) -> list[xr.Dataset]:
    nodes = (node for node in tree.subtree if "status" in node.data_vars)
    found = [_in_standard_form(node.to_dataset().assign_attrs(attributes)) for node in nodes]
    labels = [label for group in found for label in outline.labels(group)]
    if not found or not len(found) == len(labels) == len({*labels}):
        raise InputError(
            "A tree needs a group with 'status' for each algorithm, whose coordinate 'algorithm' "
            "names it. Open a store with fixsweep.open, and keep both."
        )
    return found


def _in_standard_form(group: xr.Dataset) -> xr.Dataset:
    """A group as it was stored needs nothing, and a tree may have hundreds."""
    status = group.variables["status"]
    is_as_stored = (
        "algorithm" in group.coords
        and status.size
        and all(
            dim in group.indexes
            and not isinstance(group.indexes[dim], pd.MultiIndex)
            and dim not in outline.INNER
            for dim in status.dims
        )
    )
    return group if is_as_stored else standardised(group)


def _outline(groups: list[xr.Dataset], attributes: dict[Any, Any]) -> xr.Dataset:
    frame = xr.Dataset(attrs=attributes)
    stated = description(frame)
    order = {label: place for place, label in enumerate(stated.algorithms)}
    shared = {*stated.sizes, *stated.swept, *_shared_names(groups)}
    by_label = {outline.labels(group)[0]: _with_box_names(group, shared) for group in groups}
    labels = sorted(by_label, key=lambda label: order.get(label, len(order)))
    by_label = dict(zip(labels, _aligned([by_label[label] for label in labels]), strict=True))
    coordinates = {
        name: xr.Variable(*item) for name, item in unread_coordinates(attributes).items()
    }
    for group in reversed(by_label.values()):
        coordinates |= {str(name): item for name, item in group.coords.variables.items()}
    coordinates["algorithm"] = xr.Variable(
        "algorithm", np.array(labels, object), coordinates["algorithm"].attrs
    )
    frame = frame.assign_coords(_with_plain_names_too(frame, coordinates))
    places = {name: place for place, name in enumerate(stated.sizes)}
    dims = [str(dim) for dim in frame.dims if dim not in outline.INNER]
    dims.sort(key=lambda dim: places.get(entry_name(frame, dim), len(places)))
    parts = {label: _part(group, dims) for label, group in by_label.items()}
    copies = {label: _copies(frame, label, own["status"].dims) for label, own in parts.items()}
    return outline.outline(frame, dims, parts, copies)


def _shared_names(groups: list[xr.Dataset]) -> set[Hashable]:
    """Of the coordinates that several groups have."""
    uses = Counter(name for group in groups for name in group.coords)
    return {name for name, count in uses.items() if count > 1}


def _with_box_names(group: xr.Dataset, shared: set[Hashable]) -> xr.Dataset:
    names = {
        name: item.attrs[IN_BOX]
        for name, item in group.coords.variables.items()
        if IN_BOX in item.attrs and name in shared
    }
    group = group.rename(names).copy() if names else group
    for plain, name in names.items():
        group[name].attrs = _without(group[name].attrs, IN_BOX) | {_IN_TREE: plain}
    return group


def _without(attributes: dict[str, object], name: str) -> dict[str, object]:
    return {key: value for key, value in attributes.items() if key != name}


def _aligned(groups: list[xr.Dataset]) -> list[xr.Dataset]:
    """A user may have selected in some groups alone. The others' values are then masked in them."""
    first: dict[object, xr.Variable] = {}
    differing = set()
    for group in groups:
        for dim in (*grid.dimensions(group), *outline.INNER):
            if dim in group.dims and (dim not in group.indexes or not group.indexes[dim].is_unique):
                raise InputError(
                    f"{outline.labels(group)[0]}: in a tree each place along '{dim}' needs a value "
                    "of its own. Give them with assign_coords."
                )
        for name, item in group.coords.variables.items():
            if name != "algorithm" and not first.setdefault(name, item).equals(item):
                differing.add(name)
    if not differing:
        return groups
    indexed = {name for group in groups for name in group.indexes}
    if members := sorted(
        map(str, differing - indexed - {name for name in differing if not first[name].ndim})
    ):
        raise InputError(
            f"The groups differ in their values of '{members[0]}'. Select in all at once, with "
            "tree.sel or tree.fixsweep.select."
        )
    groups = [
        group.expand_dims(
            [name for name in differing if name in group.coords and name not in group.dims]
        )
        for group in groups
    ]
    return list(xr.align(*groups, join="outer", exclude=["algorithm"]))


def _with_plain_names_too(
    frame: xr.Dataset, coordinates: dict[str, xr.Variable]
) -> dict[str, xr.Variable]:
    """`variant_eta` is known as η through `eta`, whose readers may all have been filtered out."""
    swept, found = description(frame).swept, dict(coordinates)
    for item in coordinates.values():
        if (plain := item.attrs.get(_IN_TREE, "")) not in found and plain in swept:
            try:
                values: np.ndarray = np.array(swept[plain], float)
            except ValueError:
                values = np.array(swept[plain], object)
            found[plain] = xr.Variable(
                plain, values, {"entry": plain, "role": item.attrs.get("role")}
            )
    return found


def _part(group: xr.Dataset, dims: list[str]) -> outline.Part:
    order = [dim for dim in dims if dim in group.dims and dim != "algorithm"]
    whole = {str(name): item for name, item in group.data_vars.variables.items()}
    sizes = {dim: group.sizes[dim] for dim in order}
    found = {}
    for name, item in whole.items():
        item = item.isel(algorithm=0) if "algorithm" in item.dims else item
        if {*item.dims} <= {*order, *outline.INNER}:
            inner = {dim: size for dim, size in item.sizes.items() if dim not in sizes}
            found[name] = item if item.dims == (*sizes, *inner) else item.set_dims(sizes | inner)
    return found


def _copies(frame: xr.Dataset, label: str, dims: Iterable[object]) -> dict[str, set[object]]:
    """For each dimension of a group, the problems on which its algorithm does not read that."""
    swept, found = description(frame).sizes.keys() - {"problem"}, dict[str, set[object]]()
    for problem, record in zip(problems.labels(frame), problems.described(frame), strict=False):
        unread = swept - {*(record.reads or {}).get(label, [])}
        for dim in (dim for dim in map(str, dims) if entry_name(frame, dim) in unread):
            found.setdefault(dim, set()).add(problem)
    return found


def in_form_of(given: xr.Dataset | xr.DataTree, ds: xr.Dataset) -> xr.Dataset | xr.DataTree:
    """Runs that were made from those given, for a user: as a tree or as a box, never an outline."""
    if isinstance(given, xr.DataTree) and "status" not in given.data_vars:
        return as_tree(ds, given)
    return outline.box(ds, is_lazy=True)


def as_tree(ds: xr.Dataset, like: xr.DataTree) -> xr.DataTree:
    """Of runs that were made from `like`, whose groups' names it keeps."""
    if not outline.is_outline(ds):
        if (taken_apart := split(ds)) is None:
            raise InputError(
                "The mask tells the copies of a run apart, so the result is no tree. Mask "
                "whole runs."
            )
        ds = taken_apart
    paths = {
        outline.labels(node.to_dataset())[0]: node.relative_to(like)
        for node in like.subtree
        if "status" in node.data_vars
    }
    frame, groups = outline.frame_of(ds), {}
    for label in outline.labels(ds):
        group = outline.frame_of(outline.own_part(ds, label)).isel(algorithm=0)
        group = group.assign(outline.part(ds, label))
        group = _without_others_values(group, label)
        groups[paths[label]] = _with_tree_names(group).drop_attrs(deep=False)
    read = {dim for label in outline.labels(ds) for dim in outline.own_dimensions(ds, label)}
    spare = {
        name: (str(item.dims[0]), item.values, item.attrs)
        for name in grid.over_grid(ds)
        if (item := ds.variables[name]).ndim == 1 and item.dims[0] not in {*read, "algorithm"}
    }
    root = xr.Dataset(attrs=ds.attrs | unread_attribute(spare))
    root.encoding = frame.encoding
    return xr.DataTree.from_dict({"/": root, **groups})


def _without_others_values(group: xr.Dataset, label: str) -> xr.Dataset:
    """Those that a selection has fixed for other algorithms."""
    stated = description(group)
    if (record := stated.algorithms.get(label)) is None:
        return group
    own = {"algorithm", *record.coordinates, *(record.reads or [])}
    theirs = {*stated.sizes, *stated.swept} - own
    fixed = (str(name) for name, item in group.coords.items() if not item.ndim)
    return group.drop_vars([name for name in fixed if entry_name(group, name) in theirs])


def _with_tree_names(group: xr.Dataset) -> xr.Dataset:
    plain_names = {name: item.attrs.get(_IN_TREE) for name, item in group.coords.items()}
    names = {name: plain for name, plain in plain_names.items() if plain and plain not in group}
    group = group.rename(names).copy()
    for name, plain in names.items():
        group[plain].attrs = _without(group[plain].attrs, _IN_TREE) | {IN_BOX: name}
    return group
