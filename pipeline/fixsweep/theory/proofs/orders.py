"""The scale on which sequences are compared: exp(rn) n^p log(n)^q log(log(n))^s."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import sympy as sp

from fixsweep.theory.findings import Undecided
from fixsweep.theory.proofs.intervals import Interval, enclosure, interval, shown, sign_of

Order: TypeAlias = tuple[Any, ...]
"""The exact exponents (r, p, q, s)."""

CONSTANT: Order = (0, 0, 0, 0)
LINEAR: Order = (0, 1, 0, 0)
LOGARITHMIC: Order = (0, 0, 1, 0)
SLOWEST_DIVERGENT: Order = (0, -1, -1, -1)
"""Bertrand's series: the sum of an order is infinite exactly if it is not below this one."""


@dataclass(frozen=True, eq=False)
class Growth:
    """Divided by its order, the sequence comes and stays arbitrarily close to the interval
    `factor`.

    If the factor contains 0, this only bounds the sequence from above.
    """

    factor: Interval
    order: Order = CONSTANT

    @property
    def is_sharp(self) -> bool:
        return 0 not in self.factor


ZERO = Growth(interval(0), (-(10**9), 0, 0, 0))
"""Terms that are exactly 0 are below every order, so any will do."""
NEGLIGIBLE = Growth(interval(0), (0, -100, 0, 0))
"""What falls faster than every power of n falls faster than this one."""


def compare(a: Order, b: Order) -> int:
    """-1, 0 or 1 as `a` grows slower than, like or faster than `b`."""
    for left, right in zip(a, b, strict=True):
        if left != right:
            sign = sign_of(enclosure(sp.S(left) - right))
            if sign is None:
                raise Undecided
            if sign:
                return sign
    return 0


def described(growth: Growth) -> str:
    """For example `of order n^-1 log(n)^-2`."""
    if compare(growth.order[:1], (-(10**8),)) < 0 and not growth.is_sharp:
        return "0 from some n on"
    rate, *powers = map(float, growth.order)
    parts = [f"exp({rate:.6g} n)"] if rate else []
    for base, power in zip(("n", "log(n)", "log(log(n))"), powers, strict=True):
        parts += [f"{base}^{repr(power).removesuffix('.0')}".removesuffix("^1")] if power else []
    if not parts:
        return f"close to {shown(growth.factor)} for large n"
    return f"{'of' if growth.is_sharp else 'at most of'} order {' '.join(parts)}"
