"""Whether a function moves with its problem, so that `shift` can leave it as it is."""

import re
import zlib
from collections.abc import Collection, Iterable, Mapping
from enum import Enum, auto

from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.graphs.operations import Kind


class Role(Enum):
    """What the usual names say of a function of a point."""

    MAP = auto()
    """Its value is a point."""
    OPERATOR = auto()
    """Its value is a direction or a number."""


def role_of(name: str) -> Role | None:
    found = re.fullmatch(r"(T|P|J|prox|F)(\d+|_\w+)?", name)
    return None if found is None else Role.OPERATOR if found[1] == "F" else Role.MAP


def moves_along(value: Expr, points: Collection[Expr]) -> bool:
    """Whether adding one vector to all the points adds it to the value, or leaves the
    value as it is.
    """
    weight = gains([value], dict.fromkeys(points, 1))[value]
    return min(abs(weight), abs(weight - 1)) < 1e-9


def gains(roots: Iterable[Expr], known: Mapping[Expr, float]) -> dict[Expr, float]:
    """How much of a shift each node gains, given what some do; NaN if it changes in another way."""
    weights: dict[Expr, float] = {}
    numbers: dict[Expr, float] = {}
    for item in graph.walk(roots, stop=known):
        weights[item] = known[item] if item in known else _weight(item, weights, numbers)
        numbers[item] = _stand_in(item, numbers) if item not in known else 1
    return weights


def _weight(item: Expr, weights: dict[Expr, float], numbers: dict[Expr, float]) -> float:
    own = [weights[arg] for arg in item.args]
    if all(abs(weight) < 1e-9 for weight in own):
        return 0
    if item.kind is Kind.MARK or item.op == "only_if":
        return own[-1 if item.op != "rescued" else 0]
    if item.op in ("add", "sub", "neg"):
        # x − 1 is most likely a direction toward a point that the problem holds.
        if any(graph.is_steady(arg) and not weights[arg] for arg in item.args):
            return float("nan")
        if item.op == "neg":
            return -own[0]
        return own[0] + own[1] if item.op == "add" else own[0] - own[1]
    if item.op in ("mul", "div"):
        for place in (1, 0) if item.op == "mul" else (1,):
            if own[place] == 0 and not item.args[place].axis:
                factor = numbers[item.args[place]]
                return own[1 - place] * (factor if item.op == "mul" else 1 / (factor or 1))
    if item.op in ("where", "choice") and own[0] == 0 and abs(own[1] - own[2]) < 1e-9:
        return own[1]
    return float("nan")


def _stand_in(item: Expr, numbers: dict[Expr, float]) -> float:
    """An arbitrary value for a scalar that keeps sums right, so that a + (1 − a) is
    seen to be 1.
    """
    own = [numbers[arg] for arg in item.args]
    if item.op == "constant":
        return item.value
    if item.kind is Kind.MARK:
        return own[0]
    if item.op in ("add", "sub", "mul", "div") and own[1]:
        return {
            "add": own[0] + own[1],
            "sub": own[0] - own[1],
            "mul": own[0] * own[1],
            "div": own[0] / own[1],
        }[item.op]
    return 0.3 + zlib.crc32(item.digest) / 2**33
