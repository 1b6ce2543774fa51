"""The kinds of value that a formula can have."""

from enum import Flag, auto

from fixsweep.language.binding.values import Function, Value, described
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.spaces.matrices import Holds, Matrix
from fixsweep.language.spaces.sets import ConvexSet
from fixsweep.language.spaces.space import Space


class Kind(Flag):
    NUMBER = auto()
    VECTOR = auto()
    FUNCTION_OF_T = auto()
    ROW = auto()
    MATRIX = auto()
    KERNEL = auto()
    SET = auto()
    MAP = auto()
    """A function that has not been called."""

    POINT = VECTOR | FUNCTION_OF_T
    NUMERIC = NUMBER | POINT
    LINEAR = ROW | MATRIX | KERNEL


def kind_of(value: Value, space: Space) -> Kind:
    """A vector of one component serves as a number too."""
    if isinstance(value, Expr):
        if not value.axis:
            return Kind.NUMBER
        is_function = space.interval is not None and value.axis == space.length
        kind = Kind.FUNCTION_OF_T if is_function else Kind.VECTOR
        return kind | Kind.NUMBER if value.axis == 1 else kind
    if isinstance(value, Matrix):
        if value.rows == 1:
            return Kind.ROW
        return Kind.KERNEL if value.holds is Holds.KERNEL else Kind.MATRIX
    return Kind.MAP if isinstance(value, Function) else Kind.SET


def kind_in_words(value: Value, space: Space) -> str:
    """With its size."""
    kind = kind_of(value, space)
    if isinstance(value, Matrix):
        words = {Kind.ROW: f"a row of {value.columns:,}", Kind.KERNEL: "a kernel"}
        return words.get(kind, str(value))
    if isinstance(value, Expr) and space.is_abstract and value.axis == space.length:
        return "a point"
    if kind & Kind.FUNCTION_OF_T:
        return "a function of t"
    if isinstance(value, ConvexSet) and value.length and space.interval is None:
        return f"a set of vectors of {value.length:,}"
    return described(value)
