"""Sobol indices by exact variance decomposition: on a full grid every conditional mean is a plain mean."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.analysis import grid, metrics, runs, stopping, surrogate
from fixsweep.analysis.answer import answer
from fixsweep.analysis.dependence import reads
from fixsweep.analysis.labels import listed, percent, symbol
from fixsweep.analysis.loading import per_run
from fixsweep.analysis.metrics import Kind, Metric
from fixsweep.analysis.outcomes import count, finished, require_variables
from fixsweep.errors import InputError, counted
from fixsweep.status import Status

_FEWEST_SAMPLES = 16
_POOREST_FIT = 0.25
_WIDE_RANGE = 1e3  # beyond this ratio the largest values alone would make the variance


def sensitivity(ds: xr.Dataset, metric: str | None = None) -> pd.DataFrame:
    """The share of each algorithm's variance that a dimension explains alone, and with all its interactions."""
    ds = per_run(ds)
    runs.require_results(ds)
    chosen = runs.chosen_metric(ds, metric)
    if not grid.varied(ds):
        raise InputError("Nothing but the algorithm varies. Sensitivity needs a grid entry with two or more values.")
    response, notes = _response(ds, chosen)
    rows = []
    for position, algorithm in enumerate(grid.values_of(ds, "algorithm")):
        whole = response.isel(algorithm=position, drop=True)
        box = _complete_box(whole)
        notes.append(_coverage_note(algorithm, whole, box))
        for dim in grid.varied(ds):
            first_order, total = _indices(ds, algorithm, box, dim)
            names = grid.members(ds, dim)
            rows.append((algorithm, "+".join(names), first_order, total))
            if total > 0 and len(names) > 1 and grid.is_sampled(ds, dim):
                estimates, note = _member_indices(box, dim, names)
                rows += [(algorithm, name, estimate, np.nan) for name, estimate in estimates.items()]
                notes.append(f"{algorithm}, {symbol('+'.join(names))}: {note}")
    frame = pd.DataFrame(rows, columns=["algorithm", "parameter", "first_order", "total"])
    notes += [*_design_notes(ds), *runs.caveats(ds)]
    return answer(frame.set_index(["algorithm", "parameter"]), notes, metric=chosen.variable)


def _response(ds: xr.Dataset, metric: Metric) -> tuple[xr.DataArray, list[str]]:
    """The finite numbers whose variance is split, and notes on how they were made."""
    if metric.is_cost:
        response, notes = _count(ds, metric)
        return response, [*notes, *runs.metric_notes(ds, metric)]
    costs = runs.cost(ds, replace(metric, needs_convergence=False))
    finite = costs.values[np.isfinite(costs.values)]
    positive = finite[finite > 0]
    is_wide = positive.size > 0 and positive.max() / _WIDE_RANGE > positive.min()
    falls_to_zero = not metric.higher_is_better and (finite >= 0).all() and (is_wide or metric.kind is Kind.ERROR)
    response, notes = _logarithm(costs, metric) if falls_to_zero else _as_it_is(costs, finite, metric)
    return response, [*notes, metrics.definition_note(ds, metric)]


def _count(ds: xr.Dataset, metric: Metric) -> tuple[xr.DataArray, list[str]]:
    """A count as stored, except that diverging early must not pass for converging early."""
    require_variables(ds, "iterations")
    limit = stopping.rule(ds).max_iterations
    response = ds[metric.variable].where(finished(ds))
    notes = [f"Shares of the variance of {metric.label}."]
    if number := count(ds, Status.MAX_ITERATIONS):
        notes.append(f"At the limit of {limit} updates: {counted(number, 'run')}, taken as stored.")
    if number := count(ds, Status.DIVERGED):
        to_limit = response * limit / ds["iterations"].clip(min=1)
        full = limit if metric.kind is Kind.ITERATIONS else to_limit
        response = response.where(ds["status"] != Status.DIVERGED, full)
        notes.append(f"Diverged: {counted(number, 'run')}, taken as having run to the limit.")
    return response, notes


def _logarithm(error: xr.DataArray, metric: Metric) -> tuple[xr.DataArray, list[str]]:
    ordinary = np.log10(error.values[np.isfinite(error.values) & (error.values > 0)])
    floor, ceiling = ordinary.min(initial=-16), ordinary.max(initial=-1) + 1
    notes = [f"Shares of the variance of log10 of the {metric.label}, converged or not."]
    if number := int((error <= 0).sum()):
        notes.append(f"Exactly zero: {counted(number, 'run')}, taken as 10^{floor:.3g}.")
    if number := int((error == np.inf).sum()):
        notes.append(f"{_lost(metric)}: {counted(number, 'run')}, taken as 10^{ceiling:.3g}, above every other run.")
    with np.errstate(divide="ignore"):
        return error.copy(data=np.log10(error.values.clip(min=0)).clip(floor, ceiling)), notes


