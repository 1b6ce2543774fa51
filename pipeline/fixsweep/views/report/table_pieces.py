"""A table that is wider than the report: in smaller type, or as several with the same labels."""

from dataclasses import replace

from fixsweep.views.tables.formats import Sheet
from fixsweep.views.tables.widths import width

# In digits of the widest usual font, on a page of 1024 pixels: in the usual type, and in the small.
_ROOM, _SMALL_ROOM = 100, 122
_PADDING, _BOLD = 1.5, 1.1
_LONGEST_LABEL = 16  # a longer one can break

_Group = tuple[float, range]
"""Columns that stay together, after the room that they need."""


def needs_small_type(table: Sheet) -> bool:
    columns = range(len(table.header))
    return sum(_column_width(table, at, may_break=False) for at in columns) > _ROOM


def pieces(table: Sheet) -> list[Sheet]:
    """Few, and about equally wide. The columns under a title stay together if they can."""
    widths = [_column_width(table, at) for at in range(len(table.header))]
    room = _SMALL_ROOM - sum(widths[: table.labels])
    groups: list[_Group] = []
    start = table.labels
    for title, count in table.spans or [("", len(widths) - start)]:
        columns = range(start, start := start + count)
        needed = max(sum(widths[at] for at in columns), _heading_width(title) + _PADDING)
        if needed <= room:
            groups.append((needed, columns))
        else:
            groups += [(widths[at], range(at, at + 1)) for at in columns]
    fewest = _packed(groups, room)
    tighter = (_packed(groups, less) for less in range(int(room)))
    chosen = next((own for own in tighter if len(own) == len(fewest) > 1), fewest)
    return [_piece(table, columns, is_last=columns is chosen[-1]) for columns in chosen]


def _packed(groups: list[_Group], room: float) -> list[list[int]]:
    chosen: list[list[int]] = [[]]
    used = 0.0
    for needed, columns in groups:
        if chosen[-1] and used + needed > room:
            chosen.append([])
            used = 0
        chosen[-1] += columns
        used += needed
    return chosen


def _heading_width(heading: str) -> float:
    return _BOLD * min(_LONGEST_LABEL, max(map(width, heading.split()), default=0))


def _column_width(table: Sheet, at: int, may_break: bool = True) -> float:
    longest = max((width(row[at]) for row in table.rows), default=0)
    longest = min(longest, _LONGEST_LABEL) if may_break and at < table.labels else longest
    return max(longest, _heading_width(table.header[at])) + _PADDING


def _piece(table: Sheet, columns: list[int], is_last: bool) -> Sheet:
    kept, spans, start = [*range(table.labels), *columns], [], table.labels
    for title, count in table.spans:
        if own := sum(start <= at < start + count for at in columns):
            spans.append((title, own))
        start += count
    return replace(
        table,
        spans=spans,
        header=[table.header[at] for at in kept],
        rows=[[row[at] for at in kept] for row in table.rows],
        bold=frozenset((row, kept.index(at)) for row, at in table.bold if at in kept),
        notes=table.notes if is_last else [],
    )
