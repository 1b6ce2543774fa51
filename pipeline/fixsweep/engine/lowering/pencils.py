"""Solve (a·A + b·B)y = v for changing numbers a and b, in products with fixed matrices.

One eigendecomposition serves every a and b. It may be a rough one, so the answer is refined until
its residual is rounding.
"""

from typing import NamedTuple

import numpy as np

from fixsweep.engine.lowering.callbacks import Helper, once, unless_in_doubt
from fixsweep.engine.lowering.entries import View
from fixsweep.language.graphs import binders, graph
from fixsweep.language.graphs.graph import NAN, ONE, ZERO, Expr, Held, Routine
from fixsweep.language.spaces import linear_algebra, vectors
from fixsweep.language.spaces.linear_algebra import DenseOrSparse, dense

MOST_ROWS = 2_000
_MOST_PASSES = 4
_ROUNDING = 2.0**-51
_DOUBTFUL = 1e10  # a condition number
_NEARLY_DEFECTIVE = 1e8  # that of the eigenvectors


def terms_of(matrix: View) -> dict[Expr, Expr] | None:
    """If it is a sum of multiples of matrices that an instance fixes: each, with its factor."""
    args = matrix.node.args
    if not matrix.node.symbols:
        return {matrix.whole: ONE}
    if matrix.function is linear_algebra.scaled and (terms := terms_of(matrix.of(args[1]))):
        return {term: args[0] * factor for term, factor in terms.items()}
    if matrix.function is not linear_algebra.added:
        return None
    first, second = (terms_of(matrix.of(arg)) for arg in args)
    if first is None or second is None:
        return None
    by_factor: dict[Expr, Expr] = {}
    both = {term: first[term] + second[term] for term in first if term in second}
    for term, factor in (first | second | both).items():
        adding = Routine(linear_algebra.added, numeric=False)
        by_factor[factor] = adding.on(by_factor[factor], term) if factor in by_factor else term
    return {term: factor for factor, term in by_factor.items()}


class Decomposition(NamedTuple):
    """a·A + b·B = left⁻¹·(p + q·Λ)·right⁻¹, with (p, q) = mixing·(a, b).

    Λw is real·w + imaginary·flip(w): the two parts of a complex eigenvector face each other.
    """

    left: np.ndarray
    right: np.ndarray
    real: np.ndarray
    imaginary: np.ndarray
    mixing: np.ndarray


def _condition(matrix: np.ndarray) -> float:
    return float(np.nan_to_num(np.linalg.cond(matrix, 1), nan=np.inf))


