"""Which columns of a text file or a sheet are values, and whether each of their cells
is a number.
"""

from dataclasses import dataclass

import numpy as np

from fixsweep.errors import InputError, shortened
from fixsweep.readers.cells import Cells
from fixsweep.readers.headers import (
    axis_order,
    is_attribute,
    is_coordinate,
    is_identifier,
    resembles,
)
from fixsweep.readers.named_columns import as_option, described, label, pick_columns
from fixsweep.readers.numerals import is_date, is_number, stands_for_number
from fixsweep.readers.options import Options
from fixsweep.readers.table_position import Layout, counts_up


@dataclass(frozen=True)
class Body:
    """The rows of data."""

    cells: Cells
    layout: Layout
    numbers: np.ndarray

    def place(self, row: int, column: int) -> str:
        return (
            f"row {self.cells.row_numbers[self.layout.rows[row]]}, "
            f"{described(column, self.layout.headers)}"
        )

    def text(self, row: int, column: int) -> str:
        return self.cells.text(self.layout.rows[row], column)

    def doubtful_blank_row(self) -> int | None:
        """The first within a single column, where it looks the same as an empty cell."""
        cells, rows = self.cells, self.layout.rows
        if (~np.isnan(self.numbers)).any(axis=0).sum() > 1 or rows[0] in cells.texts:
            return None
        filled = np.array(cells.row_numbers[rows[0] - any(self.layout.headers) : rows[-1] + 1])
        steps = np.diff(filled)
        if len(steps) > 1 and (steps == steps[0]).all():  # no gaps, or double spacing
            return None
        skipped = (
            row for at in np.flatnonzero(steps > 1) for row in range(filled[at] + 1, filled[at + 1])
        )
        return next((row for row in skipped if row not in cells.comment_rows), None)


def select(body: Body, options: Options) -> tuple[list[int], dict[str, int], list[str]]:
    """The columns of values, the special columns, and notes on what was left out."""
    headers = body.layout.headers
    listed, special = pick_columns(headers, options)
    others = [at for at in range(len(headers)) if at not in special.values()]
    if listed is not None:
        values = listed
        notes = [
            f"{label(at, headers)} left out" for at in others if headers[at] and at not in listed
        ]
    else:
        kinds = {at: _kind(body, at, options) for at in others}
        values = [at for at, kind in kinds.items() if kind == "values"]
        values = [values[at] for at in axis_order([headers[at] for at in values])]
        inner = range(min(values, default=0), max(values, default=0))
        kinds |= {
            at: "empty cells" for at in others if not kinds[at] and (headers[at] or at in inner)
        }
        notes = [
            f"{kind} in {label(at, headers)} left out"
            for at, kind in kinds.items()
            if kind not in ("values", "")
        ]
    _check_numbers(body, values, list(special.values()))
    if listed is None and not options.all_columns:
        _refuse_doubtful_columns(body, values, options)
    return values, special, notes if len(notes) < 6 else [f"{len(notes)} columns left out"]


def _kind(body: Body, column: int, options: Options) -> str:
    """What the column holds: "values", "names", "row numbers", or "" for nothing."""
    headers = body.layout.headers
    numbers = body.numbers[:, column]
    gaps = np.flatnonzero(np.isnan(numbers))
    if not len(gaps):
        is_index = (
            column == 0 and any(headers) and headers[0] in ("", "Unnamed: 0") and counts_up(numbers)
        )
        return "row numbers" if is_index and not options.all_columns else "values"
    if is_coordinate(headers[column]):
        return "values"
    texts = [text for row in gaps[:1000] if (text := body.text(row, column))]
    if not texts:
        return "" if len(gaps) == len(numbers) else "values"
    if is_identifier(headers[column]) or (len(gaps) == len(numbers) and all(map(is_date, texts))):
        return "names"
    names = sum(not stands_for_number(text) for text in texts)
    has_few_numbers = 2 * len(gaps) > len(numbers) and (
        len(gaps) == len(numbers) or column == 0 or headers[column]
    )
    return "names" if has_few_numbers and 2 * names >= len(texts) else "values"


def _check_numbers(body: Body, values: list[int], special: list[int]) -> None:
    used = sorted(values + special)
    gaps = np.isnan(body.numbers)[:, used]
    if not gaps.any():
        return
    row, position = divmod(int(gaps.argmax()), len(used))
    column = used[position]
    rest = [at for at in values if at != column]
    leave_out = (
        f", or leave the column out with {as_option(rest, body.layout.headers)}"
        if rest and column in values
        else ""
    )
    text = body.text(row, column)
    if (
        not text
        and 0 < 2 * (~gaps[:, position]).sum() < len(gaps)
        and not body.layout.headers[column]
    ):
        place = body.place(int(gaps[:, position].argmin()), column)
        raise InputError(f"{place}: most rows have no value here. Remove it{leave_out}.")
    if not text:
        raise InputError(
            f"{body.place(row, column)} is empty. Fill it in{leave_out}.{_edge_hint(body, row)}"
        )
    if is_number(text):
        raise InputError(
            f"{body.place(row, column)}: '{shortened(text, 30)}' does not fit the decimal mark of "
            'this file. Use one mark throughout, and state it with decimal = "." or decimal = '
            '",".'
        )
    size = text.strip("()-")
    fix = f"Write a negative number as -{size}" if is_number(size) else "Correct it"
    raise InputError(
        f"{body.place(row, column)}: '{shortened(text, 30)}' is not a finite number. "
        f"{fix}{leave_out}.{_edge_hint(body, row)}"
    )


def _edge_hint(body: Body, row: int) -> str:
    if row == 0 and not any(body.layout.headers):
        first = body.cells.row_numbers[body.layout.rows[0]]
        return f" If the row is not data, set header = true or skip_rows = {first}."
    below = len(body.cells.numbers) - body.layout.rows[row]
    return (
        f" If the table ends above this row, set skip_footer = {below}."
        if row and below <= 3
        else ""
    )


def _refuse_doubtful_columns(body: Body, values: list[int], options: Options) -> None:
    """An id or a population would silently become one more coordinate."""
    headers = body.layout.headers
    coordinates = sum(is_coordinate(headers[at]) for at in values)
    doubtful = {
        at: doubt for at in values if (doubt := _doubt(body, at, values, coordinates, options))
    }
    rest = [at for at in values if at not in doubtful]
    if doubtful and rest:
        column, doubt = next(iter(doubtful.items()))
        special = "".join(
            f" If it holds the {name}, add {name} = {column + 1}." for name in options.sought
        )
        raise InputError(
            f"{body.place(0, column)}: this column {doubt}. Leave it out with "
            f'{as_option(rest, headers)}, or keep it with columns = "all".{special}'
        )


def _doubt(
    body: Body, column: int, values: list[int], coordinates: int, options: Options
) -> str | None:
    header = body.layout.headers[column]
    if is_coordinate(header):
        return None
    is_long = len(body.numbers) >= (3 if len(values) > 2 else 4)
    if is_identifier(header) or (
        column == values[0] and is_long and counts_up(body.numbers[:, column])
    ):
        return "looks like an id, not like values"
    if (
        coordinates >= 2
        or (options.sought and is_attribute(header))
        or any(resembles(header, marks) for marks in options.sought.values())
    ):
        return "does not look like a coordinate"
    if not header and any(body.layout.headers):
        return "has no header, unlike the others"
    return None
