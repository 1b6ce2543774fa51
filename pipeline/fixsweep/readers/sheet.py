"""Workbooks: from the chosen sheet to cells."""

import warnings
from collections.abc import Iterator
from itertools import islice

from fixsweep.errors import InputError, shortened, suggestion
from fixsweep.readers.cells import TOP_ROWS, Cells, sorted_cells
from fixsweep.readers.numerals import Cell, Row, decimal_mark, is_number
from fixsweep.readers.options import Options
from fixsweep.readers.size_limits import MAX_TEXT_ROWS, check_count
from fixsweep.readers.workbooks import Sheet, sheets_of


def read_sheet(data: bytes, options: Options) -> tuple[Cells, list[str]]:
    """The cells of the chosen sheet, or of the only one with a table, and a note that names it."""
    with warnings.catch_warnings():
        # About styles and extensions, which are not read.
        warnings.filterwarnings("ignore", module="openpyxl")
        sheets = sheets_of(data)
        sheet = _only_table(sheets) if options.sheet is None else _chosen(sheets, options.sheet)
        rows = list(islice(_rows(sheet), min(options.skip_rows, MAX_TEXT_ROWS), None))
    cells = sorted_cells(rows, options.decimal or decimal_mark(rows, "."))
    return cells, [f"sheet '{sheet.title}'"]


def _chosen(sheets: list[Sheet], choice: str | int) -> Sheet:
    for sheet in sheets:
        if sheet.title.strip().casefold() == str(choice).strip().casefold():
            return sheet
    if isinstance(choice, int) and choice <= len(sheets):
        return sheets[choice - 1]
    raise InputError(
        f"there is no sheet '{shortened(choice)}'. "
        f"{suggestion(str(choice), (s.title for s in sheets))}"
    )


def _only_table(sheets: list[Sheet]) -> Sheet:
    visible = [sheet for sheet in sheets if sheet.is_visible] or sheets
    tables = [sheet for sheet in visible if _has_numbers(sheet)] or visible[:1]
    if len(tables) > 1:
        names = shortened(", ".join(sheet.title for sheet in tables), 200)
        raise InputError(
            f'several sheets hold numbers ({names}). Choose one, as in sheet = "{tables[0].title}".'
        )
    return tables[0]


def _has_numbers(sheet: Sheet) -> bool:
    return any(
        is_number(cell) for _, cells in islice(_rows(sheet), 10 * TOP_ROWS) for cell in cells
    )


def _rows(sheet: Sheet) -> Iterator[Row]:
    count = 0
    for row_number, values in enumerate(sheet.rows(), 1):
        count += len(values)
        check_count(count)
        check_count(row_number, "rows", MAX_TEXT_ROWS)
        yield row_number, [_cell(value) for value in values]


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value)
