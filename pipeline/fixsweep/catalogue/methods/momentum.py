"""Methods that carry a direction from one update to the next."""

from fixsweep.language.methods.traced import Operator, Traced
from fixsweep.language.methods.tracing import method


@method(state={"d": "(T(x_prev) - x_prev)/lambda"}, alpha=0.9, lambda_=1, beta="1/(n+1)^2", mu=1, gamma=0.1)
def MIMA(
    x: Traced,
    x_prev: Traced,
    T: Operator,
    d: Traced,
    alpha: Traced,
    lambda_: Traced,
    beta: Traced,
    mu: Traced,
    gamma: Traced,
) -> tuple[Traced, dict[str, Traced]]:
    """Modified inertial Mann (Dong and others)"""
    w = x + alpha * (x - x_prev)
    d = (T(w) - w) / lambda_ + beta * d
    y = w + lambda_ * d
    return mu * gamma * w + (1 - mu * gamma) * y, {"d": d}


@method(state={"r_prev": "x_prev - T(x_prev)"}, alpha=4, s=1)
def FastKM(
    x: Traced, x_prev: Traced, n: Traced, T: Operator, r_prev: Traced, alpha: Traced, s: Traced
) -> tuple[Traced, dict[str, Traced]]:
    """Fast Krasnosel'skii–Mann (Boţ, Nguyen), for alpha > 2 and 0 < s ≤ 1"""
    r = x - T(x)
    w = x + n / (n + alpha) * (x - x_prev)
    return w - s * (n + alpha / 2) / (n + alpha) * r + s * n / (n + alpha) * r_prev, {"r_prev": r}
