"""Tan, Zhou and Li's modified inertial Mann algorithms, and the methods without inertia that they extend."""

from typing import Any

from fixsweep.language.methods.traced import Operator, Traced
from fixsweep.language.methods.tracing import method

_WEIGHTS: dict[str, Any] = {"psi": "1/(100(n+1)^2)", "nu": "1/(n+1)"}
_INERTIA: dict[str, Any] = {"xi": "10/(n+1)^2", "eta": 4, "delta": "min(xi/norm(x - x_prev), (n-1)/(n+eta-1))"}


def _pulled(w: Traced, toward: Traced, T: Operator, psi: Traced, nu: Traced) -> Traced:
    y = psi * w + (1 - psi) * T(w)
    return nu * toward + (1 - nu) * y


@method(**_WEIGHTS, **_INERTIA, anchor="0.9*x0")
def MIMHA(x: Traced, x_prev: Traced, T: Operator, delta: Traced, psi: Traced, nu: Traced, anchor: Traced) -> Traced:
    """Modified inertial Mann Halpern (Tan, Zhou, Li)"""
    return _pulled(x + delta * (x - x_prev), anchor, T, psi, nu)


@method(**_WEIGHTS, **_INERTIA, contraction="0.9*x")
def MIMVA(
    x: Traced, x_prev: Traced, T: Operator, delta: Traced, psi: Traced, nu: Traced, contraction: Traced
) -> Traced:
    """Modified inertial Mann viscosity (Tan, Zhou, Li)"""
    return _pulled(x + delta * (x - x_prev), contraction, T, psi, nu)


@method(**_WEIGHTS, anchor="0.9*x0")
def MMHA(x: Traced, T: Operator, psi: Traced, nu: Traced, anchor: Traced) -> Traced:
    """MIMHA without inertia (Kim, Xu)"""
    return _pulled(x, anchor, T, psi, nu)


@method(**_WEIGHTS, contraction="0.9*x")
def MMVA(x: Traced, T: Operator, psi: Traced, nu: Traced, contraction: Traced) -> Traced:
    """MIMVA without inertia (Yao, Chen, Yao)"""
    return _pulled(x, contraction, T, psi, nu)
