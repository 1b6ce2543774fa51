"""How a sequence behaves for large n, worked out from its parts."""

from contextlib import suppress
from functools import cmp_to_key, lru_cache, reduce

import sympy as sp

from fixsweep.theory.findings import Undecided
from fixsweep.theory.proofs import intervals
from fixsweep.theory.proofs.expressions import (
    Branch,
    Magnitude,
    N,
    Smaller,
    product,
    without_branches,
)
from fixsweep.theory.proofs.intervals import (
    EITHER_SIGN,
    FUNCTIONS,
    Interval,
    enclosure,
    hull,
    interval,
    sign_of,
)
from fixsweep.theory.proofs.limits import growth_by_limits
from fixsweep.theory.proofs.orders import (
    CONSTANT,
    LINEAR,
    LOGARITHMIC,
    NEGLIGIBLE,
    ZERO,
    Growth,
    Order,
    compare,
)


@lru_cache(maxsize=10_000)
def growth(expr: sp.Expr) -> Growth:
    """By the rules below; by SymPy's limits only where leading terms cancel or no rule applies."""
    expr = without_branches(expr, eventual_sign)
    try:
        found = _by_rules(expr)
    except Undecided:
        return growth_by_limits(expr)
    if not found.is_sharp and isinstance(expr, sp.Add | sp.log):
        with suppress(Undecided):
            return growth_by_limits(expr)
    return found


def eventual_sign(expr: sp.Expr) -> int | None:
    with suppress(Undecided):
        found = growth(expr)
        return 0 if found is ZERO else sign_of(found.factor) or None
    return None


def _by_rules(expr: sp.Expr) -> Growth:
    if not expr.has(N):
        value = enclosure(expr)
        return ZERO if sign_of(value) == 0 else Growth(value)
    if expr == N:
        return Growth(interval(1), LINEAR)
    if expr.is_Pow:
        if expr.exp.has(N):
            return _varying_power(expr.base, expr.exp)
        return _power(growth(expr.base), expr.exp)
    if isinstance(expr, sp.exp):
        return _exp(expr.args[0])
    parts = [growth(arg) for arg in expr.args]
    if expr.is_Mul:
        return ZERO if ZERO in parts else reduce(_product, parts)
    if isinstance(expr, sp.log):
        return _log(parts[0])
    if isinstance(expr, sp.sin | sp.cos):
        return _wave(expr.func, parts[0])
    if isinstance(expr, Branch):
        order, factors = _on_one_scale(parts[1:])
        return Growth(hull(factors), order)
    order, factors = _on_one_scale(parts)
    if expr.is_Add:
        return Growth(sum(factors), order)
    if isinstance(expr, Smaller | Magnitude):
        return Growth(FUNCTIONS[expr.func](*factors), order)
    raise Undecided


def _on_one_scale(parts: list[Growth]) -> tuple[Order, list[Interval]]:
    """The largest order, and each part's factor on that scale."""
    top = max((part.order for part in parts), key=cmp_to_key(compare))
    return top, [part.factor if compare(part.order, top) == 0 else interval(0) for part in parts]


def _product(a: Growth, b: Growth) -> Growth:
    return Growth(a.factor * b.factor, tuple(p + q for p, q in zip(a.order, b.order, strict=True)))


def _power(base: Growth, exponent: sp.Expr) -> Growth:
    exact = exponent.doit()
    # A root needs terms that are certainly not negative.
    if not (exact.is_Integer or base.factor.a > 0):
        raise Undecided
    return Growth(
        intervals.power(base.factor, enclosure(exact)), tuple(part * exact for part in base.order)
    )


def _varying_power(base: sp.Expr, exponent: sp.Expr) -> Growth:
    sign = eventual_sign(base)
    if sign == 1:
        return _exp(product(exponent, sp.log(base, evaluate=False)))
    if sign == -1 and exponent.is_integer:
        return _product(Growth(EITHER_SIGN), _varying_power(product(-1, base), exponent))
    raise Undecided


def _limit_points(bounded: Growth) -> Interval | None:
    """Where the terms end up, if they are bounded."""
    side = compare(bounded.order, CONSTANT)
    return None if side > 0 else bounded.factor if side == 0 else interval(0)


def _exp(argument: sp.Expr) -> Growth:
    inner = growth(argument)
    if (points := _limit_points(inner)) is not None:
        return Growth(intervals.exp(points))
    if compare(inner.order, LINEAR) == 0:
        offset, varying = sp.expand(argument.doit()).as_independent(N, as_Add=True)
        if not (rate := sp.expand(varying / N)).has(N):
            return Growth(intervals.exp(enclosure(offset)), (rate, 0, 0, 0))
    if inner.factor.b < 0 and compare(inner.order, LOGARITHMIC) > 0:
        return NEGLIGIBLE
    raise Undecided


def _log(inner: Growth) -> Growth:
    """The logarithm of each base of the scale is the next base."""
    logarithm = intervals.log(inner.factor)
    for place, exponent in enumerate(inner.order):
        if compare((exponent,), (0,)):
            if place == len(CONSTANT) - 1:
                raise Undecided
            return Growth(
                enclosure(sp.S(exponent)),
                tuple(int(at == place + 1) for at in range(len(CONSTANT))),
            )
    return Growth(logarithm)


def _wave(function: type, inner: Growth) -> Growth:
    if function is sp.sin and compare(inner.order, CONSTANT) < 0:
        return inner
    points = _limit_points(inner)
    return Growth(EITHER_SIGN if points is None else FUNCTIONS[function](points))
