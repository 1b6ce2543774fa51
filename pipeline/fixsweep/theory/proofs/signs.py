"""The sign of an expression at one n, and proofs that it keeps a sign from some n on."""

import math
from contextlib import suppress

import sympy as sp

from fixsweep.theory.findings import Undecided
from fixsweep.theory.proofs.expressions import (
    Branch,
    Magnitude,
    N,
    Smaller,
    difference,
    without_branches,
)
from fixsweep.theory.proofs.intervals import enclosure, interval, sign_of

_DERIVATIVES = 3


class Undefined(Undecided):
    """The expression has no real value at the point."""


def sign_at(
    expr: sp.Expr, point: int, symbol: sp.Symbol = N, *, exactly: bool = True
) -> int | None:
    """By intervals, and if `exactly` in exact arithmetic where those leave it open."""
    with suppress(Undecided):
        if (sign := sign_of(enclosure(expr, {symbol: interval(point)}))) is not None:
            return sign
    if not exactly:
        return None
    exact = expr.xreplace({symbol: sp.Integer(point)}).doit()
    if exact.is_Rational:
        return int(sp.sign(exact))
    if not exact.has(Branch, Smaller) and (exact.has(sp.zoo, sp.nan) or exact.is_real is False):
        raise Undefined
    return None


def sign_from(expr: sp.Expr, first: int, derivatives: int = _DERIVATIVES) -> int | None:
    """1 or -1 if the expression is proved to be defined, and to have that sign, for
    every n >= first.
    """
    expr = without_branches(expr, lambda test: sign_from(test, first, derivatives))
    with suppress(Undecided):
        if sign := sign_of(enclosure(expr, {N: interval([first, "inf"])})):
            return sign
    if not expr.has(N):
        return None
    return _sign_by_parts(expr, first, derivatives) or _sign_by_algebra(expr, first, derivatives)


def is_zero_from(expr: sp.Expr, first: int) -> bool:
    """Whether it is proved to be defined, and 0, for every n >= first."""
    expr = without_branches(expr, lambda test: sign_from(test, first))
    return _is_defined(expr, first) and sp.cancel(expr.doit()) == 0


def _sign_by_parts(expr: sp.Expr, first: int, derivatives: int) -> int | None:
    """Intervals cannot tell a bound that is only approached, as 0 is by 1/n, from one
    that is reached.
    """

    def sign(part: sp.Expr) -> int | None:
        return sign_from(part, first, derivatives)

    if isinstance(expr, sp.log):
        return sign(difference(expr.args[0], 1)) if sign(expr.args[0]) == 1 else None
    if isinstance(expr, sp.sin):
        return 1 if sign(expr.args[0]) == 1 and sign(difference(sp.pi, expr.args[0])) == 1 else None
    if isinstance(expr, sp.exp):
        return 1 if _is_defined(expr, first) else None
    if expr.is_Pow:
        base = sign(expr.base)
        if base == -1 and expr.exp.is_Integer:
            return -1 if expr.exp % 2 else 1
        return 1 if base == 1 and _is_defined(expr.exp, first) else None
    for power in expr.atoms(sp.Pow):
        if expr == difference(1, power) and sign(power.base) == 1:
            return (sign(difference(1, power.base)) or 0) * (sign(power.exp) or 0) or None
    if not isinstance(expr, sp.Add | sp.Mul | Smaller):
        return None
    signs = [sign(arg) or 0 for arg in expr.args]
    if expr.is_Mul:
        return math.prod(signs) or None
    if isinstance(expr, Smaller):
        return min(signs) if all(signs) else None
    return signs[0] if signs[0] and len(set(signs)) == 1 else None


def _sign_by_algebra(expr: sp.Expr, first: int, derivatives: int) -> int | None:
    """A sum keeps its sign if it does so over a common denominator, or if it moves
    away from zero.
    """
    if not (expr.is_Add and derivatives and _is_differentiable(expr) and _is_defined(expr, first)):
        return None
    joined = sp.together(expr.doit())
    if not joined.is_Add and (sign := sign_from(sp.factor_terms(joined), first, derivatives - 1)):
        return sign
    sign = sign_at(expr, first)
    if sign and sign == sign_from(sp.diff(expr.doit(), N), first, derivatives - 1):
        return sign
    return None


def _is_differentiable(expr: sp.Expr) -> bool:
    """Also between the integers: SymPy would simplify sin(pi*n) or (-1)^(2n) as if there were
    nothing between.
    """
    powers = [part for part in expr.atoms(sp.Pow) if part.exp.has(N)]
    return not expr.has(Branch, Smaller, Magnitude, sp.sin, sp.cos) and all(
        part.base.is_positive for part in powers
    )


def _is_defined(expr: sp.Expr, first: int) -> bool:
    with suppress(Undecided):
        enclosure(expr, {N: interval([first, "inf"])})
        return True
    if isinstance(expr, sp.log):
        return sign_from(expr.args[0], first) == 1
    if expr.is_Pow and not (expr.exp.is_Integer and expr.exp >= 0):
        return sign_from(expr, first, 0) is not None or (
            sign_from(expr.base, first) == 1 and not expr.exp.has(N)
        )
    return bool(expr.args) and all(_is_defined(arg, first) for arg in expr.args)
