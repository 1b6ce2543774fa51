"""Picard's iteration and its averaged and inertial forms."""

from fixsweep.algorithms.tracing import method
from fixsweep.formula.graph import Expr, Operator


@method
def Picard(x: Expr, T: Operator) -> Expr:
    """Plain iteration of T"""
    return T(x)


@method(psi=0.5)
def Mann(x: Expr, T: Operator, psi: Expr) -> Expr:
    """Averaged iteration"""
    return psi * x + (1 - psi) * T(x)


@method(delta=0.5, psi="1/(n+1)")
def iMann(x: Expr, x_prev: Expr, T: Operator, delta: Expr, psi: Expr) -> Expr:
    """Inertial Mann (Maingé)"""
    w = x + delta * (x - x_prev)
    return psi * w + (1 - psi) * T(w)


@method(alpha=0.5, beta=0.5)
def Ishikawa(x: Expr, T: Operator, alpha: Expr, beta: Expr) -> Expr:
    """Two averaged steps"""
    y = (1 - beta) * x + beta * T(x)
    return (1 - alpha) * x + alpha * T(y)


@method(beta="n/(n+1)", lambda_=0.9)
def TikhonovMann(x: Expr, T: Operator, beta: Expr, lambda_: Expr) -> Expr:
    """Mann with Tikhonov regularisation (Boţ, Csetnek, Meier)"""
    y = beta * x
    return y + lambda_ * (T(y) - y)
