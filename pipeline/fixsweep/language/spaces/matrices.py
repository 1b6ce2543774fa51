"""Matrices in formulas.

Each has a node that gives it whole. One that is built from others is applied part by part instead,
unless it is the same for every run of an instance and quicker to apply whole. So swept numbers in
it need no copy of it for each value.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import reduce
from itertools import accumulate
from typing import Any

from fixsweep.errors import InputError
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import Expr, Held, Routine
from fixsweep.language.spaces import linear_algebra, rescue, vectors
from fixsweep.language.spaces.space import Space

MAX_PARTS = 100
NO_KERNEL = (
    "this operator has no kernel to act on entry by entry. Build one from u*v', as in exp(t*t')."
)
_LARGEST_WRITTEN_OUT = 2_000  # rows of a sparse matrix whose inverse is stored
_LARGEST_BY_ROWS = 20_000_000  # entries of a matrix that is copied to be read row by row

_MULTIPLYING = Routine(linear_algebra.multiplied, takes_columns=True)

Rule = Callable[[Expr, bool], Expr]
"""From a vector, and whether to transpose, to the product."""


class Holds(Enum):
    """What the entries of a matrix are. In Rⁿ they are plain."""

    ENTRIES = auto()
    KERNEL = auto()
    """The values of a kernel, times the quadrature's weights."""
    MULTIPLIER = auto()
    """A function's values, on the diagonal, as for eye(dim) or diag(t) in L²."""
    OPERATOR = auto()
    """None of these, as for volterra or eye(dim) + K."""


@dataclass(frozen=True, eq=False)
class Matrix:
    node: Expr
    rows: int
    columns: int
    rule: Rule
    work: int
    """Multiplications in one product by its rule."""
    sparse: bool = False
    parts: int = 1
    known_norm: Expr | None = None
    """In Rⁿ. It spares writing the matrix out."""
    holds: Holds = Holds.ENTRIES

    def __str__(self) -> str:
        return f"a {self.rows:,} × {self.columns:,} matrix"

    def times(self, vector: Expr) -> Expr:
        if vector.axis not in (None, self.columns):
            raise InputError(
                f"{self} takes {self.columns:,} components, and this vector has {vector.axis:,}. "
                "Check the sizes, and whether the adjoint is meant."
            )
        return self.rule(graph.fill(vector, self.columns), False)


def _whole(function: Callable[..., Any], *args: Expr, constants: tuple[Any, ...] = ()) -> Expr:
    return Routine(function, constants, numeric=False).on(*args)


def stored(
    node: Expr, rows: int, columns: int, key: str | None = None, entries: int | None = None
) -> Matrix:
    """Applied whole: as an array of the instance if it is steady, else run by run.

    `entries` are a sparse one's.
    """
    if entries is None:
        linear_algebra.check_entries(rows, columns)

    def rule(vector: Expr, backward: bool) -> Expr:
        length = columns if backward else rows
        factorising = Routine(linear_algebra.factorised, numeric=False)
        if graph.is_steady(node) and node.value != factorising:
            return graph.node("product", vector, value=(key or Held(node), backward), axis=length)
        whole = _whole(linear_algebra.transposed, node) if backward else node
        return _MULTIPLYING.on(whole, vector, axis=length)

    return Matrix(node, rows, columns, rule, entries or rows * columns, entries is not None)


def _held_by(parts: Sequence[Matrix]) -> Holds:
    held = {part.holds for part in parts}
    if held == {Holds.ENTRIES, Holds.MULTIPLIER}:
        return Holds.ENTRIES
    return held.pop() if len(held) == 1 else Holds.OPERATOR


def _composed(node: Expr, rows: int, columns: int, rule: Rule, work: int, *parts: Matrix) -> Matrix:
    sparse, count = all(part.sparse for part in parts), 1 + sum(part.parts for part in parts)
    holds = _held_by(parts)
    if not node.symbols and not sparse and rows * columns < work:
        return replace(stored(node, rows, columns), holds=holds)
    if count > MAX_PARTS:
        raise InputError(
            f"this matrix is built from more than {MAX_PARTS} parts. Give it as data, or simplify "
            "it."
        )
    return Matrix(node, rows, columns, rule, work, sparse, count, holds=holds)


