"""The median and a quantile band of a group's traces."""

from dataclasses import dataclass

import numpy as np

from fixsweep.analysis.metrics import Kind
from fixsweep.analysis.summary import cost_quantiles
from fixsweep.analysis.traces import Traces
from fixsweep.status import Status


@dataclass(frozen=True)
class Curve:
    iteration: np.ndarray
    low: np.ndarray
    median: np.ndarray
    high: np.ndarray


def median_curve(traces: Traces, band: float = 0.5) -> Curve:
    """Quantiles over all the runs at each iteration, up to where most of them have converged.

    Dropping stopped runs would bend the curve toward the survivors. So a converged run keeps its last value, and a
    diverged one counts as worst. So does a NaN in a recorded metric, unless no run has a value there.
    """
    metric = traces.metric
    last = np.where(traces.status == Status.DIVERGED, metric.worst, traces.last)
    costs = metric.sign * np.where(traces.iteration >= traces.stopped_at[:, None], last[:, None], traces.values)
    if metric.kind is Kind.RECORDED:
        costs[np.isnan(costs) & ~np.isnan(costs).all(axis=0)] = np.inf
    converged_at = np.where(traces.status == Status.CONVERGED, traces.stopped_at, np.inf)
    end = np.sort(converged_at)[len(converged_at) // 2]
    length = min(int(np.searchsorted(traces.iteration, end)) + 1, len(traces.iteration))
    columns = np.repeat(np.arange(length), len(costs))
    levels = [(1 - band) / 2, 0.5, (1 + band) / 2]
    low, median, high = cost_quantiles(costs[:, :length].T.ravel(), metric, columns, levels).T
    return Curve(np.minimum(traces.iteration[:length], end), low, median, high)
