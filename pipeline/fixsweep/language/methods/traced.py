"""What a Python method computes with: a value that writes down the syntax tree of all that is done
to it.
"""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any, NoReturn, TypeAlias

import numpy as np

from fixsweep.errors import InputError, shortened
from fixsweep.language.graphs.operations import BY_UFUNC, FUNCTIONS
from fixsweep.language.syntax.calls import check_argument_count
from fixsweep.language.syntax.names import NORMS
from fixsweep.language.syntax.tree import Node, listed

UFUNC = "ufunc"
"""How an operation was written, if NumPy passed it on."""

Operand: TypeAlias = "Traced | float"
Operator: TypeAlias = Callable[["Traced"], "Traced"]


def _forward(op: str) -> Callable[[Traced, Operand], Traced]:
    return lambda self, other: operation(op, self, other)


def _backward(op: str) -> Callable[[Traced, Operand], Traced]:
    return lambda self, other: operation(op, other, self)


class Traced:
    """One node of a syntax tree, which answers Python's operators and NumPy's functions with
    further nodes.
    """

    def __init__(self, node: Node) -> None:
        self.node = node

    __add__, __radd__ = _forward("add"), _backward("add")
    __sub__, __rsub__ = _forward("sub"), _backward("sub")
    __mul__, __rmul__ = _forward("mul"), _backward("mul")
    __truediv__, __rtruediv__ = _forward("div"), _backward("div")
    __mod__, __rmod__ = _forward("mod"), _backward("mod")
    __pow__, __rpow__ = _forward("pow"), _backward("pow")
    __lt__, __gt__ = _forward("lt"), _backward("lt")
    __le__, __ge__ = _forward("le"), _backward("le")
    __eq__, __ne__ = _forward("eq"), _forward("ne")  # type: ignore[assignment]
    __and__, __or__ = _forward("all"), _forward("any")
    __hash__ = object.__hash__

    def __matmul__(self, other: Operand) -> Traced:
        return inner(self, other)

    def __rmatmul__(self, other: Operand) -> Traced:
        return inner(other, self)

    def __neg__(self) -> Traced:
        return operation("neg", self)

    def __pos__(self) -> Traced:
        return self

    def __abs__(self) -> Traced:
        return operation("abs", self)

    def __invert__(self) -> Traced:
        return operation("not", self)

    @property
    def T(self) -> Traced:
        return operation("adjoint", self)

    def __call__(self, *args: Operand, **named: Operand) -> Traced:
        if self.node.op == "name":
            return call(self.node.value, *args, **named)
        if len(args) != 1 or named:
            raise InputError(
                "only a matrix that is built here can be called, and on one vector. Write A @ v."
            )
        return operation("applied", self, args[0])

    def __getitem__(self, index: int | slice) -> Traced:
        """As in Python: from 0, and without a slice's end."""

        def place(at: int, offset: int) -> Operand:
            return operation("end", self) + (at + offset) if at < 0 else at + offset

        parts = (index.start, index.stop, index.step) if isinstance(index, slice) else (index,)
        if (
            any(not isinstance(part, Real | None) or isinstance(part, bool) for part in parts)
            or index is None
        ):
            raise InputError(
                "an index is one fixed number or a slice, as in x[0] or x[1:]. A matrix takes none."
            )
        if not isinstance(index, slice):
            return operation("subscript", self, place(index, 1))
        step = 1 if index.step is None else index.step
        forward = step > 0
        whole = (0, -1) if forward else (-1, 0)
        first = place(whole[0] if index.start is None else index.start, 1)
        last = place(whole[1], 1) if index.stop is None else place(index.stop, 0 if forward else 2)
        return operation("range", self, first, step, last)

    def __iter__(self) -> NoReturn:
        raise InputError(
            "a vector's length is not known yet, so Python cannot loop over it. Use numpy.sum, "
            "or x[0]."
        )

    def __bool__(self) -> bool:
        raise InputError(
            "the value differs from run to run, so `if` cannot test it. Use where(condition, a, b)."
        )

    def __array_ufunc__(
        self, ufunc: Any, method: str, *operands: Operand, **keywords: Any
    ) -> Traced:
        name = ufunc.__name__ if method == "__call__" else f"{ufunc.__name__}.{method}"
        if name not in _UFUNCS:
            raise InputError(
                f"numpy.{name} is not in the formula language. Use {', '.join(FUNCTIONS)}, min or "
                "max."
            )
        if keywords:
            raise InputError(
                f"numpy.{name}: {min(keywords)}= is not in the formula language. Remove it."
            )
        return _UFUNCS[name](*operands)

    def __array_function__(
        self, function: Any, _: Any, args: tuple[Any, ...], keywords: dict[str, Any]
    ) -> Traced:
        if (name := function.__name__) not in _FUNCTIONS:
            raise InputError(
                f"numpy.{name} is not in the formula language. Use {', '.join(_FUNCTIONS)}."
            )
        signature = inspect.signature(_FUNCTIONS[name])
        try:
            signature.bind(*args, **keywords)
        except TypeError:
            raise InputError(
                f"in a method, numpy.{name} takes only {', '.join(signature.parameters)}."
            ) from None
        return _FUNCTIONS[name](*args, **keywords)


