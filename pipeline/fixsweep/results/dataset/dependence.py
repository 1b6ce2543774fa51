"""Whether an algorithm's results depend on a grid entry. Along the others they are copies."""

import numpy as np
import xarray as xr

from fixsweep.results.dataset import grid, origin, problems, variables
from fixsweep.results.dataset.attributes import description, entry_name
from fixsweep.results.dataset.outcomes import differ_along, finished

Readers = dict[str, np.ndarray]
"""For each dimension along which some runs are copies: who reads it, as an array that broadcasts
over the grid.
"""


def reads(ds: xr.Dataset, algorithm: str, name: str) -> bool:
    """On any problem. The name is that of a dimension, or of a member of one."""
    if not ds[name].dims:  # selected with `sel`, so only the record can tell
        record = description(ds).algorithms.get(algorithm)
        return record is None or entry_name(ds, name) in record.coordinates
    (dim,) = map(str, ds[name].dims)
    evidence, place = _Evidence(ds), grid.values_of(ds, "algorithm").index(algorithm)
    asked = grid.members(ds, dim) if name == dim else [name]
    return any(
        evidence.reads(place, problem, dim, asked) for problem in range(evidence.problem_count)
    )


def readers(ds: xr.Dataset) -> Readers:
    evidence, found = _Evidence(ds), {}
    shape = (ds.sizes["algorithm"], evidence.problem_count)
    for dim in (dim for dim in grid.swept(ds) if dim != evidence.several):
        asked = grid.members(ds, dim)
        table = np.reshape(
            [evidence.reads(place, problem, dim, asked) for place, problem in np.ndindex(shape)],
            shape,
        )
        if not table.all():
            found[dim] = problems.over_grid(ds, table)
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
    found = readers(ds)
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
        self.results = [ds.variables[name].values for name in variables.results(ds)]
        self.done = finished(ds).values
        self.members = {dim: grid.members(ds, dim) for dim in self.dims}

    def reads(self, algorithm: int, problem: int, dim: str, asked: list[str]) -> bool:
        """Results that differ settle it.

        Equal ones may be chance, so then the sweep's own record counts.
        """
        recorded = {
            name: self._recorded(self.labels[algorithm], problem, name, dim)
            for name in self.members[dim]
        }
        if any(recorded.get(name) for name in asked):
            return True
        at = {"algorithm": algorithm, self.several: problem}
        own = tuple(
            slice(at[name], at[name] + 1) if name in at else slice(None) for name in self.dims
        )
        done, axis = self.done[own], self.dims.index(dim)
        if any(differ_along(values[own], done, axis) for values in self.results):
            # Unless another member of a paired axis accounts for it.
            return not any(recorded.values())
        return any(recorded.get(name) is None for name in asked) and not (done.sum(axis) > 1).any()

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
