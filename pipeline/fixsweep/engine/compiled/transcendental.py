"""exp, log, sin, cos and pow on all lanes at once, within 2 ulp.

Each reduces its argument to a short interval and sums a Taylor series there. The rare arguments
that a formula does not cover go to the C library, and a lane's result never depends on the others.
They need fused multiply-adds.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from fixsweep.engine.compiled.assembler import Assembler

_LN2 = Fraction("0.693147180559945309417232121458176568075500134360255254120680")
_HALF_PI = Fraction("1.570796326794896619231321691639751442098584699687552910487472")
_ROUNDER = 1.5 * 2**52  # adding it rounds to a whole number, which is then in the low bits
_SMALLEST = 2.0**-1022
_SIGN = -(1 << 63)
_ROOT_HALF_BITS, _ONE_BITS, _TWO_TO_52_BITS = 0x3FE6A09E667F3BCD, 0x3FF << 52, 0x433 << 52


def _parts(number: Fraction, *bits: int) -> list[float]:
    """Floats that sum to it, of this many bits each.

    A short one times a small whole number is exact.
    """
    parts = []
    for kept in bits:
        scale = Fraction(2) ** (kept - math.frexp(number)[1])
        parts.append(float(round(number * scale) / scale))
        number -= Fraction(parts[-1])
    return parts


@dataclass(frozen=True)
class Lanes:
    """A value of the IR, with Python's arithmetic."""

    code: Assembler
    text: str

    def of(self, value: "Operand") -> str:
        return value.text if isinstance(value, Lanes) else self.code.constant(value)

    def new(self, text: str) -> "Lanes":
        return Lanes(self.code, text)

    def __add__(self, other: "Operand") -> "Lanes":
        return self.new(self.code.arithmetic("fadd", self.text, self.of(other)))

    def __sub__(self, other: "Operand") -> "Lanes":
        return self.new(self.code.arithmetic("fsub", self.text, self.of(other)))

    def __rsub__(self, other: float) -> "Lanes":
        return self.new(self.of(other)) - self

    def __mul__(self, other: "Operand") -> "Lanes":
        return self.new(self.code.arithmetic("fmul", self.text, self.of(other)))

    def __truediv__(self, other: "Operand") -> "Lanes":
        return self.new(self.code.arithmetic("fdiv", self.text, self.of(other)))

    def __rtruediv__(self, other: float) -> "Lanes":
        return self.new(self.of(other)) / self

    def __neg__(self) -> "Lanes":
        return self.new(self.code.arithmetic("fneg", self.text))

    def __abs__(self) -> "Lanes":
        return self.new(self.code.intrinsic("fabs", self.text))

    def fma(self, factor: "Operand", term: "Operand") -> "Lanes":
        """self·factor + term, rounded once."""
        return self.new(self.code.intrinsic("fma", self.text, self.of(factor), self.of(term)))

    def bits(self, instruction: str, other: "Lanes | int") -> "Lanes":
        return self.new(
            self.code.bitwise(
                instruction, self.text, other.text if isinstance(other, Lanes) else other
            )
        )

    def test(self, relation: str, other: "Operand") -> str:
        return self.code.compare(self.text, relation, self.of(other))

    def unless(self, flags: str, other: "Operand") -> "Lanes":
        return self.new(self.code.select(flags, self.of(other), self.text))

    def series(self, coefficients: Sequence[float]) -> "Lanes":
        """From the constant term up."""
        total = self.new(self.of(coefficients[-1]))
        for coefficient in reversed(coefficients[:-1]):
            total = total.fma(self, coefficient)
        return total


Operand = Lanes | float


def _with_library(result: Lanes, rare: str, name: str, *args: Lanes) -> Lanes:
    code = result.code
    found = code.variable(result.text)
    with code.when(code.any(rare)):
        code.set(
            found,
            result.unless(rare, result.new(code.each_lane(name, *(arg.text for arg in args)))).text,
        )
    return result.new(code.get(found))


