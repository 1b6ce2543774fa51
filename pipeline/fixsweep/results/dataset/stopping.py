"""The stopping rule of a dataset's runs.

Each run carries its own; those of a format 1 store go by the attributes.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

from fixsweep.errors import InputError, counted, listed
from fixsweep.results.dataset import copies, origin
from fixsweep.results.dataset.attributes import with_notes
from fixsweep.results.dataset.chunk_reading import traces_at
from fixsweep.results.dataset.outcomes import distinct, finished, present
from fixsweep.results.dataset.specimens import specimens
from fixsweep.status import Status

TOLERANCE, LIMIT = "tolerance_", "max_iterations_"
_CHECKED_TRACES = 64
_RECOMPUTE = "with --tolerance (in Python: ds.fixsweep.at_tolerance)"
_RERUN = "run the sweeps with one [stop]; --reuse keeps the runs that stay the same"
_LOST = (
    "The dataset has lost its stopping rule. Give it back with ds.assign_attrs(max_iterations=…, "
    "tolerance=…), and without a tolerance if the sweep had none."
)
_ASSUMED = (
    "Some runs are not those of the sweep that the attributes describe, and do not carry their "
    "own stopping rule: they are taken to share its rule, error, problem and constants."
)


class Rule(NamedTuple):
    tolerance: float | None
    max_iterations: int


def rule(ds: xr.Dataset) -> Rule:
    """The rule under which one sweep gives these runs. Refuses if there is none."""
    require_one_error(ds := specimens(ds))
    tolerances, limits = _known(ds, TOLERANCE), _known(ds, LIMIT)
    if len(tolerances) > 1:
        shown = listed(f"{value:g}" if value else "none" for value in tolerances)
        raise InputError(
            f"The joined sweeps have different tolerances ({shown}), so their runs do not "
            f"compare. Recompute them for {max(tolerances):g} or more {_RECOMPUTE}, or select the "
            "runs of one."
        )
    return Rule(
        tolerances[0] or None, int(limits[0] if len(limits) == 1 else _common_limit(ds, limits))
    )


def require_one_error(ds: xr.Dataset) -> None:
    if np.count_nonzero(~np.isnan(distinct(ds, origin.ERROR))) > 1:
        raise InputError(
            "The joined sweeps measure the error differently (stop.error or problem.error), so "
            "their runs do not compare. Select the runs of one; or, if the measures are the "
            f"same, drop the variable '{origin.ERROR}'."
        )


def _known(ds: xr.Dataset, stamp: str) -> list[float]:
    # Cells that are left out have a rule too.
    values = distinct(ds, stamp) or np.unique(ds[stamp].values).tolist()
    if np.isnan(values).any():
        raise InputError(ds[stamp].attrs["unknown"])
    return values


def _common_limit(ds: xr.Dataset, limits: list[float]) -> float:
    """A limit makes no difference to a run that stopped before it."""
    limit = ds[LIMIT].values[ds["status"].values == Status.MAX_ITERATIONS].min(initial=max(limits))
    if (ds.get("iterations", ds[LIMIT]).values[finished(ds).values] > limit).any():
        raise InputError(
            "The joined sweeps have different max_iterations "
            f"({listed(f'{value:.0f}' for value in limits)}): some runs were cut off at "
            f"{limit:.0f} updates and others went on. Select the runs of one, or {_RERUN}."
        )
    return limit


def stamped(ds: xr.Dataset) -> xr.Dataset:
    """The dataset with a rule for each run.

    Where none can be known it is NaN, and its attribute `unknown` says why.
    """
    stated = {TOLERANCE: ds.attrs.get("tolerance", 0.0), LIMIT: ds.attrs.get("max_iterations")}
    for stamp, value in stated.items():
        status = ds["status"].variable
        carried = (
            ds[stamp].variable
            if stamp in ds
            else xr.Variable(status.dims, np.full(status.shape, np.nan))
        )
        lacking = np.isnan(carried.values) & ~np.isnan(status.values)
        if "unknown" in carried.attrs or not (lacking & present(ds).values).any():
            continue
        if stated[LIMIT] is None:
            ds = ds.assign({stamp: (carried.dims, carried.values, {"unknown": _LOST})})
            continue
        is_joined = origin.joined(ds) or not np.isnan(carried.values).all()
        assumed = ds.assign(
            {stamp: (carried.dims, np.where(lacking, float(value), carried.values))}
        )
        if is_joined and (
            conflict := _conflict(assumed, stamp) or _conflict_in_traces(assumed, stamp)
        ):
            fix = (
                f"Recompute them {_RECOMPUTE}" if stamp == TOLERANCE else "Analyse each on its own"
            )
            cause = (
                f"The joined sweeps seem to differ in their stopping rule: {conflict}. {fix}, or "
                f"{_RERUN}."
            )
            ds = ds.assign({stamp: (carried.dims, carried.values, {"unknown": cause})})
        else:
            ds = with_notes(assumed, _ASSUMED) if is_joined else assumed
    return ds


def _conflict(ds: xr.Dataset, stamp: str) -> str:
    """How the runs contradict this part of their rule, if they do."""
    needed = "final_error" if stamp == TOLERANCE else "iterations"
    if needed not in ds:
        return ""
    status, result, bound = ds["status"].values, ds[needed].values, ds[stamp].values
    converged, at_limit = status == Status.CONVERGED, status == Status.MAX_ITERATIONS
    if stamp == TOLERANCE:
        slips = {
            "converged with no tolerance": converged & (bound == 0),
            "converged with an error above the tolerance of {:g}": converged & (result > bound),
            "went on below the tolerance of {:g}": at_limit & (result < bound) & (bound > 0),
        }
    else:
        slips = {
            "hit a limit other than max_iterations = {:.0f}": at_limit & (result < bound),
            "went on past max_iterations = {:.0f}": finished(ds).values & (result > bound),
        }
    found = (
        f"{counted(copies.tally(ds, at), 'run')} {slip.format(bound[at][0])}"
        for slip, at in slips.items()
        if at.any()
    )
    return next(found, "")


def _conflict_in_traces(ds: xr.Dataset, stamp: str) -> str:
    """A smaller tolerance shows only in a trace, and most likely in one that ends lowest."""
    converged = np.flatnonzero(ds["status"].values == Status.CONVERGED)
    needed = {"error", "iteration", "iterations", "final_error"}
    readable = needed <= set(ds.variables) and "iteration" in ds.dims
    if stamp != TOLERANCE or not readable or not converged.size:
        return ""
    ordered = converged[np.argsort(ds["final_error"].values.ravel()[converged])]
    suspects = ordered[np.unique(np.geomspace(1, len(ordered), _CHECKED_TRACES).astype(int)) - 1]
    stopped_at, tolerance = (
        ds[name].values.ravel()[suspects, None] for name in ("iterations", TOLERANCE)
    )
    for rows, error in traces_at(ds, suspects):
        below = error < tolerance[rows] * (1 - 1e-6)  # a trace may be rounded to float32
        if (early := (below & (ds["iteration"].values < stopped_at[rows])).any(axis=1)).any():
            return f"some runs went on below the tolerance of {tolerance[rows][early].item(0):g}"
    return ""


def notes(ds: xr.Dataset) -> list[str]:
    """For the answers that are given even so."""
    try:
        rule(ds := specimens(ds))
    except InputError:
        return ["The runs are not known to share one stopping rule."]
    conflicts = filter(None, (_conflict(ds, stamp) for stamp in (TOLERANCE, LIMIT)))
    return [
        f"The stated stopping rule does not fit the data: {conflict}." for conflict in conflicts
    ]
