"""Exponentials, logarithms and powers."""

import math
from fractions import Fraction

from fixsweep.engine.compiled.functions.precision import (
    ROUNDER,
    SIGN,
    Pair,
    exact_sum,
    parts_of,
    rough_inverse,
    signed_as,
    with_library,
)
from fixsweep.engine.compiled.lanes import Lanes

_LN2 = Fraction("0.693147180559945309417232121458176568075500134360255254120680")
_LN10 = Fraction("2.302585092994045684017991454684364207601101488628772976033328")
_EXP_SERIES = [1 / math.factorial(power) for power in range(2, 14)]
_SMALLEST = 2.0**-1022
_ROOT_HALF_BITS, _ONE_BITS, _TWO_TO_52_BITS = 0x3FE6A09E667F3BCD, 0x3FF << 52, 0x433 << 52


def exp(x: Lanes, tail: Lanes | None = None) -> Lanes:
    """Of x + tail. With a tail, a result that a float can hold exactly is exact."""
    outside = abs(x).test("ogt", 750)
    x = x.unless(outside, x.bits("and", SIGN).bits("or", x.new(x.of(750))))
    shifted = x.fma(1 / math.log(2), ROUNDER)
    k, (high, low) = shifted - ROUNDER, parts_of(_LN2, 40, 53)
    coarse = k.fma(-high, x)
    fine = k * -low if tail is None else k.fma(-low, tail.unless(outside, 0))
    r = coarse + fine
    if tail is None:
        near_one = (r * r).fma(r.series(_EXP_SERIES), r) + 1
    else:
        line, curve = r + 1, r.paired_series(_EXP_SERIES)
        near_one = line + ((1 - line + r) + (r * r).fma(curve, (coarse - r + fine) * line))
    # Two factors, since 2^k alone may overflow or underflow where the result does not.
    half = k.fma(0.5, ROUNDER)
    first, second = (
        power.bits("add", 1023).bits("shl", 52) for power in (half, k - (half - ROUNDER) + ROUNDER)
    )
    return near_one * first * second


def exp_less_one(x: Lanes) -> Pair:
    """For x up to 700 in size."""
    shifted = x.fma(1 / math.log(2), ROUNDER)
    k, (high, low) = shifted - ROUNDER, parts_of(_LN2, 40, 53)
    r, r_low = exact_sum(k.fma(-high, x), k * -low)
    scale = shifted.bits("add", 1023).bits("shl", 52)
    line = exact_sum(scale - 1, scale * r)
    return exact_sum(
        line.high, scale.fma((r * r).fma(r.paired_series(_EXP_SERIES), r_low), line.low)
    )


def _split(x: Lanes) -> tuple[Lanes, Lanes]:
    """k and m in [√½, √2), with x = m·2^k."""
    biased = x.bits("add", _ONE_BITS - _ROOT_HALF_BITS).bits("lshr", 52)
    k = biased.bits("or", _TWO_TO_52_BITS) - (2.0**52 + 1023)
    return k, x.bits("sub", biased.bits("sub", 1023).bits("shl", 52))


def _is_abnormal(x: Lanes) -> str:
    return x.code.logic("or", x.test("ult", _SMALLEST), x.test("oeq", math.inf))


