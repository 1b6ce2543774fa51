"""Which nodes only one side of a choice needs, so that a kernel may skip them."""

from collections.abc import Sequence
from typing import NamedTuple

from fixsweep.language.graphs.graph import Expr, walk


class Side(NamedTuple):
    condition: Expr
    is_taken: bool


def sides_of(roots: Sequence[Expr]) -> dict[Expr, Side]:
    """For choices by a number. Of nested ones, the outermost counts."""
    sides: dict[Expr, Side | None] = dict.fromkeys(roots)
    for item in reversed(walk(roots, lazy=["revised"])):
        is_choice = item.op in ("where", "choice") and not item.args[0].axis
        for place, arg in enumerate(item.args[:1] if item.op == "revised" else item.args):
            side = None if item.op == "callback" else sides[item]  # Python must see true values
            if side is None and is_choice and place:
                side = Side(item.args[0], place == 1)
            sides[arg] = side if _is_same(sides.get(arg, side), side) else None
    return {item: side for item, side in sides.items() if side}


def _is_same(a: Side | None, b: Side | None) -> bool:
    return bool(a and b and a.condition is b.condition and a.is_taken == b.is_taken)
