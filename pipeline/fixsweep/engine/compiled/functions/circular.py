"""The functions of angles."""

import math
from fractions import Fraction

from fixsweep.engine.compiled.functions.precision import ROUNDER, SIGN, parts_of, with_library
from fixsweep.engine.compiled.lanes import Lanes

_HALF_PI = Fraction("1.570796326794896619231321691639751442098584699687552910487472")


def _wave(x: Lanes, quarters: int) -> Lanes:
    """sin(x + quarters·π/2).

    Up to 2²⁰, the three parts of π/2 leave the remainder all its digits.
    """
    shifted = x.fma(2 / math.pi, ROUNDER)
    k, (first, second, third) = shifted - ROUNDER, parts_of(_HALF_PI, 53, 33, 53)
    coarse = k.fma(-first, x)
    middle = k.fma(-second, coarse)
    r = middle + k.fma(-third, k.fma(-second, coarse - middle))
    z, turns = r * r, shifted.bits("add", quarters)
    odd, even = (
        [(-1) ** (n // 2) / math.factorial(n) for n in range(start, 18, 2)] for start in (3, 2)
    )
    takes_cosine = turns.bits("shl", 63).bits("lshr", 1).test("one", 0)
    wave = (r * z).fma(z.series(odd), r).unless(takes_cosine, z.fma(z.series(even), 1))
    return wave.bits("xor", turns.bits("shl", 62).bits("and", SIGN))


def sin(x: Lanes) -> Lanes:
    return with_library(
        _wave(x, 0).unless(x.test("oeq", 0), x), abs(x).test("ogt", 2.0**20), "sin", x
    )


def cos(x: Lanes) -> Lanes:
    return with_library(_wave(x, 1), abs(x).test("ogt", 2.0**20), "cos", x)
