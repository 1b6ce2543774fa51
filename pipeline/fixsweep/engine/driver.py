"""Run a batch to its end on either engine: segments of updates, with stopped runs
left out of the next.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np

from fixsweep.engine.batch import Batch, Progress, Results, Rules
from fixsweep.engine.clock import run_clock
from fixsweep.engine.compiled.availability import require_kernels
from fixsweep.engine.divergence import causes
from fixsweep.engine.names import EngineName
from fixsweep.engine.numpy_engine import NumpyEngine
from fixsweep.engine.sequences import Sequences, Table
from fixsweep.engine.worst_case.bounds import bounds
from fixsweep.language.binding.recurrence import FirstTest
from fixsweep.language.binding.watched import EARLIER_ERROR, FAULT
from fixsweep.language.graphs.graph import ZERO, Expr, N
from fixsweep.language.graphs.interpreter import Interpreter, Values
from fixsweep.status import CAUSE, Cause, Status

_TABLE_VALUES = 1 << 20  # bounds the memory of a segment's tables
# Runs × updates × length: keeps a kernel call to about a second, so Ctrl-C is heard.
_SEGMENT_VALUES = 1 << 28
_MANY_PASSES = 256
_CUTS_IN_AN_UPDATE = 32  # that take as long as its passes


class Engine(Protocol):
    def advance(
        self, runs: np.ndarray, first: int, last: int, tables: list[Table], tested: bool
    ) -> None:
        """Update `runs` at iterations `first` to `last - 1`, recording the error and, if `tested`,
        stopping on it.
        """


def run_batch(batch: Batch, rules: Rules, engine: EngineName) -> Results:
    if batch.program.problem.space.is_abstract:
        return bounds(batch, rules, run_recurrence)
    return run_recurrence(batch, rules, engine)


def run_recurrence(batch: Batch, rules: Rules, engine: EngineName = "numpy") -> Results:
    start_engine: Callable[[Progress], Engine] = NumpyEngine
    if engine == "compiled":
        require_kernels()
        from fixsweep.engine.compiled.launch import compiled_engine

        # Before the clock starts: `seconds` leaves compilation out.
        start_engine = compiled_engine(batch)
    results, clock = Results.pending(batch.count, batch.program.problem.dim, rules), run_clock()
    started = clock()
    program, values, interpreter = batch.program, dict(batch.columns), batch.interpreter()
    state = first_state(batch, interpreter, values)
    fixed = dict(zip(program.fixed, interpreter.evaluate(program.fixed, values), strict=True))
    sequences = Sequences(program.sequences, interpreter, values)
    progress = Progress(
        batch, rules, state, fixed, results, interpreter.failures | batch.unmet_requirements(values)
    )
    untested = _without_first_error(progress)
    _iterate(start_engine(progress), progress, sequences, untested)
    _finish(progress, values, untested)
    # The runs of a batch share the time of an update, by which an analysis knows them for one
    # measurement.
    effort = results.arrays["iterations"] + 1
    results.arrays["seconds"] = (clock() - started) * effort / max(np.nansum(effort), 1)
    return results


def warm_up(batch: Batch, rules: Rules, engine: EngineName) -> None:
    """One update, which pays for the imports and caches that the first run of a process would be
    charged with.
    """
    run_batch(
        batch,
        replace(rules, max_iterations=min(rules.max_iterations, 1), tolerance=-np.inf),
        engine,
    )


def at_last_iterate(
    batch: Batch, x: np.ndarray, iterations: np.ndarray
) -> tuple[Results, np.ndarray]:
    """What runs that ended at these points store beside what their fingerprints cover, and which
    runs it is known for.

    It is not known if the residual reads more of the state than x, or for a run that could not be
    made. The cause is the one that they would have if they diverged, where x alone shows it.
    """
    recurrence, values = batch.program.recurrence, dict(batch.columns)
    known = np.ones(batch.count, bool)
    known[list(batch.unmet_requirements(values))] = False
    values |= {recurrence.x: np.ascontiguousarray(x.T), N: iterations + 1}
    given = {item.value for item in (*batch.columns, recurrence.x, N)}

    def value_of(item: Expr) -> np.ndarray:
        return np.broadcast_to(batch.interpreter().evaluate([item], values)[0], batch.count)

    found = {}
    if recurrence.residual.symbols <= given:
        found["residual"] = value_of(recurrence.residual)
    else:
        known[:] = False
    if (calls := recurrence.calls.get("T", ZERO)).symbols <= given:
        found["evaluations"] = np.where(iterations > 0, value_of(calls), 0)
    if FAULT not in recurrence.update:
        found[CAUSE] = causes(x.T, {EARLIER_ERROR: np.zeros(batch.count)}, iterations)
    return Results(found), known


def first_state(batch: Batch, interpreter: Interpreter, values: Values) -> Values:
    """The starts come first, and at full width: BLAS rounds a product with one vector
    differently.
    """
    recurrence, state = batch.program.recurrence, Values()
    starts = [item for item in (recurrence.x, recurrence.x_prev) if item in recurrence.start]
    for group in (starts, [item for item in recurrence.start if item not in {*starts}]):
        known = (values | state | {N: np.ones(1)}) if state else values
        for item, value in zip(
            group,
            interpreter.evaluate([recurrence.start[item] for item in group], known),
            strict=True,
        ):
            state[item] = np.broadcast_to(value, (*value.shape[:-1], batch.count)).copy()
    return state


def _without_first_error(progress: Progress) -> np.ndarray:
    """The runs whose error says nothing before the first update, as ‖x − x_prev‖ = 0 does not."""
    recurrence = progress.batch.program.recurrence
    x = progress.state[recurrence.x]
    untested = np.isfinite(x).all(axis=0) & (recurrence.first_test is not FirstTest.ALWAYS)
    if recurrence.first_test is FirstTest.IF_STARTS_DIFFER:
        untested &= (x == progress.state[recurrence.x_prev]).all(axis=0)
    return untested


def _iterate(
    engine: Engine, progress: Progress, sequences: Sequences, untested: np.ndarray
) -> None:
    rules, iterations = progress.rules, progress.results.arrays["iterations"]
    runs, first = np.setdiff1d(np.arange(progress.batch.count), list(progress.failures)), 0
    table_limit = _TABLE_VALUES // max(sequences.rows, 1)
    program = progress.batch.program
    values = program.widest * (_MANY_PASSES if program.repeats else 1)
    while len(runs):
        work = len(runs) * values * (1 + program.cuts * first // _CUTS_IN_AN_UPDATE)
        length = min(table_limit, _SEGMENT_VALUES // work)
        if np.isfinite(rules.tolerance) or program.cuts:
            # A stopped run idles in its lane until the segment ends, and cuts need their room.
            length = min(length, 24 + first // 4)
        last = min(first + max(length, 1), rules.max_iterations + 1)
        groups = {True: runs}
        if first == 0 and untested.any():
            last, groups = 1, {True: runs[~untested[runs]], False: runs[untested[runs]]}
        for tested, group in groups.items():
            if len(group):
                engine.advance(group, first, last, sequences.tables(group, first, last), tested)
        runs, first = runs[np.isnan(iterations[runs])], last
        if progress.failures:
            runs = np.setdiff1d(runs, list(progress.failures))


def _finish(progress: Progress, steady: Values, untested: np.ndarray) -> None:
    batch, arrays = progress.batch, progress.results.arrays
    recurrence, updated = batch.program.recurrence, arrays["iterations"] > 0
    arrays["x_final"][:] = progress.state[recurrence.x].T
    for name, point in batch.references(progress.rules, steady).items():
        arrays[name][:] = point
    counts = {f"calls_{name}": recurrence.calls.get(name, ZERO) for name in progress.rules.calls}
    counts["evaluations"] = recurrence.calls.get("T", ZERO)
    values = steady | progress.state | {N: arrays["iterations"] + 1}
    arrays["residual"][:], *calls = batch.interpreter().evaluate(
        [recurrence.residual, *counts.values()], values
    )
    for name, count in zip(counts, calls, strict=True):
        arrays[name][:] = np.where(updated, count, 0)
    arrays["status"] = progress.rules.status(arrays["final_error"])
    arrays["status"][untested & ~updated] = Status.MAX_ITERATIONS
    arrays["final_error"][untested & ~updated] = np.nan
    if (diverged := arrays["status"] == Status.DIVERGED).any():
        arrays[CAUSE][diverged] = causes(
            progress.state[recurrence.x], progress.state, arrays["iterations"]
        )[diverged]
    if "error" in arrays:
        arrays["error"][untested, 0] = np.nan
    failed = list(progress.failures)
    for name, array in arrays.items():
        array[failed] = {"status": Status.FAILED, CAUSE: Cause.NONE}.get(name, np.nan)
    progress.results.failures = list(dict.fromkeys(progress.failures.values()))
