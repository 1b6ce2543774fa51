"""Sweeps that break plots."""

import numpy as np
from results.handmade import FAILED, HOSTILE, PENDING, from_traces, geometric, with_status

_GRID = {"algorithm": ["A", "B"], "eta": [1, 2], "xi": ["1/n", "1/n^2"], "seed": range(2)}


def _ordinary():
    return from_traces(geometric, 1e-6, **_GRID)


AWKWARD = {
    "exact zeros": lambda: from_traces(lambda n, eta, **_: 1.0 * (n < eta), **_GRID),
    "zero from the start": lambda: from_traces(lambda n, **_: 0 * n, 1e-6, **_GRID),
    "both ends of the floats": lambda: from_traces(lambda n, eta, **_: 10 ** (3.05 * n * (-1) ** eta), **_GRID),
    "all diverged": lambda: from_traces(lambda n, **_: 10 ** (50 * n), 1e-6, **_GRID),
    "single run": lambda: from_traces(geometric, 1e-6),
    "no tolerance": lambda: from_traces(geometric, **_GRID),
    "no traces": lambda: _ordinary().drop_vars(["error", "iteration"]),
    "half finished": lambda: with_status(with_status(_ordinary(), PENDING, algorithm="B"), FAILED, eta=2, seed=1),
    "nothing finished": lambda: with_status(_ordinary(), PENDING, eta=[1, 2]),
}


def hostile():
    def trace(n, algorithm, xi, **others):
        return geometric(n * np.sqrt(1 + HOSTILE.index(algorithm) + HOSTILE.index(xi)), algorithm, **others)

    return from_traces(trace, 1e-6, algorithm=HOSTILE[:4], eta=[1, 2], xi=HOSTILE[:4], seed=range(2))
