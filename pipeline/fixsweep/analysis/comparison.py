"""Algorithms against each other on the same parameters, starts and seeds."""

from itertools import combinations

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from fixsweep.analysis import grid, runs
from fixsweep.analysis.answer import answer
from fixsweep.analysis.dependence import reads
from fixsweep.analysis.labels import METRIC_NAMES, counted
from fixsweep.analysis.loading import per_run
from fixsweep.analysis.selection import select
from fixsweep.errors import InputError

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
    metric = runs.ranking_metric(ds, metric)
    costs = _paired_costs(ds, metric)
    rows = [
        {"algorithm": first, "against": second, **_contest(costs[first], costs[second], confidence)}
        for first, second in _pairs(ds, baseline)
    ]
    repetitions = len(next(iter(costs.values())))
    notes = [*_method_notes(metric, repetitions, confidence), grid.pooling_note(ds, []), *runs.caveats(ds)]
    return answer(pd.DataFrame(rows).set_index(["algorithm", "against"]), notes, metric=metric)


def performance_profile(ds: xr.Dataset, metric: str | None = None) -> pd.DataFrame:
    """Dolan and Moré's profile: the share of cases that each algorithm solves within τ times the best cost."""
    ds = per_run(ds)
    runs.require_tolerance(ds)
    metric = runs.ranking_metric(ds, metric or "iterations")
    if metric == "final_error":
        raise InputError("metric: a performance profile compares costs. Use iterations, evaluations or seconds.")
    by_algorithm = _paired_costs(ds, metric)
    costs = np.stack([cost.ravel() for cost in by_algorithm.values()])
    costs = costs[:, ~np.isnan(costs).any(axis=0)]
    if not costs.size:
        raise InputError("No case has a result from every algorithm. Finish the sweep, or select fewer algorithms.")
    with np.errstate(invalid="ignore"):
        ratios = np.sort(np.where(np.isinf(costs), np.inf, costs / costs.min(axis=0)), axis=1)
    tau = np.union1d([1.0], ratios[np.isfinite(ratios)])
    shares = np.stack([np.searchsorted(row, tau, side="right") / len(row) for row in ratios], axis=1)
    frame = pd.DataFrame(shares, pd.Index(tau, name="tau"), pd.Index(list(by_algorithm), name="algorithm"))
    note = f"Over {counted(costs.shape[1], 'case')} that every algorithm ran; a run that did not converge never counts."
    return answer(frame, [note, *runs.caveats(ds)], metric=metric)


def _paired_costs(ds: xr.Dataset, metric: str) -> dict[str, np.ndarray]:
    """Each algorithm's costs as (repetition, case)."""
    algorithms = grid.values_of(ds, "algorithm")
    if len(algorithms) < 2:
        raise InputError("A comparison needs two or more algorithms. Sweep or select several.")
    # Copies are not evidence: leave out the dimensions that no algorithm reads.
    unread = [dim for dim in grid.varied(ds) if not any(reads(ds, name, dim) for name in algorithms)]
    ds = grid.in_order_of_repetition(ds)
    repetitions = [dim for dim in grid.repetitions(ds) if dim not in unread]
    cost = runs.cost(ds, metric)
    cost = cost.reduce(np.fmin.reduce, unread) if unread else cost  # any copy that is not masked
    cost = cost.transpose("algorithm", *repetitions, ...)
    if metric in ("iterations", "evaluations"):
        cost = cost.clip(min=1)  # a start within the tolerance costs nothing, and has no ratio
    units = np.prod([ds.sizes[dim] for dim in repetitions], dtype=int)
    return dict(zip(algorithms, cost.values.reshape(len(algorithms), units, -1), strict=True))


def _pairs(ds: xr.Dataset, baseline: str | None) -> list[tuple[str, str]]:
    algorithms = grid.values_of(ds, "algorithm")
    if baseline is None:
        return list(combinations(algorithms, 2))
    baselines = grid.values_of(select(ds, {"algorithm": baseline}), "algorithm")
    return [(name, other) for other in baselines for name in algorithms if name != other]


def _contest(first: np.ndarray, second: np.ndarray, confidence: float) -> dict[str, float]:
    neither = np.isinf(first) & np.isinf(second)
    paired = ~np.isnan(first) & ~np.isnan(second) & ~neither
    measurable = np.isfinite(first) & np.isfinite(second) & (first > 0) & (second > 0)
    log_ratio = np.log(np.where(measurable, first, 1)) - np.log(np.where(measurable, second, 1))
    wins = _win_share(first, second, paired, confidence)
    with np.errstate(over="ignore"):
        ratio = np.exp(_mean_with_interval(log_ratio, measurable, confidence))
    return {
        "pairs": int(paired.sum()),
        "neither": int(neither.sum()),
        **dict(zip(("wins", "wins_low", "wins_high"), wins, strict=True)),
        "ratio_pairs": int(measurable.sum()),
        **dict(zip(("ratio", "ratio_low", "ratio_high"), ratio, strict=True)),
    }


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


def _method_notes(metric: str, repetitions: int, confidence: float) -> list[str]:
    missed, usable = (
        ("diverged", "errors are finite and not 0") if metric == "final_error" else ("unconverged", "converged")
    )
    interval = f"{100 * confidence:g}% bootstrap intervals over {counted(repetitions, 'repetition')}."
    return [
        f"Wins: the share of pairs in which the first is lower in {METRIC_NAMES[metric]}; "
        f"{missed} runs lose and a tie counts half.",
        f"Neither: further pairs of two {missed} runs, which decide nothing.",
        f"Ratio: the geometric mean of first ÷ second, over the pairs in which both {usable}.",
        interval
        if repetitions >= _FEWEST_REPETITIONS
        else f"No intervals: they need {_FEWEST_REPETITIONS} or more seeds or instances that the runs depend on.",
    ]
