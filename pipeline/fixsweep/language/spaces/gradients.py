"""The gradient of a number, as a graph: each operation passes a weight back to its arguments."""

import math
from collections.abc import Callable

from fixsweep.errors import InputError
from fixsweep.language.graphs import binders, graph
from fixsweep.language.graphs.graph import ONE, ZERO, Expr, sqrt, where
from fixsweep.language.graphs.operations import STANDING_BY, Kind
from fixsweep.language.spaces import vectors
from fixsweep.language.spaces.space import Space

_of = graph.elementwise

_SLOPES: dict[str, Callable[[Expr, Expr], Expr]] = {
    "square": lambda a, _: 2 * a,
    "sqrt": lambda _, value: 0.5 / value,
    "cbrt": lambda _, value: 1 / (3 * value**2),
    "exp": lambda _, value: value,
    "log": lambda a, _: 1 / a,
    "log10": lambda a, _: 1 / (math.log(10) * a),
    "abs": lambda a, _: _of("sign", a),
    "sin": lambda a, _: _of("cos", a),
    "cos": lambda a, _: -_of("sin", a),
    "tan": lambda _, value: 1 + value**2,
    "sinh": lambda a, _: _of("cosh", a),
    "cosh": lambda a, _: _of("sinh", a),
    "tanh": lambda a, _: 1 / _of("cosh", a) ** 2,
    "asin": lambda a, _: 1 / sqrt(1 - a**2),
    "acos": lambda a, _: -1 / sqrt(1 - a**2),
    "atan": lambda a, _: 1 / (1 + a**2),
    "asinh": lambda a, _: 1 / sqrt(a**2 + 1),
    "acosh": lambda a, _: 1 / sqrt(a**2 - 1),
    "atanh": lambda a, _: 1 / (1 - a**2),
    "erf": lambda a, _: 2 / math.sqrt(math.pi) * _of("exp", -(a**2)),
}
"""Of the functions of one argument, from that and from their value."""

_JUMPS = ("sign", "lt", "le", "eq", "ne", "and", "or", "not")
_EXTREMES = ("min", "max", "larger", "smaller")
_CHOICES = ("where", "choice", "rarely")
_IN_WORDS = {
    "python": "a Python function",
    "routine": "a polyhedron, an image's transform or a matrix that changes",
    "binder": "argmin, T^n, or a product or a vector's max over a family",
    "part": "this integral",
}


def gradient(value: Expr, point: Expr, space: Space) -> Expr:
    """With respect to a symbol, in the space's inner product."""
    found = _pulled_back(value, point, ONE)
    if found is None and point.value in value.symbols:
        raise InputError("it changes only in jumps, and has no gradient. Give a smooth formula.")
    found = ZERO if found is None else found
    found = graph.fill(found, point.axis) if point.axis else found
    return found if (weights := space.weights(point.axis)) is None else found / weights


def has_kink(value: Expr, point: Expr) -> bool:
    """One that no power smooths, as the square of a distance does."""
    powers = {item for item in graph.walk([value]) if item.op in ("square", "pow")}
    for item in graph.walk([value], stop=powers, lazy=STANDING_BY):
        if point.value not in item.symbols:
            continue
        if item.op in ("abs", "sign", "largest", *_EXTREMES):
            return True
        rule = item.value.rule if item.op == "binder" else None
        if rule == "max" or (rule == "sum" and has_kink(binders.opened(item)[2], point)):
            return True
    return False


def _pulled_back(root: Expr, point: Expr, seed: Expr) -> Expr | None:
    """A number among the weights stands for a vector of equal components."""
    order = [item for item in graph.walk([root], lazy=STANDING_BY) if point.value in item.symbols]
    # A branch that is not taken has the weight 0, and perhaps no finite slope.
    has_branches = seed is not ONE or any(item.op in (*_CHOICES, *_EXTREMES) for item in order)
    weights = {root: seed}

    def add(item: Expr, part: Expr | None) -> None:
        if part is not None:
            weights[item] = weights[item] + part if item in weights else part

    for item in reversed(order):
        if (weight := weights.get(item)) is None:
            continue
        if item.op == "binder":
            add(point, _through_family(item, point, weight))
            continue
        for place, arg in enumerate(item.args):
            part = _part(item, place, weight) if point.value in arg.symbols else None
            if part is not None and item.kind in (Kind.ELEMENTWISE, Kind.MARK):
                if item.op == "sqrt" or (
                    has_branches and item.op in (*_SLOPES, "mul", "div", "pow")
                ):
                    part = part if weight is ONE else where(weight == 0, 0, part)
                if item.axis and not arg.axis:
                    part = graph.total(graph.fill(part, item.axis))
            add(arg, part)
    return weights.get(point)


