"""Algorithms against each other on the same parameters, starts and seeds."""

from collections.abc import Iterable
from itertools import combinations

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from fixsweep.analysis import grid, runs, variables
from fixsweep.analysis.answer import answer
from fixsweep.analysis.dependence import reads
from fixsweep.analysis.labels import listed
from fixsweep.analysis.loading import per_run
from fixsweep.analysis.metrics import Kind, Metric
from fixsweep.analysis.selection import select
from fixsweep.errors import InputError, counted

_RESAMPLES = 4999
_MOST_UNITS = 500  # more repetitions are summed in groups, which leaves a ratio of sums as it is
_FEWEST_REPETITIONS = 5


def compare(
    ds: xr.Dataset, metric: str | None = None, baseline: str | None = None, confidence: float = 0.95
) -> pd.DataFrame:
    """For each two algorithms: how often the first wins, and by what ratio, with bootstrap intervals."""
    if not 0 < confidence < 1:
        raise InputError(f"confidence: {confidence} is not between 0 and 1. Give one such as 0.95.")
    ds = per_run(ds)
    chosen = runs.ranking_metric(ds, metric)
    costs = _paired_costs(ds, chosen)
    signed = runs.has_negative_values(ds, chosen)
    rows = []
    for first, second in _pairs(ds, baseline):
        row = {"algorithm": first, "against": second, **_contest(costs[first], costs[second], confidence)}
        values = chosen.sign * costs[first], chosen.sign * costs[second]
        row |= _ratio(*values, confidence, defined=not signed)
        rows.append(row | _difference(*values, confidence) if signed or chosen.kind is Kind.RECORDED else row)
    repetitions = len(next(iter(costs.values())))
    notes = [*_method_notes(chosen, signed, repetitions, confidence), *runs.metric_notes(ds, chosen)]
    notes += [grid.pooling_note(ds, []), *runs.caveats(ds)]
    return answer(pd.DataFrame(rows).set_index(["algorithm", "against"]), notes, metric=chosen.variable)


def performance_profile(ds: xr.Dataset, metric: str | None = None) -> pd.DataFrame:
    """Dolan and Moré's profile: the share of cases that each algorithm solves within τ times the best cost."""
    ds = per_run(ds)
    runs.require_tolerance(ds)
    chosen = runs.ranking_metric(ds, metric or "iterations")
    if not chosen.is_cost:
        counts = ", ".join(["iterations", "evaluations", *variables.calls(ds)])
        raise InputError(f"metric: a performance profile compares costs. Use {counts} or seconds.")
    idle = runs.never_calling(ds, chosen)  # every other cost would be infinitely many times theirs
    by_algorithm = {name: cost for name, cost in _paired_costs(ds, chosen).items() if name not in idle}
    if len(by_algorithm) < 2:
        raise InputError(
            f"metric: {chosen.subject} is never called by {listed(idle)}, which leaves no two algorithms to compare. "
            "Name a cost that they share, such as iterations."
        )
    costs = np.stack([cost.ravel() for cost in by_algorithm.values()])
    costs = costs[:, ~np.isnan(costs).any(axis=0)]
    costs = costs.clip(min=1) if chosen.kind is Kind.CALLS else costs
    if not costs.size:
        raise InputError("No case has a result from every algorithm. Finish the sweep, or select fewer algorithms.")
    with np.errstate(invalid="ignore"):
        ratios = np.sort(np.where(np.isinf(costs), np.inf, costs / costs.min(axis=0)), axis=1)
    tau = np.union1d([1.0], ratios[np.isfinite(ratios)])
    shares = np.stack([np.searchsorted(row, tau, side="right") / len(row) for row in ratios], axis=1)
    frame = pd.DataFrame(shares, pd.Index(tau, name="tau"), pd.Index(list(by_algorithm), name="algorithm"))
    note = f"Over {counted(costs.shape[1], 'case')} that every algorithm ran; a run that did not converge never counts."
    notes = [note, *runs.metric_notes(ds, chosen), f"Left out for that reason: {listed(idle)}." if idle else ""]
    return answer(frame, [*notes, *runs.caveats(ds)], metric=chosen.variable)


def _paired_costs(ds: xr.Dataset, metric: Metric) -> dict[str, np.ndarray]:
    """Each algorithm's costs as (repetition, case)."""
    algorithms = grid.values_of(ds, "algorithm")
    if len(algorithms) < 2:
        raise InputError("A comparison needs two or more algorithms. Sweep or select several.")
    # Copies are not evidence: leave out the dimensions that no algorithm reads.
    unread = [dim for dim in grid.varied(ds) if not any(reads(ds, name, dim) for name in algorithms)]
    ds = grid.in_order_of_repetition(ds)
    repetitions = [dim for dim in grid.repetitions(ds) if dim not in unread]
    cost = runs.cost(ds, metric)
    if metric.kind in (Kind.ITERATIONS, Kind.CALLS):
        cost = cost.where(runs.updated(ds), cost.clip(min=1))  # a start within the tolerance has no ratio otherwise
    cost = cost.reduce(np.fmin.reduce, unread) if unread else cost  # any copy that is not masked
    cost = cost.transpose("algorithm", *repetitions, ...)
    units = np.prod([ds.sizes[dim] for dim in repetitions], dtype=int)
    return dict(zip(algorithms, cost.values.reshape(len(algorithms), units, -1), strict=True))


