"""A vector times a matrix that no kernel holds as data: one that changes, or a factorised one."""

import numpy as np

from fixsweep.engine.lowering import pencils
from fixsweep.engine.lowering.callbacks import Helper, of_all_lanes, unless_in_doubt
from fixsweep.engine.lowering.entries import View, entries, product, stack_of, view_of
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import NAN, Expr
from fixsweep.language.spaces import linear_algebra, vectors

_MOST_IN_KERNEL = 128  # rows of a system, past which LAPACK is quicker
_DOUBTFUL = 1e10  # a condition number
_WORK_OF_FACTORS = 200  # for each row, as a guess


def multiplied(item: Expr) -> Expr:
    whole, vector = item.args
    matrix = view_of(whole, item.axis or 1, vector.axis or 1)
    if graph.is_steady(whole):
        work = _WORK_OF_FACTORS * matrix.rows
        return of_all_lanes(_by_factors, (), whole, vector, axis=item.axis, work=work)
    if matrix.function is linear_algebra.inverse:
        return _solved(matrix.of(matrix.node.args[0]), vector)
    return product(vector, entries(matrix.T), matrix.columns)


def _by_factors(_: object, factors: np.ndarray, given: np.ndarray) -> np.ndarray:
    if len(factors) == 1:
        return factors[0] @ given
    return np.array([own @ vector for own, vector in zip(factors, given.T, strict=True)]).T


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
