"""The first-order indices of the members of a Sobol or Latin-hypercube sample."""

import numpy as np
import xarray as xr

from fixsweep.results.dataset import grid
from fixsweep.results.dataset.labels import percent
from fixsweep.results.statistics import surrogate
from fixsweep.results.statistics.variance import Variance

_FEWEST_SAMPLES = 16
_POOREST_FIT = 0.25


def member_indices(ds: xr.Dataset, found: Variance, dim: str) -> tuple[dict[str, float], str]:
    """The first-order index of each member of a sample, and how far to trust them."""
    effect, variance, names = found.effect(dim), found.whole, grid.members(ds, dim)
    sample = {name: ds[name].values[found.kept[dim]] for name in names}
    if len(effect) < _FEWEST_SAMPLES:
        return (
            {},
            f"the members have no indices of their own, which need {_FEWEST_SAMPLES} points or "
            "more.",
        )
    if effect.var() <= 1e-20 * variance:
        return dict.fromkeys(names, 0.0), "no member has an effect alone."
    varied = [
        name for name in names if sample[name].dtype.kind in "if" and np.ptp(sample[name]) > 0
    ]
    points = np.array([surrogate.uniform(sample[name]) for name in varied]).T
    unknown = dict.fromkeys(names, np.nan)
    if len(varied) < 2 or not surrogate.independent(points):
        return (
            unknown,
            "the members do not vary independently in this selection, so none has an index of "
            "its own.",
        )
    split = surrogate.split_variance(points, effect)
    fit = (
        f"the fit predicts {percent(round(split.quality, 4))} of the variance at points it has "
        "not seen"
    )
    if split.quality < _POOREST_FIT:
        return (
            unknown,
            f"{fit}, too little to give the members indices. Sample more points, or use a grid.",
        )
    # The fit knows the sample's part better than its points do.
    whole = split.variance + variance - effect.var()
    margin = np.ceil(100 * split.margin * split.variance / whole) / 100
    # None explains more than all do.
    shares = np.minimum((split.alone / whole).round(4), effect.var() / variance)
    estimates = unknown | dict(zip(varied, shares, strict=True))
    return estimates, f"{fit}, so trust the members' indices to about ±{margin:.2f}."
