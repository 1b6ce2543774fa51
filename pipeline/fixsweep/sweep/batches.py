"""Places in the grid -> batches for the engine."""

import math
import zlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from fixsweep.engine.batch import Batch, Results
from fixsweep.engine.driver import at_last_iterate, run_batch, run_recurrence, warm_up
from fixsweep.engine.instance import Instance
from fixsweep.engine.names import EngineName
from fixsweep.engine.packing import LARGE_MATRIX, Packing, packing_of
from fixsweep.engine.program import Program
from fixsweep.engine.worst_case.bounds import rehearse
from fixsweep.engine.worst_case.tape import Tape
from fixsweep.language.binding.columns import Column
from fixsweep.language.graphs.graph import Expr, array_key, held_nodes, walk, within
from fixsweep.language.graphs.interpreter import Interpreter
from fixsweep.language.graphs.operations import Kind
from fixsweep.language.problems.problem import Problem
from fixsweep.status import CAUSE
from fixsweep.sweep.validated import Algorithm, Sweep

# Per vector: NumPy's temporaries should stay in cache.
_BATCH_VALUES = {"numpy": 30_000, "compiled": 1 << 21}
# Values of problem data in a batch of several instances.
_BATCH_DATA = {"numpy": 1 << 19, "compiled": 1 << 21}
_PRODUCT_RUNS = 256  # over which BLAS spreads the cost of reading a large matrix
_BRIEF = 0.02  # seconds; so short a batch is slowed by cold caches, and cheap to repeat
_OWN_BATCH = 48  # runs of one instance that repay a NumPy batch of their own


