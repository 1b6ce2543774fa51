"""Whether a formula of x, applied to each component, is a contraction of the whole space.

Its Lipschitz constant, in any of the problems' norms, is the largest size of its slope.
"""

from contextlib import suppress

import sympy as sp

from fixsweep.language.graphs.graph import Expr
from fixsweep.theory.findings import Finding, Undecided
from fixsweep.theory.proofs.expressions import Branch, difference
from fixsweep.theory.proofs.intervals import enclosure, interval, representable, shown
from fixsweep.theory.proofs.signs import sign_at

_X = sp.Symbol("x", real=True)
_SIZES = (1, 0.5, 2, 0.125, 3, 2**-20, 5, 10, 1000, 10**9)
_POINTS = (0, *(sign * size for size in _SIZES for sign in (1, -1)))
_WIDTH = 2**-16


def is_contraction(formula: Expr) -> Finding:
    if moving := sorted(formula.symbols & {"n", "x_prev"}):
        raise Undecided(f"it depends on {moving[0]}, so it is not one fixed map")
    f = representable(formula)
    if not f.has(_X):
        return Finding("holds", "f is constant")
    if any(branch.has(_X) for branch in f.atoms(Branch)):
        raise Undecided("a comparison or a sign may make it jump")
    slope = sp.diff(f.doit(), _X)
    with suppress(Undecided):
        enclosure(f)  # defined everywhere
        size = abs(enclosure(slope))
        if size.b < 1:
            return Finding("holds", f"its Lipschitz constant is at most {shown(size.b)}")
    return _steep_point(slope)


def _steep_point(slope: sp.Expr) -> Finding:
    for point in _POINTS:
        # At a corner the slope means nothing, so there it must be steep on a whole stretch.
        span = interval([point, point + _WIDTH * slope.has(Branch)])
        with suppress(Undecided):
            bounds = enclosure(slope, {_X: span})
            is_exact = (
                isinstance(point, int) and not slope.has(Branch) and not slope.free_symbols - {_X}
            )
            if abs(bounds).a >= 1 or (
                is_exact and sign_at(difference(slope**2, 1), int(point), _X) == 0
            ):
                place = f" at x = {point:g}" if slope.has(_X) else ""
                return Finding(
                    "violated", f"its slope{place} is {shown(bounds)}, and must be below 1 in size"
                )
    raise Undecided
