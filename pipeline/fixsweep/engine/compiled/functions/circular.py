"""The functions of angles."""

import math
from fractions import Fraction
from functools import cache

from fixsweep.engine.compiled.functions.precision import (
    ROUNDER,
    SIGN,
    Pair,
    economised,
    exact_sum,
    parts_of,
    signed_as,
    with_library,
)
from fixsweep.engine.compiled.lanes import Lanes

_HALF_PI = Fraction("1.570796326794896619231321691639751442098584699687552910487472")
_LARGEST_ANGLE = 2.0**20  # up to it, the three parts of π/2 leave the remainder all its digits
_ODD, _EVEN = (
    [(-1) ** (n // 2) / math.factorial(n) for n in range(start, 18, 2)] for start in (3, 2)
)


def _reduced(x: Lanes) -> tuple[Lanes, Pair]:
    """The nearest number of quarter turns, in the low bits, and the angle that remains."""
    shifted = x.fma(2 / math.pi, ROUNDER)
    k, (first, second, third) = shifted - ROUNDER, parts_of(_HALF_PI, 53, 33, 53)
    coarse = k.fma(-first, x)
    middle = k.fma(-second, coarse)
    return shifted, exact_sum(middle, k.fma(-third, k.fma(-second, coarse - middle)))


def _is_odd(turns: Lanes) -> str:
    return turns.bits("shl", 63).bits("lshr", 1).test("one", 0)


def _wave(x: Lanes, quarters: int) -> Lanes:
    """sin(x + quarters·π/2)."""
    shifted, (r, _) = _reduced(x)
    z, turns = r * r, shifted.bits("add", quarters)
    wave = (r * z).fma(z.series(_ODD), r).unless(_is_odd(turns), z.fma(z.series(_EVEN), 1))
    return wave.bits("xor", turns.bits("shl", 62).bits("and", SIGN))


def sin(x: Lanes) -> Lanes:
    return with_library(
        _wave(x, 0).unless(x.test("oeq", 0), x), abs(x).test("ogt", _LARGEST_ANGLE), "sin", x
    )


def cos(x: Lanes) -> Lanes:
    return with_library(_wave(x, 1), abs(x).test("ogt", _LARGEST_ANGLE), "cos", x)


def tan(x: Lanes) -> Lanes:
    turns, (r, low) = _reduced(x)
    z, is_odd = r * r, _is_odd(turns)
    sine = exact_sum(r, (r * z).fma(z.series(_ODD), low))
    cosine = exact_sum(x.new(x.of(1)), z.fma(z.series(_EVEN), -r * low))
    ratio = sine.unless(is_odd, cosine).over(cosine.unless(is_odd, sine)).rounded
    result = ratio.unless(is_odd, -ratio).unless(x.test("oeq", 0), x)
    return with_library(result, abs(x).test("ogt", _LARGEST_ANGLE), "tan", x)


@cache
def _arcsine_series() -> list[float]:
    """Of (asin(s) − s)/s³, in s²."""
    series = [Fraction(math.comb(2 * n, n), 4**n * (2 * n + 1)) for n in range(1, 28)]
    return economised(series, Fraction(1, 4), 13)


@cache
def _arctangent_series() -> list[float]:
    """Of (atan(t) − t)/t³, in t²."""
    series = [Fraction((-1) ** n, 2 * n + 1) for n in range(1, 27)]
    return economised(series, Fraction(1, 4), 13)


def _from_quarters(quarters: Lanes, factor: Lanes, first: Lanes, rest: Lanes) -> Lanes:
    """quarters·π/2 + factor·(first + rest), where both numbers are 0 or powers of two."""
    high, low = parts_of(_HALF_PI, 53, 53)
    line = exact_sum(quarters * high, factor * first)
    return line.high + factor.fma(rest, quarters.fma(low, line.low))


def _arcsine(x: Lanes) -> tuple[str, Lanes, Lanes]:
    """Whether |x| is above a half; and in two parts asin|x|, or there half of acos|x|."""
    size = abs(x)
    is_far = size.test("ogt", 0.5)
    z = (x * x).unless(is_far, size.fma(-0.5, 0.5))
    s = size.unless(is_far, z.sqrt())
    return is_far, s, s * z * z.paired_series(_arcsine_series())


def asin(x: Lanes) -> Lanes:
    is_far, *parts = _arcsine(x)
    quarters = x.new(x.of(0)).unless(is_far, 1)
    return signed_as(x, _from_quarters(quarters, quarters.fma(-3, 1), *parts))


def acos(x: Lanes) -> Lanes:
    is_far, *parts = _arcsine(x)
    sign = signed_as(x, x.new(x.of(1)))
    quarters = x.new(x.of(1)).unless(is_far, 1 - sign)
    return _from_quarters(quarters, (-sign).unless(is_far, sign * 2), *parts)


def atan(x: Lanes) -> Lanes:
    """From the nearest of 0, π/4 and π/2."""
    size, one = abs(x), x.new(x.of(1))
    is_middle, is_large = size.test("ogt", 0.5), size.test("ogt", 2)
    dividend = size.unless(is_middle, size - 1).unless(is_large, -1)
    t = dividend / one.unless(is_middle, size + 1).unless(is_large, size)
    z, quarters = t * t, x.new(x.of(0)).unless(is_middle, 0.5).unless(is_large, 1)
    return signed_as(
        x, _from_quarters(quarters, one, t, t * z * z.paired_series(_arctangent_series()))
    )
