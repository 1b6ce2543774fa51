"""Medians, quartiles and outcomes of groups of runs."""

import math

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.analysis import grid, runs
from fixsweep.analysis.answer import answer
from fixsweep.analysis.loading import per_run
from fixsweep.analysis.outcomes import finished
from fixsweep.status import Status

_QUARTILES = {"_q1": 0.25, "": 0.5, "_q3": 0.75}
_MOST_DEFAULT_CASES = 24


def summary(ds: xr.Dataset, by: grid.Names = None) -> pd.DataFrame:
    """One row for each algorithm and value of `by`; everything else is a repetition.

    A run that did not converge ranks above every run that did, so a quantile that it reaches is infinite.
    """
    ds = per_run(ds)
    names = _default_grouping(ds) if by is None else grid.resolved_all(ds, by)
    names = [*(name for name in names if name != "algorithm"), "algorithm"]
    keys, rows = grid.groups(ds, names)
    frame = pd.concat([keys, statistics(ds, rows)], axis=1).set_index(names)
    frame = frame[frame[["runs", "failed", "pending"]].any(axis=1)]
    return answer(frame, [grid.pooling_note(ds, names), *runs.caveats(ds)])


def statistics(ds: xr.Dataset, rows: np.ndarray, metrics: tuple[str, ...] = runs.METRICS) -> pd.DataFrame:
    """Outcomes and quartiles of the runs that share a value of `rows`, which numbers groups from 0."""
    counts = _outcomes(ds, rows)
    done = counts[["converged", "max_iterations", "diverged"]].sum(axis=1)
    frame = counts[["diverged", "failed", "pending"]].copy()
    frame.insert(0, "runs", done)
    frame.insert(1, "converged", np.nan if runs.tolerance(ds) is None else counts["converged"] / done)
    unknown = np.full(len(rows), np.nan)  # for a variable that was dropped
    for metric in metrics:
        costs = runs.cost(ds, metric).values.ravel() if metric in ds else unknown
        frame[[metric + suffix for suffix in _QUARTILES]] = grouped_quantiles(costs, rows, list(_QUARTILES.values()))
    if "seconds" in metrics:
        spent = ds["seconds"].where(finished(ds)).values.ravel() if "seconds" in ds else unknown
        frame["seconds_spent"] = grouped_quantiles(spent, rows, [0.5])[:, 0]
    return frame


def status_counts(ds: xr.Dataset) -> pd.DataFrame:
    """How many runs of each algorithm ended in each way."""
    ds = per_run(ds)
    keys, rows = grid.groups(ds, ["algorithm"])
    return _outcomes(ds, rows).set_index(keys["algorithm"])


def grouped_quantiles(values: np.ndarray, rows: np.ndarray, levels: list[float]) -> np.ndarray:
    """NumPy's default quantiles for each group, skipping NaN. Unlike NumPy's they are right for infinite values."""
    ordered = values[np.lexsort((values, rows))]  # NaN sorts last
    sizes = np.bincount(rows)
    known = np.bincount(rows, weights=~np.isnan(values))
    rank = np.maximum(known - 1, 0)[:, None] * np.array(levels)
    starts = (np.cumsum(sizes) - sizes)[:, None]
    below, above = ordered[starts + np.floor(rank).astype(int)], ordered[starts + np.ceil(rank).astype(int)]
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(above), above, below + (above - below) * (rank % 1))


def _outcomes(ds: xr.Dataset, rows: np.ndarray) -> pd.DataFrame:
    status = ds["status"].values.ravel()
    return pd.DataFrame({kind.name.lower(): np.bincount(rows, weights=status == kind).astype(int) for kind in Status})


def _default_grouping(ds: xr.Dataset) -> list[str]:
    """Every parameter, as long as the table stays short enough to read."""
    dims = grid.parameters(ds)
    return grid.entries(ds, dims) if math.prod(ds.sizes[dim] for dim in dims) <= _MOST_DEFAULT_CASES else []