@dataclass(frozen=True, eq=False)
class Runs:
    """Runs of one algorithm, by their place along each dimension that it reads."""

    sweep: Sweep
    algorithm: Algorithm
    places: Mapping[str, np.ndarray]
    count: int

    @classmethod
    def first(cls, sweep: Sweep, algorithm: Algorithm) -> "Runs":
        places = {name: np.array(algorithm.places.get(name, [0])[:1]) for name in sweep.sizes}
        return cls(sweep, algorithm, places, 1)

    def beside(self, columns: Mapping[Expr, Column]) -> "Runs":
        """With those of formulas that were bound after the algorithm."""
        algorithm = replace(self.algorithm, columns={**self.algorithm.columns, **columns})
        return replace(self, algorithm=algorithm)

    def varies(self, steady: Expr) -> bool:
        """Whether it may have another value in another run of the sweep."""
        nodes = [*walk([steady]), *held_nodes([steady])]
        columns = [self.algorithm.columns[item] for item in nodes if item.op == "symbol"]
        if any(item.axis or array_key(item) for item in nodes):
            columns += [*self.algorithm.instance.values(), *self.algorithm.shape.values()]
        return any(column.dimension for column in columns)

    def steady_value(self, steady: Expr) -> float:
        """Of a number, in the first of these runs."""
        run = self.subset(np.zeros(1, int))
        ((program, _),) = run.by_program()
        nodes = (*walk([steady]), *held_nodes([steady]))
        columns = {item: run.values(item) for item in nodes if item.op == "symbol"}
        arrays = Instance(run.instance(program, 0), columns)  # type: ignore[arg-type]
        return Interpreter([arrays], np.zeros(1, int)).evaluate([steady], dict(columns))[0].item()

    def subset(self, runs: np.ndarray) -> "Runs":
        return Runs(
            self.sweep,
            self.algorithm,
            {name: at[runs] for name, at in self.places.items()},
            len(runs),
        )

    def at(self, column: Column) -> np.ndarray:
        """Each run's place in the column, or one place if all share it."""
        if column.dimension is None:
            return np.zeros(1, int)
        places = self.places[column.dimension]
        return places[:1] if (places == places[0]).all() else places

    def groups(self, columns: Iterable[Column]) -> list[np.ndarray]:
        """The runs that share each combination of these columns' values."""
        varying = (places for column in columns if len(places := self.at(column)) > 1)
        keys = np.array([np.zeros(self.count, int), *varying])
        order = np.lexsort(keys)
        return np.split(order, np.flatnonzero(np.diff(keys[:, order]).any(axis=0)) + 1)

    def _place(self, column: Column, run: int) -> int:
        return int(self.places[column.dimension][run]) if column.dimension else 0

    def by_program(self) -> Iterator[tuple[Program, np.ndarray]]:
        columns = self.algorithm.shape.values()
        for runs in self.groups(columns):
            shape = tuple(column.values.item(self._place(column, runs[0])) for column in columns)
            yield self.sweep.program(self.algorithm, shape), runs

    def instance(self, program: Program, run: int) -> Instance:
        columns = self.algorithm.instance_columns(program)
        places = {
            column.dimension: self._place(column, run) for column in columns if column.dimension
        }
        return _recent_instance(self.sweep, self.algorithm, program, tuple(places.items()))

    def batches(self, engine: EngineName) -> Iterator[tuple[np.ndarray, Batch]]:
        """Batches of bounded size, each with the numbers of its runs."""
        for as_bound, same_shape in self.by_program():
            program = as_bound.on(engine)
            groups = [
                same_shape[runs]
                for runs in self.subset(same_shape).groups(self.algorithm.instance_columns(program))
            ]
            order, instance = (
                np.concatenate(groups),
                np.repeat(np.arange(len(groups)), list(map(len, groups))),
            )
            data = data_size(program, self.instance(program, order[0])) if len(groups) > 1 else 0
            own = self.subset(order[:1])
            packing = own.packing(program)
            for start, stop in pairwise(
                _cuts(program, engine, instance, data, own._entries(program))
            ):
                arrays = [
                    self.instance(program, runs[0])
                    for runs in groups[instance[start] : instance[stop - 1] + 1]
                ]
                part = self.subset(order[start:stop])
                columns = {item: part.values(item) for item in program.columns}
                yield (
                    order[start:stop],
                    Batch(
                        program,
                        part.count,
                        columns,
                        arrays,
                        instance[start:stop] - instance[start],
                        packing,
                    ),
                )

    def _sweeps_runs(self, apart: Iterable[Column]) -> int:
        """How many of the whole sweep's runs share their values of these columns."""
        dimensions = {column.dimension for column in apart if column.dimension}
        return max(
            self.sweep.distinct_runs(self.algorithm)
            // math.prod(map(self.sweep.sizes.__getitem__, dimensions)),
            1,
        )

    def _entries(self, program: Program) -> int:
        return max((size for size, _ in self.matrices(program).values()), default=0)

    def matrices(self, program: Program) -> dict[Expr, tuple[int, bool]]:
        """For each product of an update, its matrix's entries and whether it is dense.

        Instances agree in that.
        """
        if program.matrices is None:
            products = [item for item in program.all_work if item.kind is Kind.MATRIX]
            arrays = {item: self.instance(program, 0)[item.value[0]] for item in products}
            program.matrices = {
                item: (array.size, isinstance(array, np.ndarray)) for item, array in arrays.items()
            }
        return program.matrices

    def packing(self, program: Program) -> Packing:
        shape = self.algorithm.shape.values()
        sharing = self._sweeps_runs([*shape, *self.algorithm.instance_columns(program)])
        return packing_of(
            program, self._entries(program), sharing, self._sweeps_runs(shape) > sharing
        )

    def together(self, program: Program, engine: EngineName) -> int:
        """How many runs a batch of the NumPy engine holds, or a pack of a kernel, if the sweep has
        as many.
        """
        shape, packing = list(self.algorithm.shape.values()), self.packing(program)
        if engine == "numpy":
            return min(
                self._sweeps_runs(shape), _most_runs(program, engine, self._entries(program))
            )
        apart = shape if packing.mixed else [*shape, *self.algorithm.instance_columns(program)]
        return min(self._sweeps_runs(apart), packing.runs)

    def values(self, item: Expr) -> np.ndarray:
        column = self.algorithm.columns[item]
        values = column.values[self.at(column)]
        if not column.random:
            return np.ascontiguousarray(values.T, dtype=float)
        seeds, place = np.unique(values, return_inverse=True)
        return _draw(item.value, tuple(seeds.tolist()), item.axis).T.take(place, 1)

    def references(self) -> Results:
        """The points that are stored beside a result, for runs that are not computed."""
        shape = (self.count, self.sweep.components)
        results = Results({name: np.full(shape, np.nan) for name in self.sweep.rules.references})
        for runs, batch in self.batches("numpy"):
            results.put(runs, Results(batch.references(self.sweep.rules, dict(batch.columns))))
        return results

    def at_last_iterate(
        self, x: np.ndarray, iterations: np.ndarray, engine: EngineName
    ) -> tuple[Results, np.ndarray]:
        """For runs that are not computed, in the batches that would compute them.

        What is not known is NaN.
        """
        results = Results(
            {name: np.full(self.count, np.nan) for name in ("residual", "evaluations", CAUSE)}
        )
        known = np.zeros(self.count, bool)
        for runs, batch in self.batches(engine):
            part, known[runs] = at_last_iterate(
                batch, x[runs, : batch.program.problem.dim], iterations[runs]
            )
            results.put(runs, part)
        return results, known

    def rehearsed(self) -> Tape:
        """Of a worst case: the first of these runs, with nothing solved."""
        _, batch = next(self.batches("numpy"))
        return rehearse(batch, self.sweep.rules, run_recurrence)

    def _after_warm_up(self, runs: np.ndarray, batch: Batch, engine: EngineName) -> Results:
        """A program's first batch in a process, whose time must not depend on what
        ran before it.
        """
        rules = self.sweep.rules
        batch.program.warmed_up.add(engine)
        if self.sweep.code:  # which may be slow, so that one run must do
            ((_, first),) = self.subset(runs[:1]).batches(engine)
            warm_up(first, rules, engine)
            return run_batch(batch, rules, engine)
        warm_up(batch, rules, engine)
        results = run_batch(batch, rules, engine)
        return (
            run_batch(batch, rules, engine)
            if np.nansum(results.arrays["seconds"]) < _BRIEF
            else results
        )

    def compute(self, engine: EngineName, warmed: bool = False) -> Results:
        """`warmed` is for times that will be compared."""
        results = None
        for runs, batch in self.batches(engine):
            if warmed and engine not in batch.program.warmed_up:
                part = self._after_warm_up(runs, batch, engine)
            else:
                part = run_batch(batch, self.sweep.rules, engine)
            whole = (
                len(runs) == self.count
                and batch.program.problem.components == self.sweep.components
            )
            if whole and (runs == np.arange(self.count)).all():
                return part
            results = results or Results.pending(
                self.count, self.sweep.components, self.sweep.rules
            )
            results.put(runs, part)
        assert results is not None
        return results


