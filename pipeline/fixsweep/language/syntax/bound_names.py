"""The forms that bind a name: f(… for j in …), integral(…, s, a, b) and T^n(x)."""

from fixsweep.errors import InputError
from fixsweep.language.syntax.cursor import Cursor
from fixsweep.language.syntax.names import RESERVED, is_indexed
from fixsweep.language.syntax.tokens import Token
from fixsweep.language.syntax.tree import Node, fold

HEADS = ("sum", "mean", "prod", "max", "min", "argmax", "argmin")
_SO_FAR = "point so far"
"""No formula can spell it."""


def bindable(name: str, written: str) -> str:
    if name in RESERVED - {"i", "t"} or is_indexed(written):
        raise InputError(
            f"{written} has a meaning already, and cannot be bound. Choose a letter such as j, s "
            "or y."
        )
    return name


def function(name: str, body: Node) -> Node:
    """The brackets in the body learn that the name is bound."""

    def marked(item: Node, args: list[Node]) -> Node:
        if item.op != "bracket":
            return item.with_args(args)
        facts = item.value._replace(bound=(*item.value.bound, name))
        return Node(item.op, tuple(args), facts, item.written, item.start, item.end)

    return Node("function", (fold(body, marked),), (name,), "", body.start, body.end)


def over(at: Cursor, head: Token, args: list[Node]) -> Node:
    """From the word `for` to the closing bracket."""
    if head.text not in HEADS or len(args) != 1:
        raise InputError(
            f"for goes with one formula in {', '.join(HEADS[:-1])} or {HEADS[-1]}, as in "
            "sum(T(x, j) for j in 1:N)."
        )
    at.take("name")
    variable = at.next
    at.take("name")
    at.take("name", "=")
    domain = at.expression()
    if at.for_follows() or at.next.kind == ",":
        raise InputError("there is one for to a bracket. Write sum(sum(… for j in …) for m in …).")
    at.expect(")")
    term = function(bindable(variable.text, variable.written), args[0])
    return at.node("over", head.start, term, domain, value=head.text)


def integral(at: Cursor, start: int, args: list[Node]) -> Node:
    integrand, variable, *ends = args
    term = function(bindable(variable.value, variable.written), integrand)
    return at.node("integral", start, term, *ends)


def iterated(at: Cursor, operator: Token, times: Node, point: Node) -> Node:
    so_far = Node("name", value=_SO_FAR)
    call = at.node("call", operator.start, so_far, value=("T", ()), written=operator.written)
    return at.node("iterated", operator.start, function(_SO_FAR, call), times, point)
