"""A syntax tree -> the unbound graph by whose digest stores know a formula. What it gives may never
change.

Names are scalar symbols, and the k-th number is the symbol `#k`.
"""

from functools import partial, reduce

from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import UNSIZED, Expr
from fixsweep.language.syntax.names import APPLIED
from fixsweep.language.syntax.tree import Node, fold

NUMBERED = "update number"
"""The named value by which a call says that it was written T_n(…)."""

_AS_THEY_ARE = (
    "all",
    "any",
    "adjoint",
    "subscript",
    "range",
    "list",
    "rows",
    "span",
    "nabla",
    "iterated",
)


def outline(tree: Node, is_settled: bool = False) -> Expr:
    """Until the names are known, MATLAB's dots and the index of T_n play no part."""
    return fold(tree, partial(_of_node, is_settled))


def is_numbered(call: Node) -> bool:
    return call.value[0] == "T" and call.written not in ("T", "")


def _of_node(is_settled: bool, item: Node, args: list[Expr]) -> Expr:
    match item.op:
        case "number":
            return graph.symbol(f"#{item.value}")
        case "name":
            return graph.symbol(item.value)
        case "constant":
            return graph.as_expr(item.value)
        case "group":
            return args[0]
        case "end":
            return graph.node("length", *args, value=item.value)
        case "function" | "over" | "block":
            return graph.node(item.op, *args, value=item.value)
        case "integral":  # as the call of a user's own function of that name
            (variable,), (integrand,) = args[0].value, args[0].args
            return _call("integral", (), [integrand, graph.symbol(variable), *args[1:]])
        case "draw":
            return graph.node("draw", *args, value=item.value) if args else graph.symbol(item.value)
        case "applied":
            return args[0] * args[1]
        case "reserved":
            return _reserved(item.value, args)
        case "call" if is_settled and is_numbered(item):
            return graph.node("apply", *args, graph.N, value=("T", (*item.value[1], NUMBERED)))
        case "call":
            return _call(item.value[0], item.value[1], args)
        case "python":
            step, axis = item.value
            return step.on(*args, axis=axis)
        case "either":
            return graph.elementwise("where", *args)
        case "weights":
            return graph.node("weights", axis=UNSIZED)
        case op if op in _AS_THEY_ARE:
            return graph.node(op, *args)
        case op if is_settled and item.written.startswith("."):
            return graph.node("entrywise", *args, value=op)
    return graph.elementwise(item.op, *args)


def _call(name: str, keywords: tuple[str, ...], args: list[Expr]) -> Expr:
    if len(args) == 1 and not keywords:
        if name == "T":
            return graph.node("T", *args, axis=UNSIZED)
        if name in APPLIED:
            return graph.node("call", *args, value=name, axis=UNSIZED)
    return graph.node("apply", *args, value=(name, keywords))


def _reserved(name: str, args: list[Expr]) -> Expr:
    match name, *args:
        case "max", Expr() as vector:
            return graph.largest(vector)
        case "min", Expr() as vector:
            return -graph.largest(-vector)
        case "min" | "max", *_:
            return reduce(partial(graph.elementwise, name), args)
        case "norm_1", Expr() as vector:
            return graph.node("inner", abs(vector), graph.ONE)
        case "norm_inf", Expr() as vector:
            return graph.largest(abs(vector))
        case "norm_p", *_:
            return graph.node("norm", *args)
        case "norm" | "inner", *_:
            return graph.node(name, *args)
    return graph.elementwise(name, *args)
