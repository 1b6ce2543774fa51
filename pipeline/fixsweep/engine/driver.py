"""Run a batch to its end on either engine: segments of updates, with stopped runs left out of the next."""

import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any, Literal, Protocol

import numpy as np

from fixsweep.engine.batch import Batch, Progress, Results, Rules
from fixsweep.engine.interpreter import Interpreter
from fixsweep.engine.numpy_engine import NumpyEngine
from fixsweep.engine.program import EVALUATIONS, N, Program, X
from fixsweep.engine.sequences import Sequences, Table
from fixsweep.formula.graph import COMPONENT, Expr, walk
from fixsweep.status import Status

EngineName = Literal["numpy", "compiled"]

_TABLE_VALUES = 1 << 20  # bounds the memory of a segment's tables
_SEGMENT_VALUES = 1 << 28  # runs × updates × length: keeps a kernel call to about a second, so Ctrl-C is heard


class Engine(Protocol):
    def advance(self, runs: np.ndarray, first: int, last: int, tables: list[Table]) -> None: ...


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
    _iterate(start_engine(progress), progress, sequences)
    _finish(progress, interpreter)
    effort = np.nan_to_num(results.arrays["iterations"] + 1)
    results.arrays["seconds"] = (time.thread_time() - clock) * (results.arrays["iterations"] + 1) / max(effort.sum(), 1)
    return results


def _iterate(engine: Engine, progress: Progress, sequences: Sequences) -> None:
    rules, iterations = progress.rules, progress.results.arrays["iterations"]
    runs, first = np.setdiff1d(np.arange(progress.batch.count), list(progress.failures)), 0
    table_limit = _TABLE_VALUES // max(sequences.rows, 1)
    while len(runs):
        length = min(table_limit, _SEGMENT_VALUES // (len(runs) * progress.batch.program.widest))
        if np.isfinite(rules.tolerance):
            length = min(length, 24 + first // 4)  # a stopped run idles in its lane until the segment ends
        last = min(first + max(length, 1), rules.max_iterations + 1)
        engine.advance(runs, first, last, sequences.tables(runs, first, last))
        runs, first = runs[np.isnan(iterations[runs])], last
        if progress.failures:
            runs = np.setdiff1d(runs, list(progress.failures))


def _finish(progress: Progress, interpreter: Interpreter) -> None:
    batch, arrays = progress.batch, progress.results.arrays
    program, x = batch.program, progress.state[X]
    arrays["x_final"][:] = x.T
    arrays["residual"][:] = interpreter.evaluate([program.residual], {**batch.columns, X: x})[0]
    arrays["status"] = progress.rules.status(arrays["final_error"])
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
