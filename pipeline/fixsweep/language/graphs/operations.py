"""Every operation of the expression graph, declared once: its kind, its shape rule, its spelling
and its NumPy meaning.

In NumPy a scalar has shape (runs,) and a vector (length, runs); a run axis of 1 is shared by all
runs.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial, reduce
from typing import Any

import numpy as np

EXPONENT_BITS = 0x7FF << 52
BITS_OF_ONE = 0x3FF << 52
SCRAMBLING = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 0x9E3779B97F4A7C15))
"""The shifts and multipliers of SplitMix64. Stored runs have their noise from them."""
STANDING_BY = ("rescued", "revised")
"""The sums in their second argument are not made with the others."""
LAZY = ("rarely", *STANDING_BY)
"""Their second argument is computed only when it is needed."""


class Kind(Enum):
    """Each engine has one rule for each kind."""

    LEAF = auto()
    MARK = auto()
    """Passes its argument on."""
    ELEMENTWISE = auto()
    REDUCTION = auto()
    THRESHOLD = auto()
    """A number found by repeated passes over a vector."""
    REARRANGEMENT = auto()
    """A vector, or one component, from the components of others.

    Its NumPy meaning takes the node first.
    """
    MATRIX = auto()
    """Its value names one of the problem's matrices, and says whether it is transposed."""
    PART = auto()
    """One of the equal parts of a vector, by a place from 0, which must be in range."""
    BINDER = auto()
    """Its value is a `Body`."""
    PYTHON = auto()
    """Its value is the function to call."""
    LOWERED = auto()
    """Only in a graph that `engine/lowering/` has rewritten for a kernel."""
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
    return Operation(
        Kind.ELEMENTWISE,
        lambda *args: function(*args).astype(float),
        spelling,
        (function.__name__,),
    )


def _special(name: str) -> Operation:
    def function(value: np.ndarray) -> np.ndarray:
        from scipy import special  # which is slow to import

        return getattr(special, name)(value)

    return Operation(Kind.ELEMENTWISE, function, ufuncs=(name,))


def _round(value: np.ndarray) -> np.ndarray:
    """Halves go away from 0, as in MATLAB and C. NumPy's go to the even number."""
    return np.trunc(value + np.copysign(np.nextafter(0.5, 0), value))


def _same(value: np.ndarray) -> np.ndarray:
    return value


