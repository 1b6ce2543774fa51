"""The expression graph that formulas, algorithms and problems are all written in.

Equal subexpressions are one object, so a shared term is computed once and nodes compare by
identity. A node stands for one value per run: a scalar (`axis` is None) or a vector (`axis` is its
length).
"""

from __future__ import annotations

import hashlib
import math
import threading
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeAlias
from weakref import WeakValueDictionary

from fixsweep.errors import InputError
from fixsweep.language.graphs.frozen import frozen_text
from fixsweep.language.graphs.operations import OPERATIONS, Kind, Shape


class _Unsized(int):
    frozen_text = "'component'"


UNSIZED = _Unsized(-1)
"""The axis of a vector in a formula that is not yet bound to a problem."""
OPAQUE = -2
"""The axis of an array that only Python steps look into."""

Operand: TypeAlias = "Expr | float"


class Expr:
    """One node. Build nodes with `node`, the operators, or the functions below."""

    __slots__ = ("__weakref__", "args", "axis", "digest", "op", "symbols", "value")
    op: str
    args: tuple[Expr, ...]
    value: Any
    axis: int | None
    symbols: frozenset[str]
    digest: bytes

    @property
    def kind(self) -> Kind:
        return OPERATIONS[self.op].kind

    def __add__(self, other: Operand) -> Expr:
        return elementwise("add", self, other)

    def __radd__(self, other: Operand) -> Expr:
        return elementwise("add", other, self)

    def __sub__(self, other: Operand) -> Expr:
        return elementwise("sub", self, other)

    def __rsub__(self, other: Operand) -> Expr:
        return elementwise("sub", other, self)

    def __mul__(self, other: Operand) -> Expr:
        return elementwise("mul", self, other)

    def __rmul__(self, other: Operand) -> Expr:
        return elementwise("mul", other, self)

    def __truediv__(self, other: Operand) -> Expr:
        return elementwise("div", self, other)

    def __rtruediv__(self, other: Operand) -> Expr:
        return elementwise("div", other, self)

    def __mod__(self, other: Operand) -> Expr:
        return elementwise("mod", self, other)

    def __rmod__(self, other: Operand) -> Expr:
        return elementwise("mod", other, self)

    def __pow__(self, other: Operand) -> Expr:
        return power(self, other)

    def __rpow__(self, other: Operand) -> Expr:
        return power(other, self)

    def __invert__(self) -> Expr:
        return elementwise("not", self)

    def __neg__(self) -> Expr:
        return elementwise("neg", self)

    def __abs__(self) -> Expr:
        return elementwise("abs", self)

    def __lt__(self, other: Operand) -> Expr:
        return elementwise("lt", self, other)

    def __le__(self, other: Operand) -> Expr:
        return elementwise("le", self, other)

    def __gt__(self, other: Operand) -> Expr:
        return elementwise("lt", other, self)

    def __ge__(self, other: Operand) -> Expr:
        return elementwise("le", other, self)

    # Safe in sets and dictionaries: two live nodes never share a hash, so these are not consulted
    # there.
    def __eq__(self, other: Operand) -> Expr:  # type: ignore[override]
        return elementwise("eq", self, other)

    def __ne__(self, other: Operand) -> Expr:  # type: ignore[override]
        return elementwise("ne", self, other)

    __hash__ = object.__hash__

    def __bool__(self) -> bool:
        raise TypeError("a node differs from run to run, so `if` cannot test it")

    __array_ufunc__ = None  # so that a NumPy number leaves the operation to the node

    def __repr__(self) -> str:
        return f"<{self.op} {self.value if self.value is not None else self.digest.hex()[:6]}>"

    def __reduce__(self) -> tuple[Any, ...]:
        # Flat, because a long sum is deeper than pickle's recursion allows.
        place = {item: index for index, item in enumerate(walk([self]))}
        return _unflatten, (
            [(item.op, [place[arg] for arg in item.args], item.value, item.axis) for item in place],
        )


_nodes: WeakValueDictionary[tuple[Any, ...], Expr] = WeakValueDictionary()
_nodes_lock = threading.Lock()


def node(op: str, *args: Expr, value: Any = None, axis: int | None = None) -> Expr:
    """The one node with these fields. Its frozen text must identify the value."""
    if value is None or type(value) is str:
        key: tuple[Any, ...] = (fields := _plain_fields(op, value, axis), *map(id, args))
    else:
        # Two Python functions may look alike and still differ, so sharing goes by object. A node
        # keeps those alive.
        owners = (
            getattr(part, "owner", None)
            for part in (value if isinstance(value, tuple) else (value,))
        )
        key = (fields := frozen_text((op, value, axis)).encode(), *map(id, owners), *map(id, args))
    with _nodes_lock:
        made = _nodes.get(key)
        if made is None:
            made = _nodes[key] = Expr()
            made.op, made.args, made.value, made.axis = op, args, value, axis
            made.digest = hashlib.blake2b(
                b"".join([fields, *[arg.digest for arg in args]]), digest_size=16
            ).digest()
            made.symbols = frozenset([value] if op == "symbol" else []).union(
                *[arg.symbols for arg in args]
            )
    return made


