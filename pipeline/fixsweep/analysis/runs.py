"""What each run achieved, without reading its trace."""

import numpy as np
import xarray as xr

from fixsweep.analysis import grid
from fixsweep.analysis.labels import METRIC_NAMES, counted, listed
from fixsweep.errors import InputError, shortened, suggestion
from fixsweep.status import Status

METRICS = tuple(METRIC_NAMES)
TIME_NOTE = "Times are each run's share of its batch's CPU time, not the time of a run on its own."


def loaded(ds: xr.Dataset) -> xr.Dataset:
    """The dataset with its few numbers a run in memory. Traces stay where they are."""
    ds = grid.checked(ds)
    # Status is written last, so reading it first is safe while the sweep is still running.
    status = ds["status"].compute()
    metrics = ds[list(METRICS)].compute().transpose(*status.dims)
    return ds.assign({"status": status.variable} | {name: metrics[name].variable for name in METRICS})


def per_run(ds: xr.Dataset) -> xr.Dataset:
    """Only the numbers of each run, in memory."""
    return loaded(ds)[["status", *METRICS]]


def finished(ds: xr.Dataset) -> xr.DataArray:
    """Runs with a result, good or bad."""
    return (ds["status"] != Status.PENDING) & (ds["status"] != Status.FAILED)


def count(ds: xr.Dataset, status: Status) -> int:
    return int((ds["status"] == status).sum())


def tolerance(ds: xr.Dataset) -> float | None:
    return ds.attrs.get("tolerance")


def limit(ds: xr.Dataset) -> int | None:
    """The number of updates within which a run had to converge; None if there was no tolerance."""
    return None if tolerance(ds) is None else int(ds.attrs["max_iterations"])


def cost(ds: xr.Dataset, metric: str) -> xr.DataArray:
    """A metric that sorts truthfully: infinite for a run that did not get there, NaN for one with no result."""
    missed = ds["status"] == Status.DIVERGED
    if metric != "final_error" and tolerance(ds) is not None:
        missed = ds["status"] != Status.CONVERGED
    return ds[metric].where(~missed, np.inf).where(finished(ds))


def chosen_metric(ds: xr.Dataset, metric: str | None) -> str:
    """The metric asked for; by default iterations, or the final error when no run converged."""
    if metric is None:
        return "iterations" if count(ds, Status.CONVERGED) else "final_error"
    if metric not in METRICS:
        raise InputError(f"metric: '{shortened(metric)}' is not known. {suggestion(metric, METRICS)}")
    return metric


def ranking_metric(ds: xr.Dataset, metric: str | None) -> str:
    """A metric that tells good runs from bad ones: counts and times do so only under a tolerance."""
    require_results(ds)
    metric = chosen_metric(ds, metric)
    if metric != "final_error":
        require_tolerance(ds)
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
    left_out = [f"Left out: {listed(missing)} of {counted(ds['status'].size, 'run')}."] if missing else []
    return [*ds.attrs.get("notes", []), *left_out]
