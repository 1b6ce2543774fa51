"""Sobol indices by exact variance decomposition: on a full grid every conditional
mean is a plain mean.
"""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.errors import InputError, MetricError, counted
from fixsweep.results.dataset import copies, grid, metrics, own_values, runs, stopping
from fixsweep.results.dataset.dependence import readers
from fixsweep.results.dataset.labels import listed, percent, symbol
from fixsweep.results.dataset.loading import per_run
from fixsweep.results.dataset.metrics import Kind, Metric
from fixsweep.results.dataset.outcomes import finished, require_variables
from fixsweep.results.statistics import surrogate
from fixsweep.results.statistics.answer import answer
from fixsweep.status import Status

_FEWEST_SAMPLES = 16
_POOREST_FIT = 0.25
_WIDE_RANGE = 1e3  # beyond this ratio the largest values alone would make the variance

_Row = tuple[str, str]  # an algorithm and a parameter
_Indices = tuple[float, float]  # first order and total


def sensitivity(ds: xr.Dataset, metric: str | None = None) -> pd.DataFrame:
    """The share of each algorithm's variance that a dimension explains alone, and with all its
    interactions.
    """
    ds = per_run(ds)
    runs.require_results(ds)
    chosen = runs.chosen_metric(ds, metric)
    if not grid.swept(ds):
        raise InputError(
            "Nothing but the algorithm varies. Sensitivity needs a grid entry with two or more "
            "values."
        )
    response, remarks = _response(ds, chosen)
    reading, axis = readers(ds), grid.dimensions(ds).index("algorithm")
    numbers = response.copy(data=copies.numbered(grid.sizes(ds), reading).reshape(response.shape))
    rows, aliases, used, notes = dict[_Row, _Indices](), dict[_Row, _Indices](), [], []
    for position, algorithm in enumerate(grid.values_of(ds, "algorithm")):
        own = [
            dim
            for dim in grid.swept(ds)
            if dim not in reading or reading[dim].take(position, axis).any()
        ]
        whole, whole_numbers = (
            _over(item.isel(algorithm=position, drop=True), own) for item in (response, numbers)
        )
        kept = _complete_box(whole)
        box = whole.isel(kept)
        used.append(np.unique(whole_numbers.isel(kept)))
        notes.append(_coverage_note(algorithm, box, len(used[-1]), _runs_of(ds, numbers, position)))
        named, aliased, estimates = _shares(ds, box, own)
        rows |= {(algorithm, name): indices for name, indices in named.items()}
        aliases |= {
            (algorithm, name): indices for name, indices in aliased.items() if indices != (0, 0)
        }
        notes += [f"{algorithm}, {note}" for note in estimates]
    is_used = np.isin(numbers.values, np.concatenate(used))
    notes = [
        *(remark.worded(ds, is_used) for remark in remarks),
        *notes,
        *_design_notes(ds),
        *runs.caveats(ds),
    ]
    # Programs may know `variant_eta` by that name, so its rows follow, for the algorithm that reads
    # it.
    index = pd.MultiIndex.from_tuples(rows | aliases, names=["algorithm", "parameter"])
    frame = pd.DataFrame((rows | aliases).values(), index, ["first_order", "total"])
    repeated = {"aliases": sorted({name for _, name in aliases})} if aliases else {}
    return answer(frame, notes, metric=chosen.variable, **repeated)


def _shares(
    ds: xr.Dataset, box: xr.DataArray, own: list[str]
) -> tuple[dict[str, _Indices], dict[str, _Indices], list[str]]:
    """One algorithm's indices by plain names, and by names such as `variant_eta`; and notes on any
    estimates.
    """
    named, aliased, notes = dict[str, _Indices](), {}, []
    for dim in grid.swept(ds):
        names = grid.members(ds, dim)
        plain, indices = own_values.plain_names(ds, names), _indices(box, dim, dim in own)
        if dim in own or "+".join(plain) not in named:
            named["+".join(plain)] = indices
        if plain != names:
            aliased["+".join(names)] = indices
        if indices[1] > 0 and len(names) > 1 and grid.is_sampled(ds, dim):
            estimates, note = _member_indices(box, dim, names)
            named |= {
                plain[names.index(name)]: (share, np.nan) for name, share in estimates.items()
            }
            notes.append(f"{symbol('+'.join(plain))}: {note}")
    return named, aliased, notes