@lru_cache(maxsize=4096, typed=True)
def _plain_fields(op: str, value: str | None, axis: int | None) -> bytes:
    return frozen_text((op, value, axis)).encode()


def _unflatten(rows: list[tuple[str, list[int], Any, int | None]]) -> Expr:
    made: list[Expr] = []
    for op, places, value, axis in rows:
        made.append(node(op, *(made[place] for place in places), value=value, axis=axis))
    return made[-1]


def as_expr(operand: Any) -> Expr:
    return operand if isinstance(operand, Expr) else _constant(float(operand).hex())


@lru_cache(maxsize=1024)
def _constant(number: str) -> Expr:
    """By its text, which tells 0 from -0."""
    return node("constant", value=float.fromhex(number))


@lru_cache(maxsize=1024, typed=True)
def symbol(name: str, axis: int | None = None) -> Expr:
    return node("symbol", value=name, axis=axis)


def is_steady(*nodes: Expr) -> bool:
    """Whether they are fixed for a run.

    The symbols that are, a sweep's columns, have a . or : in their names.
    """
    return all("." in name or ":" in name for item in nodes for name in item.symbols)


def elementwise(op: str, *operands: Operand) -> Expr:
    args = [as_expr(operand) for operand in operands]
    return node(op, *args, axis=common_axis(args))


def common_axis(args: Iterable[Expr]) -> int | None:
    axes = list({arg.axis: None for arg in args if arg.axis})
    if len(axes) < 2:
        return axes[0] if axes else None
    if len(lengths := [axis for axis in axes if axis > 0]) > 1:
        raise InputError(
            f"vectors of {lengths[0]:,} and {lengths[1]:,} components meet here. Make the lengths "
            "agree."
        )
    return (lengths or axes)[0]


def power(base: Operand, exponent: Operand) -> Expr:
    if as_expr(exponent) is as_expr(2):
        return elementwise("square", base)
    return elementwise("pow", base, exponent)


def sqrt(operand: Operand) -> Expr:
    return elementwise("sqrt", operand)


def minimum(a: Operand, b: Operand) -> Expr:
    """The smaller of two values; a NaN is skipped."""
    return elementwise("min", a, b)


def maximum(a: Operand, b: Operand) -> Expr:
    """The larger of two values; a NaN is skipped."""
    return elementwise("max", a, b)


def passing_nan(extreme: Expr) -> Expr:
    """A min or max that hands on a NaN in a vector: clipping must not turn a broken iterate into a
    plausible one.
    """
    for arg in extreme.args:
        if arg.axis:
            extreme = where(arg != arg, arg, extreme)
    return extreme


def where(condition: Operand, chosen: Operand, otherwise: Operand) -> Expr:
    return elementwise("where", condition, chosen, otherwise)


def rarely(condition: Operand, costly: Operand, otherwise: Operand) -> Expr:
    """`where`, with the hint that `costly` is worth skipping when no run needs it."""
    return elementwise("rarely", condition, costly, otherwise)


def fill(operand: Operand, length: int) -> Expr:
    """A vector as it is; a scalar in every component."""
    expr = as_expr(operand)
    return expr if expr.axis else node("fill", expr, axis=length)


def both(a: Expr, b: Expr) -> Expr:
    """Of two conditions that are 0 or 1."""
    if b is ONE or a is ZERO or a is b:
        return a
    return b if a is ONE or b is ZERO else elementwise("and", a, b)


def either(a: Expr, b: Expr) -> Expr:
    if b is ZERO or a is ONE or a is b:
        return a
    return b if a is ZERO or b is ONE else elementwise("or", a, b)


def is_finite(value: Expr) -> Expr:
    return (total(0 * value) if value.axis else 0 * value) == 0


def total(vector: Expr) -> Expr:
    return node("total", vector)


def largest(vector: Expr) -> Expr:
    """The largest component, or NaN if any is."""
    return node("largest", vector)


@dataclass(frozen=True)
class PythonStep:
    """A batched function in a graph: scalars arrive as (runs,), vectors as (length, runs)."""

    function: Callable[..., Any]

    @property
    def owner(self) -> object:
        """Whose code it runs: the function, or the one that it wraps for a batch."""
        return getattr(self.function, "function", self.function)

    @property
    def frozen_text(self) -> str:
        return frozen_text(self.function)

    def on(self, *args: Expr, axis: int | None) -> Expr:
        return node("python", *args, value=self, axis=axis)


