"""Nakajo and Takahashi's CQ method on the whole space, by Haugazeau's formula for two half-spaces."""

import math

from fixsweep.language.methods.traced import Operator, Traced, inner, where
from fixsweep.language.methods.tracing import method

_PARALLEL = 1e-14  # sin² of the angle between the normals, below which r is rounding noise
_SETTLED = 1e-31  # below this share of ‖x‖², the direction of x − Tx is rounding noise


@method(psi="1/(n+1)")
def CQ(x: Traced, x0: Traced, T: Operator, psi: Traced) -> Traced:
    """Projection of the start onto two half-spaces (Nakajo, Takahashi)"""
    to_start, from_z = x0 - x, (1 - psi) / 2 * (x - T(x))  # z is halfway from x to y = ψx + (1 − ψ)Tx
    p, a, b = inner(to_start, from_z), inner(to_start, to_start), inner(from_z, from_z)
    r = a * b - p * p
    parallel, one_active = r <= _PARALLEL * a * b, p * b >= r
    # Opposite parallel half-spaces do not meet, so the run has diverged.
    along_start = where(parallel, where(p >= 0, 0, math.nan), where(one_active, 1, b * p / r))
    along_z = where(parallel, 1, where(one_active, 1 + p / b, b * a / r))
    return where(b <= _SETTLED * inner(x, x), x, x + along_start * to_start - along_z * from_z)