def _pairs(ds: xr.Dataset, baseline: str | None) -> list[tuple[str, str]]:
    algorithms = grid.values_of(ds, "algorithm")
    if baseline is None:
        return list(combinations(algorithms, 2))
    baselines = grid.values_of(select(ds, {"algorithm": baseline}), "algorithm")
    return [(name, other) for other in baselines for name in algorithms if name != other]


def _contest(first: np.ndarray, second: np.ndarray, confidence: float) -> dict[str, float]:
    neither = np.isposinf(first) & np.isposinf(second)
    paired = ~np.isnan(first) & ~np.isnan(second) & ~neither
    wins = _win_share(first, second, paired, confidence)
    return {"pairs": int(paired.sum()), "neither": int(neither.sum()), **_estimate("wins", wins)}


def _ratio(first: np.ndarray, second: np.ndarray, confidence: float, defined: bool) -> dict[str, float]:
    measurable = np.isfinite(first) & np.isfinite(second) & (first > 0) & (second > 0) & defined
    log_ratio = np.log(np.where(measurable, first, 1)) - np.log(np.where(measurable, second, 1))
    with np.errstate(over="ignore"):
        ratio = np.exp(_mean_with_interval(log_ratio, measurable, confidence))
    return {"ratio_pairs": int(measurable.sum()), **_estimate("ratio", ratio)}


def _difference(first: np.ndarray, second: np.ndarray, confidence: float) -> dict[str, float]:
    measurable = np.isfinite(first) & np.isfinite(second)
    differences = np.where(measurable, first, 0) - np.where(measurable, second, 0)
    unit = np.abs(differences).max() or 1.0  # the bootstrap squares them, which could overflow
    mean = unit * np.array(_mean_with_interval(differences / unit, measurable, confidence))
    return {"difference_pairs": int(measurable.sum()), **_estimate("difference", mean)}


def _estimate(name: str, with_interval: Iterable[float]) -> dict[str, float]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), with_interval, strict=True))


def _win_share(first: np.ndarray, second: np.ndarray, paired: np.ndarray, confidence: float) -> tuple[float, ...]:
    share, low, high = _mean_with_interval((first < second) + 0.5 * (first == second), paired, confidence)
    if share in (0, 1) and low == high:
        # If one side always wins, it does so in every resample, and the bootstrap would claim certainty.
        repetitions = int(paired.any(axis=1).sum())
        low, high = stats.binomtest(int(share) * repetitions, repetitions).proportion_ci(confidence)
    return share, low, high


def _mean_with_interval(values: np.ndarray, used: np.ndarray, confidence: float) -> tuple[float, float, float]:
    """Whole repetitions are resampled, since the runs that share a seed are not independent."""
    present = used.any(axis=1)
    if not present.any():
        return np.nan, np.nan, np.nan
    unit = np.arange(present.sum()) % _MOST_UNITS
    sums, counts = (np.bincount(unit, weights=part[present].sum(axis=1)) for part in (values * used, used))
    mean = float(sums.sum() / counts.sum())
    if len(sums) < _FEWEST_REPETITIONS:
        return mean, np.nan, np.nan
    interval = stats.bootstrap(
        (sums, counts),
        lambda sums, counts, axis: sums.sum(axis) / counts.sum(axis),
        paired=True,
        n_resamples=_RESAMPLES,
        batch=1000,
        confidence_level=confidence,
        method="percentile",
        rng=0,
    ).confidence_interval
    return mean, float(interval.low), float(interval.high)


def _method_notes(metric: Metric, signed: bool, repetitions: int, confidence: float) -> list[str]:
    missed = "unconverged" if metric.needs_convergence else "diverged"
    measured = (
        "converged" if metric.needs_convergence else f"{'errors' if metric.kind is Kind.ERROR else 'values'} are finite"
    )
    usable = measured if metric.is_cost else f"{measured} and {'neither is' if metric.needs_convergence else 'not'} 0"
    interval = f"{100 * confidence:g}% bootstrap intervals over {counted(repetitions, 'repetition')}."
    return [
        f"Wins: the share of pairs in which the first is {metric.better} in {metric.label}; "
        f"{missed} runs lose and a tie counts half.",
        f"Neither: further pairs of two {missed} runs, which decide nothing.",
        "No ratio, as some values are negative."
        if signed
        else f"Ratio: the geometric mean of first ÷ second, over the pairs in which both {usable}.",
        f"Difference: the mean of first − second, over the pairs in which both {measured}."
        if signed or metric.kind is Kind.RECORDED
        else "",
        interval
        if repetitions >= _FEWEST_REPETITIONS
        else f"No intervals: they need {_FEWEST_REPETITIONS} or more seeds or instances that the runs depend on.",
    ]
