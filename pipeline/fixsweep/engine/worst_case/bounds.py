"""A batch of the problem `worst-case`: each run alone, with a tape of its own."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.util import find_spec

import numpy as np

from fixsweep.engine.batch import Batch, Results, Rules
from fixsweep.engine.instance import Instance
from fixsweep.engine.worst_case.programme import NoBound
from fixsweep.engine.worst_case.tape import MAX_CALLS, NotLinear, Tape, TooLong
from fixsweep.errors import InputError
from fixsweep.language.binding.recurrence import Recurrence
from fixsweep.language.binding.watched import EARLIER_ERROR
from fixsweep.language.graphs.graph import walk, within
from fixsweep.language.graphs.interpreter import of_runs
from fixsweep.language.spaces.abstract import NORM, TAPE, question_of
from fixsweep.status import Status

# Seconds for one programme, and for the fifth power of its calls.
_SETUP, _FIFTH_POWER = 0.01, 1.3e-8
_NUMBER_FOR_POINT = (
    "a number or a given vector stands where a point belongs, which means nothing in every "
    "dimension. Build points from x0, x, 0 and the operator's values"
)

Driver = Callable[[Batch, Rules], Results]
"""Runs a recurrence on the NumPy engine."""


def require_solver() -> None:
    if not all(map(find_spec, ("cvxpy", "clarabel"))):
        raise InputError(
            "problem.name: worst-case needs fixsweep's 'bounds' extra. Run: pip install cvxpy "
            "clarabel"
        )


def _is_wanted(rules: Rules, lags: bool, n: int) -> bool:
    """A measure of iteration n is computed in update n + 1; one that lags, in update n."""
    kept = {*rules.recorded.tolist(), rules.max_iterations}
    return bool(np.isfinite(rules.tolerance)) or n - 1 in kept or (lags and n in kept)


def _has_lagging_measure(recurrence: Recurrence) -> bool:
    """One that reads the steps, as norm(x_next - x) does, is carried in a state."""
    updates = (new for state, new in recurrence.update.items() if state is not EARLIER_ERROR)
    return any(question_of(item) == NORM for item in within(walk(updates)))


def bounds(batch: Batch, rules: Rules, drive: Driver) -> Results:
    is_wanted = partial(_is_wanted, rules, _has_lagging_measure(batch.program.recurrence))
    results = Results.pending(batch.count, batch.program.problem.components, rules)
    for run in range(batch.count):
        tape = Tape(is_wanted)
        try:
            found = drive(_with_tape(batch, run, tape), replace(rules, iterates=False))
        except NoBound as obstacle:
            results.arrays["status"][run] = Status.FAILED
            results.failures.append(_reason(obstacle, tape))
        else:
            del found.arrays["x_final"]  # coefficients, of no use without the tape
            results.put(np.array([run]), found)
    results.failures = list(dict.fromkeys(results.failures))
    return results


def rehearse(batch: Batch, rules: Rules, drive: Driver) -> Tape:
    tape = Tape(lambda _: False)
    try:
        drive(_with_tape(batch, 0, tape), replace(rules, tolerance=-np.inf, recorded=np.arange(0)))
    except NoBound as obstacle:
        raise InputError(f"{_reason(obstacle, tape)}.") from None
    return tape


def solving_seconds(rehearsed: Tape, rules: Rules) -> float:
    """At most: as if some measure lagged."""
    calls = (count for n, count in rehearsed.calls_by_update.items() if _is_wanted(rules, True, n))
    return sum(_SETUP + _FIFTH_POWER * count**5 for count in calls)


def _reason(obstacle: NoBound, tape: Tape) -> str:
    if isinstance(obstacle, NotLinear):
        return _NUMBER_FOR_POINT
    if isinstance(obstacle, TooLong):
        return (
            f"one bound may rest on {MAX_CALLS} calls of the operators, or as many updates; more "
            f"would take hours. Set stop.max_iterations to {tape.updates} or less"
        )
    return f"no bound after {tape.updates} updates: {obstacle}"


def _with_tape(batch: Batch, run: int, tape: Tape) -> Batch:
    columns = {item: of_runs(values, np.array([run])) for item, values in batch.columns.items()}
    arrays = Instance({**batch.instances[batch.instance[run]], TAPE: tape}, columns)
    return Batch(batch.program, 1, columns, [arrays], np.zeros(1, int))
