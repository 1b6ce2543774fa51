"""Where the table is among the cells: titles, the header, the rows of data and the notes below."""

import re
from dataclasses import dataclass

import numpy as np

from fixsweep.errors import InputError, shortened
from fixsweep.readers.cells import TOP_ROWS, Cells
from fixsweep.readers.headers import is_coordinate, is_one_of, is_total
from fixsweep.readers.numerals import is_date, stands_for_number
from fixsweep.readers.options import Options


@dataclass(frozen=True)
class Layout:
    headers: list[str]
    """One for each column; blank where there is none."""
    rows: list[int]
    notes: list[str]


def find_layout(cells: Cells, options: Options) -> Layout:
    end = len(cells.numbers) - options.skip_footer
    is_number = ~np.isnan(cells.numbers[: max(end, 0)])
    if not is_number.any():
        raise InputError(
            "no cell holds a number. If the table has numbers, set delimiter, decimal or skip_rows."
        )
    numeric = _numeric_columns(is_number)
    header, start = _find_top(cells, is_number, numeric, options)
    rows = [row for row in range(start, end) if not _repeats_header(cells, row, header)]
    notes = [
        f"'{_quoted(cells, row)}' above the table skipped" for row in range(start) if row != header
    ][:3]
    while len(rows) > 1 and _is_footer(cells, rows, numeric):
        notes.append(f"'{_quoted(cells, rows.pop())}' below the table skipped")
    if not rows:
        raise InputError(
            "there are no rows below the header. If the first row is data, set header = false."
        )
    return Layout(_headers(cells, header, rows), rows, notes[:6])


def _numeric_columns(is_number: np.ndarray) -> list[int]:
    counts = is_number.sum(axis=0)
    return np.flatnonzero(2 * counts > counts.max()).tolist()


def _find_top(
    cells: Cells, is_number: np.ndarray, numeric: list[int], options: Options
) -> tuple[int | None, int]:
    """The header's row, if there is one, and the first row of data."""
    if options.header is False:
        return None, 0
    first_full = int(is_number[:TOP_ROWS, numeric].all(axis=1).argmax())
    candidates = [row for row in range(first_full) if _is_header(cells, row, numeric)]
    if candidates:  # of a header and a row of units, the header is the one with known names
        header = max(reversed(candidates), key=lambda row: _known_names(cells, row, options))
        return header, candidates[-1] + 1 + _is_row_of_dashes(cells, candidates[-1] + 1)
    start = next(
        (row for row in range(first_full) if not _is_title(cells, row, numeric, options)),
        first_full,
    )
    if options.header or _numbers_the_columns(cells, start):
        return start, start + 1
    return None, start


def _is_header(cells: Cells, row: int, numeric: list[int]) -> bool:
    """Whether the row names the columns of numbers. An index column may go without a name."""
    names = [cells.text(row, column) for column in numeric]
    has_number = not np.isnan(cells.numbers[row]).all()
    if has_number or all(stands_for_number(name) for name in names if name):
        return False
    if _is_dated_like(cells, row, row + 1):
        return False
    if all(names):
        return True
    has_index = counts_up(cells.numbers[row + 1 :, numeric[0]])
    return (all(names[1:]) or all(names[:-1])) and (has_index or len(cells.texts[row]) > 1)


def _is_row_of_dashes(cells: Cells, row: int) -> bool:
    """Under a header, these stand for units that there are none of."""
    texts = cells.texts.get(row, {}).values()
    return bool(np.isnan(cells.numbers[row]).all()) and not "".join(texts).strip("-–—[]()")


def _is_title(cells: Cells, row: int, numeric: list[int], options: Options) -> bool:
    texts = list(cells.texts.get(row, {}).values())
    if (
        not texts
        or stands_for_number(texts[0])
        or _is_dated_like(cells, row, row + 1)
        or (len(texts) > 1 and _known_names(cells, row, options))
    ):
        return False
    names = [cells.text(row, column) for column in numeric]
    if any(map(stands_for_number, names)):
        return False
    # The header, with a number such as a year over a column of names.
    if options.header and all(names):
        return False
    return bool(np.isnan(cells.numbers[row, numeric]).all())


