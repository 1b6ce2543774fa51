"""Evaluate a graph with NumPy. Scalars have shape (runs,), vectors (length, runs); a run axis of 1 is shared."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from fixsweep.errors import RunsFailed
from fixsweep.formula.graph import COMPONENT, Expr, walk
from fixsweep.formula.operations import OPERATIONS, Kind

Values = dict[Expr, Any]

_PLAIN = {
    name: operation.numpy
    for name, operation in OPERATIONS.items()
    if operation.numpy and operation.kind is not Kind.MATRIX and name != "rarely"
}
"""Those that need only their arguments' values."""


@lru_cache(maxsize=256)
def _order(roots: tuple[Expr, ...], known: frozenset[Expr]) -> list[Expr]:
    return [item for item in walk(roots, stop=known, lazy=True) if item not in known]


class Interpreter:
    """For runs whose problem arrays are `instances[instance[run]]`."""

    def __init__(self, sizes: Mapping[str, int], instances: Sequence[Mapping[str, Any]], instance: np.ndarray) -> None:
        self.sizes, self.instances, self.instance = sizes, instances, instance
        self.failures: dict[int, str] = {}
        """Runs for which a user's function raised."""
        self._stacked: dict[str, np.ndarray] = {}

    def evaluate(self, roots: Sequence[Expr], values: Values) -> list[Any]:
        """The values of `roots`. Everything computed on the way is added to `values`."""
        with np.errstate(all="ignore"):
            for item in _order(tuple(roots), frozenset(values)):
                if item in values:
                    continue
                if operation := _PLAIN.get(item.op):
                    values[item] = operation(*[values[arg] for arg in item.args])
                else:
                    values[item] = self._special(item, values)
        return [values[root] for root in roots]

    def _special(self, item: Expr, values: Values) -> Any:
        if item.op == "constant":
            return np.array([item.value])
        if item.op == "rarely":
            condition, otherwise = values[item.args[0]], values[item.args[2]]
            costly = self.evaluate(item.args[1:2], values)[0] if condition.any() else self._zero(item)
            return np.where(condition != 0, costly, otherwise)
        if item.op == "index":
            return np.arange(1.0, self.sizes[COMPONENT] + 1)[:, None]
        if item.op == "data":
            return np.moveaxis(self._arrays(item.value), 0, -1)
        args = [values[arg] for arg in item.args]
        if item.op == "fill":
            return args[0] + self._zero(item)
        return self._matrix(item, *args) if item.kind is Kind.MATRIX else self._python(item, args)

    def _zero(self, item: Expr) -> np.ndarray:
        return np.zeros((self.sizes[item.axis], 1) if item.axis else 1)

    def _arrays(self, name: str) -> np.ndarray:
        """A problem array with the run first."""
        if len(self.instances) == 1:
            return np.asarray(self.instances[0][name])[None]
        if name not in self._stacked:
            self._stacked[name] = np.stack([self.instances[place][name] for place in self.instance])
        return self._stacked[name]

    def _matrix(self, item: Expr, *vectors: np.ndarray) -> np.ndarray:
        name, transposed = item.value
        if item.op == "product" and len(self.instances) == 1:  # BLAS, or a sparse product
            matrix = self.instances[0][name]
            return (matrix.T if transposed else matrix) @ vectors[0]
        matrices, meaning = self._arrays(name), OPERATIONS[item.op].numpy
        assert meaning is not None
        return meaning(matrices.swapaxes(1, 2) if transposed else matrices, *vectors)

    def _python(self, item: Expr, args: list[np.ndarray]) -> np.ndarray:
        try:
            return item.value.function(*(np.broadcast_to(arg, (*arg.shape[:-1], len(self.instance))) for arg in args))
        except RunsFailed as failed:
            self.failures = failed.messages | self.failures
            return failed.values


def constant_value(root: Expr, values: Values | None = None) -> np.ndarray:
    """The value of a scalar graph that needs no problem."""
    return Interpreter({}, [{}], np.zeros(1, int)).evaluate([root], dict(values or {}))[0]


def is_arithmetic(root: Expr) -> bool:
    """Whether `constant_value` can evaluate it with nothing given."""
    return all(item.op == "constant" or item.kind is Kind.ELEMENTWISE for item in walk([root]))
