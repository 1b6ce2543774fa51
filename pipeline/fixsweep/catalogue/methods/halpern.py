"""Methods that pull each iterate toward an anchor or a contraction."""

from fixsweep.language.methods.traced import Operator, Traced, inner, norm, where
from fixsweep.language.methods.tracing import method


@method(nu="1/(n+1)", anchor="x0")
def Halpern(x: Traced, T: Operator, nu: Traced, anchor: Traced) -> Traced:
    """Anchored iteration; optimal with its defaults (Lieder)"""
    return nu * anchor + (1 - nu) * T(x)


@method(nu="1/(n+1)", contraction="0.9*x")
def Viscosity(x: Traced, T: Operator, nu: Traced, contraction: Traced) -> Traced:
    """Viscosity approximation (Moudafi)"""
    return nu * contraction + (1 - nu) * T(x)


@method
def AdaptiveHalpern(x: Traced, x0: Traced, T: Operator) -> Traced:
    """Halpern with an adaptive anchor weight (He, Xu, Dong, Mei)"""
    r = x - T(x)
    phi = 1 + 2 * inner(r, x0 - x) / inner(r, r)
    weight = 1 / (phi + 1)  # not (x0 + phi*Tx)/(phi + 1): phi overflows as r vanishes
    return where(inner(r, r) == 0, x, weight * x0 + (1 - weight) * T(x))


@method(state={"u": "x", "k": 1, "r_restart": "inf"}, decay=0.2)
def RestartedHalpern(
    x: Traced, T: Operator, u: Traced, k: Traced, r_restart: Traced, decay: Traced
) -> tuple[Traced, dict[str, Traced]]:
    """Halpern, restarted whenever the residual has fallen by the factor `decay`"""
    r = norm(x - T(x))
    restart = where(k == 1, 1, r <= decay * r_restart)
    u, k, r_restart = where(restart, x, u), where(restart, 1, k), where(restart, r, r_restart)
    nu = 1 / (k + 1)
    return nu * u + (1 - nu) * T(x), {"u": u, "k": k + 1, "r_restart": r_restart}
