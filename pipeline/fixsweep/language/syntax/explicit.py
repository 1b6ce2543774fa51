"""A formula as it was read, with every product and bracket written out."""

import math
from collections.abc import Container
from functools import partial

from fixsweep.language.syntax.formula import Reading
from fixsweep.language.syntax.names import NORMS
from fixsweep.language.syntax.tree import Node, fold, may_be_adjoint

_SIGNS = {
    "add": " + ",
    "sub": " - ",
    "mul": "*",
    "applied": "*",
    "div": "/",
    "pow": "^",
    "all": " and ",
    "any": " or ",
    "lt": " < ",
    "le": " <= ",
    "eq": " == ",
    "ne": " != ",
}
_CHAINS = ({"add", "sub"}, {"mul"})
_OPERATORS = {*_SIGNS, "neg", "not", "square"}
_ORDERS = {name: order for order, name in NORMS.items() if order != "2"}
_LONGEST = 20_000  # Python may share a part so often that its text would never end


def explicit(
    reading: Reading,
    of_components: Container[Node] = (),
    adjoints: Container[Node] = (),
    blocks: Container[Node] = (),
) -> str:
    """`of_components` are the products of two vectors, `adjoints` the powers A^T(v) of a matrix,
    and `blocks` the lists of matrices.
    """
    return fold(
        reading.tree, partial(_text, reading.formula.numbers, of_components, adjoints, blocks)
    )


def _text(
    numbers: tuple[float, ...],
    of_components: Container[Node],
    adjoints: Container[Node],
    blocks: Container[Node],
    item: Node,
    args: list[str],
) -> str:
    if sum(map(len, args)) > _LONGEST:
        return "…"
    parts = [
        f"({text})" if _needs_brackets(item, place) else text for place, text in enumerate(args)
    ]
    dot = "." * (item.is_dotted or item in of_components)
    match item.op:
        case "number" | "constant":
            return _number(numbers[item.value] if item.op == "number" else item.value)
        case "name":
            return item.value
        case "group" | "function":
            return args[0]
        case "end" | "weights":
            return item.op
        case "pow" if may_be_adjoint(item) and item in adjoints:
            return f"{parts[0]}'*{args[1].removeprefix('T')}"
        case "lt" | "le" if ">" in item.written:
            return f"{parts[1]} {item.written} {parts[0]}"
        case op if op in _SIGNS:
            return (dot + _SIGNS[op]).join(parts)
        case "neg" | "not":
            return ("-" if item.op == "neg" else "not ") + parts[0]
        case "square":
            return f"{parts[0]}{dot}^2"
        case "adjoint":
            return f"{parts[0]}'"
        case "subscript" | "range":
            return f"{parts[0]}[{':'.join(args[1:])}]"
        case "block":
            middle = 1 + item.value[0]
            sides = (":".join(side) or ":" for side in (args[1:middle], args[middle:]))
            return f"{parts[0]}[{', '.join(sides)}]"
        case "span":
            first, step, last = parts
            return (
                f"({first}:{last})"
                if item.args[1].op == "constant" and step == "1"
                else f"({first}:{step}:{last})"
            )
        case "over":
            domain = args[1][1:-1] if item.args[1].op == "span" else args[1]
            return f"{item.value}({args[0]} for {item.args[0].value[0]} in {domain})"
        case "integral":
            return f"integral({', '.join([args[0], *item.args[0].value, *args[1:]])})"
        case "iterated":
            return f"T^({args[1]})({args[2]})"
        case "nabla":
            return f"∇{args[0]}({', '.join(args[1:])})"
        case "list" | "rows" if item in blocks:
            rows = (arg[1:-1] if item.op == "rows" else arg for arg in args)
            return f"[{(item.written + ' ').join(rows)}]"
        case "either":
            return "({1} if {0} else {2})".format(*args)
        case "list" | "rows":
            return f"[{', '.join(args)}]"
    return _call(item, args)


def _call(item: Node, args: list[str]) -> str:
    name = item.op
    if item.op == "call":
        name, keywords = item.value
        plain = len(args) - len(keywords)
        args = [*args[:plain], *map("{} = {}".format, keywords, args[plain:])]
    elif item.op == "reserved":
        name = item.value.partition("_")[0]
        args = [*args, _ORDERS[item.value]] if item.value in _ORDERS else args
    elif item.op == "draw":
        name = item.value.partition(":")[0]
    return f"{name}({', '.join(args)})"


def _needs_brackets(item: Node, place: int) -> bool:
    part = item.args[place]
    while part.op == "group":
        (part,) = part.args
    is_chained = place == 0 and any({item.op, part.op} <= chain for chain in _CHAINS)
    return (part.op in _OPERATORS and not is_chained) or (part.op == "constant" and part.value < 0)


def _number(value: float) -> str:
    return "pi" if value == math.pi else repr(value).removesuffix(".0")
