"""Every operation of the expression graph, declared once: its kind, its shape rule, its spelling and its NumPy meaning.

In NumPy a scalar has shape (runs,) and a vector (length, runs); a run axis of 1 is shared by all runs.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import reduce
from typing import Any

import numpy as np


class Kind(Enum):
    """Each engine has one rule for each kind."""

    LEAF = auto()
    MARK = auto()
    """Passes its argument on."""
    ELEMENTWISE = auto()
    REDUCTION = auto()
    THRESHOLD = auto()
    """A number found by repeated passes over a vector."""
    MATRIX = auto()
    """Its value names one of the problem's matrices, and says whether it is transposed."""
    PYTHON = auto()
    UNBOUND = auto()
    """Only in a formula as it was parsed. Binding replaces it."""


class Shape(Enum):
    OF_ARGUMENTS = auto()
    SCALAR = auto()
    DECLARED = auto()


_SHAPES = {
    **dict.fromkeys((Kind.MARK, Kind.ELEMENTWISE), Shape.OF_ARGUMENTS),
    **dict.fromkeys((Kind.REDUCTION, Kind.THRESHOLD), Shape.SCALAR),
}


@dataclass(frozen=True)
class Operation:
    kind: Kind
    numpy: Callable[..., Any] | None = None
    spelling: str | None = None
    """With {} for each argument; by default it is called by name."""
    ufuncs: tuple[str, ...] = ()
    """NumPy's names for it, in methods that are written in Python."""
    own_shape: Shape | None = None

    @property
    def shape(self) -> Shape:
        return self.own_shape or _SHAPES.get(self.kind, Shape.DECLARED)


def _ufunc(function: np.ufunc, spelling: str | None = None, *also: str) -> Operation:
    return Operation(Kind.ELEMENTWISE, function, spelling, (function.__name__, *also))


def _test(function: np.ufunc, spelling: str) -> Operation:
    return Operation(Kind.ELEMENTWISE, lambda *args: function(*args).astype(float), spelling, (function.__name__,))


def _same(value: np.ndarray) -> np.ndarray:
    return value


def _select(condition: np.ndarray, chosen: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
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


# These three take their matrices with the run first, as (runs, rows, columns), already transposed if need be.
def _product(matrices: np.ndarray, vector: np.ndarray) -> np.ndarray:
    return np.matmul(matrices, vector.T[:, :, None])[:, :, 0].T


def _squared_distances(points: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """One component at a time: all differences at once would take rows × components × runs."""
    return reduce(np.add, (np.square(column - at) for column, at in zip(points.T, vector, strict=True)))


def _pull(components: np.ndarray, strengths: np.ndarray, point: np.ndarray) -> np.ndarray:
    rows = components.transpose(1, 2, 0)
    return np.array([(strengths * (row - at)).sum(axis=0) for row, at in zip(rows, point, strict=True)])


FUNCTIONS = ("sqrt", "exp", "log", "sin", "cos", "tan", "abs", "sign")
"""Those whose names are reserved."""

OPERATIONS = {
    **dict.fromkeys(("constant", "symbol", "data", "index"), Operation(Kind.LEAF)),
    # A scalar that may be a sequence, and is treated as one so that the kernel is the same either way.
    "parameter": Operation(Kind.MARK, _same),
    # A value that is fixed for a run.
    "setting": Operation(Kind.MARK, _same),
    # The result of a call of T.
    "image": Operation(Kind.MARK, _same),
    # A scalar used as a vector.
    "fill": Operation(Kind.MARK, own_shape=Shape.DECLARED),
    "add": _ufunc(np.add, "{} + {}"),
    "sub": _ufunc(np.subtract, "{} - {}"),
    "mul": _ufunc(np.multiply, "{} * {}"),
    "div": _ufunc(np.divide, "{} / {}"),
    "pow": _ufunc(np.power, "{} ^ {}"),
    "neg": _ufunc(np.negative, "-{}"),
    "square": _ufunc(np.square, "{}^2"),
    "mod": _ufunc(np.mod),
    **{name: _ufunc(getattr(np, name)) for name in FUNCTIONS},
    # These two skip a NaN.
    "min": _ufunc(np.fmin, None, "minimum"),
    "max": _ufunc(np.fmax, None, "maximum"),
    "lt": _test(np.less, "{} < {}"),
    "le": _test(np.less_equal, "{} <= {}"),
    "eq": _test(np.equal, "{} == {}"),
    "ne": _test(np.not_equal, "{} != {}"),
    "where": Operation(Kind.ELEMENTWISE, _select),
    # Between the formulas of a swept entry.
    "choice": Operation(Kind.ELEMENTWISE, _select),
    # `where`, whose second argument is worth skipping when no run needs it.
    "rarely": Operation(Kind.ELEMENTWISE, _select),
    "total": Operation(Kind.REDUCTION, _total),
    "largest": Operation(Kind.REDUCTION, lambda vector: np.maximum.reduce(vector, axis=0), "max({})"),
    "l1_threshold": Operation(Kind.THRESHOLD, _l1_threshold),
    "product": Operation(Kind.MATRIX, _product),
    "squared_distances": Operation(Kind.MATRIX, _squared_distances),
    "pull": Operation(Kind.MATRIX, _pull),
    "python": Operation(Kind.PYTHON),
    **dict.fromkeys(("inner", "norm", "T", "call", "t", "solution", "weights"), Operation(Kind.UNBOUND)),
}
BY_UFUNC = {ufunc: name for name, operation in OPERATIONS.items() for ufunc in operation.ufuncs}
