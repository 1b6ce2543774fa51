"""The finite number of each run whose variance a sensitivity analysis splits."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from fixsweep.errors import MetricError, counted
from fixsweep.results.dataset import copies, metrics, runs, stopping
from fixsweep.results.dataset.metrics import Kind, Metric
from fixsweep.results.dataset.outcomes import has_result, require_variables
from fixsweep.results.dataset.specimens import specimens
from fixsweep.status import Status

_WIDE_RANGE = 1e3  # beyond this ratio the largest values alone would make the variance


@dataclass(frozen=True)
class Response:
    """A metric with the bounds that all the runs give it. Workers call it on each chunk."""

    metric: Metric
    low: float = -np.inf
    high: float = np.inf
    """For a cost, the limit of updates."""
    is_logarithmic: bool = False

    @property
    def variables(self) -> list[str]:
        return [self.metric.variable, "iterations" if self.metric.is_cost else self.metric.variable]

    def __call__(
        self,
        status: np.ndarray,
        values: np.ndarray,
        iterations: np.ndarray,
        is_measured: np.ndarray,
    ) -> np.ndarray:
        """NaN for a run without one."""
        if self.metric.is_cost:
            # Diverging early must not pass for converging early.
            is_count = self.metric.kind is Kind.ITERATIONS
            to_limit = self.high if is_count else values * self.high / iterations.clip(min=1)
            found = np.where(status == Status.DIVERGED, to_limit, values)
            return np.where(has_result(status), found, np.nan)
        costs = runs.costs(self.metric, status, values, is_measured)
        if self.is_logarithmic:
            with np.errstate(divide="ignore"):
                return np.log10(costs.clip(min=0)).clip(self.low, self.high)
        # Scaled, or a variance could overflow.
        return costs.clip(self.low, self.high) / (max(-self.low, self.high) or 1)


class Remark(NamedTuple):
    """On how the response was made. One about some runs has {} for their number."""

    text: str
    cells: Callable[[xr.Dataset], xr.DataArray] | None = None

    def count(self, ds: xr.Dataset) -> int:
        ds = specimens(ds)
        return 0 if self.cells is None else copies.tally(ds, self.cells(ds))

    def worded(self, count: int) -> str:
        if self.cells is None:
            return self.text
        return self.text.replace("{}", counted(count, "run"), 1) if count else ""


def response(ds: xr.Dataset, metric: Metric) -> tuple[Response, list[Remark]]:
    if metric.is_cost:
        found, remarks = _count(ds, metric)
        return found, [*remarks, *map(Remark, runs.metric_notes(ds, metric))]
    metric = replace(metric, needs_convergence=False)
    costs = runs.cost(specimens(ds), metric).values
    finite = costs[np.isfinite(costs)]
    positive = finite[finite > 0]
    is_wide = positive.size > 0 and positive.max() / _WIDE_RANGE > positive.min()
    falls_to_zero = not metric.higher_is_better and (finite >= 0).all()
    is_logarithmic = metric.kind is Kind.ERROR or (metric.kind is Kind.RECORDED and is_wide)
    if falls_to_zero and is_logarithmic:
        found, remarks = _logarithm(positive, metric)
    else:
        found, remarks = _as_it_is(finite, metric)
    return found, [*remarks, Remark(metrics.definition_note(ds, metric))]


def _count(ds: xr.Dataset, metric: Metric) -> tuple[Response, list[Remark]]:
    require_variables(ds, "iterations")
    limit = stopping.rule(ds).max_iterations
    return Response(metric, high=limit), [
        Remark(f"Shares of the variance of {metric.label}."),
        Remark(
            f"At the limit of {limit} updates: {{}}, taken as stored.",
            lambda ds: ds["status"] == Status.MAX_ITERATIONS,
        ),
        Remark(
            "Diverged: {}, taken as having run to the limit.",
            lambda ds: ds["status"] == Status.DIVERGED,
        ),
    ]


def _logarithm(positive: np.ndarray, metric: Metric) -> tuple[Response, list[Remark]]:
    ordinary = np.log10(positive)
    floor, ceiling = ordinary.min(initial=-16), ordinary.max(initial=-1) + 1
    return Response(metric, floor, ceiling, is_logarithmic=True), [
        Remark(f"Shares of the variance of log10 of the {metric.label}, converged or not."),
        Remark(
            f"Exactly zero: {{}}, taken as 10^{floor:.3g}.", lambda ds: runs.cost(ds, metric) <= 0
        ),
        Remark(
            f"{_lost(metric)}: {{}}, taken as 10^{ceiling:.3g}, above every other run.",
            lambda ds: runs.cost(ds, metric) == np.inf,
        ),
    ]


def _as_it_is(finite: np.ndarray, metric: Metric) -> tuple[Response, list[Remark]]:
    if not finite.size:
        raise MetricError(
            f"no run ends with a finite {metric.subject or metric.variable}, so it has no "
            "variance to split."
        )
    best, worst = finite.min(), finite.max()
    subject = f"the {metric.label}, converged or not"
    if metric.kind is Kind.SHARE:
        subject = f"'{metric.variable}', which is 1 or 0 for each run"
    elif metric.kind is Kind.OWN:
        subject = subject.removeprefix("the ")
    nearest = "{{}}, taken as the nearest finite value, {}."
    return Response(metric, best, worst), [
        Remark(f"Shares of the variance of {subject}."),
        Remark(
            f"{_lost(metric)}: {nearest.format(metric.text(metric.sign * worst))}",
            lambda ds: runs.cost(ds, metric) == np.inf,
        ),
        Remark(
            f"Infinitely good: {nearest.format(metric.text(metric.sign * best))}",
            lambda ds: runs.cost(ds, metric) == -np.inf,
        ),
    ]


def _lost(metric: Metric) -> str:
    return "Diverged or without a value" if metric.kind is Kind.RECORDED else "Diverged"
