"""Quantiles of many groups at once."""

import numpy as np


def grouped_quantiles(
    values: np.ndarray, rows: np.ndarray, levels: list[float], repeats: np.ndarray | None = None
) -> np.ndarray:
    """NumPy's default quantiles for each group, skipping NaN. Unlike NumPy's they are right for
    infinite values.

    With `repeats`, they are those of the values if each stood there that many times.
    """
    sizes = np.bincount(rows)
    known, starts = (
        np.bincount(rows, weights=~np.isnan(values)).astype(int),
        np.cumsum(sizes) - sizes,
    )
    if repeats is None:
        ordered = _sorted_within_groups(values, rows, sizes)
        rank = np.maximum(known - 1, 0)[:, None] * np.array(levels)
    else:
        order = np.lexsort((values, rows))
        ordered = values[order]
        parts = (
            repeats[order[start : start + count]]
            for start, count in zip(starts, known, strict=True)
        )
        rank = np.array([_ranks_among_repeats(part, levels) for part in parts])
    below, above = (
        ordered[starts[:, None] + side(rank).astype(int)] for side in (np.floor, np.ceil)
    )
    with np.errstate(invalid="ignore"):
        between = np.where(np.isinf(below), below, below + (above - below) * (rank % 1))
    return np.where(np.isinf(above), above, between)


def _sorted_within_groups(values: np.ndarray, rows: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """NaN sorts last.

    Unless the groups are tiny, sorting each is several times as fast as `lexsort`.
    """
    if len(values) < 32 * len(sizes):
        return values[np.lexsort((values, rows))]
    ordered = values[np.argsort(rows.astype(np.min_scalar_type(len(sizes))), kind="stable")]
    for group in np.split(ordered, np.cumsum(sizes)[:-1]):
        group.sort()
    return ordered


def _ranks_among_repeats(repeats: np.ndarray, levels: list[float]) -> np.ndarray:
    """A rank is whole while it stays among the repeats of one value, and lies between two where
    they meet.
    """
    if len(repeats) < 2:
        return np.zeros(len(levels))
    lasts = np.cumsum(repeats) - 1
    rank = lasts[-1] * np.array(levels)
    before = np.searchsorted(lasts, np.floor(rank)).clip(max=len(repeats) - 1)
    return before + (rank - lasts[before]).clip(min=0)