def named(name: str, rows: int, columns: int, entries: int | None = None) -> Matrix:
    """One of a built-in problem's arrays."""
    return stored(graph.node("array", value=name), rows, columns, name, entries)


def given(array: vectors.Given) -> Matrix:
    rows, columns = array.array.shape
    node = _whole(vectors.given, constants=(array,))
    return stored(node, rows, columns, entries=getattr(array.array, "nnz", None))


def drawn(name: str, rows: int, columns: int, instance: Expr) -> Matrix:
    key = Held(_whole(vectors.drawn, instance, constants=(name, (rows, columns))))
    return stored(graph.node("array", value=key), rows, columns)


def of_unit_norm(
    transform: Callable[..., Any], constants: tuple[Any, ...], length: int, passes: int
) -> Matrix:
    """A square matrix that `transform(*constants, backward, vector)` applies.

    Only a small one can be written out.
    """

    def rule(vector: Expr, backward: bool) -> Expr:
        return Routine(transform, (*constants, backward), passes=passes).on(vector, axis=length)

    node = _whole(
        linear_algebra.columns_of, constants=(Routine(transform, (*constants, False)), length)
    )
    return Matrix(node, length, length, rule, length, known_norm=graph.ONE)


def volterra(space: Space) -> Matrix:
    matrix = stored(
        _whole(Space.integration_matrix, constants=(space,)), space.length, space.length
    )
    return replace(matrix, holds=Holds.OPERATOR)


def row(column: Expr, space: Space) -> Matrix:
    """The adjoint of a vector."""
    is_function = space.weights(column.axis) is not None
    return replace(
        of_rows([space.weighted(column)]), holds=Holds.KERNEL if is_function else Holds.ENTRIES
    )


def diagonal(entries: Expr) -> Matrix:
    length = entries.axis or 1
    node = _whole(linear_algebra.diagonal, entries)
    return Matrix(node, length, length, lambda v, _: entries * v, length, sparse=True)


def identity(length: int) -> Matrix:
    return replace(diagonal(graph.fill(1, length)), rule=lambda v, _: v)


def in_space(diagonal: Matrix, space: Space) -> Matrix:
    """A diagonal matrix that a formula makes."""
    is_function = space.weights(diagonal.rows) is not None
    return replace(diagonal, holds=Holds.MULTIPLIER) if is_function else diagonal


def of_rows(rows: Sequence[Expr]) -> Matrix:
    if len(lengths := list(dict.fromkeys(row.axis or 1 for row in rows))) > 1:
        raise InputError(
            f"the rows have {lengths[0]:,} and {lengths[1]:,} entries. Make them equally long."
        )

    def rule(vector: Expr, backward: bool) -> Expr:
        if backward:
            return reduce(
                Expr.__add__,
                (vectors.element(vector, k) * row for k, row in enumerate(rows, start=1)),
            )
        return vectors.join([graph.total(row * vector) for row in rows])

    node, size = _whole(linear_algebra.stacked, *rows), len(rows) * lengths[0]
    if node.symbols:
        return Matrix(node, len(rows), lengths[0], rule, size)
    return stored(node, len(rows), lengths[0])


def row_at(a: Matrix, place: Expr) -> Expr:
    """As a vector, by a place from 0 that may change."""
    if a.node.symbols or a.rows * a.columns > _LARGEST_BY_ROWS:
        return a.rule(vectors.numbering(a.rows) == place + 1, True)
    entries = Routine(linear_algebra.by_rows).on(a.node, axis=a.rows * a.columns)
    return vectors.part(entries, place, a.columns)


def submatrix(a: Matrix, rows: range, columns: range) -> Matrix:
    """Counted from 1."""
    ends = tuple((side[0] - 1, side.step, len(side)) for side in (rows, columns))
    node = _whole(linear_algebra.submatrix, a.node, constants=ends)
    if not node.symbols and not a.sparse:
        return stored(node, len(rows), len(columns))

    def rule(vector: Expr, backward: bool) -> Expr:
        given, wanted = (rows, columns) if backward else (columns, rows)
        whole = vectors.spread(vector, given[0] - 1, given.step, a.rows if backward else a.columns)
        return vectors.sliced(a.rule(whole, backward), wanted[0], wanted.step, wanted[-1])

    return _composed(node, len(rows), len(columns), rule, a.work, a)