def _most_runs(program: Program, engine: EngineName, entries: int) -> int:
    fewest = _PRODUCT_RUNS if entries >= LARGE_MATRIX else 1 if program.transforms_images else 16
    room = _BATCH_VALUES["compiled"] // (program.widest * max(program.recurrence.history, 1))
    return max(min(max(_BATCH_VALUES[engine] // program.widest, fewest), room), 1)


def _cuts(
    program: Program, engine: EngineName, instance: np.ndarray, data: int, entries: int
) -> list[int]:
    """Where to cut runs, sorted by instance, into batches. `data` is the size of one instance."""
    runs, instances = _most_runs(program, engine, entries), 1
    if instance[-1] > 0:
        instances = max(_BATCH_DATA[engine] // max(data, 1), 1)
        if engine == "numpy":  # it copies the data for each run
            alone = len(instance) >= _OWN_BATCH * (instance[-1] + 1) or instances == 1
            runs, instances = (runs, 1) if alone else (min(runs, instances), instances)
    cuts = [0]
    while cuts[-1] < len(instance):
        cuts.append(
            min(cuts[-1] + runs, int(np.searchsorted(instance, instance[cuts[-1]] + instances)))
        )
    return cuts


def data_size(program: Program, instance: Instance) -> int:
    keys = {key for item in within(program.nodes) if (key := array_key(item))}
    return sum(instance[key].size for key in keys)


@lru_cache(maxsize=2)
def _recent_instance(
    sweep: Sweep, algorithm: Algorithm, program: Program, at: tuple[tuple[str, int], ...]
) -> Instance:
    run = Runs(sweep, algorithm, {name: np.array([place]) for name, place in at}, 1)
    values = tuple(
        (name, column.values.item(run.at(column)[0])) for name, column in algorithm.instance.items()
    )
    return Instance(
        _recent_arrays(program.problem, values),
        {item: run.values(item) for item in program.instance_columns},
    )


@lru_cache(maxsize=2)
def _recent_arrays(problem: Problem, values: tuple[tuple[str, Any], ...]) -> dict[str, Any]:
    return problem.all_arrays(dict(values))


@lru_cache(maxsize=4)  # most blocks of a sweep have the same seeds
def _draw(name: str, seeds: tuple[int, ...], length: int) -> np.ndarray:
    """A row for each seed, from a Philox stream keyed by the seed and by which `rand` of which
    entry this is.
    """
    stream = np.random.Philox(key=[0, zlib.crc32(name.encode())])
    random, fresh, rows = np.random.Generator(stream), stream.state, np.empty((len(seeds), length))
    draw = random.standard_normal if name.startswith("randn") else random.random
    for row, seed in zip(rows, seeds, strict=True):
        fresh["state"]["key"][0] = seed
        stream.state = fresh  # several times quicker than a new generator
        draw(out=row)
    return rows
