"""What each run achieved, without reading its trace."""

from dataclasses import replace

import numpy as np
import xarray as xr

from fixsweep.errors import InputError, MetricError, counted, listed
from fixsweep.results.dataset import (
    copies,
    grid,
    metrics,
    origin,
    problems,
    stopping,
    times,
    variables,
)
from fixsweep.results.dataset.attributes import derivation
from fixsweep.results.dataset.fairness import unlike_problems
from fixsweep.results.dataset.labels import symbol
from fixsweep.results.dataset.metrics import Kind, Metric
from fixsweep.results.dataset.outcomes import (
    SOUND,
    any_finished,
    count,
    finished,
    has_result,
    present,
)
from fixsweep.results.dataset.specimens import specimens
from fixsweep.status import CAUSE, Status


def tolerance(ds: xr.Dataset) -> float | None:
    return stopping.rule(ds).tolerance


def limit(ds: xr.Dataset) -> int | None:
    """The number of updates within which a run had to converge; None if there was no tolerance."""
    rule = stopping.rule(ds)
    return None if rule.tolerance is None else rule.max_iterations


def cost(ds: xr.Dataset, metric: Metric) -> xr.DataArray:
    """Of a box in memory, or of specimens: see `costs`."""
    status = ds["status"]
    is_measured = measured(ds, metric).set_dims(status.dims).values
    found = costs(metric, status.values, ds.variables[metric.variable].values, is_measured)
    return status.copy(deep=False, data=found).drop_attrs(deep=False)


def costs(
    metric: Metric, status: np.ndarray, values: np.ndarray, is_measured: np.ndarray
) -> np.ndarray:
    """A metric turned so that lower is better: infinite for a run that ranks last, NaN for one with
    no result.
    """
    missed = status != Status.CONVERGED if metric.needs_convergence else status == Status.DIVERGED
    if metric.kind is Kind.RECORDED:
        missed = missed | np.isnan(values)  # left out, such runs would flatter their algorithm
    worst = np.inf if metric.kind is not Kind.SHARE else metric.sign * values
    return np.where(
        has_result(status) & is_measured, np.where(missed, worst, metric.sign * values), np.nan
    )


def measured(ds: xr.Dataset, metric: Metric) -> xr.Variable:
    """Among several problems, those that have this metric."""
    if metric.kind is not Kind.RECORDED or problems.dimension(ds) is None:
        return xr.Variable((), True)
    ds = specimens(ds)
    return ~problems.all_in_problem(ds, ds[metric.variable].isnull()).variable


def scored(ds: xr.Dataset, metric: Metric) -> Metric:
    """The metric with what the stopping rule means for it.

    Decided once, so that all parts of `ds` are judged alike.
    """
    updates = limit(ds := specimens(ds))
    if updates is not None and (
        metric.is_cost or (metric.kind is Kind.RECORDED and count(ds, Status.CONVERGED))
    ):
        missed = f">{updates}" if metric.kind is Kind.ITERATIONS else "unconverged"
        metric = replace(metric, needs_convergence=True, missed=missed)
    return replace(metric, missed="no value") if _without_value(ds, metric) else metric


def chosen_metric(ds: xr.Dataset, word: str | None) -> Metric:
    """The metric asked for; by default iterations, or the final error when no run converged."""
    if word is None:
        word = "iterations" if count(ds, Status.CONVERGED) else "final_error"
    metric = metrics.named(ds, word)
    ds = specimens(ds)
    if metric.kind is Kind.TIME:
        times.require_comparable(ds)
    if metric.kind is Kind.SHARE and metric.variable == metrics.CONVERGED:
        require_tolerance(ds)
    if (
        metric.kind is Kind.CALLS
        and (idle := never_calling(ds, metric))
        and not ds[metric.variable].max() > 0
    ):
        others = [name for name in variables.calls(ds) if ds[name].max() > 0]
        raise MetricError(
            f"{metric.subject} is never called by {listed(idle)}, so {metric.variable} is 0 in "
            f"every run. Name one of: {', '.join([*others, 'iterations', 'seconds'])}."
        )
    return scored(ds, metric)