def _is_dated_like(cells: Cells, row: int, neighbour: int) -> bool:
    """Then it is a row of data, even if its numbers are missing."""
    column, text = next(iter(cells.texts[row].items()))
    return is_date(text) and is_date(cells.text(neighbour, column))


def _known_names(cells: Cells, row: int, options: Options) -> int:
    wanted = options.wanted_headers
    return sum(is_coordinate(text) or is_one_of(text, wanted) for text in cells.texts[row].values())


def counts_up(values: np.ndarray) -> bool:
    """Whether the values are 0, 1, 2, … or 1, 2, 3, …"""
    return len(values) > 0 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _numbers_the_columns(cells: Cells, row: int) -> bool:
    """Whether the row is the header 0, 1, 2, … that pandas writes; refuse if it may
    as well be data.
    """
    values = cells.numbers[row]
    below = [cell for cells_below in cells.top[row + 1 :] for cell in cells_below if cell != ""]
    if not below or row in cells.texts:
        return False
    if np.isnan(values[0]) and counts_up(values[1:]):
        return counts_up(cells.numbers[row + 1 :, 0]) or bool(cells.text(row + 1, 0))
    if values[0] != 0 or not counts_up(values):
        return False
    stands_out = (
        all(map(_has_fraction, below))
        and not any(map(_has_fraction, cells.top[row]))
        and len(below) > 3
    )
    if stands_out or len(values) > 4:
        raise InputError(
            f"row {cells.row_numbers[row]}, column 1: the row counts from 0, so it could be a "
            "header or data. Say which: header = true or header = false."
        )
    return False


def _has_fraction(cell: str | float) -> bool:
    return bool(re.search("[.,eE]", cell) if isinstance(cell, str) else cell % 1)


def _repeats_header(cells: Cells, row: int, header: int | None) -> bool:
    """Files joined end to end have their header several times."""
    if header is None or row not in cells.texts or cells.texts[row] != cells.texts.get(header):
        return False
    return bool(np.isnan(cells.numbers[row]).all())


def _is_footer(cells: Cells, rows: list[int], numeric: list[int]) -> bool:
    """Whether the last row is a total or a remark, and not a row of data with its
    numbers missing.
    """
    last = rows[-1]
    texts = cells.texts.get(last)
    if not texts:
        return False
    column, text = next(iter(texts.items()))
    if is_total(text):
        return True
    if (
        stands_for_number(text)
        or _is_dated_like(cells, last, rows[-2])
        or not np.isnan(cells.numbers[last]).all()
    ):
        return False
    first_gap, last_gap = (
        cells.row_numbers[b] - cells.row_numbers[a] for a, b in (rows[:2], rows[-2:])
    )
    return (
        last_gap > first_gap
        or ":" in text
        or (column in numeric and len(texts) == 1 and " " in text)
    )


def _headers(cells: Cells, header: int | None, rows: list[int]) -> list[str]:
    width = cells.numbers.shape[1]
    if header is None:
        return [""] * width
    names = [
        f"{cell:g}" if isinstance(cell, float) else " ".join(cell.split())
        for cell in cells.top[header][:width]
    ]
    has_row_names = cells.text(rows[0], 0) or counts_up(cells.numbers[rows, 0])
    if has_row_names and len(names) == width - 1 and not np.isnan(cells.numbers[rows, -1]).any():
        return ["", *names]  # R leaves out the header of its row names
    return names + [""] * (width - len(names))


def _quoted(cells: Cells, row: int) -> str:
    return shortened(
        " ".join(cells.texts.get(row, {}).values()) or f"row {cells.row_numbers[row]}", 30
    )
