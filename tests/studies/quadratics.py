"""Gradient descent and the heavy ball on a diagonal quadratic, typed and as a plain loop."""

import numpy as np

L = 4
SPECTRUM = L * 0.01 ** np.linspace(0, 1, 6)
PROBLEM = {
    "dim": 6,
    "solution": "s",
    "define": f"s = 2 + sin(i)\nL = {L}\nd = L*0.01^((i-1)/5)\nF(x) = d.*(x - s)",
}
GRADIENT = {"steps": "x_next = x - c*F(x)"}
HEAVY = {"steps": "x_next = x - c*F(x) + beta*(x - x_prev)"}


def quadratic(algorithms, limit=3000, **grid):
    return {
        "problem": PROBLEM,
        "grid": {"initial_point": 0} | grid,
        "algorithm": algorithms,
        "stop": {"tolerance": 1e-6, "max_iterations": limit},
        "record": {"trace": "none"},
    }


def counts(c, beta, limit=3000):
    """From 0, for arrays of parameters; infinite where the tolerance is not met."""
    c, beta = (np.ravel(item)[:, None] for item in np.broadcast_arrays(c, beta))
    error = before = -(2 + np.sin(np.arange(1, 7))) + 0 * c
    found = np.full(len(c), np.inf)
    with np.errstate(all="ignore"):
        for n in range(1, limit + 1):
            error, before = error - c * SPECTRUM * error + beta * (error - before), error
            found[(np.linalg.norm(error, axis=1) < 1e-6) & (found > n)] = n
    return found
