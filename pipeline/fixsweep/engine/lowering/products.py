"""A vector times a matrix that no kernel holds as data: one that changes, or a factorised one."""

import numpy as np

from fixsweep.engine.lowering import pencils
from fixsweep.engine.lowering.callbacks import Helper, of_all_lanes, once, unless_in_doubt
from fixsweep.engine.lowering.entries import View, entries, product, stack_of, view_of
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import NAN, Expr, Held
from fixsweep.language.spaces import linear_algebra, vectors
from fixsweep.language.spaces.linear_algebra import DenseOrSparse

_MOST_IN_KERNEL = 128  # rows of a system, past which LAPACK is quicker
_DOUBTFUL = 1e10  # a condition number
_FEWEST_FOR_FACTORS = 300  # rows, below which a dense product is quicker
_WORK_OF_FACTORS = 200  # for each row, as a guess


def multiplied(item: Expr) -> Expr:
    whole, vector = item.args
    matrix = view_of(whole, item.axis or 1, vector.axis or 1)
    if graph.is_steady(whole):
        return _by_python(whole if whole.symbols else once(whole), False, item)
    if matrix.function is linear_algebra.inverse:
        return _solved(matrix.of(matrix.node.args[0]), vector)
    return product(vector, entries(matrix.T), matrix.columns)


def with_stored(item: Expr) -> Expr:
    """The inverse of a sparse matrix is dense, and its factors may be far smaller."""
    (key, is_transposed), rows = item.value, item.axis or 1
    if not isinstance(key, Held) or rows < _FEWEST_FOR_FACTORS:
        return item
    inverse = view_of(key.owner, rows, rows)
    if inverse.function is not linear_algebra.inverse or not inverse.node.value.sizes:
        return item
    smaller = Helper(_smaller, numeric=False).on(*inverse.node.args, once(key.owner))
    return _by_python(once(smaller), is_transposed, item)


def _smaller(matrix: DenseOrSparse, inverse: np.ndarray) -> DenseOrSparse:
    factors = linear_algebra.factorised(matrix)
    is_sound = factors.lu is not None and np.isfinite(inverse[0, 0])
    return factors if is_sound and factors.size < inverse.size / 10 else inverse


def _by_python(whole: Expr, is_transposed: bool, item: Expr) -> Expr:
    work = _WORK_OF_FACTORS * (item.axis or 1)
    return of_all_lanes(_products, is_transposed, whole, item.args[-1], axis=item.axis, work=work)


def _products(is_transposed: bool, wholes: np.ndarray, given: np.ndarray) -> np.ndarray:
    matrices = [whole.T if is_transposed else whole for whole in wholes]
    if len(matrices) == 1:
        return matrices[0] @ given
    return np.array([own @ vector for own, vector in zip(matrices, given.T, strict=True)]).T


def _solved(matrix: View, v: Expr) -> Expr:
    """A second right-hand side, of random signs and each row's size, shows the condition."""
    length = matrix.rows
    terms = pencils.terms_of(matrix)
    if terms and len(terms) <= 2 and length <= pencils.MOST_ROWS:
        return pencils.solved(terms, v)
    given, signs = entries(matrix), vectors.held(Helper(_signs, (length,)).on(axis=length))
    if length <= _MOST_IN_KERNEL:
        both = graph.node("eliminated", given, v, signs, axis=2 * length)
    else:
        both = of_all_lanes(_by_lapack, length, given, v, signs, axis=2 * length, work=length**3)
    answer, probe = (vectors.sliced(both, first + 1, 1, first + length) for first in (0, length))
    quick = graph.where(graph.largest(abs(probe)) < _DOUBTFUL, answer, NAN)
    return unless_in_doubt(quick, Helper(_carefully).on(given, v, axis=length))


def _signs(length: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal(length)


def _by_lapack(length: int, given: np.ndarray, v: np.ndarray, signs: np.ndarray) -> np.ndarray:
    from scipy.linalg import lapack

    found = []
    for matrix, *sides in zip(stack_of(given, length), v.T, signs.T, strict=True):
        sides[1] = sides[1] * np.abs(matrix).sum(axis=1)
        # Its rows are the columns of Fortran's.
        factors, pivots, _ = lapack.dgetrf(matrix.T)
        found.append(lapack.dgetrs(factors, pivots, np.array(sides).T, trans=1)[0].T.ravel())
    return np.array(found).T


def _carefully(given: np.ndarray, v: np.ndarray) -> np.ndarray:
    return linear_algebra.inverse(given.reshape(len(v), -1)) @ v
