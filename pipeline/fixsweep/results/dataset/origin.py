"""Whether the runs come from the sweep that the attributes describe, and how joined
sweeps differ.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from fixsweep.errors import listed
from fixsweep.results.dataset import grid, roles
from fixsweep.results.dataset.attributes import description, entry_name
from fixsweep.results.dataset.labels import Level, symbol
from fixsweep.results.dataset.outcomes import distinct, varies_along

PROBLEM, CASE, METHOD, ERROR = "origin_problem_", "origin_case_", "origin_method_", "origin_error_"
_DIFFERENCES = {
    PROBLEM: "their problem or its data",
    CASE: "an unswept start, seed or setting of the problem",
    METHOD: "an unswept parameter or the steps of an algorithm",
}


def described(ds: xr.Dataset, *stamps: str) -> bool:
    """Whether the attributes hold for every run in these respects, as far as the runs show."""
    stated = {**description(ds).stamps, "max_iterations_": ds.attrs.get("max_iterations")}
    return all(
        value == stated.get(name) or np.isnan(value)
        for name in stamps
        for value in distinct(ds, name)
    )


def described_apart_from(ds: xr.Dataset, axes: list[str], stamp: str) -> bool:
    """The same, but for what changes along `axes`: constants of the attributes' sweep that a join
    made dimensions.
    """
    if not axes:
        return described(ds, stamp)
    return not any(varies_along(ds, [stamp], dim) for dim in grid.dimensions(ds) if dim not in axes)


def joined(ds: xr.Dataset) -> bool:
    """Whether there are signs of runs that the attributes' sweep does not have."""
    sizes, values = swept_sizes(ds), stated_values(ds)
    if not sizes:
        return False
    for dim in grid.swept(ds):
        known = [sizes[name] for name in _entry_names(ds, dim) if name in sizes]
        otherwise = np.inf if _entry_names(ds, dim) & values.keys() else 1
        if ds.sizes[dim] > max(known, default=otherwise):
            return True
    for name in grid.over_grid(ds):
        stated = None if grid.is_unlabelled(ds, name) else values.get(entry_name(ds, name))
        if stated is None:
            continue
        if not {*map(_comparable, grid.values_of(ds, name))} <= {*map(_comparable, stated)}:
            return True
    return not described(ds, PROBLEM, CASE, METHOD, ERROR, "max_iterations_")


def swept_sizes(ds: xr.Dataset) -> Mapping[str, int]:
    """The dimensions of the attributes' sweep."""
    entries = description(ds).tables.grid
    listed_entries = {
        name: len(values) for name, values in entries.items() if isinstance(values, list)
    }
    return description(ds).sizes or listed_entries


def _entry_names(ds: xr.Dataset, dim: str) -> set[str]:
    return {entry_name(ds, name) for name in (dim, *grid.members(ds, dim))}


def stated_values(ds: xr.Dataset) -> dict[str, Sequence[object]]:
    """Of the entries whose values the attributes list. Format 1 does not write out its ranges."""
    read = {name for record in description(ds).algorithms.values() for name in record.coordinates}
    stated: dict[str, Sequence[object]] = {}
    for name, values in description(ds).tables.grid.items():
        if isinstance(values, list):
            stated[name] = values
        elif not isinstance(values, dict) and name not in read:  # an algorithm's table may sweep it
            stated[name] = [values]
    return {**stated, **description(ds).swept}


def _comparable(value: Level) -> float | str:
    try:
        return float(value)
    except (TypeError, ValueError):
        return str(value)


def notes(ds: xr.Dataset) -> list[str]:
    """Names the dimensions along which something else changes too."""
    found = [note for dim in grid.swept(ds) if (note := _dropped_members(ds, dim))]
    found += [note for dim in grid.swept(ds) if (note := _near_twins(ds, dim))]
    for stamp, difference in _DIFFERENCES.items():
        if np.count_nonzero(~np.isnan(distinct(ds, stamp))) < 2:
            continue
        along = [dim for dim in grid.dimensions(ds) if varies_along(ds, [stamp], dim)]
        unexplained = [symbol(dim) for dim in along if not _stands_for(ds, dim, stamp)]
        if unexplained:
            found.append(
                f"Not like for like along {listed(unexplained)}: the joined sweeps differ in "
                f"{difference}."
            )
        elif not along:
            found.append(f"The joined sweeps differ in {difference}.")
    return found


def _near_twins(ds: xr.Dataset, dim: str) -> str:
    """Two sweeps that meant one value, and computed it in two ways."""
    if dim not in ds.coords or ds[dim].dtype.kind != "f":
        return ""
    values = np.sort(ds[dim].values)
    if not (close := np.flatnonzero(np.isclose(values[1:], values[:-1], rtol=1e-14, atol=0))).size:
        return ""
    one, other = values[close[0] : close[0] + 2].tolist()
    return (
        f"{symbol(dim)} = {one!r} and {other!r} differ only by rounding, and count as two values. "
        f"If they are meant as one, give the sweeps one set first: b.reindex({dim}=a.{dim}, "
        'method="nearest", tolerance=1e-12).'
    )


def _dropped_members(ds: xr.Dataset, dim: str) -> str:
    names = grid.members(ds, dim)
    for table in description(ds).tables.grid.values():
        stated = table.get(grid.design(ds, dim), {}) if isinstance(table, dict) else {}
        if len(stated) > len(names) and stated.keys() & _entry_names(ds, dim):
            return (
                f"Not like for like along {listed(map(symbol, names))}: members that vary with it "
                "were dropped."
            )
    return ""


def _stands_for(ds: xr.Dataset, dim: str, stamp: str) -> bool:
    """Whether the dimension is just what the sweeps differ in: a constant of each, made an axis by
    the join.
    """
    if dim == "algorithm":
        return stamp == METHOD
    if entry_name(ds, dim) == "problem":
        return stamp != METHOD
    names = grid.members(ds, dim)
    if stamp == PROBLEM or any("entry" in ds[name].attrs for name in names):
        return False
    return stamp == METHOD or any(
        roles.role_by_name(ds, name) not in (None, roles.METHOD) for name in names
    )
