"""Run a batch to its end on either engine: segments of updates, with stopped runs left out of the next."""

import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any, Literal, Protocol

import numpy as np

from fixsweep.engine.batch import Batch, Progress, Results, Rules
from fixsweep.engine.interpreter import Interpreter
from fixsweep.engine.numpy_engine import NumpyEngine
from fixsweep.engine.program import EVALUATIONS, X_PREV, N, Program, X
from fixsweep.engine.sequences import Sequences, Table
from fixsweep.formula.graph import COMPONENT, Expr, walk
from fixsweep.status import Status

EngineName = Literal["numpy", "compiled"]

_TABLE_VALUES = 1 << 20  # bounds the memory of a segment's tables
_SEGMENT_VALUES = 1 << 28  # runs × updates × length: keeps a kernel call to about a second, so Ctrl-C is heard


class Engine(Protocol):
    def advance(self, runs: np.ndarray, first: int, last: int, tables: list[Table], tested: bool) -> None:
        """Update `runs` at iterations `first` to `last - 1`, recording the error and, if `tested`, stopping on it."""


def run_batch(batch: Batch, rules: Rules, engine: EngineName) -> Results:
    start_engine: Callable[[Progress], Engine] = NumpyEngine
    if engine == "compiled":
        from fixsweep.engine.compiled.engine import compiled_engine

        start_engine = compiled_engine(batch)  # before the clock starts: `seconds` leaves compilation out
    clock = time.thread_time()
    program, values = batch.program, dict(batch.columns)
    interpreter = Interpreter(program.sizes, batch.instances, batch.instance)
    state = {
        item: np.broadcast_to(value, (*value.shape[:-1], batch.count)).copy()
        for item, value in zip(program.start, interpreter.evaluate(list(program.start.values()), values), strict=True)
    }
    fixed = dict(zip(program.fixed, interpreter.evaluate(program.fixed, values), strict=True))
    sequences = Sequences(program.sequences, interpreter, values)
    results = Results.pending(batch.count, program.sizes[COMPONENT], rules)
    progress = Progress(batch, rules, state, fixed, results, dict(interpreter.failures))
    at_rest = _at_rest(progress)
    _iterate(start_engine(progress), progress, sequences, at_rest)
    _finish(progress, interpreter, at_rest)
    effort = np.nan_to_num(results.arrays["iterations"] + 1)
    results.arrays["seconds"] = (time.thread_time() - clock) * (results.arrays["iterations"] + 1) / max(effort.sum(), 1)
    return results


def _at_rest(progress: Progress) -> np.ndarray:
    """The runs that have no error at iteration 0: ‖x − x_prev‖ = 0 says nothing before the first update."""
    if not progress.batch.program.error_looks_back:
        return np.zeros(progress.batch.count, bool)
    x = progress.state[X]
    return ((x == progress.state[X_PREV]) & np.isfinite(x)).all(axis=0)


def _iterate(engine: Engine, progress: Progress, sequences: Sequences, at_rest: np.ndarray) -> None:
    rules, iterations = progress.rules, progress.results.arrays["iterations"]
    runs, first = np.setdiff1d(np.arange(progress.batch.count), list(progress.failures)), 0
    table_limit = _TABLE_VALUES // max(sequences.rows, 1)
    while len(runs):
        length = min(table_limit, _SEGMENT_VALUES // (len(runs) * progress.batch.program.widest))
        if np.isfinite(rules.tolerance):
            length = min(length, 24 + first // 4)  # a stopped run idles in its lane until the segment ends
        last = min(first + max(length, 1), rules.max_iterations + 1)
        groups = {True: runs}
        if first == 0 and at_rest.any():
            last, groups = 1, {True: runs[~at_rest[runs]], False: runs[at_rest[runs]]}
        for tested, group in groups.items():
            if len(group):
                engine.advance(group, first, last, sequences.tables(group, first, last), tested)
        runs, first = runs[np.isnan(iterations[runs])], last
        if progress.failures:
            runs = np.setdiff1d(runs, list(progress.failures))


def _finish(progress: Progress, interpreter: Interpreter, at_rest: np.ndarray) -> None:
    batch, arrays = progress.batch, progress.results.arrays
    program, x = batch.program, progress.state[X]
    arrays["x_final"][:] = x.T
    arrays["residual"][:] = interpreter.evaluate([program.residual], {**batch.columns, X: x})[0]
    untested = at_rest & (arrays["iterations"] == 0)
    arrays["status"] = progress.rules.status(arrays["final_error"])
    arrays["status"][untested], arrays["final_error"][untested] = Status.MAX_ITERATIONS, np.nan
    if "error" in arrays:
        arrays["error"][at_rest, 0] = np.nan
    if EVALUATIONS in progress.state:
        calls = progress.state[EVALUATIONS]
    else:
        calls = _calls_of_t(program, batch.columns, arrays["iterations"])
    arrays["evaluations"][:] = np.where(arrays["iterations"] > 0, calls, 0)
    failed = list(progress.failures)
    for name, values in arrays.items():
        values[failed] = Status.FAILED if name == "status" else np.nan
    progress.results.failures = list(dict.fromkeys(progress.failures.values()))


def _calls_of_t(program: Program, columns: Mapping[Expr, np.ndarray], iterations: np.ndarray) -> Any:
    """Distinct calls in each run's start and updates, following only the swept formulas that the run uses."""
    roots = [*program.update.values(), *(start for state, start in program.start.items() if state is not X)]
    moving = {N.value, *(state.value for state in program.update)}
    needed: dict[Expr, Any] = defaultdict(bool, dict.fromkeys(roots, True))
    calls = 0
    for item in reversed(walk(roots)):
        for place, arg in enumerate(item.args):
            chosen = (columns[item.args[0]] != 0) == (place == 1) if item.op == "choice" else True
            needed[arg] = needed[arg] | (needed[item] & chosen)
        if item.op == "image":
            calls = calls + needed[item] * (iterations if item.symbols & moving else 1)
    return calls
