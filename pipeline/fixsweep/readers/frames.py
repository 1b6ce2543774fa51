"""Tables in memory whose columns have names: from a DataFrame to the cells that a
file of it would have.
"""

import math
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fixsweep.errors import InputError, located, shortened
from fixsweep.readers.cells import TOP_ROWS, Cells
from fixsweep.readers.headers import is_coordinate, is_one_of, is_total
from fixsweep.readers.labelled import is_data_array
from fixsweep.readers.matrix import check_real
from fixsweep.readers.named_columns import described, label
from fixsweep.readers.numerals import Cell, decimal_mark, number
from fixsweep.readers.options import Options


def _as_frame(table: Any) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table
    if isinstance(table, pd.Series):
        return table.to_frame()
    if is_data_array(table):
        return table.to_pandas().rename_axis(index=None)  # a dimension called x is no column
    if isinstance(table, np.ndarray):
        table = table.ravel() if table.size in (1, *table.shape) else table
        names = table.dtype.names
    else:  # Polars, Arrow and the like
        names = getattr(table, "column_names", None) or table.columns
    columns = {name: np.asarray(table[name]) for name in names}
    if any(column.ndim != 1 for column in columns.values()):
        raise InputError("its shape is not a table's: each field needs one value a row.")
    return pd.DataFrame(
        {name: column.astype(column.dtype.newbyteorder("=")) for name, column in columns.items()}
    )


def read_frame(
    table: object, options: Options, *, vector: bool, finite: bool
) -> tuple[Cells, list[str], Options]:
    """The cells, notes on what was left out, and the options with what is known of the header."""
    frame, notes = _without_totals(_as_frame(table).iloc[options.skip_rows :])
    if frame.empty:
        raise InputError("the table is empty. Give at least one row and one column.")
    has_names = list(frame.columns) != list(range(frame.shape[1])) and options.header is not False
    headers = [_header(name, at) if has_names else "" for at, name in enumerate(frame.columns)]
    columns = [frame.iloc[:, at] for at in range(frame.shape[1])]
    for level, name in enumerate(frame.index.names):
        if has_names and isinstance(name, str) and _holds_data(name, frame, options, vector):
            headers.append(name)
            columns.append(frame.index.get_level_values(level).to_series())
        elif name is not None:
            notes.append(f"the index '{shortened(name, 30)}' left out")
    if (empty := np.logical_and.reduce([column.isna().to_numpy() for column in columns])).any():
        raise InputError(
            f"row {empty.argmax() + options.skip_rows + 1} holds only nan. Fill it in, or drop it."
        )
    flags = [
        at for at, column in enumerate(columns) if pd.api.types.infer_dtype(column) == "boolean"
    ]
    # Beside x and y they describe a point; elsewhere they are dummies.
    if sum(map(is_coordinate, headers)) >= 2:
        columns = [
            column.astype("string") if at in flags else column for at, column in enumerate(columns)
        ]
    elif flags:
        notes.append(f"{shortened(', '.join(label(at, headers) for at in flags))} read as 0 and 1")
    if has_names or (options.header is None and all(map(_is_numeric, columns))):
        options = replace(options, header=has_names)
    return _cells(columns, headers, options, finite), notes, options


def _without_totals(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """In a file, the label of such a row would stand in its first column.

    In a Series it may name a component.
    """
    notes = []
    while min(frame.shape) > 1 and isinstance(last := frame.index[-1], str) and is_total(last):
        frame = frame.iloc[:-1]
        notes.append(f"'{last}' below the table skipped")
    return frame, notes


def _header(name: object, position: int) -> str:
    parts = name if isinstance(name, tuple) else (name,)
    words = [
        part.decode(errors="replace") if isinstance(part, bytes) else str(part) for part in parts
    ]
    return " ".join(words).strip() or f"Unnamed: {position}"


def _holds_data(index_name: str, frame: pd.DataFrame, options: Options, vector: bool) -> bool:
    """Whether an index is one of the table's columns, as after `set_index("x")`, and not the rows'
    labels.
    """
    if index_name in frame.columns:
        return False
    coordinates = sum(is_coordinate(str(name)) for name in (*frame.index.names, *frame.columns))
    is_axis = not vector and is_coordinate(index_name) and coordinates > 1
    return is_axis or is_one_of(index_name, options.wanted_headers)


def _is_numeric(column: pd.Series) -> bool:
    return column.dtype.kind in "biuf"


def _cells(columns: list[pd.Series], headers: list[str], options: Options, finite: bool) -> Cells:
    """Columns of numbers are copied whole, so that they keep every bit. A header is row 0."""
    first, length = int(any(headers)), len(columns[0])
    numbers = np.full((first + length, len(columns)), np.nan)
    texts = {0: dict(enumerate(headers))} if first else {}
    row_numbers = [0] * first + [options.skip_rows + row + 1 for row in range(length)]
    mixed: dict[int, list[Cell]] = {}
    for at, column in enumerate(columns):
        if _is_numeric(column):
            numbers[first:, at] = column.to_numpy(np.float64, na_value=np.nan)
        else:
            with located(described(at, headers)):
                mixed[at] = _mixed_cells(column)
    decimal = options.decimal or _decimal(mixed, row_numbers[first:])
    for at, cells in mixed.items():
        for row, cell in enumerate(cells, first):
            value = number(cell, decimal) if isinstance(cell, str) else cell
            if value is not None:
                numbers[row, at] = value
            elif cell:
                texts.setdefault(row, {})[at] = str(cell)
    if np.isnan(numbers).all():
        raise InputError("no column holds numbers. Give a table of numbers.")
    if finite:
        # As text, it is refused only if it is used.
        for row, at in np.argwhere(np.isinf(numbers)).tolist():
            texts.setdefault(row, {})[at] = str(numbers[row, at])
            numbers[row, at] = np.nan
    return Cells(numbers, texts, row_numbers, _top_rows(numbers, texts))


def _decimal(mixed: dict[int, list[Cell]], row_numbers: list[int]) -> str:
    if not mixed:
        return "."
    blank: list[Cell] = [""] * len(row_numbers)
    rows = zip(*(mixed.get(at, blank) for at in range(max(mixed) + 1)), strict=True)
    return decimal_mark(zip(row_numbers, rows, strict=True), ".")


def _top_rows(numbers: np.ndarray, texts: dict[int, dict[int, str]]) -> list[list[Cell]]:
    return [
        [
            texts.get(row, {}).get(at, "") if math.isnan(value) else value
            for at, value in enumerate(values)
        ]
        for row, values in enumerate(numbers[:TOP_ROWS].tolist())
    ]


def _mixed_cells(column: pd.Series) -> list[Cell]:
    cells = zip(column.tolist(), column.isna().tolist(), strict=True)
    return ["" if is_missing else _cell(value) for value, is_missing in cells]


def _cell(value: object) -> Cell:
    if isinstance(value, Real | Decimal | np.bool_):
        with suppress(OverflowError):
            return float(value)
    if isinstance(value, complex | np.complexfloating):
        check_real(np.dtype(complex))
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()
