"""Sobol indices by exact variance decomposition: on a full grid every conditional mean is a plain mean."""

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.analysis import grid, runs
from fixsweep.analysis.answer import answer
from fixsweep.analysis.labels import METRIC_NAMES, counted, listed, symbol
from fixsweep.errors import InputError
from fixsweep.status import Status

_FEWEST_SAMPLES = 16
Row = tuple[str, float, float]


def sensitivity(ds: xr.Dataset, metric: str | None = None) -> pd.DataFrame:
    """The share of each algorithm's variance that a dimension explains alone, and with all its interactions."""
    ds = runs.per_run(ds)
    runs.require_results(ds)
    metric = runs.chosen_metric(ds, metric)
    if not grid.varied(ds):
        raise InputError("Nothing but the algorithm varies. Sensitivity needs a grid entry with two or more values.")
    response, notes = _log_error(ds) if metric == "final_error" else _count(ds, metric)
    rows = []
    for position, algorithm in enumerate(grid.values_of(ds, "algorithm")):
        whole = response.isel(algorithm=position, drop=True)
        box = _complete_box(whole)
        rows += [(algorithm, *row) for dim in grid.varied(ds) for row in _indices(ds, algorithm, box, dim)]
        notes.append(_coverage_note(algorithm, whole, box))
    frame = pd.DataFrame(rows, columns=["algorithm", "parameter", "first_order", "total"])
    notes += [*_design_notes(ds), *runs.caveats(ds)]
    return answer(frame.set_index(["algorithm", "parameter"]), notes, metric=metric)


def _count(ds: xr.Dataset, metric: str) -> tuple[xr.DataArray, list[str]]:
    """A count as stored, except that diverging early must not pass for converging early."""
    response = ds[metric].where(runs.finished(ds))
    notes = [f"Shares of the variance of {METRIC_NAMES[metric]}."]
    if number := runs.count(ds, Status.MAX_ITERATIONS):
        notes.append(
            f"At the limit of {ds.attrs['max_iterations']} updates: {counted(number, 'run')}, taken as stored."
        )
    if number := runs.count(ds, Status.DIVERGED):
        to_limit = response * ds.attrs["max_iterations"] / ds["iterations"].clip(min=1)
        full = ds.attrs["max_iterations"] if metric == "iterations" else to_limit
        response = response.where(ds["status"] != Status.DIVERGED, full)
        notes.append(f"Diverged: {counted(number, 'run')}, taken as having run to the limit.")
    return response, notes


def _log_error(ds: xr.Dataset) -> tuple[xr.DataArray, list[str]]:
    error = runs.cost(ds, "final_error")
    ordinary = np.log10(error.values[np.isfinite(error.values) & (error.values > 0)])
    floor, ceiling = ordinary.min(initial=-16), ordinary.max(initial=-1) + 1
    notes = ["Shares of the variance of log10 of the final error, converged or not."]
    if number := int((error <= 0).sum()):
        notes.append(f"Exactly zero: {counted(number, 'run')}, taken as 10^{floor:.3g}.")
    if number := runs.count(ds, Status.DIVERGED):
        notes.append(f"Diverged: {counted(number, 'run')}, taken as 10^{ceiling:.3g}, above every other run.")
    with np.errstate(divide="ignore"):
        return error.copy(data=np.log10(error.values.clip(min=0)).clip(floor, ceiling)), notes


def _complete_box(response: xr.DataArray) -> xr.DataArray:
    """A sub-grid without gaps, found by dropping the values that miss the most runs."""
    while response.size and (missing := response.isnull()).any():
        shares = {dim: missing.mean([other for other in response.dims if other != dim]) for dim in response.dims}
        dim = max(shares, key=lambda name: float(shares[name].max()))
        response = response.isel({dim: (shares[dim] < shares[dim].max()).values})
    return response


def _varies(box: xr.DataArray) -> bool:
    return bool(box.size and box.max() > box.min())


def _indices(ds: xr.Dataset, algorithm: str, box: xr.DataArray, dim: str) -> list[Row]:
    names = grid.members(ds, dim)
    joint = "+".join(names)
    if not _varies(box):
        return [(joint, np.nan, np.nan)]
    if not grid.reads(ds, algorithm, dim):
        return [(joint, 0.0, 0.0)]
    if box.sizes[dim] == 1:
        return [(joint, np.nan, np.nan)]
    variance = float(box.var())
    effect = box.mean([other for other in box.dims if other != dim])
    rows = [(joint, float(effect.var()) / variance, float(box.var(dim).mean()) / variance)]
    if grid.is_sampled(ds, dim) and len(names) > 1 and effect.size >= _FEWEST_SAMPLES:
        rows += [(name, _binned_variance(effect.sortby(name).values) / variance, np.nan) for name in names]
    return rows


def _binned_variance(ordered: np.ndarray) -> float:
    """Var E[y | member] from samples ordered by that member, less the part that noise alone puts between bins."""
    bins = np.array_split(ordered, round(len(ordered) ** 0.5))
    between = sum(len(part) * (part.mean() - ordered.mean()) ** 2 for part in bins)
    within = sum(len(part) * part.var() for part in bins) / (len(ordered) - len(bins))
    return max(0.0, float(between - (len(bins) - 1) * within) / len(ordered))


def _coverage_note(algorithm: str, whole: xr.DataArray, box: xr.DataArray) -> str:
    if not box.size:
        return f"{algorithm} has no indices: too few of its runs have finished."
    if not _varies(box):
        return f"{algorithm} has no indices: its result is the same in all {counted(box.size, 'run')} used."
    if box.size < whole.size:
        return f"{algorithm}: from a finished sub-grid of {box.size:,} of its {whole.size:,} runs."
    return ""


def _design_notes(ds: xr.Dataset) -> list[str]:
    notes = []
    for dim in grid.varied(ds):
        if len(names := grid.members(ds, dim)) > 1:
            notes.append(f"{listed(map(symbol, names))} vary together, so they are one factor.")
            if grid.is_sampled(ds, dim) and ds.sizes[dim] >= _FEWEST_SAMPLES:
                notes.append("A sampled member's own first-order index is an estimate from bins; it has no total.")
    return notes
