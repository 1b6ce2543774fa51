"""Conditions of `if`, `while` and `until`, which a NaN must not settle."""

from fixsweep.formula import graph
from fixsweep.formula.graph import NAN, Expr, where
from fixsweep.formula.operations import Kind

_COMPARISONS = ("lt", "le", "eq", "ne")
_CONNECTIVES = ("and", "or", "not", "mul", "add", "sub")  # (a < b)*(b < c) is a way to say `and`


def truth(condition: Expr) -> Expr:
    """1 or 0; NaN if that hangs on a comparison with NaN."""
    nodes = graph.walk([condition])
    stop = {item for item in nodes if item.axis or not (item.op in _CONNECTIVES or item.kind is Kind.MARK)}
    strict: dict[Expr, Expr] = {}
    for item in graph.walk([condition], stop=stop):
        if item.op in _COMPARISONS:
            a, b = item.args
            strict[item] = where(graph.both(a == a, b == b), item, NAN)
        else:
            strict[item] = item if item in stop else _connected(item, [strict[arg] for arg in item.args])
    return _zero_or_one(strict[condition])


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