def above(parts: Sequence[Matrix]) -> Matrix:
    """Of equally many columns."""
    ends = list(accumulate(part.rows for part in parts))

    def rule(vector: Expr, backward: bool) -> Expr:
        if not backward:
            return vectors.join([part.rule(vector, False) for part in parts])
        terms = (
            part.rule(vectors.sliced(vector, end - part.rows + 1, 1, end), True)
            for part, end in zip(parts, ends, strict=True)
        )
        return reduce(Expr.__add__, terms)

    node = _whole(linear_algebra.above, *(part.node for part in parts))
    return _composed(node, ends[-1], parts[0].columns, rule, sum(it.work for it in parts), *parts)


def constant(number: float, rows: int, columns: int) -> Matrix:
    def rule(vector: Expr, backward: bool) -> Expr:
        return graph.fill(graph.total(vector) if number else 0, columns if backward else rows)

    node = _whole(linear_algebra.constant, constants=(number, rows, columns))
    return Matrix(node, rows, columns, rule, rows + columns, sparse=not number)


def scaled(factor: Expr, a: Matrix) -> Matrix:
    node = _whole(linear_algebra.scaled, factor, a.node)
    result = _composed(
        node, a.rows, a.columns, lambda v, backward: factor * a.rule(v, backward), a.work, a
    )
    return (
        result if a.known_norm is None else replace(result, known_norm=abs(factor) * a.known_norm)
    )


def added(a: Matrix, b: Matrix) -> Matrix:
    _check_same_size(a, b)

    def rule(vector: Expr, backward: bool) -> Expr:
        return a.rule(vector, backward) + b.rule(vector, backward)

    node = _whole(linear_algebra.added, a.node, b.node)
    return _composed(node, a.rows, a.columns, rule, a.work + b.work, a, b)


def subtracted(a: Matrix, b: Matrix) -> Matrix:
    return added(a, scaled(-graph.ONE, b))


def chosen(condition: Expr, taken: Matrix, otherwise: Matrix) -> Matrix:
    """Stores know it as a weighted sum, in which a NaN of the matrix that is not
    taken would spread.
    """
    weight = condition != 0
    summed = added(scaled(weight, taken), scaled(1 - weight, otherwise))
    node = rescue.revised(
        summed.node, _whole(linear_algebra.chosen, weight, taken.node, otherwise.node)
    )
    if summed.parts == 1:
        return replace(stored(node, taken.rows, taken.columns), holds=summed.holds)

    def rule(vector: Expr, backward: bool) -> Expr:
        value = graph.where(weight, taken.rule(vector, backward), otherwise.rule(vector, backward))
        return rescue.revised(summed.rule(vector, backward), value)

    return replace(summed, node=node, rule=rule)


def multiplied(a: Matrix, b: Matrix) -> Matrix:
    if a.columns != b.rows:
        raise InputError(
            f"{a} cannot multiply {b}. Check the sizes, and whether an adjoint is meant."
        )

    def rule(vector: Expr, backward: bool) -> Expr:
        if backward:
            return b.rule(a.rule(vector, True), True)
        return a.rule(b.rule(vector, False), False)

    node = Routine(linear_algebra.multiplied, numeric=False, sizes=(a.columns,)).on(a.node, b.node)
    result = _composed(node, a.rows, b.columns, rule, a.work + b.work, a, b)
    if a.known_norm is not None and (a.node is transposed(b).node or b.node is transposed(a).node):
        return replace(result, known_norm=a.known_norm**2)
    has_kernel = b.holds is Holds.KERNEL or (a.holds, b.holds) == (Holds.KERNEL, Holds.MULTIPLIER)
    return replace(result, holds=Holds.KERNEL) if has_kernel else result


def transposed(a: Matrix) -> Matrix:
    node = _whole(linear_algebra.transposed, a.node)
    return replace(
        a,
        node=node,
        rows=a.columns,
        columns=a.rows,
        rule=lambda v, backward: a.rule(v, not backward),
    )


def _reweighted(a: Matrix, space: Space, left: float, right: float) -> Matrix:
    """With these powers of the quadrature's weights on each side that is a function space."""
    if left and (weights := space.weights(a.rows)) is not None:
        a = multiplied(diagonal(weights**left), a)
    if right and (weights := space.weights(a.columns)) is not None:
        a = multiplied(a, diagonal(weights**right))
    return a


