"""Medians, quartiles and outcomes of groups of runs."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.errors import InputError, reason_of
from fixsweep.results.dataset import copies, grid, metrics, own_values, problems, runs, times
from fixsweep.results.dataset.grouping import Rows, combinations, groups, occupied
from fixsweep.results.dataset.loading import per_run
from fixsweep.results.dataset.metrics import Kind, Metric
from fixsweep.results.dataset.outcomes import STATUS_NAMES
from fixsweep.results.dataset.outline import is_outline
from fixsweep.results.statistics.answer import answer
from fixsweep.results.statistics.grouped import Column, grouped, rounding_note
from fixsweep.status import Status

_QUARTILES = {"_q1": 0.25, "": 0.5, "_q3": 0.75}
_SHOWN = (Status.DIVERGED, Status.FAILED, Status.PENDING)
_MOST_DEFAULT_CASES, _MOST_LISTED_CASES = 24, 10_000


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
    keys, rows = groups(ds, names)
    frame = pd.concat([keys, statistics(ds, rows, len(keys), shown)], axis=1).set_index(names)
    frame = frame[frame[["runs", "failed", "pending"]].any(axis=1)]
    weighing = problems.weighing_note(ds) if problems.dimension(ds) not in names else ""
    notes = [*notes, copies.pooling_note(ds, names), weighing, rounding_note(ds)]
    return answer(frame, [*notes, *runs.caveats(ds)])


def grouping(ds: xr.Dataset, by: grid.Names) -> list[str]:
    """The entries that tell rows apart, with the algorithm last."""
    names = _default_grouping(ds) if by is None else grid.resolved_all(ds, by)
    return [*(name for name in names if name != "algorithm"), "algorithm"]


def statistics(
    ds: xr.Dataset,
    rows: Rows,
    count: int,
    shown: Sequence[Metric],
    within: Mapping[str, slice] = {},
) -> pd.DataFrame:
    """Outcomes and quartiles of each of `count` groups, among the runs `within` these places."""
    asked = [Column(metric, list(_QUARTILES.values())) for metric in shown]
    is_timed = any(metric.variable == "seconds" for metric in shown)
    spent = [Column(metrics.SECONDS, [0.5], is_as_stored=True)] * is_timed
    rows = [own.isel(within, missing_dims="ignore") for own in rows]
    outcomes, share, quantiles = grouped(ds, rows, count, [*asked, *spent], within)
    columns = {
        "runs": outcomes[:, Status.CONVERGED : Status.FAILED].sum(axis=1),
        "converged": share if runs.tolerance(ds) is not None else np.full(count, np.nan),
        **{status.name.lower(): outcomes[:, status] for status in _SHOWN},
    }
    for metric, quartiles in zip(shown, quantiles, strict=False):
        for suffix, values in zip(_QUARTILES, quartiles.T, strict=True):
            name = metric.variable + suffix
            if name in columns and (name, metric.kind) != (metrics.CONVERGED, Kind.SHARE):
                raise InputError(f"Two metrics would share the column {name}. Ask for one of them.")
            columns[name] = values
    return pd.DataFrame(columns | ({"seconds_spent": quantiles[-1][:, 0]} if is_timed else {}))


def status_counts(ds: xr.Dataset) -> pd.DataFrame:
    """How many runs of each algorithm ended in each way."""
    ds = per_run(ds)
    keys, rows = groups(ds, ["algorithm"])
    outcomes = grouped(ds, rows, len(keys), []).outcomes
    return pd.DataFrame(outcomes, columns=STATUS_NAMES).set_index(keys["algorithm"])


def _default_grouping(ds: xr.Dataset) -> list[str]:
    """Every parameter, as long as the table stays short enough to read; and always the problem."""
    apart = [several] if (several := problems.dimension(ds)) else []
    dims = [dim for dim in grid.parameters(ds) if dim != several]
    if several:  # a problem's only start says nothing that its label does not
        dims = [dim for dim in dims if _varies_on_a_problem(ds, several, dim)]
    names = [*apart, *own_values.plain_names(ds, grid.entries(ds, dims))]
    # Masks may leave few of many, but listing so many would take long.
    if is_outline(ds) and combinations(ds, names) > _MOST_LISTED_CASES:
        return apart
    return names if len(occupied(ds, names)) <= _MOST_DEFAULT_CASES else apart


def _varies_on_a_problem(ds: xr.Dataset, several: str, dim: str) -> bool:
    return bool(occupied(ds, [several, *grid.members(ds, dim)])[several].duplicated().any())
