"""Quantiles of many groups at once."""

from collections.abc import Sequence

import numpy as np

from fixsweep.results.dataset.metrics import Kind, Metric


def grouped_quantiles(
    values: np.ndarray,
    rows: np.ndarray,
    levels: Sequence[float],
    repeats: np.ndarray | None = None,
    groups: int = 0,
) -> np.ndarray:
    """NumPy's default quantiles for each of at least so many groups, skipping NaN.

    Unlike NumPy's they are right for infinite values. With `repeats`, they are those of the values
    if each stood there that many times.
    """
    sizes = np.bincount(rows, minlength=groups)
    if not (is_known := ~np.isnan(values)).all():
        repeats = None if repeats is None else repeats[is_known]
        return grouped_quantiles(values[is_known], rows[is_known], levels, repeats, len(sizes))
    if repeats is None:
        ordered = _sorted_within_groups(values, rows, sizes)
    else:
        order = np.lexsort((values, rows))
        ordered, ends = values[order], np.cumsum(repeats[order])
        sizes = np.bincount(rows, repeats, len(sizes)).astype(np.int64)
    rank = (sizes[sizes > 0, None] - 1) * np.array(levels)
    starts = (np.cumsum(sizes) - sizes)[sizes > 0, None]
    places = (starts + side(rank).astype(np.int64) for side in (np.floor, np.ceil))
    below, above = (
        ordered[at if repeats is None else np.searchsorted(ends, at, side="right")] for at in places
    )
    with np.errstate(invalid="ignore"):
        between = np.where(np.isinf(below), below, below + (above - below) * (rank % 1))
    found = np.full((len(sizes), len(levels)), np.nan)
    found[sizes > 0] = np.where(np.isinf(above), above, between)
    return found


def grouped_means(
    values: np.ndarray, rows: np.ndarray, repeats: np.ndarray | None = None, groups: int = 0
) -> np.ndarray:
    """With the arguments of `grouped_quantiles`."""
    is_known = ~np.isnan(values)
    weights = is_known * (1 if repeats is None else repeats)
    sums = np.bincount(rows, np.where(is_known, values, 0) * weights, groups)
    with np.errstate(invalid="ignore"):
        return sums / np.bincount(rows, weights, groups)


def cost_quantiles(
    costs: np.ndarray,
    metric: Metric,
    rows: np.ndarray,
    levels: Sequence[float],
    repeats: np.ndarray | None = None,
    groups: int = 0,
) -> np.ndarray:
    """The metric's quantiles, from values that were turned so that lower is better.

    A share has its mean at every level.
    """
    if metric.kind is Kind.SHARE:
        shares = np.abs(grouped_means(costs, rows, repeats, groups))
        return np.repeat(shares[:, None], len(levels), axis=1)
    turned = [1 - level for level in levels] if metric.higher_is_better else levels
    return metric.sign * grouped_quantiles(costs, rows, turned, repeats, groups)


def _sorted_within_groups(values: np.ndarray, rows: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Unless the groups are tiny, sorting each is several times as fast as `lexsort`."""
    if len(values) and sizes.min() == sizes.max():
        by_row = values[np.argsort(rows.astype(np.min_scalar_type(len(sizes))), kind="stable")]
        return np.sort(by_row.reshape(len(sizes), -1)).ravel()
    if len(values) <= 32 * len(sizes):
        return values[np.lexsort((values, rows))]
    ordered = values[np.argsort(rows.astype(np.min_scalar_type(len(sizes))), kind="stable")]
    for group in np.split(ordered, np.cumsum(sizes)[:-1]):
        group.sort()
    return ordered
