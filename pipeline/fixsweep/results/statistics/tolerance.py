"""The results that a sweep would have given under another tolerance, or after fewer updates."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from fixsweep.errors import InputError, listed
from fixsweep.results.dataset import boxes, origin, stopping, times, variables
from fixsweep.results.dataset.asked import with_share_renewed
from fixsweep.results.dataset.attributes import derivation, with_notes
from fixsweep.results.dataset.caution import Caution, carrying
from fixsweep.results.dataset.labels import as_texts, value_text
from fixsweep.results.dataset.loading import loaded, lost_values
from fixsweep.results.dataset.metrics import CONVERGED
from fixsweep.results.dataset.outcomes import finished, present, require_variables
from fixsweep.results.dataset.specimens import specimens
from fixsweep.results.dataset.traces import with_ordered_traces
from fixsweep.results.statistics.stalls import stall_cautions
from fixsweep.status import Status

_UPPER_BOUNDS = "Not every iteration was recorded, so the counts are upper bounds."


def at_tolerance(ds: xr.Dataset, tolerance: float, among: Sequence[float] = ()) -> xr.Dataset:
    """The dataset with each run stopped at its first recorded error below `tolerance`. Reads every
    trace once.

    `among` are all the tolerances of a table, which its note then names.
    """
    ds = loaded(ds)
    require_variables(ds, "iterations", "final_error")
    if not 0 < tolerance < np.inf:
        raise InputError(f"tolerance: {tolerance} is not a positive number. {tolerance_advice(ds)}")
    _require_reachable(ds, tolerance)
    stopped = boxes.with_each_changed(
        with_ordered_traces(ds), partial(_stopped, tolerance=tolerance)
    )
    counts = "times, evaluations and calls" if variables.calls(ds) else "times and evaluations"
    which = (
        listed(as_texts(map(float, among)))
        if among
        else f"a tolerance of {value_text(float(tolerance))}"
    )
    note = f"Recomputed from the traces for {which}; {counts} are pro rata."
    if lost := [name for name in variables.metrics(ds) if variables.final(name) not in stopped]:
        note += f" Dropped for want of a trace: {listed(lost)}."
    if kept := [name for name in variables.asked(ds) if name != CONVERGED]:
        note += f" Not recomputed: {listed(kept)}."
    if _UPPER_BOUNDS in derivation(stopped):
        note += f" {_UPPER_BOUNDS}"
    result = stopped.assign_attrs(notes=derivation(ds), tolerance=float(tolerance))
    return carrying(with_notes(with_share_renewed(result), note), _stall_cautions(ds))


def _stopped(ds: xr.Dataset, tolerance: float) -> xr.Dataset:
    iteration, error, exact, is_blank = _first_below(ds, tolerance)
    if (lacking := is_blank & finished(ds)).any() and not origin.joined(ds):
        raise lost_values(ds, "error", lacking)
    recorded = finished(ds) & iteration.notnull()
    # A sparse trace leaves out the last error of a run, which may be the first one below the
    # tolerance.
    reached = recorded | (finished(ds) & (ds["final_error"] < tolerance))
    iterations = iteration.where(recorded, ds["iterations"])
    result = ds.drop_vars(["x_final", "residual"], errors="ignore").assign(
        _pro_rata(ds, iterations)
    )
    result = result.assign(
        status=ds["status"].where(~reached, np.int8(Status.CONVERGED)),
        final_error=error.where(recorded, ds["final_error"]),
        tolerance_=(ds["status"].dims, np.where(present(ds), float(tolerance), np.nan)),
    )
    earlier = recorded & (iteration < ds["iterations"])
    for name in variables.metrics(ds):
        last = ds[variables.final(name)]
        if name in ds and "iteration" in ds[name].dims:
            then = last.where(~earlier, _value_at(ds[name], iterations))
            result[last.name] = then.assign_attrs(last.attrs)
        elif earlier.any():
            del result[last.name]
    is_exact = exact.values[finished(ds).values].all()
    return result if is_exact else with_notes(result, _UPPER_BOUNDS)


def _stall_cautions(ds: xr.Dataset) -> list[Caution]:
    """The result has no residuals to show a stall by."""
    try:
        return stall_cautions(ds)
    except InputError:  # joined sweeps without a common rule, which this is about to give them
        return []


def at_iteration(ds: xr.Dataset, n: int, first: int = 0) -> xr.Dataset:
    """Of a loaded dataset: its values at iteration `n`, where the start is `first`.

    A run that had stopped by then keeps its last ones.
    """
    ds = with_ordered_traces(ds)
    if n not in (recorded := ds["iteration"].values + first):
        nearest = sorted(recorded[np.argsort(np.abs(recorded - float(n)))[:2]].tolist())
        raise InputError(
            f"at: iteration {n} was not recorded. The nearest are {listed(map(str, nearest))}."
        )
    return boxes.with_each_changed(ds, partial(_after, n=n - first))


def _after(ds: xr.Dataset, n: int) -> xr.Dataset:
    going = finished(ds) & (ds["iterations"] > n)
    traces = {"final_error": "error", "x_final": "iterates"}
    traces |= {variables.final(name): name for name in variables.metrics(ds)}
    traces |= variables.own_traces(ds)
    result = ds.drop_vars(
        ["residual", *(last for last, trace in traces.items() if trace not in ds)], errors="ignore"
    )
    for last, trace in traces.items():
        if last in result:
            then = ds[last].where(~going, ds[trace].sel(iteration=n, drop=True))
            then = then.assign_attrs(ds[last].attrs)
            result[last] = then if last == "x_final" else then.compute()
    lacking = going & (n > 0) & result.get("final_error", going).isnull()
    if lacking.any() and not origin.joined(ds):
        raise lost_values(ds, "error", lacking)
    result = result.assign(_pro_rata(ds, ds["iterations"].where(~going, n)))
    return result.assign(status=ds["status"].where(~going, np.int8(Status.MAX_ITERATIONS)))


def _pro_rata(ds: xr.Dataset, iterations: xr.DataArray) -> dict[str, xr.DataArray]:
    """The costs of runs that stop after these updates."""
    used = (iterations / ds["iterations"]).where(ds["iterations"] > 0, 1)
    costs = {"iterations": iterations}
    if "seconds" in ds:
        costs |= {"seconds": ds["seconds"] * used, variables.BATCH: times.update_seconds(ds)}
    for name in {"evaluations", *variables.calls(ds)}.intersection(ds):
        # A call that is made once is still made.
        least = ds[name].clip(max=1).where(iterations > 0, 0)
        costs[name] = (ds[name] * used).round().clip(min=least).assign_attrs(ds[name].attrs)
    return costs


def _require_reachable(ds: xr.Dataset, tolerance: float) -> None:
    stopping.require_one_error(specimens(ds))
    if tolerance < (stopped := _least_tolerance(ds)):
        raise InputError(
            f"tolerance: the runs stopped at {stopped!r}, so their traces do not show when they "
            f"reach {tolerance!r}. Give {stopped!r} or more, or run the sweep with a smaller "
            "tolerance."
        )


def tolerance_advice(ds: xr.Dataset) -> str:
    """Of a loaded dataset: a sentence with a value that `at_tolerance` takes."""
    least = _least_tolerance(ds)
    return f"Give {least!r} or more." if least else "Give one such as 1e-6."


def _least_tolerance(ds: xr.Dataset) -> float:
    ds = specimens(ds)
    # Where a run's own tolerance is not known, its trace is known to reach as far as its last
    # error.
    last = np.nextafter(ds["final_error"].where(ds["status"] == Status.CONVERGED), np.inf)
    return float(ds[stopping.TOLERANCE].fillna(last).where(finished(ds)).fillna(0).max())


def _value_at(trace: xr.DataArray, iterations: xr.DataArray) -> xr.DataArray:
    """Each run's value at its own iteration, if that is a recorded one."""
    recorded = trace["iteration"].values

    def pick(values: np.ndarray, at: np.ndarray) -> list[np.ndarray]:
        place = np.searchsorted(recorded, at).clip(max=len(recorded) - 1)
        return [np.take_along_axis(values, place[..., None], axis=-1)[..., 0]]

    return _along_traces(pick, trace, iterations, 1)[0]


