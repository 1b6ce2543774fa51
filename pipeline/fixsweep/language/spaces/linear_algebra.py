"""Linear algebra on one run's matrices, dense or sparse. Where there is no answer, it is NaN."""

from typing import Any, TypeAlias

import numpy as np

from fixsweep.errors import SizeError
from fixsweep.language.graphs.frozen import frozen_as
from fixsweep.language.graphs.graph import Routine
from fixsweep.language.graphs.operations import OPERATIONS
from fixsweep.language.spaces.rescue import HALF_THE_DIGITS

DenseOrSparse: TypeAlias = Any
"""An array of NumPy or a sparse one of SciPy, which share no type."""

MAX_MATRIX_ENTRIES = 100_000_000
_BY_SVD = 500  # rows or columns, past which a norm is found by iterating
_SINGULAR = 1e14  # Skeel's condition number, which the scaling of the rows does not change


def check_entries(rows: int, columns: int) -> None:
    if rows * columns > MAX_MATRIX_ENTRIES:
        raise SizeError(
            f"a dense {rows:,} × {columns:,} matrix is past the limit of 10⁸ entries. Make it "
            "smaller."
        )


def dense(matrix: DenseOrSparse) -> np.ndarray:
    check_entries(*matrix.shape)
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


@frozen_as("spectral_norm")
def spectral_norm(matrix: DenseOrSparse, tolerance: float = 1e-10) -> float:
    largest = abs(matrix).max()
    if not 0 < largest < np.inf:
        return float(largest)
    if min(matrix.shape) == 1 or (isinstance(matrix, np.ndarray) and min(matrix.shape) <= _BY_SVD):
        return float(np.linalg.norm(dense(matrix), 2))
    if not 1e-50 < largest < 1e50:  # the solver squares the matrix, and then takes norms
        unit = 2.0 ** np.floor(np.log2(largest))
        return unit * _largest_singular_value(matrix / unit, tolerance)
    return _largest_singular_value(matrix, tolerance)


def has_quick_svd(matrices: np.ndarray) -> bool:
    """Whether `spectral_norm` takes an SVD for each of this stack."""
    return min(matrices.shape[1:]) <= _BY_SVD and bool(np.isfinite(matrices).all())


def _largest_singular_value(matrix: DenseOrSparse, tolerance: float) -> float:
    from scipy.sparse.linalg import ArpackError, svds

    start = np.random.default_rng(0).standard_normal(min(matrix.shape))
    try:
        return float(svds(matrix, k=1, v0=start, tol=tolerance, return_singular_vectors=False)[0])
    except ArpackError:
        # It asks for a residual of tolerance², and breaks down below rounding where singular values
        # repeat.
        if tolerance > 1e-6:
            raise
        return _largest_singular_value(matrix, max(1e-7, 10 * tolerance))


@frozen_as("diagonal")
def diagonal(entries: np.ndarray) -> DenseOrSparse:
    from scipy.sparse import diags_array

    return diags_array(entries, format="csr")


@frozen_as("stacked")
def stacked(*rows: np.ndarray) -> np.ndarray:
    return np.stack(rows)


@frozen_as("above")
def above(*parts: DenseOrSparse) -> DenseOrSparse:
    if any(isinstance(part, np.ndarray) for part in parts):
        check_entries(sum(part.shape[0] for part in parts), parts[0].shape[1])
        return np.vstack(list(map(dense, parts)))
    from scipy.sparse import vstack

    return vstack(parts, format="csr")


@frozen_as("constant")
def constant(number: float, rows: int, columns: int) -> DenseOrSparse:
    if number:
        check_entries(rows, columns)
        return np.full((rows, columns), number)
    from scipy.sparse import csr_array

    return csr_array((rows, columns))


@frozen_as("submatrix")
def submatrix(
    rows: tuple[int, int, int], columns: tuple[int, int, int], matrix: DenseOrSparse
) -> DenseOrSparse:
    """Each side is its first place, its step and its length."""
    down, across = (first + step * np.arange(count) for first, step, count in (rows, columns))
    return (matrix if isinstance(matrix, np.ndarray) else matrix.tocsr())[down][:, across]


