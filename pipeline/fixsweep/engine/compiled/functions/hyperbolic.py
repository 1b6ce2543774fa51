"""The hyperbolic functions and their inverses, from exp and log of pairs."""

from fixsweep.engine.compiled.functions.exponential import exp, exp_less_one, log_of_normal
from fixsweep.engine.compiled.functions.precision import (
    Pair,
    exact_sum,
    rough_inverse,
    signed_as,
    with_library,
)
from fixsweep.engine.compiled.lanes import Lanes

_LARGEST_EXPONENT = 700
_LARGEST_SQUARED = 1e150


def sinh(x: Lanes) -> Lanes:
    size = abs(x)
    rise = exp_less_one(size)
    both = rise.high + (rise.high / (rise.high + 1) + rise.low)
    return with_library(signed_as(x, both * 0.5), size.test("ogt", _LARGEST_EXPONENT), "sinh", x)


def cosh(x: Lanes) -> Lanes:
    size = abs(x)
    rise = exp(size)
    return with_library(rise.fma(0.5, 0.5 / rise), size.test("ogt", _LARGEST_EXPONENT), "cosh", x)


def tanh(x: Lanes) -> Lanes:
    size = abs(x)
    fall = exp_less_one(size.unless(size.test("ogt", 20), 20) * -2)  # from there on it is 1
    divisor = exact_sum(x.new(x.of(2)), fall.high)
    return signed_as(x, abs(fall.over(Pair(divisor.high, divisor.low + fall.low)).rounded))


def _log_of_sum(x: Lanes, constant: int) -> Lanes:
    """log(x + √(x² + constant))."""
    high = x * x
    square = Pair(high, x.fma(x, -high)).plus(constant)
    square = exact_sum(*square)  # x² − 1 may have cancelled
    root = square.high.sqrt()
    low = ((-root).fma(root, square.high) + square.low) * (rough_inverse(root) * 0.5)
    total = exact_sum(root, x) if constant > 0 else exact_sum(x, root)
    return log_of_normal(total.high, total.low + low)


def asinh(x: Lanes) -> Lanes:
    size = abs(x)
    result = signed_as(x, _log_of_sum(size, 1))
    return with_library(result, size.test("ugt", _LARGEST_SQUARED), "asinh", x)


def acosh(x: Lanes) -> Lanes:
    rare = x.code.logic("or", x.test("ule", 1), x.test("ogt", _LARGEST_SQUARED))
    return with_library(_log_of_sum(x, -1), rare, "acosh", x)


def atanh(x: Lanes) -> Lanes:
    size, one = abs(x), x.new(x.of(1))
    ratio = exact_sum(*exact_sum(one, size).over(exact_sum(one, -size)))
    return with_library(signed_as(x, log_of_normal(*ratio) * 0.5), size.test("uge", 1), "atanh", x)
