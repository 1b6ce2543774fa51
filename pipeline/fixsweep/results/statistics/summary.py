"""Medians, quartiles and outcomes of groups of runs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.errors import InputError, reason_of
from fixsweep.results.dataset import copies, grid, metrics, own_values, problems, runs, times
from fixsweep.results.dataset.loading import per_run
from fixsweep.results.dataset.metrics import Metric
from fixsweep.results.dataset.outcomes import finished, present
from fixsweep.results.statistics.answer import answer
from fixsweep.results.statistics.quantiles import grouped_quantiles
from fixsweep.status import Status

_QUARTILES = {"_q1": 0.25, "": 0.5, "_q3": 0.75}
_WITH_RESULT = ["converged", "max_iterations", "diverged"]
_MOST_DEFAULT_CASES = 24


def summary(ds: xr.Dataset, by: grid.Names = None, metric: str | None = None) -> pd.DataFrame:
    """One row for each algorithm and value of `by`; everything else is a repetition. Of all
    metrics, or of one.

    A run that did not converge ranks after every run that did, so a quantile that it reaches is
    infinite.
    """
    ds = per_run(ds)
    if metric is not None:
        chosen = runs.chosen_metric(ds, metric)
        return summary_of(ds, by, [chosen], runs.metric_notes(ds, chosen))
    usual = [runs.scored(ds, metric) for metric in metrics.USUAL]
    own, notes = own_metrics(ds)
    unused = [runs.never_calling_note(ds, metric) for metric in usual if metric.variable in ds]
    return summary_of(
        ds, by, [*usual, *own], [*unused, *notes, *(times.notes(ds) if "seconds" in ds else [])]
    )


def own_metrics(ds: xr.Dataset) -> tuple[list[Metric], list[str]]:
    """The sweep's counts of calls and metrics that hold for all its runs, and notes on them and on
    the others.
    """
    usable, notes = [], []
    for name in metrics.own_names(ds):
        try:
            metric = metrics.named(ds, name)
        except InputError as error:
            notes.append(f"Left out: {reason_of(error)}")
            continue
        usable.append(runs.scored(ds, metric))
        notes += runs.metric_notes(ds, usable[-1])
    return usable, notes


def summary_of(
    ds: xr.Dataset, by: grid.Names, shown: Sequence[Metric], notes: Sequence[str] = ()
) -> pd.DataFrame:
    names = grouping(ds, by)
    keys, rows = grid.groups(ds, names)
    frame = pd.concat([keys, statistics(ds, rows, shown)], axis=1).set_index(names)
    frame = frame[frame[["runs", "failed", "pending"]].any(axis=1)]
    weighing = problems.weighing_note(ds) if problems.dimension(ds) not in names else ""
    return answer(frame, [*notes, copies.pooling_note(ds, names), weighing, *runs.caveats(ds)])


def grouping(ds: xr.Dataset, by: grid.Names) -> list[str]:
    """The entries that tell rows apart, with the algorithm last."""
    names = _default_grouping(ds) if by is None else grid.resolved_all(ds, by)
    return [*(name for name in names if name != "algorithm"), "algorithm"]


def statistics(ds: xr.Dataset, rows: np.ndarray, shown: Sequence[Metric]) -> pd.DataFrame:
    """Outcomes and quartiles of the runs that share a value of `rows`, which numbers
    groups from 0.
    """
    counted = copies.originals(ds, rows)
    counts, done = _outcomes(ds, rows, counted).astype(int), counted & finished(ds).values.ravel()
    frame = counts[["diverged", "failed", "pending"]].copy()
    frame.insert(0, "runs", counts[_WITH_RESULT].sum(axis=1))
    repeats = problems.repeats(ds, rows, done)
    weighed = counts if repeats is None else _outcomes(ds, rows, repeats)
    share = weighed["converged"] / weighed[_WITH_RESULT].sum(axis=1)
    frame.insert(1, "converged", np.nan if runs.tolerance(ds) is None else share)
    columns = {}
    for metric in shown:
        quartiles = cost_quantiles(
            _costs(ds, metric, done), metric, rows, list(_QUARTILES.values()), repeats
        )
        for suffix, values in zip(_QUARTILES, quartiles.T, strict=True):
            if metric.variable + suffix in columns:
                raise InputError(
                    f"Two metrics would share the column {metric.variable + suffix}. Ask for one "
                    "of them."
                )
            columns[metric.variable + suffix] = values
    if any(metric.variable == "seconds" for metric in shown):
        spent = np.where(done, ds["seconds"].values.ravel() if "seconds" in ds else np.nan, np.nan)
        columns["seconds_spent"] = grouped_quantiles(spent, rows, [0.5], repeats)[:, 0]
    return pd.concat([frame, pd.DataFrame(columns)], axis=1)


def metric_quantiles(
    ds: xr.Dataset, metric: Metric, rows: np.ndarray, levels: list[float]
) -> np.ndarray:
    """In the metric's own sign."""
    done = copies.originals(ds, rows) & finished(ds).values.ravel()
    return cost_quantiles(
        _costs(ds, metric, done), metric, rows, levels, problems.repeats(ds, rows, done)
    )


def _costs(ds: xr.Dataset, metric: Metric, counted: np.ndarray) -> np.ndarray:
    """Over the flattened grid. They are NaN if the metric's variable was dropped."""
    return np.where(
        counted, runs.cost(ds, metric).values.ravel() if metric.variable in ds else np.nan, np.nan
    )


def cost_quantiles(
    costs: np.ndarray,
    metric: Metric,
    rows: np.ndarray,
    levels: list[float],
    repeats: np.ndarray | None = None,
) -> np.ndarray:
    """The metric's quantiles, from values that were turned so that lower is better."""
    turned = [1 - level for level in levels] if metric.higher_is_better else levels
    return metric.sign * grouped_quantiles(costs, rows, turned, repeats)


def status_counts(ds: xr.Dataset) -> pd.DataFrame:
    """How many runs of each algorithm ended in each way."""
    ds = per_run(ds)
    keys, rows = grid.groups(ds, ["algorithm"])
    return _outcomes(ds, rows, copies.originals(ds)).astype(int).set_index(keys["algorithm"])


def _outcomes(ds: xr.Dataset, rows: np.ndarray, weights: np.ndarray) -> pd.DataFrame:
    status, kinds = (
        ds["status"].values.ravel(),
        (kind for kind in Status if kind is not Status.LEFT_OUT),
    )
    return pd.DataFrame(
        {kind.name.lower(): np.bincount(rows, weights=weights * (status == kind)) for kind in kinds}
    )


def _default_grouping(ds: xr.Dataset) -> list[str]:
    """Every parameter, as long as the table stays short enough to read; and always the problem."""
    several = problems.dimension(ds)
    dims, apart = (
        [dim for dim in grid.parameters(ds) if dim != several],
        [several] if several else [],
    )
    if several:  # a problem's only start says nothing that its label does not
        cases = present(ds).any([dim for dim in grid.dimensions(ds) if dim not in (several, *dims)])
        dims = [dim for dim in dims if cases.sum(dim).max() > 1]
    names = [*apart, *own_values.plain_names(ds, grid.entries(ds, dims))]
    return names if len(grid.occupied(ds, names)) <= _MOST_DEFAULT_CASES else apart