@frozen_as("by_rows")
def by_rows(matrix: DenseOrSparse) -> np.ndarray:
    return dense(matrix).ravel()


@frozen_as("columns_of")
def columns_of(transform: Routine, length: int) -> np.ndarray:
    """The matrix of a linear transform."""
    return np.stack(
        [transform.function(*transform.constants, unit) for unit in np.eye(length)], axis=1
    )


@frozen_as("added")
def added(a: DenseOrSparse, b: DenseOrSparse) -> DenseOrSparse:
    return a + b


@frozen_as("scaled")
def scaled(factor: float, matrix: DenseOrSparse) -> DenseOrSparse:
    return factor * matrix


@frozen_as("multiplied")
def multiplied(matrix: DenseOrSparse, other: DenseOrSparse) -> DenseOrSparse:
    return matrix @ other


@frozen_as("transposed")
def transposed(matrix: DenseOrSparse) -> DenseOrSparse:
    return matrix.T


@frozen_as("entrywise")
def entrywise(op: str, *args: DenseOrSparse) -> np.ndarray:
    meaning = OPERATIONS[op].numpy
    assert meaning is not None
    return meaning(*(dense(arg) if np.ndim(arg) else arg for arg in args))


@frozen_as("inverse")
def inverse(matrix: DenseOrSparse) -> np.ndarray:
    matrix = dense(matrix)
    try:
        result = np.linalg.inv(matrix)
        if (np.abs(result) @ np.abs(matrix).sum(axis=1)).max() < _SINGULAR:
            return result
    except np.linalg.LinAlgError:
        pass
    return np.full(matrix.shape, np.nan)


@frozen_as("exponential")
def exponential(matrix: DenseOrSparse) -> np.ndarray:
    from scipy.linalg import expm

    matrix = dense(matrix)
    return expm(matrix) if np.isfinite(matrix).all() else np.full(matrix.shape, np.nan)


@frozen_as("pseudoinverse")
def pseudoinverse(matrix: DenseOrSparse) -> np.ndarray:
    matrix = dense(matrix)
    cutoff = max(matrix.shape) * np.finfo(float).eps
    if not np.isfinite(matrix).all():
        return np.full(matrix.shape[::-1], np.nan)
    balance = row_balance(matrix)
    return np.linalg.pinv(balance[:, None] * matrix, cutoff) * balance


@frozen_as("row_balance")
def row_balance(matrix: DenseOrSparse) -> np.ndarray:
    """Factors that keep a small row from passing for the rounding of a large one.

    All 1 unless that could happen.
    """
    sizes = np.abs(dense(matrix)).max(axis=1)
    if not sizes.max() > HALF_THE_DIGITS * sizes.min(initial=np.inf, where=sizes > 0):
        return np.ones(len(sizes))
    return np.ldexp(1.0, -np.frexp(sizes)[1])


@frozen_as("chosen")
def chosen(condition: float, taken: DenseOrSparse, otherwise: DenseOrSparse) -> DenseOrSparse:
    return taken if condition else otherwise


class Factors:
    """The inverse of a sparse matrix, which would be too large to write out."""

    def __init__(self, lu: Any, transposed: bool = False) -> None:
        self.lu, self.transposed = lu, transposed

    @property
    def T(self) -> "Factors":
        return Factors(self.lu, not self.transposed)

    @property
    def size(self) -> int:
        return self.lu.nnz if self.lu else 0

    def __matmul__(self, vector: np.ndarray) -> np.ndarray:
        if self.lu is None:
            return np.nan * vector
        return self.lu.solve(vector, "T" if self.transposed else "N")


@frozen_as("factorised")
def factorised(matrix: DenseOrSparse) -> Factors:
    from scipy.sparse.linalg import splu

    try:
        lu = splu(matrix.tocsc())
    except RuntimeError:
        return Factors(None)
    sizes = abs(matrix).sum(axis=1) * np.random.default_rng(0).standard_normal(matrix.shape[0])
    return Factors(lu if np.abs(lu.solve(sizes)).max() < _SINGULAR else None)
