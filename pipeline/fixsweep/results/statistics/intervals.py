"""Confidence intervals for a weighted mean of runs that share seeds, instances or batches, and so
are not independent.

Each such factor is resampled whole, by leaving out one of its values at a time (the jackknife). Its
variance counts with Student's quantile for its own number of values, which keeps the level even
with very few.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

_ROUNDING = 1e-12  # the order of a sum must not turn a tie into a lead


class Estimate(NamedTuple):
    value: float
    low: float = np.nan
    high: float = np.nan


def mean(
    values: np.ndarray, weights: np.ndarray, factors: Sequence[np.ndarray], confidence: float
) -> Estimate:
    """Each factor numbers its values from 0, for every one of `values`.

    Without any factor there is no interval.
    """
    if not len(values):
        return Estimate(np.nan)
    centre = float(np.average(values, weights=weights))
    if not factors:
        return Estimate(centre)
    margin = _margin(weights * (values - centre), weights, factors, confidence)
    return Estimate(centre, centre - margin, centre + margin)


def share(
    values: np.ndarray, weights: np.ndarray, factors: Sequence[np.ndarray], confidence: float
) -> Estimate:
    """The same for values in [0, 1]: Wilson's interval, for as many independent trials as would
    vary as much.
    """
    centre, low, high = mean(values, weights, factors, confidence)
    centre = 0.5 if abs(centre - 0.5) < _ROUNDING else centre
    if np.isnan(low) or np.isinf(low):
        return Estimate(centre, float(np.clip(low, 0, 1)), float(np.clip(high, 0, 1)))
    if 0 < centre < 1:
        spread = (high - centre) ** 2 / (centre * (1 - centre))  # z²/n
        low, high = _wilson(centre, spread)
    # However alike the repetitions were, as much as this of all possible ones may have gone unseen.
    unseen = 1 - ((1 - confidence) / 2) ** (1 / min(len(np.unique(factor)) for factor in factors))
    if (values == 0.5).all():  # a method and its twin
        unseen = 0
    return Estimate(
        centre, min(low, centre * (1 - unseen)), max(high, centre + (1 - centre) * unseen)
    )


def _wilson(share: float, spread: float) -> tuple[float, float]:
    middle, margin = share + spread / 2, np.sqrt(spread * share * (1 - share) + spread**2 / 4)
    return float((middle - margin) / (1 + spread)), float((middle + margin) / (1 + spread))


def _margin(
    residuals: np.ndarray, weights: np.ndarray, factors: Sequence[np.ndarray], confidence: float
) -> float:
    squares = 0.0
    for factor in factors:
        sizes = np.bincount(factor, weights)
        sums, sizes = np.bincount(factor, residuals)[sizes > 0], sizes[sizes > 0]
        if (count := len(sizes)) < 2:
            return np.inf
        shifts = sums / (sizes.sum() - sizes)  # of the mean, when a value is left out
        # One less than for normal values, as counts of iterations have short tails.
        freedom = count - 1 - (count > 3)
        quantile = special.stdtrit(freedom, (1 + confidence) / 2)
        squares += quantile**2 * (count - 1) / count * (shifts @ shifts)
    return float(np.sqrt(squares))