@dataclass(frozen=True)
class Routine:
    """A function of one run's numbers, vectors and matrices, after these constants.

    It may give a whole matrix.
    """

    function: Callable[..., Any]
    constants: tuple[Any, ...] = ()
    numeric: bool = True
    """Whether it gives a number or a vector."""
    passes: int = 0
    """For a transform of its first argument into a new array: its cost, in elementwise operations
    on that.
    """
    takes_columns: bool = field(default=False, compare=False)
    """Whether its last argument may be a matrix, with a column for each run."""
    sizes: tuple[int, ...] = field(default=(), compare=False)
    """Those of its matrices that no vector's length shows, for `engine/lowering/`."""

    @property
    def frozen_text(self) -> str:
        return frozen_text(self.function) + frozen_text(self.constants)

    def on(self, *args: Expr, axis: int | None = None) -> Expr:
        return node("routine", *args, value=self, axis=axis)


@dataclass(frozen=True, eq=False)
class Held:
    """Names an array of the problem's instance by the steady node that gives it.

    It is computed once an instance.
    """

    owner: Expr

    @property
    def frozen_text(self) -> str:
        return self.owner.digest.hex()

    def __hash__(self) -> int:
        return hash(self.owner)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Held) and other.owner is self.owner


@dataclass(frozen=True, eq=False)
class Body:
    """What a binder repeats; `binders.py` makes and reads it.

    Its formulas name only its variables, and a parameter for each argument of the node.
    """

    rule: str
    variables: tuple[Expr, ...]
    parameters: tuple[Expr, ...]
    owner: Expr

    @property
    def formulas(self) -> tuple[Expr, ...]:
        return self.owner.args

    @property
    def frozen_text(self) -> str:
        return f"{self.rule} {self.owner.digest.hex()}"


def within(nodes: Iterable[Expr]) -> list[Expr]:
    """These nodes, each binder after all the nodes of its body."""
    found: dict[Expr, None] = {}
    for item in nodes:
        if item.op == "binder":
            found |= dict.fromkeys(within(walk(item.value.formulas)))
        found[item] = None
    return list(found)


def array_key(item: Expr) -> str | Held | None:
    """Which of the instance's arrays a node reads."""
    if item.kind is Kind.MATRIX:
        return item.value[0]
    return item.value if item.op in ("data", "array", "part_of_data") else None


def held_nodes(roots: Iterable[Expr]) -> list[Expr]:
    """Every node inside the arrays that these read, arguments first."""
    found: dict[Expr, None] = {}
    for item in within(walk(roots)):
        if isinstance(key := array_key(item), Held) and key.owner not in found:
            found |= dict.fromkeys([*held_nodes([key.owner]), *walk([key.owner])])
    return list(found)


def walk(
    roots: Iterable[Expr], stop: Container[Expr] = (), lazy: Container[str] = ()
) -> list[Expr]:
    """Every node once, arguments first. Nodes in `stop` are listed but not entered.

    Nor is the second argument of the operations in `lazy`.
    """
    order: list[Expr] = []
    seen: set[Expr] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        item, entered = stack.pop()
        if entered:
            order.append(item)
        elif item not in seen:
            seen.add(item)
            if not item.args or item in stop:
                order.append(item)
                continue
            stack.append((item, True))
            for arg in reversed(item.args[::2] if item.op in lazy else item.args):
                if arg not in seen:
                    stack.append((arg, False))
    return order


def with_args(item: Expr, args: list[Expr]) -> Expr:
    """The same operation on other arguments; an elementwise result is a vector if any
    of them is.
    """
    if not args:
        return item
    if OPERATIONS[item.op].shape is not Shape.OF_ARGUMENTS:
        return node(item.op, *args, value=item.value, axis=item.axis)
    return node(item.op, *args, value=item.value, axis=common_axis(args))


def rewrite(roots: Iterable[Expr], rule: Callable[[Expr], Expr]) -> list[Expr]:
    """Apply `rule` to every node, arguments first."""
    roots = list(roots)
    done: dict[Expr, Expr] = {}
    for item in walk(roots):
        done[item] = rule(with_args(item, [done[arg] for arg in item.args]))
    return [done[root] for root in roots]


def replaced(roots: Iterable[Expr], new: Mapping[Expr, Expr]) -> list[Expr]:
    """Replace these nodes, all at once."""
    roots, done = list(roots), dict(new)
    for item in walk(roots, stop=new):
        if item not in new:
            done[item] = with_args(item, [done[arg] for arg in item.args])
    return [done[root] for root in roots]


def substitute(root: Expr, values: Mapping[str, Expr]) -> Expr:
    """Replace symbols by name."""
    done: dict[Expr, Expr] = {}
    for item in walk([root]):
        if item.op == "symbol":
            done[item] = values.get(item.value, item)
        elif item.symbols.isdisjoint(values):
            done[item] = item
        else:
            done[item] = with_args(item, [done[arg] for arg in item.args])
    return done[root]


ZERO, ONE, NAN = as_expr(0), as_expr(1), as_expr(math.nan)
N = symbol("n")
