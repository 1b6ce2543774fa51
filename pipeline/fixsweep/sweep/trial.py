"""Evaluating a sweep's problem before any work, to meet a wrong shape or data that
cannot be drawn.
"""

import math
from collections.abc import Mapping

import numpy as np

from fixsweep.errors import InputError, located, shortened
from fixsweep.language.graphs.graph import N, array_key, held_nodes, walk, within
from fixsweep.language.graphs.operations import Kind
from fixsweep.sweep.batches import Runs
from fixsweep.sweep.validated import Algorithm, Sweep, places_of

_PROBES = 5
_TRIED_VALUES = 2_000_000


def check_problem(sweep: Sweep) -> None:
    for algorithm in sweep.algorithms:
        for size in places_of(algorithm.shape):
            _check_requirements(sweep, algorithm, size)
            if algorithm.is_worst_case:
                _rehearse(sweep, algorithm, size)
                continue
            with located("problem"):
                for column in algorithm.instance.values():
                    if column.dimension:
                        largest = {column.dimension: int(np.argmax(column.values))}
                        _evaluates(sweep, algorithm, size | largest)
                # As few calls of a user's code as will do: along the grid's diagonal, until one
                # does not raise.
                for share in np.linspace(0, 1, _PROBES):
                    diagonal = {
                        name: round(share * (sweep.sizes[name] - 1)) for name in algorithm.reads
                    }
                    if _evaluates(sweep, algorithm, diagonal | size):
                        break


def _runs_at(sweep: Sweep, algorithm: Algorithm, at: Mapping[str, int], count: int = 1) -> Runs:
    """Copies of one run, which has the first place along any dimension that `at` leaves out."""
    places = {name: np.full(count, at.get(name, 0)) for name in algorithm.reads}
    return Runs(sweep, algorithm, places, count)


def _rehearse(sweep: Sweep, algorithm: Algorithm, size: Mapping[str, int]) -> None:
    if sweep.record.iterates:
        raise InputError("record.iterates: the worst case has no points to keep. Remove this.")
    for share in (0, 1):
        at = {name: share * (sweep.sizes[name] - 1) for name in algorithm.reads} | {**size}
        with located(f"algorithm.{algorithm.label}"):
            _runs_at(sweep, algorithm, at).rehearsed()


def _evaluates(sweep: Sweep, algorithm: Algorithm, at: Mapping[str, int]) -> bool:
    # Never a square batch, in which a transposition would pass.
    count = 3 if sweep.components == 2 else 2
    _, batch = next(_runs_at(sweep, algorithm, at, count).batches("numpy"))
    recurrence, interpreter = batch.program.recurrence, batch.interpreter()
    values = {**batch.columns, N: np.ones(1)}
    first = recurrence.first_values
    values |= dict(zip(first, interpreter.evaluate(list(first.values()), values), strict=True))
    interpreter.evaluate([recurrence.residual, *batch.program.measures.values()], values)
    if any(key.startswith("problem.functions") for key in sweep.code):
        interpreter.evaluate(list(recurrence.update.values()), values)
    return not interpreter.failures


def _check_requirements(sweep: Sweep, algorithm: Algorithm, size: Mapping[str, int]) -> None:
    """For all values that they depend on, or for as many as can be tried quickly.

    Any others fail when they run.
    """
    one = _runs_at(sweep, algorithm, size)
    ((program, _),) = one.by_program()
    nodes = walk(item.condition for item in program.recurrence.requirements)
    if not nodes:
        return
    nodes += held_nodes(nodes)
    columns = [algorithm.columns[item] for item in nodes if item.op == "symbol"]
    nodes = within(nodes)
    if any(map(array_key, nodes)):
        columns += algorithm.instance.values()
    sizes = {
        name: sweep.sizes[name]
        for name in sorted({item.dimension for item in columns if item.dimension} - size.keys())
    }
    cost = program.widest ** (2 if any(item.kind is Kind.PYTHON for item in nodes) else 1)
    cost += 10_000 * any(array_key(item) or item.kind is Kind.BINDER for item in nodes)
    count = min(math.prod(sizes.values()), max(_TRIED_VALUES // cost, _PROBES))
    tried = np.linspace(0, math.prod(sizes.values()) - 1, count).round().astype(np.int64)
    places = {name: np.repeat(at, count) for name, at in one.places.items()}
    if sizes:
        places |= dict(zip(sizes, np.unravel_index(tried, tuple(sizes.values())), strict=True))
    for runs, batch in Runs(sweep, algorithm, places, count).batches("numpy"):
        for run, message in batch.unmet_requirements(dict(batch.columns)).items():
            swept = (
                entry for entry in algorithm.entries.values() if entry.dimension in {*sizes, *size}
            )
            values = ", ".join(
                f"{entry.name} = {entry.values[places[str(entry.dimension)][runs[run]]]}"
                for entry in swept
            )
            raise InputError(f"{message} (With {shortened(values)}.)" if values else message)
