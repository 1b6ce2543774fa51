"""What stands between square brackets: a list, a matrix or an index."""

from fixsweep.errors import InputError
from fixsweep.language.syntax.cursor import Cursor
from fixsweep.language.syntax.spellings import lacks_commas
from fixsweep.language.syntax.tree import Node, listed


def subscript(at: Cursor, start: int, vector: Node) -> Node:
    """[k], [first:last] or [first:step:last], as in MATLAB."""
    at.take("[")
    at.subscripted.append(vector)
    outer, at.open_norms = at.open_norms, 0
    parts: list[Node | None] = []
    while not parts or (len(parts) < 3 and at.take(":")):
        parts.append(None if at.next.kind in (":", "]") else at.sum())
    if at.next.kind == "," or any(part is None for part in parts):
        raise InputError(
            "an index is x[1], x[2:end] or x[1:2:end], counted from 1. A matrix takes none."
        )
    at.expect("]")
    at.subscripted.pop()
    at.open_norms = outer
    first, *others = (part for part in parts if part is not None)
    if not others:
        return at.node("subscript", start, vector, first)
    step = others[0] if len(others) > 1 else Node("constant", value=1.0)
    return at.node("range", start, vector, first, step, others[-1])


def written_list(at: Cursor) -> Node:
    """[a, b, v] joins; [[a, b], [c, d]] and [a, b; c, d] are matrices."""
    opener, outer, at.open_norms = at.last, at.open_norms, 0
    rows: list[list[Node]] = [[]]
    first = at.position
    while at.next.kind != "]" or not rows[0]:
        rows[-1].append(at.expression())
        if at.take(";"):
            rows.append([])
        elif not at.take(","):
            break
    if all(len(row) <= 1 for row in rows) and lacks_commas(at.tokens[first : at.position + 1]):
        raise InputError("the entries between [ and ] need commas. To group a formula, use ( ).")
    at.expect("]")
    at.open_norms, span = outer, (opener.start, at.last.end)
    rows = [row for row in rows if row]
    if all(len(row) == 1 for row in rows):
        return listed([row[0] for row in rows], ";", *span)
    across = [listed(row, ",", *span) for row in rows]
    return across[0] if len(rows) == 1 else listed(across, ";", *span)
