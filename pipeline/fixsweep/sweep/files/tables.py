"""Tables and matrices from data files, whatever their format."""

import gzip
import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from fixsweep.errors import InputError, located, shortened
from fixsweep.sweep.files.arrays import Matrix, as_vector, read_matlab, read_matrix_market, read_npy
from fixsweep.sweep.files.cells import Cells
from fixsweep.sweep.files.columns import label, pick_columns
from fixsweep.sweep.files.delimited import read_delimited
from fixsweep.sweep.files.layout import find_layout
from fixsweep.sweep.files.limits import MAX_BYTES, check_count
from fixsweep.sweep.files.options import Options, checked_options
from fixsweep.sweep.files.paths import read_bytes
from fixsweep.sweep.files.selection import Body, select
from fixsweep.sweep.files.workbook import read_workbook

_TEXT_OPTIONS = ("delimiter", "comment", "encoding")
_CELL_OPTIONS = ("header", "decimal", "skip_rows", "skip_footer")
_UNUSED_OPTIONS = {
    "text": ("sheet", "variable"),
    "Excel": ("variable", *_TEXT_OPTIONS),
    "NumPy": ("sheet", "variable", *_TEXT_OPTIONS, *_CELL_OPTIONS),
    "MATLAB": ("sheet", *_TEXT_OPTIONS, *_CELL_OPTIONS),
    "Matrix Market": ("sheet", "variable", "delimiter", "comment", *_CELL_OPTIONS),
}
_SIGNATURES = {b"PK\x03\x04": "Excel", b"\x93NUMPY": "NumPy", b"MATLAB 5.0 MAT": "MATLAB", b"MATLAB 7.3 MAT": "MATLAB"}
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "old (.xls) and password-protected workbooks are not read. Save it as .xlsx or .csv.",
    b"\x89HDF": "HDF5 files are not read. Save the matrix as .npy, or as .mat with -v7.",
    **dict.fromkeys(
        (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"),
        "this is a pickle, which is never loaded, as it could run code. Save the table as .csv or .npy.",
    ),
}


@dataclass(frozen=True)
class Table:
    values: Any
    """Finite float64 values: a matrix (a `csr_array` if the file is sparse), or a vector if one was asked for."""
    named: dict[str, np.ndarray]
    """The special columns that were found."""
    summary: str
    """What was read, in one line."""


def read_table(
    path: Path, options: Mapping[str, Any], *, named: Mapping[str, Sequence[str]] = {}, vector: bool = False
) -> Table:
    """Read a data file. `named` gives the headers that mark each special column, such as the weights."""
    with located(path.name):
        data = _unzipped(read_bytes(path, MAX_BYTES))
        kind = _format(data, path)
        checked = checked_options(options, named, _UNUSED_OPTIONS[kind])
        matrix = _read(data, kind, checked, vector=vector)
        if checked.transpose:
            matrix = _transposed(matrix)
        _check_named_lengths(matrix)
        values = as_vector(matrix.values) if vector else matrix.values
        return Table(
            values, matrix.named, f"{path.name}: {'; '.join([_extent(values, matrix.headers), *matrix.notes])}"
        )


def _unzipped(data: bytes) -> bytes:
    if data.startswith(b"\x1f\x8b"):  # Matrix Market collections come as .mtx.gz
        with _damage_reported("gzip"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
        check_count(len(data), "bytes when unpacked", MAX_BYTES)
    return data


def _format(data: bytes, path: Path) -> str:
    """By content, since files are often saved under another format's extension."""
    for signature, reason in _REFUSED.items():
        if data.startswith(signature):
            raise InputError(reason)
    for signature, kind in _SIGNATURES.items():
        if data.startswith(signature):
            return kind
    if b"%matrixmarket" in data[:100].replace(b"\0", b"").lower():
        return "Matrix Market"
    if path.suffix.lower() == ".mtx":
        raise InputError("row 1: a Matrix Market file starts with %%MatrixMarket. Add that line, or rename it to .txt.")
    return "MATLAB" if path.suffix.lower() == ".mat" and b"\0" in data[:128] else "text"  # version 4 has no signature


@contextmanager
def _damage_reported(kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # the libraries raise a dozen types for a damaged file
        raise InputError(f"this {kind} file is damaged ({shortened(error, 100)}). Save or copy it again.") from None


def _read(data: bytes, kind: str, options: Options, *, vector: bool) -> Matrix:
    if kind == "text":
        return _from_cells(*read_delimited(data, options, vector=vector), options)
    if kind == "Excel":
        with _damage_reported(kind):
            cells, notes = read_workbook(data, options)
        return _from_cells(cells, notes, options)
    with _damage_reported(kind):
        if kind == "NumPy":
            matrix = read_npy(data)
        else:
            matrix = (read_matlab if kind == "MATLAB" else read_matrix_market)(data, options)
    return _from_array(matrix, options)


def _from_cells(cells: Cells, notes: list[str], options: Options) -> Matrix:
    layout = find_layout(cells, options)
    body = Body(cells, layout, cells.numbers[layout.rows])
    columns, special, left_out = select(body, options)
    return _taken(Matrix(body.numbers, layout.headers, notes=left_out + layout.notes + notes), columns, special)


def _from_array(matrix: Matrix, options: Options) -> Matrix:
    chosen = {name: column for name, column in options.chosen.items() if name not in matrix.named}
    if not (matrix.headers or chosen or options.columns):
        return matrix
    headers = matrix.headers or [""] * matrix.values.shape[1]
    listed, special = pick_columns(headers, replace(options, chosen=chosen))
    columns = listed or [at for at in range(len(headers)) if at not in special.values()]
    return _taken(replace(matrix, headers=headers), columns, special)


def _taken(matrix: Matrix, columns: list[int], special: dict[str, int]) -> Matrix:
    if not columns:
        raise InputError("no column of values is left. Choose them, as in columns = [1, 2], or set delimiter.")
    values = matrix.values[:, columns]
    return Matrix(
        np.ascontiguousarray(values) if isinstance(values, np.ndarray) else values,
        [matrix.headers[at] for at in columns],
        matrix.named | {name: as_vector(matrix.values[:, [at]]) for name, at in special.items()},
        [f"{name} from {label(at, matrix.headers)}" for name, at in special.items()] + matrix.notes,
    )


def _transposed(matrix: Matrix) -> Matrix:
    values = matrix.values.T.copy() if isinstance(matrix.values, np.ndarray) else matrix.values.T.tocsr()
    return Matrix(values, named=matrix.named, notes=[*matrix.notes, "transposed"])


def _check_named_lengths(matrix: Matrix) -> None:
    for name, values in matrix.named.items():
        if len(values) != matrix.values.shape[0]:
            raise InputError(
                f"there are {len(values)} {name} for {matrix.values.shape[0]} rows. "
                f"Add transpose = true if each column is a point, or {name} = false to ignore them."
            )


def _extent(values: Any, headers: Sequence[str]) -> str:
    if values.ndim == 1:
        return _counted(len(values), "value") + (
            f" from {label(0, headers)}" if len(headers) == 1 and headers[0] else ""
        )
    rows, columns = values.shape
    if headers and all(headers) and columns <= 8:
        return f"{_counted(rows, 'row')}, column{'s' * (columns > 1)} {', '.join(shortened(h, 20) for h in headers)}"
    stored = "" if isinstance(values, np.ndarray) else f", sparse with {_counted(values.nnz, 'stored value')}"
    return f"{_counted(rows, 'row')}, {_counted(columns, 'column')}{stored}"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