def _along_traces(
    function: Callable[..., Any], trace: xr.DataArray, at: xr.DataArray, count: int
) -> list[xr.DataArray]:
    """The `count` numbers that a function gives for each run, one chunk of whole
    traces at a time.
    """
    trace = (trace.chunk(iteration=-1) if trace.chunks else trace).transpose(..., "iteration")
    at = at.transpose(*trace.dims[:-1])

    def stacked(values: np.ndarray, stops: np.ndarray) -> np.ndarray:
        return np.stack(function(values, stops[..., 0]), axis=-1, dtype=float)

    if trace.chunks:  # xarray's apply_ufunc would copy each chunk
        stops = da.from_array(at.values[..., None], (*trace.chunks[:-1], 1), name=False)
        found = da.map_blocks(
            stacked, trace.data, stops, chunks=(*trace.chunks[:-1], count), meta=np.empty(0)
        ).compute()
    else:
        found = stacked(trace.values, at.values[..., None])
    return [at.copy(data=found[..., place]).drop_attrs(deep=False) for place in range(count)]


def _first_below(ds: xr.Dataset, tolerance: float) -> tuple[xr.DataArray, ...]:
    """Each run's first recorded iteration below the tolerance, and its error there.

    Also whether all before it were recorded, and whether its trace is blank where it must have a
    value.
    """
    recorded = ds["iteration"].values

    def crossing(error: np.ndarray, stopped_at: np.ndarray) -> tuple[np.ndarray, ...]:
        first = (error < np.float64(tolerance)).argmax(axis=-1)
        value = np.take_along_axis(error, first[..., None], axis=-1)[..., 0].astype(float)
        iteration = np.where(
            (value < tolerance) & (recorded[first] <= stopped_at), recorded[first], np.nan
        )
        end = np.fmin(iteration, stopped_at)
        before = np.searchsorted(recorded, np.nan_to_num(end))
        # Iteration 0 counts as recorded even without an error: one that needs a previous point has
        # none there.
        passed = slice(before.max(initial=0))
        missing = np.isnan(error[..., passed]) & (recorded[passed] > 0)
        closing_gap = np.ones((*missing.shape[:-1], 1), bool)
        first_gap = np.concatenate([missing, closing_gap], axis=-1).argmax(axis=-1)
        is_blank = (
            np.isnan(error[..., :2]).all(axis=-1)
            & (recorded[:2].max() > 0)
            & (recorded[:2].max() < stopped_at)
        )
        is_blank[is_blank] = np.isnan(error[is_blank]).all(axis=-1)
        return iteration, value, np.minimum(first_gap, before) >= end, is_blank

    iteration, value, exact, is_blank = _along_traces(crossing, ds["error"], ds["iterations"], 4)
    return iteration, value, exact > 0, is_blank > 0
