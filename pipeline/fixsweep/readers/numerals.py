"""Numbers as they are written in cells: decimal marks, thousands separators, signs
and exponents.
"""

import math
import re
from collections.abc import Iterable, Sequence

from fixsweep.errors import InputError

Cell = str | float
Row = tuple[int, Sequence[Cell]]
"""A row's number in the file, from 1, and its cells."""

_SPELLINGS = str.maketrans("−–－．\u00a0\u202f\u2009’dD", "---.   'ee")  # d is Fortran's exponent
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_MISSING = re.compile(
    r"[+-]?(nan|inf|infinity|∞)|na|n/a|n\.a\.|<na>|null|none|missing|[-–—?.]+|#\S+[!?]|#n/a", re.I
)
_NEARLY_NUMBER = re.compile(r"[-+−(\[<>~≈=$€£¥\s]*[.,]?\d([^a-z]|e[-+\d])*[a-z]{0,4}[^a-z]*", re.I)
_DATE_OR_TIME = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{2,4}([ T].*)?|\d\d?:\d\d(:\d\d)?")
_YEAR, _MONTH = r"(1[6-9]|20)\d\d", r"(0[1-9]|1[0-2])"
_PERIOD = re.compile(
    rf"{_YEAR}[-/M]{_MONTH}|{_MONTH}[-/]{_YEAR}|{_YEAR}[- ]?(Q[1-4]|W[0-5]\d)"
    r"|\d\d?[- ](jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[- ]\d\d(\d\d)?( [\d:]+)?",
    re.I,
)


def _numeral(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+"
    return re.compile(
        rf"[+-]?(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"
    )


_NUMERALS = {".": _numeral(".", ","), ",": _numeral(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def number(cell: Cell, decimal: str) -> float | None:
    """The finite number in a cell, if it holds one."""
    if isinstance(cell, str):
        # A spreadsheet marks text with '.
        text = cell.strip().removeprefix("'").translate(_SPELLINGS)
        if not _NUMERALS[decimal].fullmatch(text):
            return None
        cell = float(text.translate(_TO_PYTHON[decimal]))
    return cell if math.isfinite(cell) else None


def is_number(cell: Cell) -> bool:
    return number(cell, ".") is not None or number(cell, ",") is not None


def stands_for_number(text: str) -> bool:
    """Whether text is a missing value or a damaged number (NA, 5 km, 1/3), and so neither a name
    nor a header.
    """
    return bool(
        _MISSING.fullmatch(text)
        or (_NEARLY_NUMBER.fullmatch(text[:40]) and not _DATE_OR_TIME.fullmatch(text))
    )


def is_date(text: str) -> bool:
    """Also a time, month, quarter or week. One cell such as 2021-01 may still be a slip."""
    return bool(_DATE_OR_TIME.fullmatch(text) or _PERIOD.fullmatch(text))


def decimal_mark(rows: Iterable[Row], usual: str) -> str:
    """The mark that the first unambiguous number uses; if all are like 1.234, the `usual` one for
    such a file.
    """
    doubtful: dict[str, tuple[int, int, str]] = {}
    for row, cells in rows:
        for column, cell in enumerate(cells, 1):
            if not isinstance(cell, str) or ("." not in cell and "," not in cell):
                continue
            text = cell.strip().translate(_SPELLINGS)
            if _EITHER_MARK.fullmatch(text):
                doubtful.setdefault(text[-4], (row, column, text))
            elif readings := [mark for mark in ".," if number(text, mark) is not None]:
                return readings[0]
    for mark, (row, column, text) in doubtful.items():
        if mark != usual:
            raise InputError(
                f"row {row}, column {column}: '{text}' could be {text.replace(',', '.')} or "
                f'{text.replace(mark, "")}. Say which sign is the decimal mark: decimal = "." or '
                'decimal = ",".'
            )
    return next(iter(doubtful), ".")
