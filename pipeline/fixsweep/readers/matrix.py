"""What every reader returns, and the steps that all formats share."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fixsweep.errors import InputError
from fixsweep.readers.named_columns import label


@dataclass(frozen=True)
class Matrix:
    values: Any
    """Two-dimensional, float64, dense or sparse."""
    headers: list[str] = field(default_factory=list)
    named: dict[str, np.ndarray] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    named_headers: dict[str, str] = field(default_factory=dict)
    """The header of each special column that was taken out of the table."""


@dataclass(frozen=True)
class TypedArray:
    values: Any
    """Of any shape, and of the type that the file gives its numbers."""
    notes: list[str]


def real_matrix(array: Any, finite: bool = True) -> Any:
    """A dense or sparse array as a matrix of float64; a vector becomes a column.

    NaN never passes.
    """
    check_real(array.dtype)
    if array.ndim > 2 or 0 in array.shape:
        fix = " Give one slice of it, or name it as the image of deblur." * (array.ndim > 2)
        raise InputError(
            f"its shape is {array.shape}, but a table has rows and columns, at least one of "
            f"each.{fix}"
        )
    array = array if array.ndim == 2 else array.reshape(-1, 1)
    is_bad = (lambda values: ~np.isfinite(values)) if finite else np.isnan
    if isinstance(array, np.ndarray):
        matrix = np.array(array, dtype=np.float64, order="C")
        bad = np.argwhere(is_bad(matrix))
    else:
        from scipy.sparse import csr_array

        if array.format == "csc":
            array.check_format()  # converting trusts the indices, which come from the file
        matrix = csr_array(array, dtype=np.float64)
        entries = array.tocoo()
        bad = np.column_stack(entries.coords)[is_bad(entries.data)]
    if len(bad):
        row, column = bad[0]
        raise InputError(
            f"row {row + 1}, column {column + 1}: {matrix[row, column]} is not a finite number. "
            "Correct it."
        )
    return matrix


def check_real(dtype: np.dtype) -> None:
    if dtype.kind == "c":
        raise InputError(
            "it holds complex numbers, not real numbers. Give their real parts, if that is meant."
        )
    if dtype.kind not in "biuf":
        raise InputError("it holds text or dates, not real numbers.")


def as_vector(matrix: Any, hint: str = "") -> np.ndarray:
    """One row or one column as a dense vector."""
    if 1 not in matrix.shape:
        raise InputError(
            f"one row or one column is needed, but there are {matrix.shape[0]} rows and "
            f"{matrix.shape[1]} columns. Choose one, as in columns = [2]{hint}."
        )
    return (matrix if isinstance(matrix, np.ndarray) else matrix.toarray()).ravel()


def taken(matrix: Matrix, columns: list[int], special: dict[str, int]) -> Matrix:
    """These columns as the values, and the special ones by name."""
    if not columns:
        raise InputError(
            "no column of values is left. Choose them, as in columns = [1, 2]; in a text file, "
            "set delimiter."
        )
    values = matrix.values[:, columns]
    return Matrix(
        np.ascontiguousarray(values) if isinstance(values, np.ndarray) else values,
        [matrix.headers[at] for at in columns],
        matrix.named | {name: as_vector(matrix.values[:, [at]]) for name, at in special.items()},
        [f"{name} from {label(at, matrix.headers)}" for name, at in special.items()] + matrix.notes,
        {name: matrix.headers[at] for name, at in special.items()},
    )
