"""The results that a sweep would have given under another tolerance."""

import numpy as np
import xarray as xr

from fixsweep.analysis import runs
from fixsweep.analysis.traces import require_traces
from fixsweep.errors import InputError
from fixsweep.status import Status


def at_tolerance(ds: xr.Dataset, tolerance: float) -> xr.Dataset:
    """The dataset with each run stopped at its first recorded error below `tolerance`. Reads every trace once."""
    _require_reachable(ds, tolerance)
    require_traces(ds)
    ds = runs.loaded(ds)
    iteration, error = _first_below(ds, tolerance)
    recorded = runs.finished(ds) & iteration.notnull()
    # A sparse trace leaves out the last error of a run, which may be the first one below the tolerance.
    reached = recorded | (runs.finished(ds) & (ds["final_error"] < tolerance))
    iterations = iteration.where(recorded, ds["iterations"])
    used = (iterations / ds["iterations"]).where(recorded & (ds["iterations"] > 0), 1)
    result = ds.drop_vars(["x_final", "residual"], errors="ignore").assign(
        status=ds["status"].where(~reached, np.int8(Status.CONVERGED)),
        iterations=iterations,
        final_error=error.where(recorded, ds["final_error"]),
        evaluations=(ds["evaluations"] * used).round(),
        seconds=ds["seconds"] * used,
    )
    return result.assign_attrs(tolerance=float(tolerance), notes=[*ds.attrs.get("notes", []), _note(ds, tolerance)])


def _require_reachable(ds: xr.Dataset, tolerance: float) -> None:
    if not 0 < tolerance < np.inf:
        raise InputError(f"tolerance: {tolerance} is not a positive number. Give one such as 1e-6.")
    stored = runs.tolerance(ds)
    if stored is not None and tolerance < stored:
        raise InputError(
            f"tolerance: the runs stopped at {stored:g}, so their traces do not show when they reach {tolerance:g}. "
            f"Give {stored:g} or more, or run the sweep with a smaller tolerance."
        )


def _first_below(ds: xr.Dataset, tolerance: float) -> tuple[xr.DataArray, xr.DataArray]:
    recorded = ds["iteration"].values

    def crossing(error: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        first = (error < np.float64(tolerance)).argmax(axis=-1)
        value = np.take_along_axis(error, first[..., None], axis=-1)[..., 0].astype(float)
        return np.where(value < tolerance, recorded[first], np.nan), value

    iteration, error = xr.apply_ufunc(
        crossing,
        ds["error"].chunk(iteration=-1) if ds["error"].chunks else ds["error"],
        input_core_dims=[["iteration"]],
        output_core_dims=[[], []],
        dask="parallelized",
        output_dtypes=[float, float],
        keep_attrs=False,
    )
    both = xr.Dataset({"first": iteration, "value": error}).compute()
    return both["first"], both["value"]


def _note(ds: xr.Dataset, tolerance: float) -> str:
    note = f"Recomputed from the traces for a tolerance of {tolerance:g}; times and evaluations are pro rata."
    complete = np.array_equal(ds["iteration"].values, np.arange(ds.attrs["max_iterations"] + 1))
    return note if complete else f"{note} Not every iteration was recorded, so the counts are upper bounds."
