"""What the functions share, to keep their last digits."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from fixsweep.engine.compiled.lanes import Lanes, Operand

ROUNDER = 1.5 * 2**52  # adding it rounds to a whole number, which is then in the low bits
SIGN = -(1 << 63)


def parts_of(number: Fraction, *bits: int) -> list[float]:
    """Floats that sum to it, of this many bits each.

    A short one times a small whole number is exact.
    """
    parts = []
    for kept in bits:
        scale = Fraction(2) ** (kept - math.frexp(number)[1])
        parts.append(float(round(number * scale) / scale))
        number -= Fraction(parts[-1])
    return parts


def with_library(result: Lanes, rare: str, name: str, *args: Lanes) -> Lanes:
    code = result.code
    found = code.variable(result.text)
    with code.when(code.any(rare)):
        code.set(
            found,
            result.unless(rare, result.new(code.each_lane(name, *(arg.text for arg in args)))).text,
        )
    return result.new(code.get(found))


class Pair(NamedTuple):
    """A number of about twice the digits: a float, and what rounding left out of it."""

    high: Lanes
    low: Lanes

    def plus(self, other: Operand) -> "Pair":
        high = self.high + other
        taken = high - self.high
        return Pair(high, (self.high - (high - taken)) + (-taken + other) + self.low)

    def times(self, factor: Lanes) -> "Pair":
        high = self.high * factor
        return Pair(high, self.low.fma(factor, self.high.fma(factor, -high)))

    def over(self, other: "Pair") -> "Pair":
        inverse = 1 / other.high
        high = self.high * inverse
        rest = (-high).fma(other.low, (-high).fma(other.high, self.high) + self.low)
        return Pair(high, rest * inverse)

    def unless(self, flags: str, other: "Pair") -> "Pair":
        return Pair(self.high.unless(flags, other.high), self.low.unless(flags, other.low))

    @property
    def rounded(self) -> Lanes:
        return self.high + self.low


def exact_sum(large: Lanes, small: Operand) -> Pair:
    """The first must be 0, or no smaller in its exponent."""
    high = large + small
    return Pair(high, large - high + small)


def signed_as(x: Lanes, size: Lanes) -> Lanes:
    return size.bits("xor", x.bits("and", SIGN))


def rough_inverse(x: Lanes) -> Lanes:
    """Within 2%, and far closer near 1. A division takes as long as thirty products."""
    guess = x.new(x.of(2.0**1023)).bits("sub", x)
    return guess * (-x).fma(guess, 2)


def economised(series: Sequence[Fraction], end: Fraction, terms: int) -> list[float]:
    """A power series on [0, end] in fewer terms: a Chebyshev polynomial takes each last one off."""
    rest = list(series)
    while (degree := len(rest) - 1) >= terms:
        chebyshev = [
            Fraction(degree * math.comb(degree + k, 2 * k), degree + k) * (-4 / end) ** k
            for k in range(degree + 1)
        ]
        share = rest[-1] / chebyshev[-1]
        rest = [own - share * other for own, other in zip(rest[:-1], chebyshev, strict=False)]
    return list(map(float, rest))