def _as_it_is(costs: xr.DataArray, finite: np.ndarray, metric: Metric) -> tuple[xr.DataArray, list[str]]:
    if not finite.size:
        raise InputError(f"metric: no run ends with a finite {metric.subject}, so it has no variance to split.")
    best, worst = finite.min(), finite.max()
    notes = [f"Shares of the variance of the {metric.label}, converged or not."]
    for cause, infinity, taken in ((_lost(metric), np.inf, worst), ("Infinitely good", -np.inf, best)):
        if number := int((costs == infinity).sum()):
            value = metric.text(metric.sign * taken)
            notes.append(f"{cause}: {counted(number, 'run')}, taken as the nearest finite value, {value}.")
    return costs.clip(best, worst) / (np.abs(finite).max() or 1), notes  # scaled, or a variance could overflow


def _lost(metric: Metric) -> str:
    return "Diverged" if metric.kind is Kind.ERROR else "Diverged or without a value"


def _complete_box(response: xr.DataArray) -> xr.DataArray:
    """A sub-grid without gaps, found by dropping the values that miss the most runs."""
    while response.size and (missing := response.isnull()).any():
        shares = {dim: missing.mean([other for other in response.dims if other != dim]) for dim in response.dims}
        dim = max(shares, key=lambda name: float(shares[name].max()))
        response = response.isel({dim: (shares[dim] < shares[dim].max()).values})
    return response


def _varies(box: xr.DataArray) -> bool:
    return bool(box.size and box.max() > box.min())


def _indices(ds: xr.Dataset, algorithm: str, box: xr.DataArray, dim: str) -> tuple[float, float]:
    """First order and total."""
    if not _varies(box):
        return np.nan, np.nan
    if not reads(ds, algorithm, dim):
        return 0.0, 0.0
    if box.sizes[dim] == 1:
        return np.nan, np.nan
    variance = float(box.var())
    return float(_effect(box, dim).var()) / variance, float(box.var(dim).mean()) / variance


def _effect(box: xr.DataArray, dim: str) -> np.ndarray:
    return box.mean([other for other in box.dims if other != dim]).values


def _member_indices(box: xr.DataArray, dim: str, names: list[str]) -> tuple[dict[str, float], str]:
    """The first-order index of each member of a sample, and how far to trust them."""
    effect, variance = _effect(box, dim), float(box.var())
    if len(effect) < _FEWEST_SAMPLES:
        return {}, f"the members have no indices of their own, which need {_FEWEST_SAMPLES} points or more."
    if effect.var() <= 1e-20 * variance:
        return dict.fromkeys(names, 0.0), "no member has an effect alone."
    varied = [name for name in names if box[name].dtype.kind in "if" and np.ptp(box[name].values) > 0]
    points = np.array([surrogate.uniform(box[name].values) for name in varied]).T
    unknown = dict.fromkeys(names, np.nan)
    if len(varied) < 2 or not surrogate.independent(points):
        return unknown, "the members do not vary independently in this selection, so none has an index of its own."
    split = surrogate.split_variance(points, effect)
    fit = f"the fit predicts {percent(round(split.quality, 4))} of the variance at points it has not seen"
    if split.quality < _POOREST_FIT:
        return unknown, f"{fit}, too little to give the members indices. Sample more points, or use a grid."
    whole = split.variance + variance - effect.var()  # the fit knows the sample's part better than its points do
    margin = np.ceil(100 * split.margin * split.variance / whole) / 100
    shares = np.minimum((split.alone / whole).round(4), effect.var() / variance)  # none explains more than all do
    estimates = unknown | dict(zip(varied, shares, strict=True))
    return estimates, f"{fit}, so trust the members' indices to about ±{margin:.2f}."


def _coverage_note(algorithm: str, whole: xr.DataArray, box: xr.DataArray) -> str:
    if not box.size:
        return f"{algorithm} has no indices: too few of its runs have a result."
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
            if grid.is_sampled(ds, dim):
                notes.append("A sampled member's own index is estimated from a polynomial fit; it has no total.")
    return notes
