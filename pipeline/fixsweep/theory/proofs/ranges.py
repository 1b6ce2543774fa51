"""Bounds that every term must keep: the first terms one by one, the rest by a proof."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import product
from typing import NamedTuple

import sympy as sp

from fixsweep.language.graphs.graph import Expr, as_expr
from fixsweep.theory.findings import Finding, Undecided
from fixsweep.theory.proofs.asymptotics import is_bounded_above, limits_in_order
from fixsweep.theory.proofs.expressions import N, difference
from fixsweep.theory.proofs.intervals import enclosure, interval, sequence, shown
from fixsweep.theory.proofs.signs import Undefined, is_zero_from, sign_at, sign_from

_FAR = [10**exponent + step for exponent in (2, 3, 4, 5, 6, 9, 12, 20, 30) for step in (0, 1)]
_TAILS = (3, 32, 512)


class _Margin(NamedTuple):
    """The larger side of an inequality, less the smaller."""

    value: sp.Expr
    is_strict: bool
    shown: tuple[sp.Expr, ...]
    """The sides that a counter-example gives."""


def in_order(relations: Sequence[str], limits: Sequence[str], *formulas: Expr) -> Finding:
    """A link between two plain terms is asked of every n."""
    margins, of_limits = list[_Margin](), list[Finding]()
    for place, relation in enumerate(relations):
        (low, high), (of_low, of_high) = formulas[place : place + 2], limits[place : place + 2]
        if high is as_expr(math.inf) and relation != "=":  # a term that is defined is finite
            if of_low:
                of_limits.append(is_bounded_above(low))
        elif of_low or of_high:
            of_limits.append(limits_in_order(low, of_low, relation, high, of_high))
        else:
            margins += _margins(low, relation, high)
    findings = [item for item in of_limits if item.outcome != "holds"]
    if margins and not any(item.outcome == "violated" for item in findings):
        findings.append(_positive(margins))
    if not (findings := findings or of_limits):
        raise Undecided
    return min(findings, key=lambda item: ("violated", "unknown", "holds").index(item.outcome))


def _margins(low: Expr, relation: str, high: Expr) -> list[_Margin]:
    a, b = sequence(low), sequence(high)
    shown = (a,) if a.has(N) and high.op == "constant" else (a, b)
    shown = (b,) if b.has(N) and low.op == "constant" else shown
    pairs = [(b, a), (a, b)] if relation == "=" else [(b, a)]
    return [
        _Margin(difference(big, small) if small != 0 else big, relation == "<", shown)
        for big, small in pairs
    ]


def _positive(margins: Sequence[_Margin]) -> Finding:
    checked, is_gapless = 1, True
    for first in _TAILS:
        violation, all_settled = _search(margins, range(checked, first))
        checked, is_gapless = first, is_gapless and all_settled
        if violation:
            return violation
        if is_gapless and all(_holds_from(margin, first) for margin in margins):
            return Finding("holds", "proved for every n >= 1")
        if first == _TAILS[1] and (violation := _search(margins, _FAR, exactly=False)[0]):
            return violation
    raise Undecided(
        f"no term before n = {checked} was found outside, but there is no proof for all n"
    )


def _holds_from(margin: _Margin, first: int) -> bool:
    if not margin.value.has(N) or sign_from(margin.value, first) == 1:
        return True
    return not margin.is_strict and is_zero_from(margin.value, first)


def _search(
    margins: Sequence[_Margin], points: Iterable[int], exactly: bool = True
) -> tuple[Finding | None, bool]:
    """The first counter-example among the points, and whether all the others were settled."""
    all_settled = True
    for point, margin in product(points, margins):
        try:
            sign = sign_at(margin.value, point, exactly=exactly)
        except Undefined:
            return Finding("violated", f"it is not defined at n = {point}"), all_settled
        if sign == -1 or (sign == 0 and margin.is_strict):
            sides = " against ".join(_value(side, point) for side in margin.shown)
            at = f"at n = {point} " * margin.value.has(N)
            return Finding("violated", f"{at}it is {sides}"), all_settled
        all_settled = all_settled and sign is not None
    return None, all_settled


def _value(term: sp.Expr, point: int) -> str:
    with suppress(Undecided):
        bounds = enclosure(term, {N: interval(point)})
        return "0" if 0 in bounds else shown(bounds)
    return "outside the range"
