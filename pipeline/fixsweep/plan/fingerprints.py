"""A 64-bit hash of what each run computes: its graph, with the run's own numbers in it, and the problem's data.

Position in the grid, labels, spelling and the stopping rule play no part, so equal fingerprints find a run in
another store.
"""

import hashlib
from functools import lru_cache
from typing import Any

import numpy as np

from fixsweep.binding.scope import Column
from fixsweep.engine.program import Program
from fixsweep.formula.graph import Expr, walk
from fixsweep.formula.operations import Kind
from fixsweep.problems.problem import Problem, array_digest
from fixsweep.sweep.batches import Runs

_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def fingerprints(runs: Runs) -> np.ndarray:
    result = np.zeros(runs.count, np.uint64)
    for program, numbers in runs.by_program():
        result[numbers] = _of_program(runs.subset(numbers), program)
    return result


def _of_bytes(data: bytes) -> np.ndarray:
    return np.frombuffer(hashlib.blake2b(data, digest_size=8).digest(), "<u8")


def _of_numbers(values: Any) -> np.ndarray:
    return _mix(_of_bytes(b"number"), np.array(values, float, ndmin=1).view(np.uint64))


def _mix(state: np.ndarray, *parts: np.ndarray) -> np.ndarray:
    for part in parts:
        state = state ^ part
        for _ in range(2):  # a float's information sits in its high bits, and one round would leave it there
            state = (state ^ (state >> np.uint64(32))) * _MULTIPLIER
    return state


def _of_program(runs: Runs, program: Program) -> np.ndarray:
    roots, columns = [*program.start.values(), *program.loop_roots], runs.algorithm.columns
    hashes: dict[Expr, np.ndarray] = {}
    for item in walk(roots):
        args = [hashes[arg] for arg in item.args]
        if item in columns:
            hashes[item] = _of_column(item, columns[item], runs.at(columns[item]))
        elif item.op == "constant":
            hashes[item] = _of_numbers(item.value)
        elif item.kind is Kind.MARK:
            hashes[item] = args[0]
        elif item.op == "choice":
            hashes[item] = np.where(args[0] == _of_numbers(1), args[1], args[2])
        else:
            op, args = ("pow", [*args, _of_numbers(2)]) if item.op == "square" else (item.op, args)
            hashes[item] = _mix(_of_bytes(repr((op, item.value)).encode()), *args)
    instance = [_of_numbers(column.values[runs.at(column)]) for column in runs.algorithm.instance.values()]
    return _mix(_of_problem(program.problem), *instance, *(hashes[root] for root in roots))


def _of_column(item: Expr, column: Column, places: np.ndarray) -> np.ndarray:
    if column.random:
        return _mix(_of_bytes(item.value.encode()), _of_numbers(column.values[places]))
    if not item.axis:
        return _of_numbers(column.values[places])
    distinct, place = np.unique(places, return_inverse=True)
    return np.concatenate([_of_bytes(column.values[at].tobytes()) for at in distinct])[place]


@lru_cache(maxsize=64)
def _of_problem(problem: Problem) -> np.ndarray:
    """Its sizes and its arrays; for random data those of one instance, which stand for the way they are drawn."""
    lowest = {name: parameter.low for name, parameter in problem.parameters.items() if parameter.role == "instance"}
    return _of_bytes(repr(problem.sizes).encode() + array_digest(problem.all_arrays(lowest)).encode())