def _log_parts(x: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """log x = k·log 2 + f − f²/2 + s·rest, where log(1 + f) = 2 atanh(s) for s = f/(2 + f)."""
    k, m = _split(x)
    f = m - 1
    s, half_square = f / (m + 1), f * f * 0.5
    z = s * s
    rest = z.fma(z.series([2 / (2 * power + 3) for power in range(10)]), half_square)
    return k, f, half_square, s, rest


def log_of_normal(x: Lanes, tail: Lanes | None = None) -> Lanes:
    """Of x + tail."""
    (k, f, half_square, s, rest), (high, low) = _log_parts(x), parts_of(_LN2, 40, 53)
    small = k * low if tail is None else tail.fma(rough_inverse(x), k * low)
    return k.fma(high, f - (half_square - s.fma(rest, small)))


def log(x: Lanes) -> Lanes:
    return with_library(log_of_normal(x), _is_abnormal(x), "log", x)


def _long_log(x: Lanes) -> tuple[Lanes, Lanes]:
    """As a sum of two floats: a power multiplies its error by up to 745."""
    k, m = _split(x)
    high, low = parts_of(_LN2, 40, 53)
    third, third_low = parts_of(Fraction(2, 3), 53, 53)
    f, divisor = m - 1, m + 1
    inverse = 1 / divisor
    s = f * inverse
    s_low = (-s).fma(m - (divisor - 1), (-s).fma(divisor, f)) * inverse
    z = s * s
    cube = z * s
    cube_low = s.fma(s.fma(s, -z), z.fma(s, -cube))
    rest = z.paired_series([2 / (2 * power + 5) for power in range(11)])
    factor = z.fma(rest, third)
    factor_low = z.fma(rest, third - factor) + third_low
    term = cube * factor
    small = cube_low.fma(factor, cube.fma(factor_low, cube.fma(factor, -term)))
    small = k.fma(low, s_low.fma(z.series([2, 2, 2]), small))
    total = k * high
    for part in (s + s, term):
        total, before = total + part, total
        small = small + (before - total + part)
    return total, small


def power(x: Lanes, y: Lanes) -> Lanes:
    code, size = x.code, abs(x)
    high, low = _long_log(size)
    logarithm = high + low
    exponent = y * logarithm
    result = exp(exponent, y.fma(high - logarithm + low, y.fma(logarithm, -exponent)))
    vanishes = code.logic("and", x.test("oeq", 0), y.test("ogt", 0))
    shifted = y + ROUNDER
    fractional = (shifted - ROUNDER).test("one", y)
    sign = shifted.bits("shl", 63).unless(fractional, 0).bits("and", x)
    result = result.unless(vanishes, 0).bits("or", sign)
    result = result.unless(code.logic("and", fractional, x.test("olt", 0)), math.nan)
    rare = code.logic(
        "or", code.logic("xor", _is_abnormal(size), vanishes), abs(y).test("uge", 2.0**50)
    )
    return with_library(result, rare, "pow", x, y)


def log10(x: Lanes) -> Lanes:
    """Exact at the powers of ten."""
    (k, f, half_square, s, rest), (high, low) = _log_parts(x), parts_of(_LN2 / _LN10, 40, 53)
    factor, factor_low = parts_of(1 / _LN10, 53, 53)
    small = s.fma(rest, -half_square).fma(factor, f.fma(factor_low, k * low))
    result = k.fma(high, f.fma(factor, small))
    return with_library(result, _is_abnormal(x), "log10", x)


def cbrt(x: Lanes) -> Lanes:
    """Newton's method for the inverse of the root, which needs no division."""
    size = abs(x)
    k, m = _split(size)
    shifted = k.fma(1 / 3, ROUNDER)
    rest = (shifted - ROUNDER).fma(-3, k)  # -1, 0 or 1
    a, up, down = m * rest.series([1, 0.75, 0.25]), 2 ** (1 / 3), 2 ** (-1 / 3)
    inverse = (m - 1).series([1, -1 / 3, 2 / 9, -14 / 81, 35 / 243])
    inverse = inverse * rest.series([1, (down - up) / 2, (down + up) / 2 - 1])
    error = (-a * inverse).fma(inverse * inverse, 1)
    inverse = (inverse * error).fma(error.series([1 / 3, 2 / 9, 14 / 81]), inverse)
    slope = inverse * inverse
    root = a * slope
    square = root * root
    excess = root.fma(root, -square).fma(root, square.fma(root, -a))
    root = excess.fma(slope * (-1 / 3), root) * shifted.bits("add", 1023).bits("shl", 52)
    vanishes = x.test("oeq", 0)
    rare = x.code.logic("xor", _is_abnormal(size), vanishes)
    return with_library(signed_as(x, root.unless(vanishes, 0)), rare, "cbrt", x)
