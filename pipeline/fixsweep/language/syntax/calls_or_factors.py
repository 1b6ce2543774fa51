"""Settle each name before a bracket as a call or as a factor.

As a factor it binds loosely: a(x)^2 is a*x^2.
"""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

from fixsweep.errors import InputError, shortened
from fixsweep.language.syntax.tokens import Token
from fixsweep.language.syntax.tree import Node, fold

_POSTFIX = ("adjoint", "applied", "subscript", "range", "block", "square")
_INFIX = ("add", "sub", "mul", "div", "lt", "le", "eq", "ne")


class Bracket(NamedTuple):
    """Of a name before a bracket."""

    name: str
    touching: bool
    is_call_at_first: bool
    """Before any name is known, it is taken as a call only where a product would be ambiguous."""
    holds_index: bool
    """n, n+1 or n-1."""
    bound: tuple[str, ...] = ()
    """The names that are bound around it."""
    holds: str = ""
    """The name that stands alone in it."""


def ambiguous(text: str, start: int, sign: Token, right_start: int, end: int) -> InputError:
    parts = text[start : sign.start], text[sign.end : right_start], text[right_start:end]
    left, middle, right = (shortened(part, 30) for part in parts)
    return InputError(
        f"this is ambiguous. Write {left}{sign.kind}({middle}*{right}) or "
        f"({left}{sign.kind}{middle})*{right}."
    )


def bracket_of(item: Node) -> Bracket | None:
    """The word `not` is a name too, if the user has one."""
    if item.op == "not" and item.value:
        return Bracket("not", True, False, False)
    return item.value if item.op == "bracket" else None


def settled(tree: Node, text: str, is_call: Callable[[Bracket], bool]) -> Node:
    """The tree without `bracket` nodes."""
    touching: set[Node] = set()

    def factors(item: Node, parts: list[list[Node]]) -> list[Node]:
        """What the node comes to in the product around it: itself, unless a bracket
        has come loose.
        """
        if item.op == "bracket":
            (group,), name = parts[0], item.value.name
            if is_call(item.value):
                return [Node("call", group.args, (name, ()), item.written, item.start, item.end)]
            if item.value.touching:
                touching.add(group)
            end = item.start + len(item.written)
            return [Node("name", (), name, item.written, item.start, end), group]
        if item.op == "neg":
            return [item.with_args(parts[0][:1]), *parts[0][1:]]
        if item.op == "end":
            return [item.with_args(parts[0][-1:])]
        if item.op in _POSTFIX:
            *before, last = parts[0]
            return [*before, _around(item, last, [_product(part) for part in parts[1:]])]
        if item.op == "pow":
            (*before, base), (exponent, *after) = parts
            if (
                after
                and _leftmost(after[0]) in touching
                and not text[: item.value.start].rstrip().endswith(")")
            ):
                raise ambiguous(text, item.start, item.value, after[0].start, item.end)
            return [*before, _around(item, base, [exponent]), *after]
        if item.op == "div" and len(parts[1]) > 1:
            raise ambiguous(text, item.start, item.value, parts[1][1].start, item.end)
        if item.op == "mul":
            first, *others = parts[1]
            return [_product([item.with_args([_product(parts[0]), first]), *others])]
        if (bracket := bracket_of(item)) and not is_call(bracket):
            word = Node("name", (), "not", "not", item.start, item.start + 3)
            return [_with_first_factor(word, _product(parts[0]))]
        return [item.with_args([_product(part) for part in parts])]

    return _product(fold(tree, factors))


def _around(item: Node, first: Node, others: list[Node]) -> Node:
    if first is item.args[0]:
        return item.with_args([first, *others])
    return Node(item.op, (first, *others), item.value, item.written, first.start, item.end)


def _product(factors: list[Node]) -> Node:
    return reduce(lambda a, b: Node("mul", (a, b), None, "", a.start, b.end), factors)


def _leftmost(item: Node) -> Node:
    while item.op in (*_POSTFIX, "pow"):
        item = item.args[0]
    return item


def _with_first_factor(factor: Node, tree: Node) -> Node:
    path = []
    while tree.op in _INFIX:
        path.append((tree, int(">" in tree.written)))
        tree = tree.args[path[-1][1]]
    tree = _product([factor, tree])
    for item, place in reversed(path):
        tree = item.with_args([tree if at == place else arg for at, arg in enumerate(item.args)])
    return tree