def _real_eigenvectors(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if (matrix == matrix.T).all():
        return np.linalg.eigh(matrix)
    values, columns = np.linalg.eig(matrix)
    upper, real = np.flatnonzero(values.imag > 0), np.flatnonzero(values.imag == 0)
    first = [*upper, *real]
    return (
        np.concatenate([values[first], values[upper[::-1]].conj()]),
        np.hstack([columns[:, first].real, columns[:, upper[::-1]].imag]),
    )


def _decomposition(first: np.ndarray, second: np.ndarray) -> Decomposition:
    """NaN if there is none."""
    ratio = np.abs(first).max() / np.abs(second).max()
    base, other, mixing = min(
        (first, second, [1, 0, 0, 1]),
        (second, first, [0, 1, 1, 0]),
        (first + ratio * second, second, [1, 0, -ratio, 1]),
        key=lambda choice: _condition(choice[0]),
    )
    try:
        quotient = np.linalg.solve(base, other)
        values, right = _real_eigenvectors(quotient)
        if _condition(right) > _NEARLY_DEFECTIVE:
            # Some matrix this close has eigenvectors that keep half the digits.
            noise = np.random.default_rng(0).standard_normal(base.shape) / _NEARLY_DEFECTIVE
            values, right = _real_eigenvectors(quotient + noise * np.abs(quotient).max())
        left = np.linalg.inv(base @ right)
    except np.linalg.LinAlgError:
        left, right, values = np.nan * base, np.nan * base, np.nan * base[0]
    return Decomposition(left, right, values.real, values.imag, np.array(mixing, float))


def _part(name: str, decomposition: Decomposition) -> np.ndarray:
    return getattr(decomposition, name)


def _row_sizes(matrix: np.ndarray) -> np.ndarray:
    return np.abs(matrix).sum(axis=1)


def _carefully(
    a: float, first: DenseOrSparse, b: float, second: DenseOrSparse, v: np.ndarray
) -> np.ndarray:
    return linear_algebra.inverse(a * first + b * second) @ v


def _times(whole: Expr, vector: Expr) -> Expr:
    return graph.node("product", vector, value=(Held(whole), False), axis=vector.axis)


class _Pencil:
    """The two fixed matrices and their factors, as nodes."""

    def __init__(self, terms: dict[Expr, Expr], length: int) -> None:
        self.terms, self.length = terms, length
        self.written = {term: Helper(dense, numeric=False).on(term) for term in terms}
        matrices, factors = [*map(once, self.written.values())], [*terms.values(), ZERO]
        self.pairs = [factors[0], matrices[0], factors[1], matrices[-1]]
        self.decomposition = once(Helper(_decomposition, numeric=False).on(*self.pairs[1::2]))
        mixing = self._vector("mixing", 4)
        p, q = (
            vectors.element(mixing, row + 1) * factors[0]
            + vectors.element(mixing, row + 2) * factors[1]
            for row in (0, 2)
        )
        self.real = p + q * self._vector("real", length)
        self.imaginary = q * self._vector("imaginary", length)
        self.squares = self.real**2 + self.imaginary**2
        first, *others = (
            abs(factor) * vectors.held(Helper(_row_sizes).on(matrix, axis=length))
            for factor, matrix in zip(factors, matrices, strict=False)
        )
        self.row_sizes = sum(others, first)

    def _vector(self, name: str, length: int) -> Expr:
        return vectors.held(Helper(_part, (name,)).on(self.decomposition, axis=length))

    def times(self, y: Expr) -> Expr:
        first, *others = (
            factor * term.args[0] * y
            if term.op == "routine" and term.value.function is linear_algebra.diagonal
            else factor * _times(self.written[term], y)
            for term, factor in self.terms.items()
        )
        return sum(others, first)

    def roughly_solved(self, v: Expr) -> Expr:
        left, right = (
            Helper(_part, (name,), numeric=False).on(self.decomposition)
            for name in ("left", "right")
        )
        w = _times(left, v)
        facing = vectors.sliced(w, self.length, -1, 1)
        inverse = 1 / self.squares
        return _times(right, self.real * inverse * w - self.imaginary * inverse * facing)


def solved(terms: dict[Expr, Expr], v: Expr) -> Expr:
    """For one term or two."""
    length = v.axis or 1
    pencil = _Pencil(terms, length)
    y, residual, passes = binders.variable(length), binders.variable(length), binders.variable()
    scale = pencil.row_sizes * graph.largest(abs(y))
    is_settled = graph.largest(abs(residual) - _ROUNDING * (scale + abs(v))) <= 0
    better = y + pencil.roughly_solved(residual)
    found = binders.loop(
        {y: graph.fill(0, length), residual: v, passes: ZERO},
        {y: better, residual: v - pencil.times(better), passes: passes + 1},
        graph.both(~is_settled, passes < _MOST_PASSES),
        graph.where(is_settled, y, NAN),
    )
    growth = graph.largest(pencil.row_sizes) * graph.largest(abs(found))
    is_regular = graph.both(
        growth <= _DOUBTFUL * graph.largest(abs(v)),
        graph.largest(pencil.squares) < _DOUBTFUL**2 * -graph.largest(-pencil.squares),
    )
    careful = Helper(_carefully).on(*pencil.pairs, v, axis=length)
    return unless_in_doubt(graph.where(is_regular, found, NAN), careful)