def _select(condition: np.ndarray, chosen: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    return np.where(condition != 0, chosen, otherwise)


def _binade(value: np.ndarray) -> np.ndarray:
    """The largest power of two up to its size; 0 below the normal numbers."""
    return (np.asarray(value, float).view(np.int64) & EXPONENT_BITS).view(float)


def _scrambled(bits: np.ndarray) -> np.ndarray:
    for shift, multiplier in SCRAMBLING:
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(multiplier)
    return bits


def _hashed(key: np.ndarray, counter: np.ndarray) -> np.ndarray:
    """Uniform on [0, 1), from the bits of two numbers."""
    first, second = (_scrambled(np.asarray(part, float).view(np.uint64)) for part in (key, counter))
    bits = _scrambled(first * np.uint64(3) + second)
    return ((bits >> np.uint64(12)) | np.uint64(BITS_OF_ONE)).view(float) - 1


def _total(vector: np.ndarray) -> np.ndarray:
    """Added in order, as a kernel does.

    NumPy adds a contiguous axis in pairs, so equal sums could differ.
    """
    if vector.shape[1] == 1:
        return np.add.accumulate(vector)[-1]
    return np.add.reduce(np.ascontiguousarray(vector), axis=0)


def _threshold(
    values: np.ndarray, total: np.ndarray, weights: Any = 1.0, lowest: float = -np.inf
) -> np.ndarray:
    """The θ ≥ `lowest` at which Σ weight·max(v − θ, 0) has fallen to `total`, by
    Michelot's iteration.
    """
    threshold = np.array([lowest])
    is_lone = values.shape[1] == len(total) == np.size(weights) == 1 and np.isfinite(values).all()
    while True:
        if is_lone and (kept := values[values > threshold]).size:  # the others add only zeros
            values = kept[:, None]
        above = (values > threshold) * weights
        raised = np.fmax(threshold, (_total(values * above) - total) / _total(above))
        if not (raised > threshold).any():
            return raised
        threshold = raised


def _slice(item: Any, vector: np.ndarray) -> np.ndarray:
    first, step = item.value
    return vector[first::step][: item.axis]


def _join(_: object, *parts: np.ndarray) -> np.ndarray:
    runs = max(part.shape[-1] for part in parts)
    return np.concatenate(
        [np.broadcast_to(part, (len(np.atleast_2d(part)), runs)) for part in parts]
    )


# These three take their matrices with the run first, as (runs, rows, columns), already transposed
# if need be.
def _product(matrices: np.ndarray, vector: np.ndarray) -> np.ndarray:
    return np.matmul(matrices, vector.T[:, :, None])[:, :, 0].T


def _squared_distances(points: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """One component at a time: all differences at once would take rows × components × runs."""
    return reduce(
        np.add, (np.square(column - at) for column, at in zip(points.T, vector, strict=True))
    )


def _pull(components: np.ndarray, strengths: np.ndarray, point: np.ndarray) -> np.ndarray:
    rows = components.transpose(1, 2, 0)
    return np.array(
        [(strengths * (row - at)).sum(axis=0) for row, at in zip(rows, point, strict=True)]
    )


FUNCTIONS = ("sqrt", "exp", "log", "sin", "cos", "tan", "abs", "sign")
"""Those whose names are reserved."""
INVERTIBLE = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
INVERSES = {f"arc{name}": f"a{name}" for name in INVERTIBLE}
"""By NumPy's name, which a formula may use too."""

OPERATIONS = {
    # "data" is a vector or number of the problem's instance, "array" a whole matrix of it, "index"
    # is 1, 2, 3, ….
    **dict.fromkeys(("constant", "symbol", "data", "array", "index"), Operation(Kind.LEAF)),
    # A scalar that may be a sequence, and is treated as one so that the kernel is the same either
    # way.
    "parameter": Operation(Kind.MARK, _same),
    # A value that is fixed for a run.
    "setting": Operation(Kind.MARK, _same),
    # A scalar used as a vector.
    "fill": Operation(Kind.MARK, own_shape=Shape.DECLARED),
    # A plain number; the careful one that replaces it, computed only if needed; and whether it is.
    "rescued": Operation(Kind.MARK, own_shape=Shape.SCALAR),
    # A value, and the formula that fingerprints take for it, which is never computed.
    "revised": Operation(Kind.MARK),
    "add": _ufunc(np.add, "{} + {}"),
    "sub": _ufunc(np.subtract, "{} - {}"),
    "mul": _ufunc(np.multiply, "{} * {}"),
    "div": _ufunc(np.divide, "{} / {}"),
    "pow": _ufunc(np.power, "{} ^ {}"),
    "neg": _ufunc(np.negative, "-{}"),
    "square": _ufunc(np.square, "{}^2"),
    "mod": _ufunc(np.mod),
    **{name: _ufunc(getattr(np, name)) for name in FUNCTIONS},
    **{name: _ufunc(getattr(np, name)) for name in ("floor", "ceil", "log10", "cbrt")},
    **{name: _ufunc(getattr(np, name)) for name in ("sinh", "cosh", "tanh")},
    **{name: _ufunc(getattr(np, in_numpy)) for in_numpy, name in INVERSES.items()},
    "round": Operation(Kind.ELEMENTWISE, _round),
    "erf": _special("erf"),
    "gammafn": _special("gamma"),
    "hashed": Operation(Kind.ELEMENTWISE, _hashed),
    "binade": Operation(Kind.ELEMENTWISE, _binade),
    # Whether a value is below the second argument or above the third. In one step, as every norm
    # has one.
    "outside": Operation(
        Kind.ELEMENTWISE, lambda value, low, high: ((value < low) | (value > high)).astype(float)
    ),
    # These two give their second argument if either is NaN.
    "larger": Operation(Kind.ELEMENTWISE, lambda a, b: np.where(a > b, a, b)),
    "smaller": Operation(Kind.ELEMENTWISE, lambda a, b: np.where(a < b, a, b)),
    # These two skip a NaN.
    "min": _ufunc(np.fmin, None, "minimum"),
    "max": _ufunc(np.fmax, None, "maximum"),
    "lt": _test(np.less, "{} < {}"),
    "le": _test(np.less_equal, "{} <= {}"),
    "eq": _test(np.equal, "{} == {}"),
    "ne": _test(np.not_equal, "{} != {}"),
    "and": _test(np.logical_and, "{} and {}"),
    "or": _test(np.logical_or, "{} or {}"),
    "not": _test(np.logical_not, "not {}"),
    "where": Operation(Kind.ELEMENTWISE, _select),
    # NaN for the runs that do not get here, so that a user's function is not called for them.
    "only_if": Operation(
        Kind.ELEMENTWISE, lambda reached, value: _select(reached, value, np.array(np.nan))
    ),
    # Between the formulas of a swept entry.
    "choice": Operation(Kind.ELEMENTWISE, _select),
    # `where`, whose second argument is worth skipping when no run needs it.
    "rarely": Operation(Kind.ELEMENTWISE, _select),
    "total": Operation(Kind.REDUCTION, _total),
    "prod": Operation(Kind.REDUCTION, lambda vector: np.multiply.accumulate(vector)[-1]),
    "largest": Operation(
        Kind.REDUCTION, lambda vector: np.maximum.reduce(vector, axis=0), "max({})"
    ),
    "l1_threshold": Operation(Kind.THRESHOLD, partial(_threshold, lowest=0.0)),
    "simplex_threshold": Operation(Kind.THRESHOLD, _threshold),
    # Its value is the place, from 0.
    "element": Operation(Kind.REARRANGEMENT, lambda item, vector: vector[item.value]),
    # Its value is the first place and the step.
    "slice": Operation(Kind.REARRANGEMENT, _slice),
    "join": Operation(Kind.REARRANGEMENT, _join),
    "cumsum": Operation(Kind.REARRANGEMENT, lambda _, vector: np.cumsum(vector, axis=0)),
    "product": Operation(Kind.MATRIX, _product),
    "squared_distances": Operation(Kind.MATRIX, _squared_distances),
    "pull": Operation(Kind.MATRIX, _pull),
    # The arguments are the vector and the place.
    "part": Operation(Kind.PART),
    # Its value names a vector of the instance, which is not copied for each run.
    "part_of_data": Operation(Kind.PART),
    "binder": Operation(Kind.BINDER),
    # For a whole batch, and for one run at a time.
    **dict.fromkeys(("python", "routine"), Operation(Kind.PYTHON)),
    **dict.fromkeys(
        ("callback", "matrix_product", "eliminated", "nearest", "appended", "joined_ranges"),
        Operation(Kind.LOWERED),
    ),
    **dict.fromkeys(
        ("inner", "norm", "T", "call", "apply", "draw", "entrywise", "weights"),
        Operation(Kind.UNBOUND),
    ),
    **dict.fromkeys(("list", "rows", "all", "any"), Operation(Kind.UNBOUND)),
    **dict.fromkeys(("function", "over", "iterated"), Operation(Kind.UNBOUND)),
    **dict.fromkeys(("span", "block", "nabla", "at", "body", "repeated"), Operation(Kind.UNBOUND)),
    "adjoint": Operation(Kind.UNBOUND, spelling="{}'"),
    "subscript": Operation(Kind.UNBOUND, spelling="{}[{}]"),
    "range": Operation(Kind.UNBOUND, spelling="{}[{}:{}:{}]"),
    "length": Operation(Kind.UNBOUND),
}
BY_UFUNC = {ufunc: name for name, operation in OPERATIONS.items() for ufunc in operation.ufuncs}