def ranking_metric(ds: xr.Dataset, word: str | None) -> Metric:
    """A metric that tells good runs from bad ones: counts and times do so only under
    a tolerance.
    """
    require_results(ds)
    metric = chosen_metric(ds, word)
    ds = specimens(ds)
    if metric.is_cost:
        require_tolerance(ds)
    elif metric.kind is Kind.OWN and cost(ds, metric).isnull().all():
        raise MetricError(f"{metric.variable} is NaN for every finished run. Check its formula.")
    elif cost(ds, metric).isnull().all():
        raise InputError(
            "No run has an error, as none made an update. Run the sweep with max_iterations "
            "above 0."
        )
    elif metric.kind is Kind.RECORDED and ds[metric.variable].where(finished(ds)).isnull().all():
        raise MetricError(f"{metric.subject} is NaN at the end of every run. Check its formula.")
    return metric


def has_negative_values(ds: xr.Dataset, metric: Metric) -> bool:
    ds = specimens(ds)
    return bool(
        ((ds[metric.variable] < 0) & finished(ds) & (ds["status"] != Status.DIVERGED)).any()
    )


def updated(ds: xr.Dataset) -> xr.DataArray:
    """The runs that made an update. One that starts within the tolerance calls nothing."""
    return finished(ds) & (ds["iterations"] > 0) if "iterations" in ds else finished(ds)


def never_calling(ds: xr.Dataset, metric: Metric) -> list[str]:
    """The algorithms whose count is 0 because they do not use the function."""
    if metric.kind is not Kind.CALLS:
        return []
    ds = specimens(ds)
    most = (
        ds[metric.variable]
        .where(updated(ds), -1)
        .max([dim for dim in grid.dimensions(ds) if dim != "algorithm"])
    )
    return [
        name
        for name, calls in zip(grid.values_of(ds, "algorithm"), most.values, strict=True)
        if calls == 0
    ]


def never_calling_note(ds: xr.Dataset, metric: Metric) -> str:
    if idle := never_calling(ds, metric):
        return (
            f"{metric.subject} is never called by {listed(idle)}: a count of 0 does not mean less "
            "work."
        )
    return ""


def metric_notes(ds: xr.Dataset, metric: Metric) -> list[str]:
    """What a reader must know of a time, a count of calls or a recorded metric."""
    if metric.kind is Kind.TIME:
        return times.notes(ds)
    whole, ds = ds, specimens(ds)
    if metric.kind in (Kind.OWN, Kind.SHARE):
        return _notes_on_own(ds, metric)
    if metric.kind is Kind.CALLS:
        users = ~ds["algorithm"].isin(never_calling(ds, metric))
        spared = copies.tally(ds, (ds[metric.variable] == 0) & updated(ds) & users)
        some = (
            f"Made updates without a call of {metric.subject}: {counted(spared, 'run')}."
            if spared
            else ""
        )
        return [never_calling_note(ds, metric), some]
    if metric.kind is not Kind.RECORDED:
        return []
    at_limit = copies.count_runs(ds, Status.MAX_ITERATIONS)
    last = {
        "diverged": copies.count_runs(ds, Status.DIVERGED),
        "hit the limit": at_limit if metric.needs_convergence else 0,
        f"ended with NaN or {metric.worst}": _without_value(ds, metric),
    }
    causes = [f"{counted(number, 'run')} that {cause}" for cause, number in last.items() if number]
    lacking = [str(problems.labels(ds)[at]) for at in np.flatnonzero(~measured(ds, metric))]
    unreached = at_limit and tolerance(ds) is not None and not metric.needs_convergence
    return [
        metrics.definition_note(whole, metric),
        f"Not measured on {listed(lacking)}." if lacking else "",
        f"Counted as worst in {metric.subject}: {listed(causes)}." if causes else "",
        f"No run converged, so {metric.subject} is taken at the limit." if unreached else "",
    ]