def tree_of(operand: Any) -> Node:
    if isinstance(operand, Traced):
        return operand.node
    if isinstance(operand, np.ndarray):
        return tree_of(operand.tolist())
    if isinstance(operand, list | tuple) and operand:
        return listed([tree_of(item) for item in operand])
    if not isinstance(operand, Real):
        raise InputError(f"'{shortened(operand)}' is not a number. Pass vectors in as parameters.")
    return Node("constant", value=float(operand))


def operation(op: str, *operands: Any, value: Any = None, written: str = "") -> Traced:
    args = tuple(map(tree_of, operands))
    if op == "pow" and args[1].op == "constant" and args[1].value == 2:
        op, args = "square", args[:1]
    return Traced(Node(op, args, value, written))


def name(text: str) -> Traced:
    return operation("name", value=text)


def call(function: str, /, *args: Operand, **named: Operand) -> Traced:
    """Of whatever the name means in a sweep."""
    keywords = tuple(keyword.rstrip("_") for keyword in named)  # lambda_ stands for lambda
    return operation("call", *args, *named.values(), value=(function, keywords))


def reserved(function: str, *operands: Operand) -> Traced:
    check_argument_count(function, len(operands))
    return operation("reserved", *operands, value=function)


def norm(vector: Operand, order: Operand = 2) -> Traced:
    orders = {1: "1", 2: "2", math.inf: "inf"}
    if isinstance(order, Real) and order in orders:
        return reserved(NORMS[orders[order]], vector)
    if not isinstance(order, Real | Traced):
        raise InputError("the order of a norm is a number above 0, or inf.")
    return operation("reserved", vector, order, value="norm_p")


def inner(u: Operand, v: Operand) -> Traced:
    return reserved("inner", u, v)


def where(condition: Operand, chosen: Operand, otherwise: Operand) -> Traced:
    return reserved("where", condition, chosen, otherwise)


# NumPy. Each function here takes the arguments, by NumPy's names, that are implemented, and no
# others.


def _numpy_norm(x: Operand, ord: float | None = None, *, keepdims: bool = False) -> Traced:
    """A vector of one component serves as a number, so `keepdims` changes nothing."""
    return (
        operation("reserved", x, value="norm", written="numpy.linalg.norm")
        if ord is None
        else norm(x, ord)
    )


def _numpy_clip(
    a: Operand, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None
) -> Traced:
    lower = [bound for bound in (a_min, min) if bound is not None]
    upper = [bound for bound in (a_max, max) if bound is not None]
    return call("clip", a, *(lower or [-math.inf]), *(upper or [math.inf]))


_FUNCTIONS: dict[str, Callable[..., Traced]] = {
    "norm": _numpy_norm,
    "dot": lambda a, b: operation("reserved", a, b, value="inner", written="numpy.dot"),
    "inner": lambda a, b: operation("reserved", a, b, value="inner", written="numpy.inner"),
    "where": lambda condition, x, y: where(condition, x, y),
    "sum": lambda a, *, keepdims=False: call("sum", a),
    "mean": lambda a, *, keepdims=False: call("mean", a),
    "prod": lambda a, *, keepdims=False: call("prod", a),
    "diff": lambda a: call("diff", a),
    "cumsum": lambda a: call("cumsum", a),
    "flip": lambda m: call("flip", m),
    "clip": _numpy_clip,
    "diag": lambda v: call("diag", v),
    "solve": lambda a, b: call("solve", a, b),
    "concatenate": lambda arrays: Traced(tree_of(arrays)),
    "hstack": lambda tup: Traced(tree_of(tup)),
}
_UFUNCS: dict[str, Callable[..., Traced]] = {
    **{ufunc: partial(operation, op, written=UFUNC) for ufunc, op in BY_UFUNC.items()},
    "greater": _backward("lt"),
    "greater_equal": _backward("le"),
    "matmul": inner,
    "add.reduce": partial(call, "sum"),
    "add.accumulate": partial(call, "cumsum"),
    "maximum.reduce": partial(reserved, "max"),
    "minimum.reduce": partial(reserved, "min"),
}
