"""Whether an algorithm's results depend on a grid entry. Along the others they are copies."""

from collections.abc import Iterable
from functools import cache, cached_property, partial

import numpy as np
import xarray as xr

from fixsweep.results.dataset import grid, origin, outline, own_values, problems, variables
from fixsweep.results.dataset.attributes import description, entry_name
from fixsweep.results.dataset.outcomes import differ_along, has_result

Readers = dict[str, np.ndarray]
"""For each dimension along which some runs are copies: who reads it, as an array that broadcasts
over the grid.
"""


def reads(ds: xr.Dataset, algorithm: str, name: str) -> bool:
    """On any problem. The name is that of a dimension, or of a member of one."""
    return bool(who_reads(ds, name, [algorithm]))


def who_reads(ds: xr.Dataset, name: str, algorithms: Iterable[str]) -> list[str]:
    if not ds[name].dims:  # selected with `sel`, so only the record can tell
        records, entry = description(ds).algorithms, entry_name(ds, name)
        return [
            item for item in algorithms if item not in records or entry in records[item].coordinates
        ]
    (dim,) = map(str, ds[name].dims)
    evidence = _Evidence(ds)
    asked = grid.members(ds, dim) if name == dim else [name]
    return [
        label
        for label in algorithms
        if any(
            evidence.reads(evidence.labels.index(label), problem, dim, asked)
            for problem in range(evidence.problem_count)
        )
    ]


def who_sweeps(ds: xr.Dataset, name: str) -> set[str]:
    """The algorithms whose runs differ in this entry, along whichever dimension."""
    coordinates = own_values.swept_coordinates(own_values.sources(ds, name) or {}) or [name]
    along = (other for other in coordinates if ds[other].ndim)
    return {label for other in along for label in who_reads(ds, other, outline.labels(ds))}


def readers(ds: xr.Dataset) -> Readers:
    """Of a box."""
    return {dim: problems.over_grid(ds, table) for dim, table in reading_tables(ds).items()}


def reading_tables(ds: xr.Dataset) -> dict[str, np.ndarray]:
    """For each dimension along which some runs are copies: who reads it on which problem."""
    evidence, found = _Evidence(ds), {}
    shape = (ds.sizes["algorithm"], evidence.problem_count)
    for dim in (dim for dim in grid.swept(ds) if dim != evidence.several):
        asked = grid.members(ds, dim)
        table = np.reshape(
            [evidence.reads(place, problem, dim, asked) for place, problem in np.ndindex(shape)],
            shape,
        )
        if not table.all():
            found[dim] = table
    return found


def may_hold_copies(ds: xr.Dataset) -> bool:
    """By the attributes alone, so that no run is read."""
    lists = [
        record.reads for record in description(ds).algorithms.values() if record.reads is not None
    ]
    lists += [own for record in problems.described(ds) for own in (record.reads or {}).values()]
    swept = {entry_name(ds, dim) for dim in grid.swept(ds)} - {"problem"}
    return not lists or any(not swept <= {*own} for own in lists)


def with_unread_marked(ds: xr.Dataset) -> xr.Dataset:
    """So that a dimension which nobody reads changes no default, and no answer."""
    found = reading_tables(ds)
    for dim in grid.dimensions(ds):
        name, is_unread = grid.members(ds, dim)[0], dim in found and not found[dim].any()
        if name in ds.coords and is_unread != (grid.UNREAD in ds.variables[name].attrs):
            coordinate = ds.variables[name].copy(deep=False)
            coordinate.attrs = {
                key: value for key, value in coordinate.attrs.items() if key != grid.UNREAD
            }
            coordinate.attrs |= {grid.UNREAD: 1} if is_unread else {}
            ds = ds.assign_coords({name: coordinate})
    return ds


class _Evidence:
    """A dataset's results and its attributes, which together tell what an algorithm
    reads on a problem.
    """

    def __init__(self, ds: xr.Dataset) -> None:
        self.ds, self.dims, self.several = ds, grid.dimensions(ds), problems.dimension(ds)
        self.problem_count = ds.sizes[self.several] if self.several else 1
        self.labels, self.records = grid.values_of(ds, "algorithm"), description(ds).algorithms
        self.problem_records, self.swept = problems.described(ds), origin.swept_sizes(ds)
        self.members = cache(partial(grid.members, ds))

    @cached_property
    def _results(self) -> list[str]:
        return variables.results(self.ds)

    @cached_property
    def _done(self) -> np.ndarray:
        return has_result(self.ds.variables["status"].data)

    @cached_property
    def _has_stated_values(self) -> bool:
        """Whether a box that is too large to read seems to be its attributes' sweep."""
        return not origin.joined(self.ds.drop_vars(variables.STAMPS, errors="ignore"))

    def reads(self, algorithm: int, problem: int, dim: str, asked: list[str]) -> bool:
        """Results that differ settle it.

        Equal ones may be chance, so then the sweep's own record counts.
        """
        if is_outline := outline.is_outline(self.ds):
            parts, label = outline.parts_of(self.ds), self.labels[algorithm]
            copies = parts.copies.get(label, {})
            if dim not in parts.by_label[label]["status"].dims or (
                dim in copies and problems.labels(self.ds)[problem] in copies[dim]
            ):
                return False
        recorded = {
            name: self._recorded(self.labels[algorithm], problem, name, dim)
            for name in self.members(dim)
        }
        if any(recorded.get(name) for name in asked):
            return True
        if is_outline:
            return not any(recorded.values())
        is_unknown = any(recorded.get(name) is None for name in asked)
        names = self._results
        if self.ds.variables["status"].chunks and not is_unknown and self._has_stated_values:
            names = variables.asked(self.ds)  # reading every copy would take too long
        at = {"algorithm": algorithm, self.several: problem}
        own = tuple(
            slice(at[name], at[name] + 1) if name in at else slice(None) for name in self.dims
        )
        axis = self.dims.index(dim)
        if any(
            differ_along(self.ds.variables[name].data[own], self._done[own], axis) for name in names
        ):
            # Unless another member of a paired axis accounts for it.
            return not any(recorded.values())
        return is_unknown and not (self._done[own].sum(axis) > 1).any()

    def _recorded(self, algorithm: str, problem: int, name: str, dim: str) -> bool | None:
        """None if the attributes do not say."""
        if (record := self.records.get(algorithm)) is None:
            return None
        entry, stated = entry_name(self.ds, name), entry_name(self.ds, dim)
        read_here = (
            self.problem_records[problem].reads if problem < len(self.problem_records) else None
        )
        is_swept = stated in self.swept and stated != "problem"
        if read_here is not None and is_swept and stated not in read_here.get(algorithm, []):
            return False
        if entry in record.coordinates or (
            not record.values and (record.reads is None or dim in record.reads)
        ):
            return True
        if "entry" in self.ds.variables[name].attrs or dim in self.swept:
            return False
        return entry in record.values or None  # a constant of each sweep, made an axis by a join
