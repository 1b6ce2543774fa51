"""Checks of a sweep as a whole: stray names, size, and whether its problem can be evaluated."""

import warnings
from collections.abc import Mapping, Sequence, Set

import numpy as np

from fixsweep.algorithms.method import Method
from fixsweep.document.entries import Entry
from fixsweep.document.problem_table import ProblemTable
from fixsweep.document.sections import OUR_NAMES, Stop
from fixsweep.engine.interpreter import Interpreter
from fixsweep.engine.program import N
from fixsweep.errors import InputError, SweepWarning, located, suggestion
from fixsweep.formula.names import RESERVED
from fixsweep.formula.parser import parse_formula
from fixsweep.sweep.batches import Runs
from fixsweep.sweep.sweep import Algorithm, Sweep, places_of

MAX_RUNS = 10**12
MAX_VALUES_PER_RUN = 50_000_000
_PROBES = 5


def check_names(
    given: Sequence[Entry], methods: Sequence[Method], error: str | None, known: Set[str], table: ProblemTable
) -> None:
    """An entry that nothing could read is nearly always a typo."""
    used = {name for entry in given for name in entry.names} | {name for item in methods for name in item.parameters}
    texts = {f"problem.{name}": value for name, value in table.scalars.items()} | {"stop.error": error}
    texts |= {f"algorithm.{item.name}.state.{name}": first for item in methods for name, first in item.state.items()}
    texts |= {f"algorithm.{item.name}.{name}": value for item in methods for name, value in item.defaults.items()}
    for key, text in texts.items():
        with located(key):
            used |= parse_formula(text).names if isinstance(text, str) else set()
    folded = {name.lower() for name in used if len(name) > 1}
    for entry in given:
        if entry.name in known or entry.name in used or entry.name.lower() in folded:
            continue
        if entry.name in table.kind.parameters:
            raise InputError(f"{entry.key}: this is data of the problem, and cannot be swept. Move it to [problem].")
        missing = used - RESERVED - {item.name for item in given}
        ours = OUR_NAMES.get(entry.name.lower(), entry.name)
        if ours in Stop.model_fields:
            raise InputError(f"{entry.key}: here it is called {ours}, and belongs in [stop].")
        hint = suggestion(ours, sorted(known | missing))
        hint = hint if hint.startswith("Did") else "Use it in a formula, or remove it; `fixsweep list` has the names."
        raise InputError(f"{entry.key}: no algorithm, problem or formula uses '{entry.name}'. {hint}")


def check_size(sweep: Sweep) -> None:
    if sweep.runs > MAX_RUNS:
        raise InputError(f"grid: {sweep.runs:,} runs; the limit is 10¹². Give fewer values, or draw a sample.")
    recorded = sweep.stop.max_iterations + 1 if sweep.record.trace == "all" else len(sweep.rules.recorded)
    values = recorded * (1 + sweep.components * sweep.record.iterates)
    if values > MAX_VALUES_PER_RUN:
        fix = 'trace = "log"' + " or iterates = false" * sweep.record.iterates
        raise InputError(
            f"record: one run would keep {values:,} values; the limit is {MAX_VALUES_PER_RUN:,}. Set {fix}."
        )


def check_problem(sweep: Sweep) -> None:
    """Evaluate the problem before any work, to meet a wrong shape or data that cannot be drawn."""
    for algorithm in sweep.algorithms:
        for size in places_of(algorithm.shape):
            with located("problem"):
                for column in algorithm.instance.values():
                    if column.dimension:
                        _evaluates(sweep, algorithm, size | {column.dimension: int(np.argmax(column.values))})
                # As few calls of a user's code as will do: along the grid's diagonal, until one does not raise.
                for share in np.linspace(0, 1, _PROBES):
                    diagonal = {name: round(share * (sweep.sizes[name] - 1)) for name in algorithm.reads}
                    if _evaluates(sweep, algorithm, diagonal | size):
                        break


def _evaluates(sweep: Sweep, algorithm: Algorithm, at: Mapping[str, int]) -> bool:
    count = 3 if sweep.components == 2 else 2  # never a square batch, in which a transposition would pass
    places = {name: np.full(count, at.get(name, 0)) for name in algorithm.reads}
    _, batch = next(Runs(sweep, algorithm, places, count).batches("numpy"))
    program, values = batch.program, {**batch.columns, N: np.ones(1)}
    interpreter = Interpreter(program.sizes, batch.instances, batch.instance)
    values |= dict(zip(program.start, interpreter.evaluate(list(program.start.values()), values), strict=True))
    interpreter.evaluate([program.residual, program.error], values)
    return not interpreter.failures


def warn_of_likely_slips(sweep: Sweep, given: Sequence[Entry], table: ProblemTable) -> None:
    read = {key for algorithm in sweep.algorithms for key in algorithm.entries}
    of_methods = {name for algorithm in sweep.algorithms for name in algorithm.method.parameters}
    for entry in given:
        if entry.key not in read:
            copies = "; results only repeat along it" if entry.dimension else ""
            _warn(f"{entry.key}: the chosen algorithms and problem ignore it{copies}.")
        elif entry.name in table.scalars and entry.key.startswith("grid."):
            _warn(f"{entry.key}: it replaces problem.{entry.name}.")
        elif entry.name in table.parameters and entry.name in of_methods and table.kind.name == "custom":
            _warn(f"{entry.key}: both your function and an algorithm read it. Rename the argument to keep them apart.")
        elif (
            entry.name in ("initial_point", "anchor")
            and not entry.options
            and len(entry.values) == sweep.components > 1
        ):
            _warn(f"{entry.key}: this is {len(entry.values)} points with equal components. For one, write [[…]].")


def _warn(message: str) -> None:
    warnings.warn(message, SweepWarning, stacklevel=2)
