"""Conditions of `if`, `while` and `until`, which a NaN must not settle."""

from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import NAN, Expr, where
from fixsweep.language.graphs.operations import Kind
from fixsweep.language.spaces import rescue

_COMPARISONS = ("lt", "le", "eq", "ne")
_CONNECTIVES = ("and", "or", "not", "mul", "add", "sub")  # (a < b)*(b < c) is a way to say `and`


def truth(condition: Expr) -> Expr:
    """1 or 0; NaN if that hangs on a comparison with NaN."""
    stop = _parts(condition)
    strict: dict[Expr, Expr] = {}
    for item in graph.walk([condition], stop=stop):
        if item.op in _COMPARISONS:
            a, b = item.args
            strict[item] = where(graph.both(a == a, b == b), item, NAN)
        elif item in stop:
            strict[item] = item
        else:
            strict[item] = _connected(item, [strict[arg] for arg in item.args])
    return _zero_or_one(strict[condition])


def or_overflow(condition: Expr) -> Expr:
    """As `truth`, but 1 if it compares what is not finite.

    Stores know the run by the plain condition.
    """
    plain, finite = truth(condition), graph.ONE
    for item in graph.walk([condition], stop=_parts(condition)):
        for side in item.args if item.op in _COMPARISONS else ():
            finite = graph.both(finite, graph.is_finite(side))
    return rescue.revised(plain, where(graph.both(finite, plain == plain), plain, 1))


def _parts(condition: Expr) -> set[Expr]:
    """Those that are not joined from smaller conditions."""
    nodes = graph.walk([condition])
    return {
        item
        for item in nodes
        if item.axis or not (item.op in _CONNECTIVES or item.kind is Kind.MARK)
    }


def _zero_or_one(value: Expr) -> Expr:
    return where(value == value, value != 0, NAN)


def _connected(item: Expr, args: list[Expr]) -> Expr:
    if item.op not in ("and", "or", "not"):
        return graph.with_args(item, args)
    a, b = _zero_or_one(args[0]), _zero_or_one(args[-1])
    if item.op == "not":
        return 1 - a
    settling = int(item.op == "or")  # one true part settles an `or`, whatever the other is
    return where(graph.either(a == settling, b == settling), settling, a * b)
