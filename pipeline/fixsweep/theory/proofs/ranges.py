"""Bounds that every term must keep: the first terms one by one, the rest by a proof."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

import sympy as sp

from fixsweep.language.graphs.graph import Expr
from fixsweep.theory.findings import Finding, Undecided
from fixsweep.theory.proofs.expressions import N, difference
from fixsweep.theory.proofs.intervals import enclosure, interval, sequence, shown
from fixsweep.theory.proofs.signs import Undefined, sign_at, sign_from

_FAR = [10**exponent + step for exponent in (2, 3, 4, 5, 6, 9, 12, 20, 30) for step in (0, 1)]
_TAILS = (3, 32, 512)


def in_unit_interval(formula: Expr) -> Finding:
    term = sequence(formula)
    return _positive(term, [term, difference(1, term)], strictly=True)


def at_least_three(formula: Expr) -> Finding:
    term = sequence(formula)
    return _positive(term, [difference(term, 3)], strictly=False)


def _positive(term: sp.Expr, margins: Sequence[sp.Expr], *, strictly: bool) -> Finding:
    """Whether every margin is positive (or zero, unless `strictly`) for all n >= 1."""
    checked, is_gapless = 1, True
    for first in _TAILS:
        violation, all_settled = _search(term, margins, range(checked, first), strictly=strictly)
        checked, is_gapless = first, is_gapless and all_settled
        if violation:
            return violation
        if is_gapless and (
            not term.has(N) or all(sign_from(margin, first) == 1 for margin in margins)
        ):
            return Finding("holds", "proved for every n >= 1")
        if first == _TAILS[1] and (
            violation := _search(term, margins, _FAR, strictly=strictly, exactly=False)[0]
        ):
            return violation
    raise Undecided(
        f"no term before n = {checked} was found outside, but there is no proof for all n"
    )


def _search(
    term: sp.Expr,
    margins: Sequence[sp.Expr],
    points: Iterable[int],
    *,
    strictly: bool,
    exactly: bool = True,
) -> tuple[Finding | None, bool]:
    """The first counter-example among the points, and whether all the others were settled."""
    all_settled = True
    for point in points:
        try:
            signs = [sign_at(margin, point, exactly=exactly) for margin in margins]
        except Undefined:
            return Finding("violated", f"it is not defined at n = {point}"), all_settled
        if -1 in signs or (strictly and 0 in signs):
            return Finding("violated", f"at n = {point} it is {_value(term, point)}"), all_settled
        all_settled = all_settled and None not in signs
    return None, all_settled


def _value(term: sp.Expr, point: int) -> str:
    with suppress(Undecided):
        bounds = enclosure(term, {N: interval(point)})
        return "0" if 0 in bounds else shown(bounds)
    return "outside the range"
