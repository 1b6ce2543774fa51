"""Rough times, from the sweep alone, for choosing an engine, a block size and whether to start a
cluster.
"""

import math
from typing import NamedTuple

import numpy as np

from fixsweep.engine.names import EngineName
from fixsweep.engine.packing import HUGE_MATRIX, LARGE_MATRIX
from fixsweep.engine.program import Program
from fixsweep.engine.worst_case.bounds import solving_seconds
from fixsweep.language.binding.watched import is_fault
from fixsweep.language.graphs import binders
from fixsweep.language.graphs.graph import Expr, N, walk
from fixsweep.language.graphs.interpreter import Values, constant_value
from fixsweep.language.graphs.loops import nested
from fixsweep.language.graphs.operations import INVERSES, INVERTIBLE, STANDING_BY, Kind
from fixsweep.sweep.batches import Runs
from fixsweep.sweep.validated import Algorithm, Shape, Sweep

_MOST_SHAPES = 8  # that are priced each on its own
_REPACKING = 2
_PLAIN_FORMULA = {"rescued": 0, "revised": 1}  # its place among the arguments
_PASSES = 3  # of a line search, as a guess
_BOUND_PASSES = 30  # of an argmin, or of a family whose size changes
_SLOWER_IN_BINDERS = 5  # NumPy, which lays out the runs anew for each pass
_SLOWER_IN_ROUTINES = 4  # NumPy, than the kernel's form of them
_ROUTINE = 60  # as many operations as one call of a routine takes
_SHORT = 128  # components, up to which the passes for a threshold are not counted
_HASHING = 20  # NumPy's operations in one hash
_PLAIN_KINDS = (Kind.ELEMENTWISE, Kind.MARK, Kind.REDUCTION)
_SERIES = (
    *("exp", "log", "pow", "log10", "cbrt", "gammafn", "erf", "mod"),
    *INVERTIBLE,
    *INVERSES.values(),
)
_BATCHED_CALL = 30  # as dear as so many plain ones, since it may have much to set up


class Load(NamedTuple):
    """What one update of one run takes; or, as prices, the seconds for each."""

    operations: float = 0
    """Which the runs of a batch, or of a pack, share."""
    values: float = 0
    series: float = 0
    products: float = 0
    """Entries of matrices, once for each run."""
    differences: float = 0
    """The same, where each is first subtracted."""
    reads: float = 0
    """Entries of large matrices, which a batch or a pack fetches once."""
    far_reads: float = 0
    """Those of them that come from main memory."""
    calls: float = 0


# Fitted by benchmarks/costs.py, but for the last: a call of Python, whose cost is anyone's guess.
PRICES = {
    "numpy": Load(3.0e-6, 7.0e-10, 1.6e-9, 8.3e-11, 1.7e-9, 8.4e-11, 2.5e-10, 5e-6),
    "compiled": Load(8.0e-9, 6.5e-11, 2.1e-9, 4.3e-11, 1.0e-10, 7.6e-11, 1.8e-10, 2e-6),
}


def _updates(sweep: Sweep) -> float:
    """With a tolerance, a high limit is usually a safety net."""
    limit = sweep.stop.max_iterations + 1
    return min(limit, math.sqrt(1000 * limit)) if sweep.stop.tolerance else limit


def _load_of(item: Expr, run: Runs, program: Program, engine: EngineName) -> Load:
    length = max(1, item.axis or 1, *(arg.axis or 1 for arg in item.args))
    if item.kind is Kind.MATRIX:
        size, is_dense = run.matrices(program)[item]
        if item.op != "product" or not is_dense:
            return Load(1, length, differences=size)
        return Load(
            1,
            length,
            products=size,
            reads=size * (size >= LARGE_MATRIX),
            far_reads=size * (size >= HUGE_MATRIX),
        )
    if item.kind is Kind.LOWERED:
        return _load_of_lowered(item, length, run.packing(program).runs)
    if item.op == "routine" and _is_one_call(item, run):
        return Load(_ROUTINE, length)
    if item.op == "routine":
        return Load(1, length * (1 + item.value.passes), calls=40)
    if item.op == "python" and program.recurrence.history:  # each of Anderson's two steps
        values = 5 * program.recurrence.history * length
        return Load(1, values) if engine == "compiled" else Load(10, 5 * values, calls=1)
    if item.kind is Kind.THRESHOLD and length > _SHORT:
        passes = math.log2(length / _SHORT) * (_SLOWER_IN_BINDERS if engine == "numpy" else 1)
        return Load(1, length * (1 + 2 * passes))
    if item.op == "hashed":
        return Load(_HASHING, _HASHING * length)
    return Load(1, length, length * (item.op in _SERIES), calls=item.op == "python")


def _is_shared(item: Expr, run: Runs) -> bool:
    """Whether all runs have one value of it at each update."""
    symbols = (part for part in walk([item]) if part.op == "symbol" and part is not N)
    return all(part in run.algorithm.columns and not run.varies(part) for part in symbols)


def _is_one_call(routine: Expr, run: Runs) -> bool:
    """For a whole batch."""
    args = routine.args[:-1] if routine.value.takes_columns else routine.args
    return all(_is_shared(arg, run) for arg in args)


