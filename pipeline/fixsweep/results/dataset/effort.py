"""How many calls, or how much time, a run had spent at each iteration.

The store has only each run's total.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from fixsweep.errors import InputError, listed, reason_of, shortened, suggestion
from fixsweep.results.dataset import metrics, times, variables
from fixsweep.results.dataset.metrics import ITERATIONS, Kind, Metric
from fixsweep.results.dataset.traces import Traces

_SPELLINGS = {"n": "iterations", "iteration": "iterations", "time": "seconds"}
_MOST_AT_START = 2  # a larger remainder is more likely a line search's
_ALIKE = 1.05  # rates within this ratio would give the same picture as iterations do


@dataclass(frozen=True)
class Effort:
    """After n updates, n > 0, a run has spent `at_start` + n·`rate`."""

    rate: np.ndarray  # by run
    at_start: float = 0
    is_regular: bool = False  # every total is that of equal updates

    def at(self, iteration: np.ndarray) -> np.ndarray:
        """As (run, iteration)."""
        return np.where(iteration > 0, self.at_start + self.rate[:, None] * iteration, 0)


def cost_named(ds: xr.Dataset, word: str | None) -> Metric:
    """What a user asks to see across a convergence plot."""
    known = [
        name
        for name in ("iterations", "evaluations", *variables.calls(ds), "seconds")
        if name in ds
    ]
    name = _SPELLINGS.get(word, word) if word is not None else "iterations"
    if name == "iterations":
        return ITERATIONS
    if name not in known:
        hint = f" {suggestion(name, [*known, 'time'], otherwise='')}".rstrip()
        raise InputError(
            f"x: '{shortened(name)}' is not a cost of these runs.{hint} Name one of: "
            f"{', '.join(known)}."
        )
    try:
        if name == "seconds":
            times.require_comparable(ds)
        return metrics.named(ds, name)
    except InputError as error:
        raise InputError(f"x: {reason_of(error)}") from None


def effort(traces: Traces, cost: Metric) -> Effort:
    """Pro rata, unless the totals are the same few calls at the start and a whole number for each
    update.
    """
    totals, updates = traces.totals[cost.variable], traces.stopped_at
    if cost.kind is Kind.CALLS and updates.max() > 0:
        each, at_start = divmod(totals[updates.argmax()], updates.max())
        if at_start <= _MOST_AT_START and (totals == at_start + each * updates)[updates > 0].all():
            return Effort(np.full(len(totals), each), at_start, is_regular=True)
    return Effort(totals / updates.clip(min=1))


def estimate_notes(
    ds: xr.Dataset, cost: Metric, efforts: Sequence[tuple[str, Effort]]
) -> list[str]:
    """How the iterations were placed, for these algorithms."""
    equal_cost = (
        f"Medians are taken at equal {cost.label}, up to where a run first reaches the limit of "
        "updates."
    )
    medians = equal_cost if any(np.ptp(item.rate) > 0 for _, item in efforts) else ""
    if cost.kind is Kind.TIME:
        estimate = (
            "Time is an estimate: only each run's total is stored, and it is spread evenly over "
            "the updates."
        )
        return [estimate, *times.notes(ds), medians]
    uneven = list(dict.fromkeys(name for name, item in efforts if not item.is_regular))
    early = list(dict.fromkeys(name for name, item in efforts if item.at_start))
    doubt = (
        f"For {listed(uneven)} it is an estimate, as the totals fit no fixed number for each "
        "update."
        if uneven
        else ""
    )
    return [
        f"Only each run's total of {cost.label} is stored, so its iterations are placed pro rata, "
        "which is exact if all its updates make the same calls.",
        doubt or "The totals are consistent with that.",
        f"For {listed(early)}, a remainder of 1 or 2 calls is placed at the start."
        if early
        else "",
        medians,
    ]


def telling_count(ds: xr.Dataset, problems: Sequence[Sequence[Traces]]) -> Metric | None:
    """The calls in which the algorithms of some problem differ for each update; of several, those
    that most make.
    """
    counts = [
        metric for name in variables.calls(ds) or ["evaluations"] if (metric := _if_known(ds, name))
    ]
    users = {}
    for count in sorted(counts, key=lambda count: count.subject not in ("F", "T")):
        rates = [_rates(samples, count) for samples in problems]
        if any(own and max(own) > _ALIKE * min(own) for own in rates):
            users[count] = sum(map(len, rates))
    return max(users, key=users.__getitem__, default=None)


def _if_known(ds: xr.Dataset, name: str) -> Metric | None:
    try:
        return cost_named(ds, name)
    except InputError:
        return None


def _rates(samples: Sequence[Traces], count: Metric) -> list[float]:
    """The usual calls in an update of each algorithm that makes any."""
    by_algorithm: dict[object, list[float]] = {}
    for traces in samples:
        if (updated := traces.stopped_at > 0).any():
            by_algorithm.setdefault(traces.key["algorithm"], []).extend(
                effort(traces, count).rate[updated]
            )
    return [rate for rates in by_algorithm.values() if (rate := float(np.median(rates))) > 0]
