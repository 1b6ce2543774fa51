"""Places in the grid -> batches for the engine."""

import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from fixsweep.binding.scope import Column
from fixsweep.engine.batch import Batch, Results
from fixsweep.engine.driver import EngineName, run_batch
from fixsweep.engine.program import Program
from fixsweep.formula.graph import COMPONENT, Expr
from fixsweep.problems.problem import Problem
from fixsweep.sweep.sweep import Algorithm, Sweep

_BATCH_VALUES = {"numpy": 30_000, "compiled": 1 << 21}  # per vector: NumPy's temporaries should stay in cache
_BATCH_DATA = {"numpy": 1 << 19, "compiled": 1 << 21}  # values of problem data in a batch of several instances
_OWN_BATCH = 48  # runs of one instance that repay a NumPy batch of their own


@dataclass(frozen=True, eq=False)
class Runs:
    """Runs of one algorithm, by their place along each dimension that it reads."""

    sweep: Sweep
    algorithm: Algorithm
    places: Mapping[str, np.ndarray]
    count: int

    def subset(self, runs: np.ndarray) -> "Runs":
        return Runs(self.sweep, self.algorithm, {name: at[runs] for name, at in self.places.items()}, len(runs))

    def at(self, column: Column) -> np.ndarray:
        """Each run's place in the column, or one place if all share it."""
        if column.dimension is None:
            return np.zeros(1, int)
        places = self.places[column.dimension]
        return places[:1] if (places == places[0]).all() else places

    def groups(self, columns: Mapping[str, Column]) -> list[tuple[dict[str, Any], np.ndarray]]:
        """The runs that share each combination of these columns' values."""
        varying = (places for column in columns.values() if len(places := self.at(column)) > 1)
        keys = np.array([np.zeros(self.count, int), *varying])
        order = np.lexsort(keys)
        changes = np.flatnonzero(np.diff(keys[:, order]).any(axis=0)) + 1
        return [
            ({name: column.values.item(self._place(column, runs[0])) for name, column in columns.items()}, runs)
            for runs in np.split(order, changes)
        ]

    def _place(self, column: Column, run: int) -> int:
        return self.places[column.dimension][run] if column.dimension else 0

    def by_program(self) -> Iterator[tuple[Program, np.ndarray]]:
        for shape, runs in self.groups(self.algorithm.shape):
            yield self.sweep.program(self.algorithm, tuple(shape.values())), runs

    def batches(self, engine: EngineName) -> Iterator[tuple[np.ndarray, Batch]]:
        """Batches of bounded size, each with the numbers of its runs."""
        for program, same_shape in self.by_program():
            groups = self.subset(same_shape).groups(self.algorithm.instance)
            order = same_shape[np.concatenate([runs for _, runs in groups])]
            instance = np.repeat(np.arange(len(groups)), [len(runs) for _, runs in groups])
            for start, stop in pairwise(_cuts(program, engine, instance, groups[0][0])):
                used = groups[instance[start] : instance[stop - 1] + 1]
                arrays = [instance_arrays(program.problem, values) for values, _ in used]
                part = self.subset(order[start:stop])
                columns = {item: part._values(item, program) for item in program.columns}
                yield (
                    order[start:stop],
                    Batch(program, part.count, columns, arrays, instance[start:stop] - instance[start]),
                )

    def _values(self, item: Expr, program: Program) -> np.ndarray:
        column = self.algorithm.columns[item]
        values = column.values[self.at(column)]
        if not column.random:
            return np.ascontiguousarray(values.T, dtype=float)
        seeds, place = np.unique(values, return_inverse=True)
        return _draw(item.value, tuple(seeds.tolist()), program.sizes[COMPONENT]).T.take(place, 1)

    def compute(self, engine: EngineName) -> Results:
        results = None
        for runs, batch in self.batches(engine):
            part = run_batch(batch, self.sweep.rules, engine)
            whole = len(runs) == self.count and batch.program.sizes[COMPONENT] == self.sweep.components
            if whole and (runs == np.arange(self.count)).all():
                return part
            results = results or Results.pending(self.count, self.sweep.components, self.sweep.rules)
            results.put(runs, part)
        assert results is not None
        return results


def _cuts(program: Program, engine: EngineName, instance: np.ndarray, first: Mapping[str, Any]) -> list[int]:
    """Where to cut runs, sorted by instance, into batches."""
    runs, instances = max(_BATCH_VALUES[engine] // program.widest, 16), 1
    if instance[-1] > 0:
        data = sum(array.size for array in instance_arrays(program.problem, first).values())
        instances = max(_BATCH_DATA[engine] // max(data, 1), 1)
        if engine == "numpy":  # it copies the data for each run
            alone = len(instance) >= _OWN_BATCH * (instance[-1] + 1) or instances == 1
            runs, instances = (runs, 1) if alone else (min(runs, instances), instances)
    runs = min(runs, max(_BATCH_VALUES["compiled"] // program.widest, 1))
    cuts = [0]
    while cuts[-1] < len(instance):
        cuts.append(min(cuts[-1] + runs, int(np.searchsorted(instance, instance[cuts[-1]] + instances))))
    return cuts


def instance_arrays(problem: Problem, values: Mapping[str, Any]) -> dict[str, Any]:
    return _recent_arrays(problem, tuple(values.items()))


@lru_cache(maxsize=2)
def _recent_arrays(problem: Problem, values: tuple[tuple[str, Any], ...]) -> dict[str, Any]:
    return problem.all_arrays(dict(values))


@lru_cache(maxsize=4)  # most blocks of a sweep have the same seeds
def _draw(name: str, seeds: tuple[int, ...], length: int) -> np.ndarray:
    """A row for each seed, from a Philox stream keyed by the seed and by which `rand` of which entry this is."""
    stream = np.random.Philox(key=[0, zlib.crc32(name.encode())])
    random, fresh, rows = np.random.Generator(stream), stream.state, np.empty((len(seeds), length))
    draw = random.standard_normal if name.startswith("randn") else random.random
    for row, seed in zip(rows, seeds, strict=True):
        fresh["state"]["key"][0] = seed
        stream.state = fresh  # several times quicker than a new generator
        draw(out=row)
    return rows
