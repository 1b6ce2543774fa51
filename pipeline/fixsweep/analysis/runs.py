"""What each run achieved, without reading its trace."""

import numpy as np
import xarray as xr

from fixsweep.analysis import grid, origin, stopping
from fixsweep.analysis.attributes import derivation
from fixsweep.analysis.labels import METRIC_NAMES, counted, listed, symbol
from fixsweep.analysis.outcomes import count, finished, present, require_variables
from fixsweep.errors import InputError, shortened, suggestion
from fixsweep.status import Status

METRICS = tuple(METRIC_NAMES)
TIME_NOTE = "Times are each run's share of its batch's CPU time, not the time of a run on its own."


def tolerance(ds: xr.Dataset) -> float | None:
    return stopping.rule(ds).tolerance


def limit(ds: xr.Dataset) -> int | None:
    """The number of updates within which a run had to converge; None if there was no tolerance."""
    rule = stopping.rule(ds)
    return None if rule.tolerance is None else rule.max_iterations


def cost(ds: xr.Dataset, metric: str) -> xr.DataArray:
    """A metric that sorts truthfully: infinite for a run that did not get there, NaN for one with no result."""
    missed = ds["status"] == Status.DIVERGED
    if tolerance(ds) is not None and metric != "final_error":
        missed = ds["status"] != Status.CONVERGED
    return ds[metric].where(~missed, np.inf).where(finished(ds))


def chosen_metric(ds: xr.Dataset, metric: str | None) -> str:
    """The metric asked for; by default iterations, or the final error when no run converged."""
    if metric is None:
        metric = "iterations" if count(ds, Status.CONVERGED) else "final_error"
    if metric not in METRICS:
        raise InputError(f"metric: '{shortened(metric)}' is not known. {suggestion(metric, METRICS)}")
    require_variables(ds, metric)
    return metric


def ranking_metric(ds: xr.Dataset, metric: str | None) -> str:
    """A metric that tells good runs from bad ones: counts and times do so only under a tolerance."""
    require_results(ds)
    metric = chosen_metric(ds, metric)
    if metric != "final_error":
        require_tolerance(ds)
    elif cost(ds, metric).isnull().all():
        raise InputError("No run has an error, as none made an update. Run the sweep with max_iterations above 0.")
    return metric


def require_tolerance(ds: xr.Dataset) -> None:
    if tolerance(ds) is None:
        raise InputError(
            "The sweep has no tolerance, so no run converged. "
            "Give one with --tolerance (in Python: ds.fixsweep.at_tolerance)."
        )


def require_results(ds: xr.Dataset) -> None:
    if not finished(ds).any():
        raise InputError("No run has finished. Run the sweep again to complete the store.")


def caveats(ds: xr.Dataset) -> list[str]:
    """What a reader of any answer must know: how the dataset was derived, and which runs have no result."""
    missing = [
        f"{number:,} {status.name.lower()}"
        for status in (Status.PENDING, Status.FAILED)
        if (number := count(ds, status))
    ]
    left_out = [f"Left out: {listed(missing)} of {counted(int(present(ds).sum()), 'run')}."] if missing else []
    return [*history(ds), *left_out]


def history(ds: xr.Dataset) -> list[str]:
    """How the dataset differs from the store of one sweep."""
    notes = [*derivation(ds), *origin.notes(ds), *stopping.notes(ds)]
    if empty := int((~present(ds)).sum()):
        notes.append(
            f"Masked, or in none of the joined sweeps: {empty:,} of the grid's {counted(ds['status'].size, 'run')}. "
            "Shares and medians are of the others only."
        )
    at_limit = ds["status"] == Status.MAX_ITERATIONS
    if "final_error" in ds and (number := int((ds["final_error"].isnull() & at_limit).sum())):
        notes.append(f"Without an error, as none is defined before the first update: {counted(number, 'run')}.")
    if bare := [symbol(dim) for dim in grid.parameters(ds) if grid.is_unlabelled(ds, dim)]:
        notes.append(f"The dataset gives no values for {listed(bare)}, so #0, #1, … stand for them.")
    return notes
