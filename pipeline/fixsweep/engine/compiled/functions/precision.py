"""What the functions share, to keep their last digits."""

import math
from fractions import Fraction

from fixsweep.engine.compiled.lanes import Lanes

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