def _load_of_lowered(item: Expr, length: int, together: int) -> Load:
    if item.op == "callback":
        call = item.value
        calls = _BATCHED_CALL / together if call.is_batched else 1
        return Load(1) if call.is_rare else Load(1, length, products=call.work, calls=calls)
    if item.op in ("joined_ranges", "appended"):
        return Load(1, length)
    if item.op == "matrix_product":
        return Load(1, length, products=item.value * (item.axis or 1))
    # Each step of an elimination, or of the active-set method, passes over the matrix.
    return Load(1, length * min(arg.axis for arg in item.args if arg.axis))


def _guess(count: Expr, known: Values) -> float:
    """Of a number of passes."""
    nodes = walk([count], stop=known)
    if all(item in known or item.op == "constant" or item.kind in _PLAIN_KINDS for item in nodes):
        return float(np.nan_to_num(constant_value(count, known).max()).clip(1, None))
    return _BOUND_PASSES


def _whole_load(
    item: Expr, known: Values, run: Runs, program: Program, engine: EngineName
) -> np.ndarray:
    """With all that a binder repeats."""
    if item.kind is not Kind.BINDER:
        return np.array(_load_of(item, run, program, engine))
    body, total = item.value, np.zeros(len(Load._fields))
    for part in walk(body.formulas, lazy=STANDING_BY):
        total += _whole_load(part, {}, run, program, engine) if part.args else 0
    if engine == "numpy":
        total *= _SLOWER_IN_BINDERS
    if body.rule == binders.LOOP:
        going, outer = body.formulas[0], dict(zip(body.parameters, item.args, strict=True))
        is_counted = going.op == "lt" and going.args[1] in outer  # as T^n is
        return (_guess(outer[going.args[1]], known) if is_counted else _BOUND_PASSES) * total
    passes = _guess(binders.opened(item)[1], known)
    # NumPy computes many terms at once.
    return np.array([total[0] if engine == "numpy" else passes * total[0], *passes * total[1:]])


def _usual_work(program: Program) -> list[Expr]:
    """Without the careful formulas, which few runs need, and the causes of their faults.

    The price decides the engine, and so the last bits: it has to stay that of the plain formulas.
    """
    carried = [program.update]
    carried += [values for loop in nested(program.loops) for values in (loop.start, loop.update)]
    faults = {value for values in carried for state, value in values.items() if is_fault(state)}
    needed = set(program.roots) - faults
    for item in reversed(program.work):
        if item in needed:
            needed.update(
                [item.args[_PLAIN_FORMULA[item.op]]] if item.op in _PLAIN_FORMULA else item.args
            )
    return [item for item in program.work if item in needed and item.op not in _PLAIN_FORMULA]


def load(
    sweep: Sweep, algorithm: Algorithm, engine: EngineName, shape: Shape | None = None
) -> Load:
    """Of one update of one run, with its share of what a batch or a pack does once."""
    program, run = sweep.program(algorithm, shape).on(engine), Runs.first(sweep, algorithm)
    total = np.zeros(len(Load._fields))
    searches = [loop for loop in program.loops if loop.passes is None]
    known = {item: run.values(item) for item in program.columns if program.repeats}
    known[N] = np.array([_updates(sweep) // 2 + 1])
    for item in _usual_work(program):
        if item.args:
            passes: float = _PASSES if any(item.symbols & loop.names for loop in searches) else 1
            passes *= math.prod(
                _guess(loop.passes, known)
                for loop in nested(program.loops)
                if loop.passes is not None and item.symbols & loop.names
            )
            total += passes * _whole_load(item, known, run, program, engine)
    together = run.together(program, engine)
    if engine == "compiled" and not (packing := run.packing(program)).single:
        total *= packing.width / together  # spare lanes cost as much as used ones
        together = packing.width
    found = Load(*total)
    # BLAS then repacks the matrix, which is slower than fetching it
    if engine == "numpy" and together > 1:
        found = found._replace(far_reads=_REPACKING * found.reads)
    return found._replace(
        **{name: getattr(found, name) / together for name in ("operations", "reads", "far_reads")}
    )


def run_seconds(
    sweep: Sweep, algorithm: Algorithm, engine: EngineName, shape: Shape | None = None
) -> float:
    """Of one run; by default of the largest problem."""
    if algorithm.is_worst_case:
        return solving_seconds(Runs.first(sweep, algorithm).rehearsed(), sweep.rules)
    found = _updates(sweep) * float(np.dot(load(sweep, algorithm, engine, shape), PRICES[engine]))
    if engine == "numpy" and _is_sooner_done_in_kernel(sweep, algorithm, shape):
        return found + _SLOWER_IN_ROUTINES * run_seconds(sweep, algorithm, "compiled", shape)
    return found


def _is_sooner_done_in_kernel(sweep: Sweep, algorithm: Algorithm, shape: Shape | None) -> bool:
    """A routine does no less than a kernel's form of it, unless one call serves all runs."""
    program, run = sweep.program(algorithm, shape), Runs.first(sweep, algorithm)
    if not (program.lowered and any(item.op == "routine" for item in program.all_work)):
        return False
    callbacks = (item for item in program.lowered.work if item.op == "callback")
    return not any(_is_shared(item, run) for item in callbacks)


def seconds(sweep: Sweep, algorithm: Algorithm, engine: EngineName) -> float:
    """Of all its runs on one core, without compilation."""
    shapes = list(algorithm.recurrences)
    some = [None] if len(shapes) == 1 or len(shapes) > _MOST_SHAPES else shapes
    return sweep.distinct_runs(algorithm) * float(
        np.mean([run_seconds(sweep, algorithm, engine, item) for item in some])
    )