def exp(x: Lanes, tail: Lanes | None = None) -> Lanes:
    """Of x + tail. With a tail, a result that a float can hold exactly is exact."""
    outside = abs(x).test("ogt", 750)
    x = x.unless(outside, x.bits("and", _SIGN).bits("or", x.new(x.of(750))))
    shifted = x.fma(1 / math.log(2), _ROUNDER)
    k, (high, low) = shifted - _ROUNDER, _parts(_LN2, 40, 53)
    coarse = k.fma(-high, x)
    fine = k * -low if tail is None else k.fma(-low, tail.unless(outside, 0))
    r = coarse + fine
    curve = r.series([1 / math.factorial(power) for power in range(2, 14)])
    if tail is None:
        near_one = (r * r).fma(curve, r) + 1
    else:
        line = r + 1
        near_one = line + ((1 - line + r) + (r * r).fma(curve, (coarse - r + fine) * line))
    # Two factors, since 2^k alone may overflow or underflow where the result does not.
    half = k.fma(0.5, _ROUNDER)
    first, second = (
        power.bits("add", 1023).bits("shl", 52)
        for power in (half, k - (half - _ROUNDER) + _ROUNDER)
    )
    return near_one * first * second


def _split(x: Lanes) -> tuple[Lanes, Lanes]:
    """k and m in [√½, √2), with x = m·2^k."""
    biased = x.bits("add", _ONE_BITS - _ROOT_HALF_BITS).bits("lshr", 52)
    return biased.bits("or", _TWO_TO_52_BITS) - (2.0**52 + 1023), x.bits(
        "sub", biased.bits("sub", 1023).bits("shl", 52)
    )


def _is_abnormal(x: Lanes) -> str:
    return x.code.logic("or", x.test("ult", _SMALLEST), x.test("oeq", math.inf))


def log(x: Lanes) -> Lanes:
    """log(1 + f) = 2 atanh(s) for s = f/(2 + f), arranged as f less a correction."""
    (k, m), (high, low) = _split(x), _parts(_LN2, 40, 53)
    f = m - 1
    s, half_square = f / (m + 1), f * f * 0.5
    z = s * s
    rest = z.fma(z.series([2 / (2 * power + 3) for power in range(10)]), half_square)
    return _with_library(
        k.fma(high, f - (half_square - s.fma(rest, k * low))), _is_abnormal(x), "log", x
    )


def _long_log(x: Lanes) -> tuple[Lanes, Lanes]:
    """As a sum of two floats: a power multiplies its error by up to 745."""
    (k, m), (high, low), (third, third_low) = (
        _split(x),
        _parts(_LN2, 40, 53),
        _parts(Fraction(2, 3), 53, 53),
    )
    f, divisor = m - 1, m + 1
    inverse = 1 / divisor
    s = f * inverse
    s_low = (-s).fma(m - (divisor - 1), (-s).fma(divisor, f)) * inverse
    z = s * s
    cube = z * s
    cube_low = s.fma(s.fma(s, -z), z.fma(s, -cube))
    rest = z.series([2 / (2 * power + 5) for power in range(11)])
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
    shifted = y + _ROUNDER
    fractional = (shifted - _ROUNDER).test("one", y)
    sign = shifted.bits("shl", 63).unless(fractional, 0).bits("and", x)
    result = result.unless(vanishes, 0).bits("or", sign)
    result = result.unless(code.logic("and", fractional, x.test("olt", 0)), math.nan)
    rare = code.logic(
        "or", code.logic("xor", _is_abnormal(size), vanishes), abs(y).test("uge", 2.0**50)
    )
    return _with_library(result, rare, "pow", x, y)


def _wave(x: Lanes, quarters: int) -> Lanes:
    """sin(x + quarters·π/2).

    Up to 2²⁰, the three parts of π/2 leave the remainder all its digits.
    """
    shifted = x.fma(2 / math.pi, _ROUNDER)
    k, (first, second, third) = shifted - _ROUNDER, _parts(_HALF_PI, 53, 33, 53)
    coarse = k.fma(-first, x)
    middle = k.fma(-second, coarse)
    r = middle + k.fma(-third, k.fma(-second, coarse - middle))
    z, turns = r * r, shifted.bits("add", quarters)
    odd, even = (
        [(-1) ** (n // 2) / math.factorial(n) for n in range(start, 18, 2)] for start in (3, 2)
    )
    takes_cosine = turns.bits("shl", 63).bits("lshr", 1).test("one", 0)
    wave = (r * z).fma(z.series(odd), r).unless(takes_cosine, z.fma(z.series(even), 1))
    return wave.bits("xor", turns.bits("shl", 62).bits("and", _SIGN))


def sin(x: Lanes) -> Lanes:
    return _with_library(
        _wave(x, 0).unless(x.test("oeq", 0), x), abs(x).test("ogt", 2.0**20), "sin", x
    )


def cos(x: Lanes) -> Lanes:
    return _with_library(_wave(x, 1), abs(x).test("ogt", 2.0**20), "cos", x)
