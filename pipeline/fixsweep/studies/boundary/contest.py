"""One algorithm on one problem: its settings, and sweeps that give each of them its own values."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr

from fixsweep.language.binding.entry import Entry
from fixsweep.status import Status
from fixsweep.studies.variation import GRID, Key, Values, Variation, values_of
from fixsweep.sweep.description.sweep_tables import SweepValue
from fixsweep.sweep.load import Loaded
from fixsweep.sweep.validated import Algorithm

PROBE = "probe_number"
_START = "initial_point"
_GROWN = 1000  # times the first error

DIVERGE, AT_LIMIT = "diverge", "only hit the limit"
BOTH = "hit the limit, and further out diverge"


class Probes(NamedTuple):
    settings: np.ndarray
    values: np.ndarray
    places: np.ndarray
    """Of each that was asked for, among these."""


@dataclass(frozen=True)
class Contest:
    """`Boundary` makes one for each algorithm and problem whose runs read the entry."""

    loaded: Loaded
    algorithm: Algorithm
    entry: Entry
    """The one whose boundary is sought."""
    repetitions: frozenset[str]

    @cached_property
    def places(self) -> dict[str, np.ndarray]:
        """Along each dimension of its settings, those that it runs."""
        return {
            name: np.array(self.algorithm.places.get(name, range(size)))
            for name, size in self.loaded.sweep.sizes.items()
            if name in self.algorithm.reads - self.repetitions - {self.entry.dimension}
        }

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.places.values()))

    @property
    def is_whole(self) -> bool:
        """A size, a count or an index. Any other entry has values between the whole numbers."""
        columns = (*self.algorithm.shape.values(), *self.algorithm.instance.values())
        decides_size = any(column.dimension == self.entry.dimension for column in columns)
        is_memory = (self.algorithm.method.built_in_name, self.entry.name) == ("Anderson", "memory")
        return self.entry.values.dtype.kind == "i" and (decides_size or is_memory)

    def arranged(self, runs: xr.DataArray) -> np.ndarray:
        """Of the sweep's own store: (setting, ascending value, repetition)."""
        along = str(self.entry.dimension)
        kept = {*self.places, along, *(self.repetitions & self.algorithm.reads)}
        first = {dim: self.algorithm.places.get(str(dim), [0])[0] for dim in runs.dims}
        others = {dim: at * (dim != "algorithm") for dim, at in first.items() if dim not in kept}
        runs = runs.isel(others | self.places | {along: np.argsort(self.entry.values)})
        found = runs.transpose(*self.places, along, ...).values
        return found.reshape(math.prod(self.shape), len(self.entry.values), -1)

    def beyond(self, own: xr.Dataset, converges: np.ndarray) -> np.ndarray:
        """For each setting, what becomes of the runs at the swept values where most fail.

        An error that has grown a thousandfold is diverging, though it has not overflowed yet.
        """
        status = self.arranged(own["status"])
        diverged = status == Status.DIVERGED
        first = self.arranged(own["error"].isel(iteration=slice(2)).max("iteration"))
        grown = self.arranged(own["final_error"]) > _GROWN * first
        at_limit = (status == Status.MAX_ITERATIONS) & ~grown
        diverged |= (status == Status.MAX_ITERATIONS) & grown
        diverges = diverged.sum(axis=2) > at_limit.sum(axis=2)
        some, others = ((kind & ~converges).any(axis=1) for kind in (diverges, ~diverges))
        return np.select([some & others, some], [BOTH, DIVERGE], AT_LIMIT).astype(object)

    def distinct(self, settings: np.ndarray, values: np.ndarray) -> Probes:
        """Two settings are alike if they differ only in a paired entry that this algorithm does not
        read.
        """
        columns = [list(map(repr, column)) for column in self._columns(settings, values).values()]
        keys = list(map(" ".join, zip(*columns, strict=True)))
        _, first, places = np.unique(keys, return_index=True, return_inverse=True)
        order = np.argsort(first)
        return Probes(settings[first[order]], values[first[order]], np.argsort(order)[places])

    def _columns(self, settings: np.ndarray, values: np.ndarray) -> dict[Entry, list[SweepValue]]:
        rows = np.unravel_index(settings, self.shape) if self.shape else ()
        places = {name: own[at] for (name, own), at in zip(self.places.items(), rows, strict=True)}
        columns = {self.entry: values.tolist()}
        for entry in self.algorithm.entries.values():
            if entry.dimension in places:
                columns[entry] = list(map(values_of(entry).__getitem__, places[entry.dimension]))
        return columns

    def probing(self, whole: Variation, settings: np.ndarray, values: np.ndarray) -> Variation:
        """With one paired dimension: each of these settings, with its value of the entry."""
        label, problem = self.algorithm.label, self.algorithm.problem
        alone = replace(whole.only([label]), problems={problem: whole.problems[problem]})
        entries = {
            key: item if item.dimension in self.repetitions & self.algorithm.reads else _first(item)
            for key, item in alone.entries.items()
            if item.readers is None or self._reads(key)
        }
        for entry, column in self._columns(settings, values).items():
            entries |= self._paired(entry, column, entries)
        if Key(GRID, _START) in entries:  # in place of the problem's own
            alone = alone.without(_START)
        return replace(alone, entries=entries, record={"metrics": {}, "trace": "none"})

    def _reads(self, key: Key) -> bool:
        table = "grid" if key.owner == GRID else f"algorithm.{key.owner}"
        return f"{table}.{key.name}" in self.algorithm.entries

    def _paired(
        self, entry: Entry, column: list[SweepValue], entries: dict[Key, Values]
    ) -> dict[Key, Values]:
        """Only entries of one table can be paired, so a method's own moves to the grid.

        Where the problem would then see it, the method reads it under another name.
        """
        values, own = Values(column, PROBE), Key(self.algorithm.label, entry.name)
        if not entry.key.startswith("algorithm."):
            return {Key(GRID, entry.name): values}
        (part,) = (part for part in self.loaded.parts if part.label == self.algorithm.problem)
        taken = {
            *part.table.names,
            *part.table.parameters,
            *(at.name for at in entries if at != own),
        }
        if entry.name in taken and not self._is_size(entry):
            return {Key(GRID, f"own_{entry.name}"): values, own: Values([f"own_{entry.name}"])}
        del entries[own]
        return {Key(GRID, entry.name): values}

    def _is_size(self, entry: Entry) -> bool:
        return entry.name in (*self.algorithm.shape, *self.algorithm.instance, _START)


def _first(values: Values) -> Values:
    return Values(values.items[:1])
