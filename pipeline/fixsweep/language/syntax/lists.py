"""What stands between square brackets: a list, a matrix or an index."""

from fixsweep.errors import InputError
from fixsweep.language.syntax.cursor import Cursor
from fixsweep.language.syntax.spellings import lacks_commas
from fixsweep.language.syntax.tree import Node, listed


def subscript(at: Cursor, start: int, indexed: Node) -> Node:
    """[k], [first:last] or [first:step:last], as in MATLAB; of a matrix, two of those or colons."""
    is_matrix = at.arguments_at(at.position)
    at.take("[")
    with at.in_brackets():
        sides = [_index(at, indexed, 0 if is_matrix else None)]
        if is_matrix and at.take(","):
            sides.append(_index(at, indexed, 1))
    at.expect("]")
    parts = [part for side in sides for part in side]
    if is_matrix:
        return at.node("block", start, indexed, *parts, value=tuple(map(len, sides)))
    return at.node("range" if parts[1:] else "subscript", start, indexed, *parts)


def _index(at: Cursor, indexed: Node, side: int | None) -> list[Node]:
    ahead = [token.kind for token in at.tokens[at.position : at.position + 2]]
    if side is not None and ahead in ([":", ","], [":", "]"]):
        at.take(":")
        return []
    at.subscripted.append((indexed, side))
    parts: list[Node] = []
    while not parts or (len(parts) < 3 and at.take(":")):
        if at.next.kind in (":", ",", "]"):
            raise InputError(
                "an index is x[1], x[2:end] or x[1:2:end], counted from 1; of a matrix, A[j, :]."
            )
        parts.append(at.sum())
    at.subscripted.pop()
    return with_step(parts) if parts[1:] else parts


def with_step(ends: list[Node]) -> list[Node]:
    return ends if len(ends) == 3 else [ends[0], Node("constant", value=1.0), ends[1]]


def written_list(at: Cursor) -> Node:
    """[a, b, v] joins; [[a, b], [c, d]] and [a, b; c, d] are matrices."""
    opener, first = at.last, at.position
    rows: list[list[Node]] = [[]]
    with at.in_brackets():
        while at.next.kind != "]" or not rows[0]:
            rows[-1].append(at.expression())
            if at.take(";"):
                rows.append([])
            elif not at.take(","):
                break
    if all(len(row) <= 1 for row in rows) and lacks_commas(at.tokens[first : at.position + 1]):
        raise InputError("the entries between [ and ] need commas. To group a formula, use ( ).")
    at.expect("]")
    span = opener.start, at.last.end
    rows = [row for row in rows if row]
    if all(len(row) == 1 for row in rows):
        return listed([row[0] for row in rows], ";", *span)
    across = [listed(row, ",", *span) for row in rows]
    return across[0] if len(rows) == 1 else listed(across, ";", *span)
