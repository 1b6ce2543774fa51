"""Tables and matrices from data files, whatever their format, and from memory."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from fixsweep.errors import InputError, SweepWarning, counted, located, shortened
from fixsweep.readers.array_files import load_npy, read_matrix_market
from fixsweep.readers.cells import Cells
from fixsweep.readers.compression import inner_suffix, unpacked
from fixsweep.readers.damage import damage_reported
from fixsweep.readers.delimited import read_delimited
from fixsweep.readers.file_formats import OWN_OPTIONS, Format, format_of
from fixsweep.readers.labelled import is_frame
from fixsweep.readers.libsvm import read_libsvm
from fixsweep.readers.matlab_files import read_matlab, read_matlab_array
from fixsweep.readers.matrix import Matrix, TypedArray, as_vector, real_matrix, taken
from fixsweep.readers.named_columns import label, pick_columns
from fixsweep.readers.options import Options, checked_options, option_name
from fixsweep.readers.paths import read_bytes
from fixsweep.readers.sheet import read_sheet
from fixsweep.readers.size_limits import MAX_BYTES
from fixsweep.readers.table_position import find_layout
from fixsweep.readers.tsplib import read_tsplib
from fixsweep.readers.value_columns import Body, select


@dataclass(frozen=True)
class Table:
    values: Any
    """Float64 values: a matrix (a `csr_array` if the source is sparse), or a vector if one was
    asked for.
    """
    named: dict[str, np.ndarray]
    """The special columns that were found."""
    summary: str
    """What was read, in one line."""
    recognised: dict[str, str]
    """The headers of the special columns that nobody had pointed out."""


def read_table(
    path: Path,
    options: Mapping[str, Any],
    *,
    named: Mapping[str, Sequence[str]] = {},
    vector: bool = False,
) -> Table:
    """Read a data file. All its values must be finite."""
    with located(path.name):
        data, kind, checked = _opened(path, options, named)
        hint = '; if 1,5 means 1.5 in this file, add decimal = ","' if kind is Format.TEXT else ""
        matrix = _read(path.name, data, kind, checked, vector)
        return _finished(path.name, matrix, checked, vector, hint)


def read_array(path: Path, options: Mapping[str, Any]) -> TypedArray | None:
    """That of a MATLAB or NumPy file; None for the other formats."""
    with located(path.name):
        data, kind, checked = _opened(path, options, {})
        if kind is Format.MATLAB:
            array = read_matlab_array(data, checked)
        elif kind is Format.NUMPY:
            with damage_reported(kind):
                array = TypedArray(load_npy(data), [])
        else:
            return None
        if array.values.ndim > 2 and (checked.columns or checked.transpose):
            raise InputError(
                f"its shape is {array.values.shape}, so columns and transpose do not apply. "
                "Remove them."
            )
        return array


def _opened(
    path: Path, options: Mapping[str, Any], named: Mapping[str, Sequence[str]]
) -> tuple[bytes, Format, Options]:
    data = unpacked(read_bytes(path, MAX_BYTES))
    kind = format_of(data, inner_suffix(path), [option_name(key) for key in options])
    return data, kind, checked_options(options, named, OWN_OPTIONS[kind])


def is_in_memory(value: Any) -> bool:
    """Whether `read_in_memory` takes it."""
    return isinstance(value, np.ndarray) or hasattr(type(value), "tocsr") or is_frame(value)


def read_in_memory(
    source: Any,
    options: Mapping[str, Any],
    *,
    named: Mapping[str, Sequence[str]] = {},
    vector: bool = False,
    finite: bool = True,
) -> Table:
    """Read a frame as its CSV file would be read, and an array as its .npy file."""
    kind = Format.FRAME if is_frame(source) else Format.NUMPY
    try:
        checked = checked_options(options, named, OWN_OPTIONS[kind])
        matrix = _from_memory(source, checked, vector, finite)
        return _finished(type(source).__name__, matrix, checked, vector)
    except InputError as error:
        if options or " = " not in str(error):
            raise
        raise InputError(
            f'{error} Options go in a dict, as in {{"file": table, "columns": [2]}}.'
        ) from None


def _read(name: str, data: bytes, kind: Format, options: Options, vector: bool) -> Matrix:
    match kind:
        case Format.TEXT:
            return _from_cells(name, *read_delimited(data, options, vector=vector), options)
        case Format.WORKBOOK:
            with damage_reported(kind):
                cells, notes = read_sheet(data, options)
            return _from_cells(name, cells, notes, options)
        case Format.NUMPY:
            with damage_reported(kind):
                array = load_npy(data)
            return _from_memory(array, options, vector, finite=True)
        case Format.TSPLIB:
            return read_tsplib(data, options)
        case Format.LIBSVM:
            matrix = read_libsvm(data, options, vector=vector)
        case Format.MATLAB:
            matrix = read_matlab(data, options, vector=vector)
        case _:
            with damage_reported(kind):
                matrix = read_matrix_market(data, options)
    return _by_position(matrix, options)


def _from_memory(source: Any, options: Options, vector: bool, finite: bool) -> Matrix:
    if not is_frame(source):
        return _by_position(Matrix(real_matrix(source, finite)), options)
    from fixsweep.readers.frames import read_frame

    return _from_cells(
        type(source).__name__, *read_frame(source, options, vector=vector, finite=finite)
    )


def _from_cells(source: str, cells: Cells, notes: list[str], options: Options) -> Matrix:
    layout = find_layout(cells, options)
    body = Body(cells, layout, cells.numbers[layout.rows])
    columns, special, left_out = select(body, options)
    if row := body.doubtful_blank_row():
        warnings.warn(
            f"{source}: row {row} holds no value, and is skipped. Fill it in if one is missing; "
            "otherwise remove it.",
            SweepWarning,
            2,
        )
    matrix = Matrix(body.numbers, layout.headers, notes=left_out + layout.notes + notes)
    return taken(matrix, columns, special)


def _by_position(matrix: Matrix, options: Options) -> Matrix:
    """The chosen columns of a matrix without headers."""
    chosen = {name: column for name, column in options.chosen.items() if name not in matrix.named}
    if not (chosen or options.columns):
        return matrix
    headers = [""] * matrix.values.shape[1]
    listed, special = pick_columns(headers, replace(options, chosen=chosen))
    columns = listed or [at for at in range(len(headers)) if at not in special.values()]
    return taken(replace(matrix, headers=headers), columns, special)


def _finished(source: str, matrix: Matrix, options: Options, vector: bool, hint: str = "") -> Table:
    recognised = {
        name: header for name, header in matrix.named_headers.items() if name in options.sought
    }
    if options.transpose:
        matrix = _transposed(matrix)
    _check_named_lengths(matrix)
    values = as_vector(matrix.values, hint) if vector else matrix.values
    summary = "; ".join([_extent(values, matrix.headers), *matrix.notes])
    return Table(values, matrix.named, f"{source}: {summary}", recognised)


def _transposed(matrix: Matrix) -> Matrix:
    values = (
        matrix.values.T.copy() if isinstance(matrix.values, np.ndarray) else matrix.values.T.tocsr()
    )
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
        return counted(len(values), "value") + (
            f" from {label(0, headers)}" if len(headers) == 1 and headers[0] else ""
        )
    rows, columns = values.shape
    if headers and all(headers) and columns <= 8:
        return (
            f"{counted(rows, 'row')}, column{'s' * (columns > 1)} "
            f"{', '.join(shortened(h, 20) for h in headers)}"
        )
    stored = (
        ""
        if isinstance(values, np.ndarray)
        else f", sparse with {counted(values.nnz, 'stored value')}"
    )
    return f"{counted(rows, 'row')}, {counted(columns, 'column')}{stored}"