def without_aliases(indices: pd.DataFrame) -> pd.DataFrame:
    """Each factor once."""
    return indices[
        ~indices.index.get_level_values("parameter").isin(indices.attrs.get("aliases", []))
    ]


def _over(values: xr.DataArray, dims: list[str]) -> xr.DataArray:
    """Without the copies along its other dimensions, from any that is not masked."""
    return (
        values.reduce(np.fmin.reduce, others)
        if (others := [dim for dim in values.dims if dim not in dims])
        else values
    )


def _runs_of(ds: xr.Dataset, numbers: xr.DataArray, algorithm: int) -> int:
    cells = (ds["status"] != Status.LEFT_OUT).isel(algorithm=algorithm).values
    return len(np.unique(numbers.isel(algorithm=algorithm).values[cells]))


class _Remark(NamedTuple):
    """On how the response was made.

    One about some runs has {} for their number, and counts only those used.
    """

    text: str
    cells: xr.DataArray | None = None

    def worded(self, ds: xr.Dataset, is_used: np.ndarray) -> str:
        if self.cells is None:
            return self.text
        number = copies.tally(ds, self.cells.values & is_used)
        return self.text.format(counted(number, "run")) if number else ""


def _response(ds: xr.Dataset, metric: Metric) -> tuple[xr.DataArray, list[_Remark]]:
    """The finite numbers whose variance is split, and remarks on how they were made."""
    if metric.is_cost:
        response, remarks = _count(ds, metric)
        return response, [*remarks, *map(_Remark, runs.metric_notes(ds, metric))]
    costs = runs.cost(ds, replace(metric, needs_convergence=False))
    finite = costs.values[np.isfinite(costs.values)]
    positive = finite[finite > 0]
    is_wide = positive.size > 0 and positive.max() / _WIDE_RANGE > positive.min()
    falls_to_zero = (
        not metric.higher_is_better
        and (finite >= 0).all()
        and (is_wide or metric.kind is Kind.ERROR)
    )
    response, remarks = (
        _logarithm(costs, metric) if falls_to_zero else _as_it_is(costs, finite, metric)
    )
    return response, [*remarks, _Remark(metrics.definition_note(ds, metric))]


def _count(ds: xr.Dataset, metric: Metric) -> tuple[xr.DataArray, list[_Remark]]:
    """A count as stored, except that diverging early must not pass for converging early."""
    require_variables(ds, "iterations")
    limit, diverged = stopping.rule(ds).max_iterations, ds["status"] == Status.DIVERGED
    response = ds[metric.variable].where(finished(ds))
    to_limit = (
        limit if metric.kind is Kind.ITERATIONS else response * limit / ds["iterations"].clip(min=1)
    )
    return response.where(~diverged, to_limit), [
        _Remark(f"Shares of the variance of {metric.label}."),
        _Remark(
            f"At the limit of {limit} updates: {{}}, taken as stored.",
            ds["status"] == Status.MAX_ITERATIONS,
        ),
        _Remark("Diverged: {}, taken as having run to the limit.", diverged),
    ]


def _logarithm(error: xr.DataArray, metric: Metric) -> tuple[xr.DataArray, list[_Remark]]:
    ordinary = np.log10(error.values[np.isfinite(error.values) & (error.values > 0)])
    floor, ceiling = ordinary.min(initial=-16), ordinary.max(initial=-1) + 1
    remarks = [
        _Remark(f"Shares of the variance of log10 of the {metric.label}, converged or not."),
        _Remark(f"Exactly zero: {{}}, taken as 10^{floor:.3g}.", error <= 0),
        _Remark(
            f"{_lost(metric)}: {{}}, taken as 10^{ceiling:.3g}, above every other run.",
            error == np.inf,
        ),
    ]
    with np.errstate(divide="ignore"):
        return error.copy(data=np.log10(error.values.clip(min=0)).clip(floor, ceiling)), remarks


