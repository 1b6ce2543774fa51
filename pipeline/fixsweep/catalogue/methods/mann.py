"""Picard's iteration and its averaged and inertial forms."""

from fixsweep.language.methods.traced import Operator, Traced
from fixsweep.language.methods.tracing import method


@method
def Picard(x: Traced, T: Operator) -> Traced:
    """Plain iteration of T"""
    return T(x)


@method(psi=0.5)
def Mann(x: Traced, T: Operator, psi: Traced) -> Traced:
    """Averaged iteration"""
    return psi * x + (1 - psi) * T(x)


@method(delta=0.5, psi="1/(n+1)")
def iMann(x: Traced, x_prev: Traced, T: Operator, delta: Traced, psi: Traced) -> Traced:
    """Inertial Mann (Maingé)"""
    w = x + delta * (x - x_prev)
    return psi * w + (1 - psi) * T(w)


@method(alpha=0.5, beta=0.5)
def Ishikawa(x: Traced, T: Operator, alpha: Traced, beta: Traced) -> Traced:
    """Two averaged steps"""
    y = (1 - beta) * x + beta * T(x)
    return (1 - alpha) * x + alpha * T(y)


@method(beta="n/(n+1)", lambda_=0.9)
def TikhonovMann(x: Traced, T: Operator, beta: Traced, lambda_: Traced) -> Traced:
    """Mann with Tikhonov regularisation (Boţ, Csetnek, Meier)"""
    y = beta * x
    return y + lambda_ * (T(y) - y)
