"""Why runs diverged, from what their last update left in the state."""

import math
from collections.abc import Mapping

import numpy as np

from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.spaces import rescue
from fixsweep.status import Cause

FAULT = graph.symbol("@fault")
"""The state that holds what went wrong in the steps of the last update, as a `Cause`."""
EARLIER_ERROR = graph.symbol("@earlier_error")
"""The state that holds the error before the last update."""

_HUGE = 1e100  # from here one more update may overflow, and inf - inf leave only NaN


def ending_growth(error: Expr, earlier: Expr) -> Expr:
    """An error that is a norm counts as infinite once it grows to where its square overflows."""
    if error.op != "rescued":
        return error
    plain, careful, needed = error.args
    has_grown = graph.both(plain == math.inf, graph.both(earlier > 0, earlier * earlier < math.inf))
    return rescue.number(plain, graph.where(has_grown, math.inf, careful), needed)


def causes(x: np.ndarray, state: Mapping[Expr, np.ndarray], iterations: np.ndarray) -> np.ndarray:
    """For each run, supposing that it diverged."""
    is_finite, fault = np.isfinite(x).all(axis=0), state.get(FAULT, np.zeros(len(iterations)))
    is_huge = (np.abs(x) > _HUGE).any(axis=0) | (np.abs(state[EARLIER_ERROR]) > _HUGE)
    tests = [
        (~is_finite & (iterations == 0), Cause.START),
        (is_huge, Cause.OVERFLOW),
        (is_finite, Cause.ERROR),
        (fault > 0, fault),
    ]
    return np.select(*zip(*tests, strict=True), Cause.NOT_A_NUMBER).astype(np.int8)  # type: ignore[call-overload]
