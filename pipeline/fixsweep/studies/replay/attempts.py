"""Compute the runs of a selection, in the way that comes nearest to the store's bits."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from fixsweep.engine.batch import Results, Rules
from fixsweep.engine.driver import run_batch
from fixsweep.engine.names import EngineName
from fixsweep.errors import WorkError
from fixsweep.running.store.layout import Layout
from fixsweep.studies.replay.evidence import Evidence, Match, chunks_of
from fixsweep.sweep.batches import Runs
from fixsweep.sweep.validated import Sweep

MOST_VALUES = 10**8  # 800 MB
_EXTRA_SECONDS = 20.0  # for the other runs of the batches that are repeated whole


def values_per_run(sweep: Sweep, rules: Rules) -> int:
    traced = 1 + len(rules.metrics) + sweep.components * rules.iterates
    return len(rules.recorded) * traced + sweep.components * (1 + len(rules.references))


class Attempts:
    """The best results so far for each cell, and how well they match.

    `replay` gives it the runs of one algorithm after another.
    """

    def __init__(
        self,
        sweep: Sweep,
        rules: Rules,
        layouts: Sequence[Layout],
        evidence: Evidence,
        seconds: np.ndarray,
    ) -> None:
        """`seconds` are those that the store gives for each cell."""
        self.sweep, self.rules, self.layouts = sweep, rules, layouts
        self.evidence, self.seconds = evidence, seconds
        self.results = Results.pending(len(seconds), sweep.components, rules)
        self.matches = np.full(len(seconds), -1)
        self._spare_seconds = _EXTRA_SECONDS

    def compute(self, rows: np.ndarray, runs: Runs, engines: Sequence[EngineName]) -> None:
        """`engines` are those that may have made the runs, the likeliest first."""
        for tolerance in np.unique(self.evidence.tolerance[rows]):
            rules = replace(self.rules, tolerance=tolerance or -np.inf)
            left = np.flatnonzero(self.evidence.tolerance[rows] == tolerance)
            for engine in engines:
                if len(left):
                    self._alone(rows[left], runs.subset(left), rules, engine)
                    left = left[self.matches[rows[left]] < Match.BITS]
                if len(left) and engine == engines[0] and _rounds_by_batch(runs, engine):
                    self._in_their_batches(rows[left], runs.subset(left), rules, engine)
                    left = left[self.matches[rows[left]] < Match.BITS]

    def _alone(self, rows: np.ndarray, runs: Runs, rules: Rules, engine: EngineName) -> None:
        places = np.column_stack(list(runs.places.values()))
        _, first, distinct = np.unique(places, axis=0, return_index=True, return_inverse=True)
        for numbers, batch in runs.subset(first).batches(engine):
            results = run_batch(batch, rules, engine)
            if results.failures:
                raise WorkError(f"A run that had finished now fails: {results.failures[0]}")
            self._offer(rows, distinct, numbers, results)

    def _in_their_batches(
        self, rows: np.ndarray, runs: Runs, rules: Rules, engine: EngineName
    ) -> None:
        layout, chunks, offsets = chunks_of(runs, self.layouts)
        worst_first = chunks[np.argsort(self.matches[rows], kind="stable")]
        for chunk in dict.fromkeys(map(tuple, worst_first.tolist())):
            own = np.flatnonzero((chunks == chunk).all(axis=1))
            block, shape = _block(runs.subset(own[:1]), layout, chunk)
            wanted = np.ravel_multi_index(tuple(offsets[own].T), shape)
            each = self.seconds[rows[own]].mean()
            for numbers, batch in block.batches(engine):
                is_affordable = (
                    batch.count * each <= self._spare_seconds
                    and batch.count * values_per_run(self.sweep, rules) <= MOST_VALUES
                )
                if is_affordable and np.isin(numbers, wanted).any():
                    self._spare_seconds -= batch.count * each
                    self._offer(rows[own], wanted, numbers, run_batch(batch, rules, engine))

    def _offer(
        self, rows: np.ndarray, wanted: np.ndarray, numbers: np.ndarray, results: Results
    ) -> None:
        """Each cell of `rows` is the run `wanted`, and the results are of the runs `numbers`."""
        is_here, order = np.isin(wanted, numbers), np.argsort(numbers)
        rows, at = rows[is_here], order[np.searchsorted(numbers, wanted[is_here], sorter=order)]
        # A smaller problem's points are padded as in the store.
        padded = Results.pending(len(rows), self.sweep.components, self.rules)
        padded.put(slice(None), _taken(results.arrays, at))
        matches = self.evidence.grade(rows, padded)
        is_better = matches > self.matches[rows]
        self.results.put(rows[is_better], _taken(padded.arrays, is_better))
        self.matches[rows[is_better]] = matches[is_better]


def _rounds_by_batch(runs: Runs, engine: EngineName) -> bool:
    """NumPy's sums and products round by the size of the batch, and a method may amplify that.

    A kernel's lanes affect each other only through a call of Python that serves them all.
    """
    calls = (call for program, _ in runs.by_program() for call in program.on(engine).callbacks)
    return engine == "numpy" or any(call.is_batched for call in calls)


def _taken(arrays: Mapping[str, np.ndarray], runs: np.ndarray) -> Results:
    return Results({name: values[runs] for name, values in arrays.items()})


def _block(run: Runs, layout: Layout, chunk: tuple[int, ...]) -> tuple[Runs, tuple[int, ...]]:
    """All the runs that were computed in one task with this one, and the shape of their box."""
    reads = run.algorithm.reads
    extent = dict(zip(layout.sizes, layout.extent(chunk), strict=True))
    shape = tuple(length if name in reads else 1 for name, length in extent.items())
    offsets = np.indices(shape).reshape(len(shape), -1)
    places = {
        name: at * layout.chunks[name] + offset
        for name, at, offset in zip(layout.sizes, chunk, offsets, strict=True)
    }
    return Runs(run.sweep, run.algorithm, places, offsets.shape[1]), shape
