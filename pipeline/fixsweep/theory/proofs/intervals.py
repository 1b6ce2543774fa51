"""Interval arithmetic: bounds on an expression that rounding cannot break."""

import sys
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache, reduce
from typing import Any, TypeAlias

import sympy as sp
from mpmath import iv

from fixsweep.language.graphs.graph import Expr
from fixsweep.theory.findings import Undecided
from fixsweep.theory.proofs.expressions import Branch, Magnitude, N, Smaller, to_sympy

Interval: TypeAlias = Any
"""An `mpmath.iv.mpf`, with ends `a` and `b`."""

iv.prec = 256  # enough to tell n + 1 from n at 10^30, several times over
interval = iv.mpf
EVERYTHING = interval(["-inf", "inf"])
EITHER_SIGN = interval([-1, 1])
_HUGE = 10**40  # mpmath needs as many digits as an argument of exp or sin has


def enclosure(expr: sp.Expr, spans: Mapping[sp.Symbol, Interval] = {}) -> Interval:
    """Bounds while each symbol stays in its span (by default, anywhere).

    Undecided if it may be undefined there.
    """
    if expr.is_Atom:
        return spans.get(expr, EVERYTHING) if expr.is_Symbol else _constant(expr)
    if isinstance(expr, Branch):
        test = enclosure(expr.args[0], spans)
        possible = (test.a < 0, 0 in test, test.b > 0)
        return hull(
            enclosure(side, spans)
            for side, is_possible in zip(expr.args[1:], possible, strict=True)
            if is_possible
        )
    args = [enclosure(arg, spans) for arg in expr.args]
    if expr.is_Add:
        return sum(args[1:], args[0])
    if expr.is_Mul:
        return reduce(_product, args)
    if expr.is_Pow:
        return power(*args, is_whole=not args[0].a > 0 and bool(expr.exp.is_integer))
    if expr.func not in FUNCTIONS:
        raise Undecided
    return FUNCTIONS[expr.func](*args)


@lru_cache(maxsize=1000)
def _constant(number: sp.Expr) -> Interval:
    if number.is_Rational:
        return interval(number.p) / number.q
    if number in (sp.pi, sp.E):
        return +iv.pi if number is sp.pi else +iv.e
    raise Undecided


def _product(a: Interval, b: Interval) -> Interval:
    """An infinite end is never reached, so 0 times it is 0."""
    if (plain := a * b) != EVERYTHING:
        return plain
    return hull(interval(0) if 0 in (p, q) else p * q for p in (a.a, a.b) for q in (b.a, b.b))


def hull(intervals: Iterable[Interval]) -> Interval:
    parts = list(intervals)
    return interval([min(part.a for part in parts), max(part.b for part in parts)])


def power(base: Interval, exponent: Interval, *, is_whole: bool = False) -> Interval:
    """`is_whole` says that the exponent is an integer, though it is not known which."""
    if exponent.delta == 0 and abs(exponent) < _HUGE and exponent == int(exponent):
        if exponent < 0 and 0 in base:
            raise Undecided
        return base ** int(exponent)
    if base.a > 0 or (base.a == 0 and exponent.a > 0):
        return interval(0) if base.b == 0 else exp(_product(exponent, iv.log(base)))
    if base.b < 0 and is_whole:
        return _product(power(-base, exponent), EITHER_SIGN)
    raise Undecided


def exp(a: Interval) -> Interval:
    low = "-inf" if a.a < -_HUGE else min(a.a, interval(_HUGE))
    high = "inf" if a.b > _HUGE else max(a.b, interval(-_HUGE))
    return iv.exp(interval([low, high]))


def log(a: Interval) -> Interval:
    if not a.a > 0:
        raise Undecided
    return iv.log(a)


FUNCTIONS: dict[type, Callable[..., Interval]] = {
    sp.exp: exp,
    sp.log: log,
    sp.sin: lambda a: iv.sin(a) if abs(a).b < _HUGE else EITHER_SIGN,
    sp.cos: lambda a: iv.cos(a) if abs(a).b < _HUGE else EITHER_SIGN,
    Magnitude: abs,
    Smaller: lambda a, b: interval([min(a.a, b.a), min(a.b, b.b)]),
}


def sign_of(bounds: Interval) -> int | None:
    """The sign of every number in the interval, if they share one."""
    return 1 if bounds.a > 0 else -1 if bounds.b < 0 else 0 if bounds.a == bounds.b else None


def shown(bounds: Interval) -> str:
    low, high = (f"{float(end):.6g}" for end in (bounds.a, bounds.b))
    return low if low == high else f"[{low}, {high}]"


def representable(formula: Expr) -> sp.Expr:
    """The formula for SymPy, unless a constant in it overflows: then a run would not use the
    formula as written.
    """
    expr = to_sympy(formula)
    for part in sp.postorder_traversal(expr):
        if part.args and not part.free_symbols and _overflows(part):
            raise Undecided("a constant in it is too large for floating point")
    return expr


def _overflows(constant: sp.Expr) -> bool:
    try:
        return bool(abs(enclosure(constant)).a > sys.float_info.max)
    except Undecided:
        return False


def sequence(formula: Expr) -> sp.Expr:
    """A formula of n alone."""
    if others := sorted(formula.symbols - {N.name}):
        raise Undecided(f"it depends on {others[0]}, not on n alone")
    return representable(formula)
