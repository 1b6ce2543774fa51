"""Why runs diverged, from what their last update left in the state."""

from collections.abc import Mapping

import numpy as np

from fixsweep.language.binding.watched import EARLIER_ERROR, FAULT
from fixsweep.language.graphs.graph import Expr
from fixsweep.status import Cause

_HUGE = 1e100  # from here one more update may overflow, and inf - inf leave only NaN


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
