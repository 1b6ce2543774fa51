"""Γ and the error function."""

import math
from fractions import Fraction
from functools import cache

from fixsweep.engine.compiled.functions.exponential import exp
from fixsweep.engine.compiled.functions.precision import (
    ROUNDER,
    Pair,
    economised,
    exact_sum,
    parts_of,
    signed_as,
    with_library,
)
from fixsweep.engine.compiled.lanes import Cell, Lanes

_MOST_FACTORS = 40
_TERMS = 22
_SLOPE_OF_ERF = Fraction("1.128379167095512573896158903121545171688101258657997713688171")
_ERF_IS_ONE = 6


@cache
def _reciprocal_series() -> list[float]:
    """Of (1/Γ(1 + z) − 1)/z."""
    import mpmath

    with mpmath.workdps(50):
        zetas = [mpmath.euler, *map(mpmath.zeta, range(2, _TERMS + 1))]
        series = [mpmath.mpf(1)]
        for n in range(1, _TERMS + 1):
            series.append(sum((-1) ** k * zetas[k] * series[n - 1 - k] for k in range(n)) / n)
        return list(map(float, series[1:]))


def gamma(x: Lanes) -> Lanes:
    """From its series at 1 and the rule Γ(x + 1) = x·Γ(x)."""
    code, one = x.code, x.new(x.of(1))
    k = x + ROUNDER - ROUNDER
    z, is_low = x - k, k.test("ole", 0)
    is_pole = code.logic("and", is_low, abs(z).test("olt", 1e-300))
    rare = code.logic("or", is_pole, abs(x).test("ugt", _MOST_FACTORS))
    # The factors are z + j, which are exact: for j from 1 to k − 1, or from k to 0.
    place, end = Cell(code, one.unless(is_low, k)), k.unless(is_low, 1)
    high, low = Cell(code, 1), Cell(code, 0)
    with code.forever() as go_on_if:
        j, product = place.value, Pair(high.value, low.value)
        is_done = code.logic("or", rare, j.test("oge", end))
        go_on_if(code.holds(code.mask(is_done), "ne", (1 << code.width) - 1))
        high.value, low.value = product.times((z + j).unless(is_done, 1))
        place.value = j + 1
    reciprocal = exact_sum(one, z * z.paired_series(_reciprocal_series()))
    divisor = reciprocal.times(product.high)
    divisor = Pair(divisor.high, product.low.fma(reciprocal.high, divisor.low))
    dividend = product.unless(is_low, Pair(one, x.new(x.of(0))))
    result = dividend.over(reciprocal.unless(is_low, divisor))
    return with_library(result.rounded, rare, "tgamma", x)


@cache
def _erf_series() -> tuple[list[float], list[float]]:
    """Of erf(x)/x less its slope, over x², in x² up to 1; and beyond, of exp(x²)·erfc(x)."""
    import mpmath

    def scaled(u: float) -> float:
        x = 2 * (1 + u) / (1 - u)
        return mpmath.exp(x * x) * mpmath.erfc(x)

    near = [_SLOPE_OF_ERF * (-1) ** n / (math.factorial(n) * (2 * n + 1)) for n in range(1, 20)]
    with mpmath.workdps(22):
        far = mpmath.chebyfit(scaled, [-1 / 3, 1 / 2], 18)[::-1]
    return economised(near, Fraction(1), 12), list(map(float, far))


def erf(x: Lanes) -> Lanes:
    (near, far), (slope, slope_low) = _erf_series(), parts_of(_SLOPE_OF_ERF, 53, 53)
    size = abs(x).unless(abs(x).test("ogt", _ERF_IS_ONE), _ERF_IS_ONE)
    z = size * size
    small = size.fma(slope, size * z.fma(z.paired_series(near), slope_low))
    large = (-exp(-z)).fma(((size - 2) / (size + 2)).paired_series(far), 1)
    return signed_as(x, large.unless(size.test("olt", 1), small))