def _through_family(item: Expr, point: Expr, weight: Expr) -> Expr | None:
    if item.value.rule == "argmax":
        return None
    if item.value.rule != "sum" and (item.value.rule != "max" or item.axis):
        raise _refusal(item)
    counter, terms, term = binders.opened(item)
    if (part := _pulled_back(term, point, weight)) is None:
        return None
    if item.value.rule == "sum":
        return binders.family("sum", counter, terms, part)
    return graph.replaced([part], {counter: binders.family("argmax", counter, terms, term)})[0]


def _part(item: Expr, place: int, weight: Expr) -> Expr | None:
    """What one argument gets of a node's weight."""
    arg, other = item.args[place], item.args[-1 - place]
    match item.op:
        case op if op in _SLOPES:
            return _times(weight, _SLOPES[op](arg, item))
        case "rescued" if place == 0 and arg.op == "sqrt":  # a norm, whose slope at 0 may be 0
            return where(arg == 0, 0, weight)
        case _ if item.kind is Kind.MARK:
            return None if place else weight
        case "add" | "total":
            return weight
        case "sub" | "neg":
            return -weight if place == len(item.args) - 1 else weight
        case "mul":
            return _times(weight, other)
        case "div":
            return -(_times(weight, item) / arg) if place else weight / other
        case "pow":
            return _times(weight, item * _of("log", other) if place else other * arg ** (other - 1))
        case op if op in _CHOICES:
            shares = (weight, ZERO) if place == 1 else (ZERO, weight)
            return where(item.args[0], *shares) if place else None
        case op if op in _EXTREMES:
            return where(item.args[1] != item if place == 0 else arg == item, weight, 0)
        case op if op in _JUMPS:
            return None
        case "largest":
            return where(arg == item, weight / graph.total(arg == item), 0)
        case "prod":  # of the other components
            zeros, rest = graph.total(arg == 0), graph.node("prod", where(arg == 0, 1, arg))
            return weight * where(arg == 0, where(zeros == 1, rest, 0), item / arg)
    return _of_whole_vector(item, place, graph.fill(weight, item.axis) if item.axis else weight)


def _of_whole_vector(item: Expr, place: int, weight: Expr) -> Expr | None:
    length = item.args[place].axis or 1
    match item.op:
        case "product":
            name, is_transposed = item.value
            return graph.node("product", weight, value=(name, not is_transposed), axis=length)
        case "element":
            return where(vectors.numbering(length) == item.value + 1, weight, 0)
        case "part" | "part_of_data" if place == len(item.args) - 1:
            return None
        case "part" if not item.axis:
            return where(vectors.numbering(length) == item.args[1] + 1, weight, 0)
        case "slice":
            first, step = item.value
            return vectors.spread(weight, first, step, length)
        case "join":
            first = 1 + sum(part.axis or 1 for part in item.args[:place])
            if item.args[place].axis:
                return vectors.sliced(weight, first, 1, first + length - 1)
            return vectors.element(weight, first)
        case "cumsum":
            backward = graph.node("cumsum", vectors.sliced(weight, length, -1, 1), axis=length)
            return vectors.sliced(backward, length, -1, 1)
    raise _refusal(item)


def _times(weight: Expr, slope: Expr) -> Expr:
    return slope if weight is ONE else weight * slope


def _refusal(item: Expr) -> InputError:
    is_projection = item.kind is Kind.THRESHOLD
    what = "a projection on a simplex or an l1ball" if is_projection else item.op
    return InputError(
        f"there is no gradient through {_IN_WORDS.get(item.op, what)}. Define the gradient "
        "yourself, or give a smooth formula."
    )
