"""Evenly spaced samples of a grid, which bound the work of a check."""

import math
from collections.abc import Collection, Mapping

import numpy as np
import xarray as xr

from fixsweep.results.dataset import grid, problems


def thinned(ds: xr.Dataset, most: int) -> xr.Dataset:
    """At most about this many cases, evenly spaced; repetitions are thinned last."""
    varied = {dim: ds.sizes[dim] for dim in grid.varied(ds)}
    sizes = thinned_sizes(varied, grid.repetitions(ds), most, problems.dimension(ds))
    sizes |= dict.fromkeys(grid.unread(ds), 1)
    kept = {
        dim: np.isin(grid.ranks(ds, dim), spaced(ds.sizes[dim], size))
        for dim, size in sizes.items()
    }
    return ds.isel({dim: grid.indexer(np.flatnonzero(own).tolist()) for dim, own in kept.items()})


def thinned_sizes(
    sizes: Mapping[str, int],
    repetitions: Collection[str],
    most: float,
    several: str | None = "problem",
) -> dict[str, int]:
    """The longest dimension is cut first.

    Five repetitions count as one value, and the problems, along `several`, all stay.
    """
    kept = dict(sizes)
    while math.prod(kept.values()) > most and (
        longer := [dim for dim in kept if kept[dim] > 1 and dim != several]
    ):
        dim = max(longer, key=lambda dim: kept[dim] / (5 if dim in repetitions else 1))
        kept[dim] = min(kept[dim] - 1, kept[dim] * 3 // 4 + 1)
    return kept


def spaced(size: int, count: int) -> list[int]:
    return np.unique(np.linspace(0, size - 1, count).round().astype(int)).tolist()
