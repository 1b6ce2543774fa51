"""A family in NumPy. Many terms are computed at once, as if each were a run of its own."""

from collections.abc import Callable, Iterator

import numpy as np

from fixsweep.language.graphs.binders import NEUTRAL, TABLE

_REDUCTIONS = {"sum": np.add, "prod": np.multiply, "max": np.maximum}

Terms = Callable[[np.ndarray], np.ndarray]
"""From counters of shape (terms, runs) to values of shape ([components,] terms, runs)."""


def reduced(rule: str, terms_at: Terms, counts: np.ndarray, together: int) -> np.ndarray:
    """In the order of the terms, however many are computed `together`."""
    neutral = NEUTRAL.get(rule.removeprefix("arg"), 0.0)
    parts = _parts(terms_at, counts, together, neutral)
    if rule == TABLE:
        joined = np.concatenate(list(parts), axis=-2)
        return np.moveaxis(joined, -2, 0).reshape(-1, len(counts))
    if rule == "argmax":
        return _first_largest(parts, len(counts), together)
    reduction, result = _REDUCTIONS[rule], None
    for part in parts:
        if result is not None:
            part[..., 0, :] = reduction(result, part[..., 0, :])
        # NumPy adds a contiguous axis in pairs.
        is_contiguous = len(counts) == 1
        result = (
            reduction.accumulate(part, axis=-2)[..., -1, :]
            if is_contiguous
            else reduction.reduce(part, axis=-2)
        )
    assert result is not None
    return result


def _parts(
    terms_at: Terms, counts: np.ndarray, together: int, neutral: float
) -> Iterator[np.ndarray]:
    """A run with fewer terms than another computes its last again, and drops it."""
    most = max(int(counts.max()), 1)
    for first in range(0, most, together):
        counters = np.arange(first, min(first + together, most), dtype=float)[:, None]
        terms = terms_at(np.minimum(counters, np.maximum(counts - 1, 0)))
        is_own = counters < counts
        yield np.array(terms, order="C") if is_own.all() else np.where(is_own, terms, neutral)


def _first_largest(parts: Iterator[np.ndarray], runs: int, together: int) -> np.ndarray:
    best, largest = np.zeros(runs), np.full(runs, -np.inf)
    for number, part in enumerate(parts):
        peak = part.max(axis=0)
        best = np.where(peak > largest, number * together + part.argmax(axis=0), best)
        largest = np.maximum(largest, peak)
    return np.where(np.isnan(largest), np.nan, best)
