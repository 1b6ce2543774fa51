"""Limits and sums, by comparing a sequence's order of growth with known ones."""

from collections.abc import Callable
from contextlib import suppress

import sympy as sp

from fixsweep.language.graphs.graph import Expr
from fixsweep.theory.findings import Finding, Undecided
from fixsweep.theory.proofs.expressions import N, difference, quotient
from fixsweep.theory.proofs.growth import eventual_sign, growth
from fixsweep.theory.proofs.intervals import sequence, sign_of
from fixsweep.theory.proofs.orders import CONSTANT, SLOWEST_DIVERGENT, Growth, compare, described
from fixsweep.theory.requirements import operands_of_min, step_cap

_PERIODS = (2, 12)
_FALLS = Finding("violated", "the sum falls to minus infinity")


def vanishes(formula: Expr) -> Finding:
    return _judged(sequence(formula), _limit_finding)


def ratio_vanishes(numerator: Expr, denominator: Expr) -> Finding:
    return _judged(quotient(sequence(numerator), sequence(denominator)), _limit_finding)


def diverges(formula: Expr) -> Finding:
    return _judged(sequence(formula), _sum_finding)


def converges(formula: Expr) -> Finding:
    found = diverges(formula)
    if found is _FALLS:
        raise Undecided(found.reason)
    return Finding("violated" if found.outcome == "holds" else "holds", found.reason)


def grows(formula: Expr) -> Finding:
    return _judged(sequence(formula), _growth_finding)


def is_bounded_above(formula: Expr) -> Finding:
    def judge(parts: list[Growth]) -> Finding:
        if all(compare(part.order, CONSTANT) <= 0 for part in parts):
            return Finding("holds", _terms(parts[0], parts))
        if _growth_finding(parts).outcome == "holds":
            return Finding("violated", _terms(parts[0], parts))
        raise Undecided

    return _unless_undecided(lambda: _judged(sequence(formula), judge))


def limits_in_order(low: Expr, of_low: str, relation: str, high: Expr, of_high: str) -> Finding:
    """A lower or an upper limit, against a number."""
    if low is high and (of_low, relation, of_high) == ("liminf", "<=", "limsup"):
        return Finding("holds", "a lower limit is never above the upper one")
    term, number = (low, high) if of_low else (high, low)
    if (of_low and of_high) or "n" in number.symbols or relation == "=":
        return Finding(
            "unknown", "a lower or upper limit is only compared with a number, by < or ≤"
        )
    # a < liminf asks it of every part of the sequence, and a < limsup of some.
    is_of_every = (of_low or of_high) == ("limsup" if of_low else "liminf")

    def judge(parts: list[Growth]) -> Finding:
        signs = [_sign_in_the_limit(part) for part in parts]
        good, bad = ({1}, {0, -1}) if relation == "<" else ({1, 0}, {-1})
        holding, failing = (all, any) if is_of_every else (any, all)
        reason = f"for large n {_terms_of(term)}"
        if holding(sign in good for sign in signs):
            return Finding("holds", reason)
        if failing(sign in bad for sign in signs):
            return Finding("violated", reason)
        raise Undecided

    return _unless_undecided(lambda: _judged(difference(sequence(high), sequence(low)), judge))


def _terms_of(formula: Expr) -> str:
    with suppress(Undecided):
        return f"the terms are {described(growth(sequence(formula)))}".removesuffix(" for large n")
    return "its interleaved parts decide it"


def _sign_in_the_limit(part: Growth) -> int | None:
    side = compare(part.order, CONSTANT)
    if side < 0:
        return 0
    return sign_of(part.factor) if side == 0 or part.is_sharp else None


def _unless_undecided(proof: Callable[[], Finding]) -> Finding:
    """Another link of the chain may still be violated."""
    try:
        return proof()
    except Undecided as obstacle:
        return obstacle.finding


def inertia_vanishes(keeps_iterates_bounded: bool, delta: Expr, nu: Expr) -> Finding:
    """Condition (D2). It is about the iterates, so formulas can prove it but never refute it."""
    parts = operands_of_min(delta)
    caps = [cap for part in parts if (cap := step_cap(part)) is not None]
    with suppress(Undecided):
        if keeps_iterates_bounded and not caps and ratio_vanishes(delta, nu).outcome == "holds":
            return Finding(
                "holds",
                "delta_n/nu_n -> 0, and then the other conditions keep the iterates bounded",
            )
        bounds = caps + [part for part in parts if step_cap(part) is None]
        is_capped = any(ratio_vanishes(cap, nu).outcome == "holds" for cap in caps)
        if is_capped and all(eventual_sign(sequence(bound)) in (0, 1) for bound in bounds):
            return Finding(
                "holds", "delta_n caps the inertial step at a length that vanishes faster than nu_n"
            )
    raise Undecided("with this delta it depends on how fast the iterates settle")


def _judged(term: sp.Expr, judge: Callable[[list[Growth]], Finding]) -> Finding:
    """Judge the whole sequence, or else, for the likes of (-1)^n, the terms of each
    remainder of n.
    """
    with suppress(Undecided):
        return judge([growth(term)])
    if term.has(sp.sin, sp.cos) or any(part.exp.has(N) for part in term.atoms(sp.Pow)):
        for period in _PERIODS:
            with suppress(Undecided):
                return judge([growth(_subsequence(term, period, rest)) for rest in range(period)])
    raise Undecided


def _subsequence(term: sp.Expr, period: int, rest: int) -> sp.Expr:
    return sp.expand(
        term.xreplace({N: period * N + rest}).doit(), multinomial=False, power_base=False, log=False
    )


def _terms(part: Growth, parts: list[Growth]) -> str:
    return f"{'the' if len(parts) == 1 else 'regularly spaced'} terms are {described(part)}"


def _limit_finding(parts: list[Growth]) -> Finding:
    sides = [compare(part.order, CONSTANT) for part in parts]
    for part, side in zip(parts, sides, strict=True):
        if side >= 0 and part.is_sharp:
            return Finding("violated", _terms(part, parts))
    if all(
        side < 0 or (side == 0 and sign_of(part.factor) == 0)
        for part, side in zip(parts, sides, strict=True)
    ):
        if len(parts) == 1:
            return Finding("holds", _terms(parts[0], parts))
        return Finding("holds", "each of its interleaved parts vanishes")
    raise Undecided


def _growth_finding(parts: list[Growth]) -> Finding:
    for part in parts:
        if compare(part.order, CONSTANT) <= 0 or sign_of(part.factor) == -1:
            return Finding("violated", _terms(part, parts))
    if all(sign_of(part.factor) == 1 for part in parts):
        return Finding("holds", _terms(parts[0], parts))
    raise Undecided


def _sum_finding(parts: list[Growth]) -> Finding:
    large = [part for part in parts if compare(part.order, SLOWEST_DIVERGENT) >= 0]
    signs = {sign_of(part.factor) for part in large}
    if not large:
        return Finding("violated", f"{_terms(parts[0], parts)}, so the sum is finite")
    if signs == {1}:
        return Finding("holds", f"{_terms(large[0], parts)}, so the sum is infinite")
    if signs == {-1}:
        return _FALLS
    raise Undecided