def _notes_on_own(ds: xr.Dataset, metric: Metric) -> list[str]:
    diverged = copies.count_runs(ds, Status.DIVERGED) * (metric.kind is Kind.OWN)
    unknown = copies.tally(ds, finished(ds) & cost(ds, metric).isnull())
    return [
        metrics.definition_note(ds, metric),
        f"Counted as worst in {metric.variable}: {counted(diverged, 'run')} that diverged."
        * bool(diverged),
        f"Left out, as {metric.variable} is NaN: {counted(unknown, 'run')}." * bool(unknown),
    ]


def _without_value(ds: xr.Dataset, metric: Metric) -> int:
    """The runs that rank last for their value alone."""
    if metric.kind is not Kind.RECORDED:
        return 0
    sound = [Status.CONVERGED] if metric.needs_convergence else SOUND
    return copies.tally(ds, ds["status"].isin(sound) & (cost(ds, metric) == np.inf))


def require_tolerance(ds: xr.Dataset) -> None:
    if tolerance(ds) is None:
        raise InputError(
            "The sweep has no tolerance, so no run converged. "
            "Give one with --tolerance (in Python: ds.fixsweep.at_tolerance)."
        )


def require_results(ds: xr.Dataset) -> None:
    if not any_finished(ds):
        raise InputError("No run has finished. Run the sweep again to complete the store.")


def caveats(ds: xr.Dataset) -> list[str]:
    """What a reader of any answer must know: how the dataset was derived, and which
    runs have no result.
    """
    if not count(ds, Status.PENDING) and not count(ds, Status.FAILED):
        return history(ds)
    outcomes = copies.outcomes(ds)
    numbers = {kind.name.lower(): outcomes[kind] for kind in (Status.PENDING, Status.FAILED)}
    missing = [f"{number:,} {kind}" for kind, number in numbers.items() if number]
    return [
        *history(ds),
        f"Left out: {listed(missing)} of {counted(int(outcomes.sum()), 'run')}." if missing else "",
    ]


def cause_counts(ds: xr.Dataset) -> dict[int, int]:
    """Of the diverged runs. One that was joined on from an older store has none."""
    ds = specimens(ds)
    if not (diverged := ds["status"].values == Status.DIVERGED).any():
        return {}
    causes = (
        ds[CAUSE].broadcast_like(ds["status"]).fillna(0).values
        if CAUSE in ds
        else np.zeros(diverged.shape)
    )
    return {
        int(cause): copies.tally(ds, diverged & (causes == cause))
        for cause in np.unique(causes[diverged])
    }


def history(ds: xr.Dataset) -> list[str]:
    """How the dataset differs from the store of one sweep."""
    whole, ds = ds, specimens(ds)
    notes = [*derivation(ds), *origin.notes(whole), *stopping.notes(ds)]
    notes += [*problems.left_out_notes(ds), *unlike_problems(ds)]
    if (masked := ds["status"].isnull()).any():
        total = copies.tally(ds, masked | present(ds))
        empty = total - copies.tally(ds, present(ds))
        holes = (
            f"{empty:,} of the grid's {counted(total, 'run')}"
            if empty
            else "only copies of runs that are kept"
        )
        notes.append(
            f"Masked, or in none of the joined sweeps: {holes}. Shares and medians are of the "
            "others only."
        )
    at_limit = ds["status"] == Status.MAX_ITERATIONS
    if "final_error" in ds and (number := copies.tally(ds, ds["final_error"].isnull() & at_limit)):
        notes.append(
            "Without an error, as none is defined before the first update: "
            f"{counted(number, 'run')}."
        )
    if bare := [symbol(dim) for dim in grid.parameters(whole) if grid.is_unlabelled(whole, dim)]:
        notes.append(
            f"The dataset gives no values for {listed(bare)}, so #0, #1, … stand for them."
        )
    return list(dict.fromkeys(notes))
