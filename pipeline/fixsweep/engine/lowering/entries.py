"""A matrix that changes during a run, as a vector of its entries, row by row."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from fixsweep.engine.lowering.callbacks import Helper, Unsupported, is_whole, of_all_lanes
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import Expr, Routine
from fixsweep.language.spaces import linear_algebra, vectors

_MOST_ENTRIES = 4_000_000
_MOST_IN_KERNEL = 1 << 18  # multiplications in a product of matrices, past which BLAS is quicker
_TRANSPOSED = Routine(linear_algebra.transposed, numeric=False)


class View(NamedTuple):
    """A matrix's node, or its transpose. The sizes are those after transposing."""

    node: Expr
    rows: int
    columns: int
    is_transposed: bool = False

    @property
    def T(self) -> "View":
        return View(self.node, self.columns, self.rows, not self.is_transposed)

    @property
    def function(self) -> object:
        return self.node.value.function if self.node.op == "routine" else None

    @property
    def whole(self) -> Expr:
        return _TRANSPOSED.on(self.node) if self.is_transposed else self.node

    def of(self, node: Expr) -> "View":
        """Another matrix of the same size, seen in the same way."""
        if node.op == "revised":
            return self.of(node.args[0])
        view = self._replace(node=node)
        if view.function is linear_algebra.transposed:
            return self._replace(is_transposed=not self.is_transposed).of(node.args[0])
        return view


def view_of(node: Expr, rows: int, columns: int) -> View:
    return View(node, rows, columns).of(node)


def product(left: Expr, right: Expr, inner: int) -> Expr:
    """Of two matrices by their entries. With `inner` 1 it is the outer product of vectors."""
    sizes = rows, _, columns = (left.axis or 1) // inner, inner, (right.axis or 1) // inner
    if graph.is_steady(left, right):
        return Helper(_product, (inner,)).on(left, right, axis=rows * columns)
    if min(sizes) > 1 and rows * inner * columns > _MOST_IN_KERNEL:
        work = rows * inner * columns
        return of_all_lanes(_products, sizes, left, right, axis=rows * columns, work=work)
    return graph.node("matrix_product", left, right, value=inner, axis=rows * columns)


def _product(inner: int, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return (left.reshape(-1, inner) @ right.reshape(inner, -1)).ravel()


def stack_of(entries: np.ndarray, rows: int) -> np.ndarray:
    """As (runs, rows, columns)."""
    return entries.T.reshape(entries.shape[1], rows, -1)


def _products(sizes: tuple[int, int, int], left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return (stack_of(left, sizes[0]) @ stack_of(right, sizes[1])).reshape(left.shape[1], -1).T


def in_each_row(vector: Expr, rows: int) -> Expr:
    return product(graph.fill(1, rows), vector, 1)


def identity(length: int) -> Expr:
    return (vectors.numbering(length * length) - 1) % (length + 1) == 0


def entries(matrix: View) -> Expr:
    node, rows, columns, is_transposed = matrix
    if rows * columns > _MOST_ENTRIES:
        raise Unsupported
    if graph.is_steady(node):
        found = Routine(linear_algebra.by_rows).on(matrix.whole, axis=rows * columns)
        return found if node.symbols else vectors.held(found)
    if matrix.function is linear_algebra.diagonal:
        return graph.where(vectors.held(identity(rows)), in_each_row(node.args[0], rows), 0)
    if matrix.function is linear_algebra.stacked:
        return _stacked(node.args, is_transposed)
    if matrix.function is linear_algebra.multiplied:
        return _multiplied(matrix)
    if matrix.function in _OF_ONE_MATRIX:
        argument = matrix._replace(rows=columns, columns=rows).of(node.args[0])
        return of_each(matrix.function, argument, rows * columns)
    if matrix.function in _ENTRY_BY_ENTRY:
        op = _ENTRY_BY_ENTRY[matrix.function] or node.value.constants[0]
        args = (entries(matrix.of(arg)) if is_whole(arg) else arg for arg in node.args)
        return graph.elementwise(op, *args)
    raise Unsupported


_ENTRY_BY_ENTRY: dict[object, str | None] = {
    linear_algebra.added: "add",
    linear_algebra.scaled: "mul",
    linear_algebra.chosen: "where",
    linear_algebra.entrywise: None,  # its constant says
}
_OF_ONE_MATRIX = (linear_algebra.inverse, linear_algebra.exponential, linear_algebra.pseudoinverse)


def _stacked(rows: tuple[Expr, ...], is_transposed: bool) -> Expr:
    if not is_transposed or len(rows) == 1:
        return vectors.join(rows)
    places = vectors.numbering(len(rows))
    columns = (
        product(vectors.join([row]), places == place, 1) for place, row in enumerate(rows, start=1)
    )
    return reduce(Expr.__add__, columns)


def _multiplied(matrix: View) -> Expr:
    (inner,), args = matrix.node.value.sizes, matrix.node.args
    first, second = args[::-1] if matrix.is_transposed else args
    left, right = matrix._replace(columns=inner).of(first), matrix._replace(rows=inner).of(second)
    if right.function is linear_algebra.diagonal:
        return entries(left) * in_each_row(right.node.args[0], left.rows)
    if left.function is linear_algebra.diagonal:
        return product(left.node.args[0], graph.fill(1, right.columns), 1) * entries(right)
    return product(entries(left), entries(right), inner)


def of_each(function: object, matrix: View, axis: int | None) -> Expr:
    """A routine of one matrix, which is left to LAPACK."""
    work = 10 * matrix.rows * matrix.columns * min(matrix.rows, matrix.columns)
    sizes = (function, matrix.rows)
    return of_all_lanes(_each, sizes, entries(matrix), axis=axis, work=work)


def _each(sizes: tuple[object, int], given: np.ndarray) -> np.ndarray:
    function, matrices = sizes[0], stack_of(given, sizes[1])
    assert callable(function)
    if function is linear_algebra.spectral_norm and linear_algebra.has_quick_svd(matrices):
        return np.linalg.svd(matrices, compute_uv=False)[:, 0]
    if len(matrices) == 1 or (given == given[:, :1]).all():
        return np.reshape(function(matrices[0]), (-1, 1))
    return np.array([np.ravel(function(matrix)) for matrix in matrices]).T