def adjoint(a: Matrix, space: Space) -> Matrix:
    """In the inner products of the spaces that it maps between."""
    result = _reweighted(transposed(a), space, -1, 1)
    is_column = a.holds is Holds.KERNEL and space.weights(a.rows) is None
    return replace(result, holds=Holds.ENTRIES if is_column else a.holds)


def norm(a: Matrix, space: Space) -> Expr:
    if a.known_norm is not None and space.interval is None:
        return a.known_norm
    routine = Routine(linear_algebra.spectral_norm, sizes=(a.rows, a.columns))
    value = routine.on(_written_out(_reweighted(a, space, 0.5, -0.5)))
    return vectors.held(value) if graph.is_steady(value) else value


def entrywise(op: str, args: Sequence[Matrix | Expr], space: Space) -> Matrix:
    """In L² it acts on the kernel."""
    first, *others = (arg for arg in args if isinstance(arg, Matrix))
    for other in others:
        _check_same_size(first, other)
    holds = _held_by([first, *others])
    if holds in (Holds.ENTRIES, Holds.MULTIPLIER) or _keeps_weights(op, args, holds):
        nodes = (arg.node if isinstance(arg, Matrix) else arg for arg in args)
        result = stored(
            _whole(linear_algebra.entrywise, *nodes, constants=(op,)), first.rows, first.columns
        )
        return replace(result, holds=holds)
    if holds is not Holds.KERNEL:
        raise InputError(NO_KERNEL)
    kernels = [
        replace(_reweighted(arg, space, 0, -1), holds=Holds.ENTRIES)
        if isinstance(arg, Matrix)
        else arg
        for arg in args
    ]
    return replace(_reweighted(entrywise(op, kernels, space), space, 0, 1), holds=Holds.KERNEL)


def _keeps_weights(op: str, args: Sequence[Matrix | Expr], holds: Holds) -> bool:
    """Whether positive factors pass through it."""
    numbers = [arg for arg in args if not isinstance(arg, Matrix)]
    if op in ("abs", "min", "max"):
        return holds is Holds.KERNEL and all(number is graph.ZERO for number in numbers)
    return bool(numbers) and (op == "mul" or (op == "div" and isinstance(args[0], Matrix)))


def inverse(a: Matrix) -> Matrix:
    """NaN if the matrix is singular."""
    if a.rows != a.columns:
        raise InputError(
            f"{a} is not square, so it has no inverse. For least squares write solve(A'*A, A'*v)."
        )
    if a.sparse and a.rows > _LARGEST_WRITTEN_OUT:
        return stored(_whole(linear_algebra.factorised, a.node), a.rows, a.rows, entries=a.work)
    holds = Holds.OPERATOR if a.holds is Holds.KERNEL else a.holds
    inverting = Routine(linear_algebra.inverse, numeric=False, sizes=(a.work,) if a.sparse else ())
    return replace(stored(inverting.on(a.node), a.rows, a.rows), holds=holds)


def exponential(a: Matrix) -> Matrix:
    if a.rows != a.columns:
        raise InputError(f"{a} is not square, so it has no exponential. For each entry use exp.")
    linear_algebra.check_entries(a.rows, a.rows)
    holds = Holds.OPERATOR if a.holds is Holds.KERNEL else a.holds
    return replace(stored(_whole(linear_algebra.exponential, a.node), a.rows, a.rows), holds=holds)


def least_norm_inverse(a: Matrix, space: Space) -> Matrix:
    """From b to the x of least norm with Ax = b."""
    pseudoinverse = stored(
        _whole(linear_algebra.pseudoinverse, _reweighted(a, space, 0, -0.5).node), a.columns, a.rows
    )
    return _reweighted(pseudoinverse, space, -0.5, 0)


def row_balance(a: Matrix) -> Expr:
    return Routine(linear_algebra.row_balance, sizes=(a.rows, a.columns)).on(a.node, axis=a.rows)


def _written_out(a: Matrix) -> Expr:
    if not a.sparse:
        linear_algebra.check_entries(a.rows, a.columns)
    return a.node


def _check_same_size(a: Matrix, b: Matrix) -> None:
    if (a.rows, a.columns) != (b.rows, b.columns):
        raise InputError(f"{a} and {b} meet here. Make the sizes agree.")
