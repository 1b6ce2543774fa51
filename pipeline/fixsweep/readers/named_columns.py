"""Finding columns by header or number, as the options ask."""

from collections.abc import Sequence

from fixsweep.errors import InputError, shortened, suggestion
from fixsweep.readers.headers import folded, is_one_of
from fixsweep.readers.options import Column, Options


def pick_columns(
    headers: Sequence[str], options: Options
) -> tuple[list[int] | None, dict[str, int]]:
    """The columns of values, if the user listed them, and the special columns."""
    special = {name: _index(column, headers, name) for name, column in options.chosen.items()}
    listed = (
        None
        if options.columns is None
        else [_index(column, headers, "columns") for column in options.columns]
    )
    taken = [*(listed or ()), *special.values()]
    if len(set(taken)) < len(taken):
        twice = next(column for column in taken if taken.count(column) > 1)
        raise InputError(f"{described(twice, headers)} is chosen twice. Choose each column once.")
    for name, marks in options.sought.items():
        found = [
            at
            for at, header in enumerate(headers)
            if header and is_one_of(header, marks) and at not in taken
        ]
        if len(found) > 1:
            raise InputError(
                f"the {name} could be {described(found[0], headers)} or "
                f"{described(found[1], headers)}. Choose one, as in {name} = {found[0] + 1}."
            )
        if found:
            special[name] = found[0]
    return listed, special


def _index(column: Column, headers: Sequence[str], option: str) -> int:
    if isinstance(column, int):
        if column > len(headers):
            raise InputError(f"{option}: there is no column {column}; the last is {len(headers)}.")
        return column - 1
    found = (
        [at for at, header in enumerate(headers) if header == column]
        or [at for at, header in enumerate(headers) if folded(header) == folded(column)]
        or [at for at, header in enumerate(headers) if is_one_of(header, [column])]
    )
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            f"{option}: several columns are called '{shortened(column)}'. Give the number, from 1."
        )
    hint = (
        suggestion(column, filter(None, headers))
        or "No header was found: give column numbers, from 1."
    )
    raise InputError(f"{option}: there is no column '{shortened(column)}'. {hint}")


def described(column: int, headers: Sequence[str]) -> str:
    """For messages: `column 2 ('y')`."""
    return f"column {column + 1}" + (
        f" ('{shortened(headers[column], 30)}')" if headers[column] else ""
    )


def label(column: int, headers: Sequence[str]) -> str:
    """For summaries: `'y'`, or `column 2` if it has no header."""
    return f"'{shortened(headers[column], 30)}'" if headers[column] else f"column {column + 1}"


def as_option(columns: Sequence[int], headers: Sequence[str]) -> str:
    """The `columns` option that picks these, ready to paste."""
    items = [
        f'"{headers[at]}"' if headers[at] and headers.count(headers[at]) == 1 else str(at + 1)
        for at in columns[:9]
    ]
    return f"columns = [{', '.join(items if len(columns) < 9 else [*items[:3], '…'])}]"
