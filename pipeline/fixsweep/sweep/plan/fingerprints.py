"""A 64-bit hash of what each run computes: its graph, with the run's own numbers in it, and the
problem's data.

Position in the grid, labels, spelling and the stopping rule play no part, so equal fingerprints
find a run in another store.
"""

import hashlib
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from fixsweep.engine.batch import output_names
from fixsweep.language.binding.columns import Column
from fixsweep.language.binding.recurrence import Recurrence
from fixsweep.language.binding.watched import EARLIER_ERROR
from fixsweep.language.graphs.frozen import frozen_text
from fixsweep.language.graphs.graph import Expr, Held, array_key, held_nodes, walk, within
from fixsweep.language.graphs.loops import nested
from fixsweep.language.graphs.operations import Kind
from fixsweep.language.problems.problem import Problem
from fixsweep.language.spaces.vectors import array_digest
from fixsweep.sweep.batches import Runs

_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class Fingerprints(NamedTuple):
    of_runs: np.ndarray
    of_outputs: dict[str, np.ndarray]
    """For each metric and each count of calls, by its variable's name; 0 for a function that is
    never called.
    """


def fingerprints(runs: Runs) -> Fingerprints:
    rules = runs.sweep.rules
    names = {"evaluations", *output_names(rules.calls, rules.metrics)}
    found = Fingerprints(
        np.zeros(runs.count, np.uint64), {name: np.zeros(runs.count, np.uint64) for name in names}
    )
    for program, numbers in runs.by_program():
        recurrence = program.recurrence
        hasher = _Hasher(runs.subset(numbers), recurrence)
        states = [state for state in recurrence.update if not state.value.startswith("@")]
        roots = [
            *map(recurrence.first_values.__getitem__, states),
            recurrence.error,
            *map(recurrence.update.__getitem__, states),
        ]
        if runs.algorithm.is_worst_case:  # it keeps no x from which to compute this again
            roots.append(recurrence.residual)
        found.of_runs[numbers] = hasher.of(roots)
        outputs = {f"calls_{name}": count for name, count in recurrence.calls.items()}
        outputs.update(recurrence.metrics)
        if "calls_T" in outputs:
            outputs["evaluations"] = outputs["calls_T"]
        for name in outputs.keys() & names:
            found.of_outputs[name][numbers] = hasher.of([outputs[name]])
    return found


def _of_bytes(data: bytes) -> np.ndarray:
    return np.frombuffer(hashlib.blake2b(data, digest_size=8).digest(), "<u8")


def _of_numbers(values: Any) -> np.ndarray:
    return _mix(_of_bytes(b"number"), np.array(values, float, ndmin=1).view(np.uint64))


def _mix(state: np.ndarray, *parts: np.ndarray) -> np.ndarray:
    for part in parts:
        state = state ^ part
        # A float's information sits in its high bits, and one round would leave it there.
        for _ in range(2):
            state = (state ^ (state >> np.uint64(32))) * _MULTIPLIER
    return state


class _Hasher:
    def __init__(self, runs: Runs, recurrence: Recurrence) -> None:
        self.runs, self.length = runs, recurrence.problem.dim
        self.hashes: dict[Expr, np.ndarray] = {}
        instance = [
            _of_numbers(column.values[runs.at(column)])
            for column in runs.algorithm.instance.values()
        ]
        self.problem = _mix(_of_problem(recurrence.problem), *instance)
        self.defining: dict[Expr, list[Expr]] = {
            state: [recurrence.first_values[state], new]
            for state, new in recurrence.update.items()
            if state.value.startswith("@") and state is not EARLIER_ERROR
        }
        """What gives each symbol that is not the user's its values."""
        for loop in nested(recurrence.loops):
            self.defining |= {
                item: [first, loop.update[item], loop.going] for item, first in loop.start.items()
            }

    def of(self, roots: list[Expr]) -> np.ndarray:
        roots, reached = list(roots), set[Expr]()
        while more := [
            item for item in walk(roots) if item in self.defining and item not in reached
        ]:
            reached.update(more)
            roots += [part for item in more for part in self.defining[item]]
        for item in within([*held_nodes(roots), *walk(roots)]):
            if item not in self.hashes:
                self.hashes[item] = self._of_node(item, [self.hashes[arg] for arg in item.args])
        return _mix(self.problem, *(self.hashes[root] for root in roots))

    def _of_node(self, item: Expr, args: list[np.ndarray]) -> np.ndarray:
        if column := self.runs.algorithm.columns.get(item):
            return self._sized(item, _of_column(item, column, self.runs.at(column)))
        if item.op == "constant":
            return _of_numbers(item.value)
        if item.op == "revised":
            return args[1]
        if item.kind is Kind.MARK:
            return self._sized(item, args[0]) if item.op == "fill" else args[0]
        if item.op == "choice":
            return np.where(args[0] == _of_numbers(1), args[1], args[2])
        op, value = item.op, item.value
        if isinstance(key := array_key(item), Held):
            value = value[1:] if item.kind is Kind.MATRIX else None
            args = [self.hashes[key.owner], *args]
        if op == "square":
            op, args = "pow", [*args, _of_numbers(2)]
        if op == "binder":  # its data may depend on the run's numbers
            value, args = value.rule, [*args, *map(self.hashes.__getitem__, value.formulas)]
        if op == "slice" or item.kind is Kind.PART:
            args = [*args, _of_numbers(item.axis or 1)]
        return _mix(_of_bytes(frozen_text((op, value)).encode()), *args)

    def _sized(self, item: Expr, hashed: np.ndarray) -> np.ndarray:
        """The problem's hash has the length of x."""
        return hashed if item.axis in (None, self.length) else _mix(hashed, _of_numbers(item.axis))


def _of_column(item: Expr, column: Column, places: np.ndarray) -> np.ndarray:
    if column.random:
        return _mix(_of_bytes(item.value.encode()), _of_numbers(column.values[places]))
    if not item.axis:
        return _of_numbers(column.values[places])
    distinct, place = np.unique(places, return_inverse=True)
    return np.concatenate([_of_bytes(column.values[at].tobytes()) for at in distinct])[place]


def hashes_computed_data(problem: Problem) -> bool:
    """Whether its fingerprint may cover numbers whose last bits depend on the machine."""
    return bool(_hashed_arrays(problem).keys() - {"solution"})


def _hashed_arrays(problem: Problem) -> dict[str, Any]:
    """For random data those of one instance, which stand for the way they are drawn."""
    lowest = {
        name: parameter.low
        for name, parameter in problem.parameters.items()
        if parameter.role == "instance"
    }
    arrays = problem.all_arrays(lowest)
    # It follows from the others, and released stores were hashed without it.
    arrays.pop("signal", None)
    return arrays


@lru_cache(maxsize=64)
def _of_problem(problem: Problem) -> np.ndarray:
    return _of_bytes(
        frozen_text(problem.sizes).encode() + array_digest(_hashed_arrays(problem)).encode()
    )
