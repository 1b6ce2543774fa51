"""The cells of a selection, flat: what it holds of each, and which run of the sweep that is."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.errors import InputError, shortened
from fixsweep.sweep.batches import Runs
from fixsweep.sweep.description.attributes import IN_BOX
from fixsweep.sweep.validated import Algorithm, Sweep

OWN_STORE = "Replay the runs of joined sweeps from their own stores."
_LEFT_OUT = f"The sweep leaves out some of the selected runs. {OWN_STORE}"


def coordinate_name(ds: xr.Dataset, name: str) -> Hashable | None:
    """What the dataset calls this coordinate of the sweep, if it still has it."""
    marked = [key for key, item in ds.variables.items() if _name_in_sweep(item) == name]
    if name in ds.variables and _name_in_sweep(ds.variables[name]) in (name, None):
        return name
    # Arithmetic hands a coordinate's attributes on to variables.
    return next((key for key in marked if key in ds.coords), None)


def _name_in_sweep(variable: xr.Variable) -> str | None:
    attributes = variable.attrs
    role = attributes.get("role")
    fixed = role if role in ("algorithm", "iteration", "component") else None
    return attributes.get(IN_BOX) or attributes.get("entry") or fixed


@dataclass(frozen=True)
class Cells:
    """A selection, and the numbers in C order of its cells that hold a finished run.

    `replay` reads the selection through it, whatever xarray has done to the dimensions.
    """

    ds: xr.Dataset
    numbers: np.ndarray

    def values(self, name: Hashable, *inner: Hashable) -> np.ndarray:
        """Of a variable or a coordinate, with the cell first and then the `inner` dimensions."""
        sizes = {dim: self.ds.sizes[dim] for dim in (*self.ds["status"].dims, *inner)}
        variable = self.ds.variables[name]
        # `where` and `concat` repeat a variable along dimensions that are not its own.
        variable = variable.isel({dim: 0 for dim in variable.dims if dim not in sizes})
        values = variable.compute().set_dims(sizes).values
        return values.reshape(self.ds["status"].size, *map(sizes.get, inner))[self.numbers]

    def spread(self, values: np.ndarray, blank: float) -> np.ndarray:
        """Values with the cell first, in the shape of the selection."""
        status, inner = self.ds["status"], values.shape[1:]
        if len(values) < status.size:
            given, values = values, np.full((status.size, *inner), blank, values.dtype)
            values[self.numbers] = given
        return values.reshape((*status.shape, *inner))

    def along(self, name: str, inner: str, last: int) -> tuple[np.ndarray, np.ndarray] | None:
        """The labels up to `last` that were selected along `inner`, and the variable at those."""
        label = coordinate_name(self.ds, inner)
        if name not in self.ds or label is None:
            return None
        labels = self.ds.variables[label]
        if not labels.dims:
            return (labels.values[None], self.values(name)[:, None]) if labels <= last else None
        if labels.ndim > 1 or labels.dims[0] in self.ds["status"].dims:
            return None  # each run has its own
        kept = np.flatnonzero(labels.values <= last)
        part = Cells(self.ds.isel({labels.dims[0]: kept}), self.numbers)
        return labels.values[kept], part.values(name, labels.dims[0])

    def runs(self, sweep: Sweep) -> Iterator[tuple[np.ndarray, Runs]]:
        """For each algorithm on each problem: which of the cells are its, and a run for each."""
        rows = np.arange(len(self.numbers))
        placed = {name for item in sweep.algorithms for name in item.places}
        owners = [name for name in ("algorithm", "problem") if name in placed]
        places = {name: self._places(sweep, name, rows) for name in owners}
        is_owned = np.zeros(len(rows), bool)
        for algorithm in sweep.algorithms:
            matches = [np.isin(places[name], algorithm.places[name]) for name in owners]
            if len(own := np.flatnonzero(np.all(matches, axis=0))):
                is_owned[own] = True
                yield own, self._runs_of(sweep, algorithm, own)
        if not is_owned.all():
            raise InputError(_LEFT_OUT)

    def _runs_of(self, sweep: Sweep, algorithm: Algorithm, rows: np.ndarray) -> Runs:
        places = {name: np.zeros(len(rows), int) for name in sweep.sizes}
        for name in {*algorithm.reads, *algorithm.places}:
            places[name] = self._places(sweep, name, rows)
        for name, own in algorithm.places.items():
            if not np.isin(places[name], own).all():
                raise InputError(_LEFT_OUT)
        return Runs(sweep, algorithm, places, len(rows))

    def _places(self, sweep: Sweep, name: str, rows: np.ndarray) -> np.ndarray:
        """Along one dimension of the sweep, by value: a position means nothing after `sel`."""
        dimension = sweep.dimensions[name]
        stated = dimension.members
        if not stated or None in (coordinate_name(self.ds, member) for member in stated):
            stated = {name: dimension.values}
        names = [coordinate_name(self.ds, entry) for entry in stated]
        if None in names:
            if len(dimension.values) == 1:
                return np.zeros(len(rows), int)
            raise InputError(
                f"The selection has lost its coordinate '{name}', so its runs cannot be told. "
                "Select without drop=True."
            )
        known = pd.MultiIndex.from_arrays(list(stated.values()))
        wanted = pd.MultiIndex.from_arrays([self.values(own)[rows] for own in names])
        first = np.flatnonzero(~known.duplicated())  # a pair may be listed twice
        found = known[first].get_indexer(wanted)
        if (found < 0).any():
            values = ", ".join(map(str, wanted[int(found.argmin())]))
            raise InputError(
                f"{', '.join(stated)} = {shortened(values)} is not in the sweep that the "
                f"dataset's attributes describe. {OWN_STORE}"
            )
        return first[found]
