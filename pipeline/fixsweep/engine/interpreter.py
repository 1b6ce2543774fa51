"""Evaluate a graph with NumPy. Scalars have shape (runs,), vectors (length, runs); a run axis of 1 is shared."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from fixsweep.errors import RunsFailed
from fixsweep.formula.graph import COMPONENT, FUNCTIONS, MATRIX_OPS, Expr, walk

Values = dict[Expr, Any]


def _compare(ufunc: np.ufunc) -> Callable[[Any, Any], Any]:
    return lambda a, b: ufunc(a, b).astype(float)


def _select(condition: Any, chosen: Any, otherwise: Any) -> np.ndarray:
    return np.where(condition != 0, chosen, otherwise)


def _total(vector: np.ndarray) -> np.ndarray:
    """Added in order, as a kernel does. NumPy adds a contiguous axis in pairs, so equal sums could differ."""
    if vector.shape[1] == 1:
        return np.cumsum(vector, axis=0)[-1]
    return np.add.reduce(np.ascontiguousarray(vector), axis=0)


def _l1_threshold(magnitudes: np.ndarray, radius: np.ndarray) -> np.ndarray:
    """The θ ≥ 0 with Σ max(v − θ, 0) ≤ radius, by Michelot's iteration."""
    threshold = np.zeros(1)
    while True:
        above = magnitudes > threshold
        raised = np.fmax(threshold, ((magnitudes * above).sum(axis=0) - radius) / above.sum(axis=0))
        if not (raised > threshold).any():
            return raised
        threshold = raised


_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in (*FUNCTIONS, "square")},
    **{"add": np.add, "sub": np.subtract, "mul": np.multiply, "div": np.divide, "pow": np.power, "neg": np.negative},
    **{"lt": _compare(np.less), "le": _compare(np.less_equal), "eq": _compare(np.equal), "ne": _compare(np.not_equal)},
    **{"min": np.fmin, "max": np.fmax, "where": _select, "choice": _select, "l1_threshold": _l1_threshold},
    **dict.fromkeys(("parameter", "setting", "image"), lambda value: value),
    "mod": np.mod,
    "total": _total,
    "largest": lambda vector: np.maximum.reduce(vector, axis=0),
}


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
                if operation := _OPERATIONS.get(item.op):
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
            return _select(condition, costly, otherwise)
        if item.op == "index":
            return np.arange(1.0, self.sizes[COMPONENT] + 1)[:, None]
        if item.op == "data":
            return np.moveaxis(self._arrays(item.value), 0, -1)
        args = [values[arg] for arg in item.args]
        if item.op == "fill":
            return args[0] + self._zero(item)
        return self._matrix(item, *args) if item.op in MATRIX_OPS else self._python(item, args)

    def _zero(self, item: Expr) -> np.ndarray:
        return np.zeros((self.sizes[item.axis], 1) if item.axis else 1)

    def _arrays(self, name: str) -> np.ndarray:
        """A problem array with the run first."""
        if len(self.instances) == 1:
            return np.asarray(self.instances[0][name])[None]
        if name not in self._stacked:
            self._stacked[name] = np.stack([self.instances[place][name] for place in self.instance])
        return self._stacked[name]

    def _matrix(self, item: Expr, vector: np.ndarray, point: np.ndarray | None = None) -> np.ndarray:
        name, transposed = item.value
        if item.op == "product" and len(self.instances) == 1:
            matrix = self.instances[0][name]
            return (matrix.T if transposed else matrix) @ vector
        matrices = self._arrays(name)
        if item.op == "product":
            return np.matmul(matrices.swapaxes(1, 2) if transposed else matrices, vector.T[:, :, None])[:, :, 0].T
        # One component at a time: all differences at once would take rows × components × runs.
        columns = matrices.transpose(2, 1, 0)
        if point is None:
            return reduce(np.add, (np.square(column - at) for column, at in zip(columns, vector, strict=True)))
        return np.array([(vector * (column - at)).sum(axis=0) for column, at in zip(columns, point, strict=True)])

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
    return all(item.op == "constant" or (item.op in _OPERATIONS and item.op != "largest") for item in walk([root]))
