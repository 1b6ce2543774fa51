"""The median and a quantile band of a group's traces."""

import math
from dataclasses import dataclass

import numpy as np

from fixsweep.errors import InputError
from fixsweep.results.dataset.effort import Effort
from fixsweep.results.dataset.metrics import Kind, Metric
from fixsweep.results.dataset.traces import Traces
from fixsweep.results.statistics.quantiles import cost_quantiles
from fixsweep.status import Status


@dataclass(frozen=True)
class Curve:
    iteration: np.ndarray  # or, at equal cost, the calls or seconds spent
    low: np.ndarray
    median: np.ndarray
    high: np.ndarray
    settled: float
    """Where most runs have converged.

    The curve goes on from there only to show a band of runs that never do.
    """


def require_band(band: float) -> None:
    if not 0 <= band <= 1:
        raise InputError(
            f"band: {band} is not a share of the runs. Give 0.5 for the quartiles, or 1 for all."
        )


def median_curve(traces: Traces, band: float = 0.5) -> Curve:
    """Quantiles over all the runs at each iteration, up to where most of them have converged.

    Dropping stopped runs would bend the curve toward the survivors. So a converged run keeps its
    last value, and a diverged one counts as worst. So does a NaN in a recorded metric, unless no
    run has a value there.
    """
    settled = _most_converged(traces, traces.stopped_at)
    end = np.inf if _band_never_converges(traces, band) else settled
    length = min(int(np.searchsorted(traces.iteration, end)) + 1, len(traces.iteration))
    spent = np.minimum(traces.iteration[:length], end)
    low, median, high = _quantiles(_held(traces)[:, :length], traces.metric, band)
    return Curve(spent, low, median, high, settled)


def curve_at_equal_cost(traces: Traces, effort: Effort, band: float = 0.5) -> Curve:
    """The same where each run has spent as much, up to where nothing more is known of
    one of them.
    """
    spent = effort.at(np.minimum(traces.iteration, traces.stopped_at[:, None]))
    goes_on = (traces.status == Status.MAX_ITERATIONS) | (traces.stopped_at > traces.iteration[-1])
    settled = _most_converged(traces, np.where(goes_on, np.inf, spent[:, -1]))
    end = min(
        np.inf if _band_never_converges(traces, band) else settled,
        spent[goes_on, -1].min(initial=spent.max()),
    )
    # The cheapest updates give the finest grid; it is stretched if it would stop short.
    finest = effort.at(traces.iteration)[np.where(effort.rate > 0, effort.rate, np.inf).argmin()]
    places = np.union1d(
        finest * (end / finest[-1] if 0 < finest[-1] < end else 1), [end, min(settled, end)]
    )
    # A metric of the steps has no value before a run's first update.
    first = int(len(traces.iteration) > 1 and np.isnan(traces.values[:, 0]).any())
    start = min(spent[:, first].max(), end)
    places = np.union1d(places[(places >= start) & (places <= end)], [start])
    values = np.array(
        [_between(own, held, places) for own, held in zip(spent, _held(traces), strict=True)]
    )
    low, median, high = _quantiles(values, traces.metric, band)
    return Curve(places, low, median, high, settled)


def _held(traces: Traces) -> np.ndarray:
    """The traces, with the last value of each run that has stopped."""
    last = np.where(traces.status == Status.DIVERGED, traces.metric.worst, traces.last)
    return np.where(traces.iteration >= traces.stopped_at[:, None], last[:, None], traces.values)


def _most_converged(traces: Traces, ends: np.ndarray) -> float:
    return float(np.sort(np.where(traces.status == Status.CONVERGED, ends, np.inf))[len(ends) // 2])


def _band_never_converges(traces: Traces, band: float) -> bool:
    last_in_band = math.ceil((len(traces.status) - 1) * (1 + band) / 2)
    return bool((traces.status == Status.CONVERGED).sum() <= last_in_band)


def _quantiles(values: np.ndarray, metric: Metric, band: float) -> np.ndarray:
    """The low end of the band, the median and the high end, for each column."""
    costs = metric.sign * values
    if metric.kind is Kind.RECORDED:
        costs[np.isnan(costs) & ~np.isnan(costs).all(axis=0)] = np.inf
    columns = np.repeat(np.arange(costs.shape[1]), len(costs))
    return cost_quantiles(costs.T.ravel(), metric, columns, [(1 - band) / 2, 0.5, (1 + band) / 2]).T


def _between(spent: np.ndarray, values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """A run's values between its recorded ones: geometric where they are positive, as a logarithmic
    axis draws them.
    """
    before = (np.searchsorted(spent, places, side="right") - 1).clip(min=0)
    after = (before + 1).clip(max=len(spent) - 1)
    a, b = values[before], values[after]
    with np.errstate(all="ignore"):
        share = (places - spent[before]) / (spent[after] - spent[before])
        mixed = np.where(
            (a > 0) & (b > 0), a ** (1 - share) * b**share, a * (1 - share) + b * share
        )
    return np.where(np.isfinite(a) & np.isfinite(b) & (share > 0) & (share < 1), mixed, a)
