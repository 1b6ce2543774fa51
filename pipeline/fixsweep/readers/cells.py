"""The cells of a text file or a sheet, sorted into numbers, text and blanks."""

import math
from array import array
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fixsweep.errors import InputError
from fixsweep.readers.numerals import Cell, Row, number
from fixsweep.readers.size_limits import MAX_TEXT_CELLS, MAX_TEXT_ROWS, check_count

TOP_ROWS = 100
"""Titles and headers are looked for this far down."""
_LONG_ROW = 5


@dataclass(frozen=True)
class Cells:
    """The rows that are not blank. Indices count those rows, and all columns, from 0."""

    numbers: np.ndarray
    """NaN where a cell holds no number."""
    texts: dict[int, dict[int, str]]
    """By row and column: what is neither a number nor blank."""
    row_numbers: Sequence[int]
    top: Sequence[Sequence[Cell]]
    """The first rows as written."""
    comment_rows: Container[int] = ()
    """By their number in the file."""

    def text(self, row: int, column: int) -> str:
        return self.texts.get(row, {}).get(column, "")


def sorted_cells(rows: Iterable[Row], decimal: str) -> Cells:
    """Convert row by row, so that a large file is never held as millions of strings."""
    values = array("d")
    texts: dict[int, dict[int, str]] = {}
    row_numbers: list[int] = []
    widths: list[int] = []
    top: list[Sequence[Cell]] = []
    text_count = widest = 0
    for row_number, cells in rows:
        numbers, row_texts = _sorted_row(cells, decimal)
        if not numbers:
            continue
        if row_texts:
            texts[len(widths)] = row_texts
            text_count += len(row_texts)
            check_count(text_count, "cells of text", MAX_TEXT_CELLS)
        if len(top) < TOP_ROWS:
            top.append(cells)
        values.extend(numbers)
        row_numbers.append(row_number)
        widths.append(len(numbers))
        widest = max(widest, len(numbers))
        check_count(len(widths) * widest)
        check_count(len(widths), "rows", MAX_TEXT_ROWS)
    if not widths:
        raise InputError("there is no table: no row holds anything.")
    padded = np.full((len(widths), widest), np.nan)
    padded[np.arange(widest) < np.array(widths)[:, None]] = values
    return Cells(padded, texts, row_numbers, top)


def _sorted_row(cells: Sequence[Cell], decimal: str) -> tuple[list[float], dict[int, str]]:
    """The row's numbers up to its last filled cell, and its text by column."""
    if plain := _plain_row(cells, decimal):
        return plain, {}
    numbers, texts = [], {}
    width = 0
    for column, cell in enumerate(cells):
        value = _quick_number(cell, decimal)
        if value is not None:
            width = column + 1
        elif text := str(cell).strip():
            texts[column] = text
            width = column + 1
        numbers.append(math.nan if value is None else value)
    return numbers[:width], texts


def _plain_row(cells: Sequence[Any], decimal: str) -> list[float] | None:
    """The numbers of a long row of text that holds nothing else, converted in one go."""
    if len(cells) < _LONG_ROW:
        return None
    try:
        joined = "".join(cells)
        if "_" in joined or (decimal == "," and "." in joined):
            return None
        numbers = list(
            map(float, cells if decimal == "." else (cell.replace(",", ".") for cell in cells))
        )
    except (TypeError, ValueError):
        return None
    return numbers if math.isfinite(sum(numbers)) else None


def _quick_number(cell: Cell, decimal: str) -> float | None:
    """As `number`, but several times faster for what `float` reads the same way."""
    if isinstance(cell, str) and "_" not in cell and (decimal == "." or "." not in cell):
        try:
            value = float(cell if decimal == "." else cell.replace(",", "."))
        except ValueError:
            return number(cell, decimal) if cell else None
        return value if math.isfinite(value) else None
    return number(cell, decimal)