def _as_it_is(
    costs: xr.DataArray, finite: np.ndarray, metric: Metric
) -> tuple[xr.DataArray, list[_Remark]]:
    if not finite.size:
        raise MetricError(
            f"no run ends with a finite {metric.subject}, so it has no variance to split."
        )
    best, worst = finite.min(), finite.max()
    remarks = [_Remark(f"Shares of the variance of the {metric.label}, converged or not.")]
    for cause, infinity, taken in (
        (_lost(metric), np.inf, worst),
        ("Infinitely good", -np.inf, best),
    ):
        value = metric.text(metric.sign * taken)
        remarks.append(
            _Remark(
                f"{cause}: {{}}, taken as the nearest finite value, {value}.", costs == infinity
            )
        )
    # Scaled, or a variance could overflow.
    return costs.clip(best, worst) / (np.abs(finite).max() or 1), remarks


def _lost(metric: Metric) -> str:
    return "Diverged" if metric.kind is Kind.ERROR else "Diverged or without a value"


def _complete_box(response: xr.DataArray) -> dict[Hashable, np.ndarray]:
    """The positions of a sub-grid without gaps, found by dropping the values that
    miss the most runs.
    """
    kept = {dim: np.arange(size) for dim, size in response.sizes.items()}
    while (missing := response.isel(kept).isnull()).any() and kept:
        shares = {
            dim: missing.mean([other for other in response.dims if other != dim])
            for dim in response.dims
        }
        dim = max(shares, key=lambda name: float(shares[name].max()))
        kept[dim] = kept[dim][(shares[dim] < shares[dim].max()).values]
    return kept


def _varies(box: xr.DataArray) -> bool:
    return bool(box.size and box.max() > box.min())


def _indices(box: xr.DataArray, dim: str, is_read: bool) -> tuple[float, float]:
    """First order and total."""
    if not _varies(box):
        return np.nan, np.nan
    if not is_read:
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
        return (
            {},
            f"the members have no indices of their own, which need {_FEWEST_SAMPLES} points or "
            "more.",
        )
    if effect.var() <= 1e-20 * variance:
        return dict.fromkeys(names, 0.0), "no member has an effect alone."
    varied = [
        name for name in names if box[name].dtype.kind in "if" and np.ptp(box[name].values) > 0
    ]
    points = np.array([surrogate.uniform(box[name].values) for name in varied]).T
    unknown = dict.fromkeys(names, np.nan)
    if len(varied) < 2 or not surrogate.independent(points):
        return (
            unknown,
            "the members do not vary independently in this selection, so none has an index of "
            "its own.",
        )
    split = surrogate.split_variance(points, effect)
    fit = (
        f"the fit predicts {percent(round(split.quality, 4))} of the variance at points it has "
        "not seen"
    )
    if split.quality < _POOREST_FIT:
        return (
            unknown,
            f"{fit}, too little to give the members indices. Sample more points, or use a grid.",
        )
    # The fit knows the sample's part better than its points do.
    whole = split.variance + variance - effect.var()
    margin = np.ceil(100 * split.margin * split.variance / whole) / 100
    # None explains more than all do.
    shares = np.minimum((split.alone / whole).round(4), effect.var() / variance)
    estimates = unknown | dict(zip(varied, shares, strict=True))
    return estimates, f"{fit}, so trust the members' indices to about ±{margin:.2f}."


def _coverage_note(algorithm: str, box: xr.DataArray, used: int, total: int) -> str:
    if not box.notnull().any():
        return f"{algorithm} has no indices: too few of its runs have a result."
    if not _varies(box):
        return (
            f"{algorithm} has no indices: its result is the same in all {counted(used, 'run')} "
            "used."
        )
    if used < total:
        return f"{algorithm}: from a finished sub-grid of {used:,} of its {total:,} runs."
    return ""


def _design_notes(ds: xr.Dataset) -> list[str]:
    notes = []
    for dim in grid.varied(ds):
        if len(names := own_values.plain_names(ds, grid.members(ds, dim))) > 1:
            notes.append(f"{listed(map(symbol, names))} vary together, so they are one factor.")
            if grid.is_sampled(ds, dim):
                notes.append(
                    "A sampled member's own index is estimated from a polynomial fit; it has no "
                    "total."
                )
    return notes
