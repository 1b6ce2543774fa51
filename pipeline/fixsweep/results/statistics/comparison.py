"""Algorithms against each other on the same parameters, starts and seeds."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.errors import InputError, counted, listed
from fixsweep.results.dataset import boxes, copies, grid, own_values, problems, runs
from fixsweep.results.dataset.loading import per_run
from fixsweep.results.dataset.metrics import Kind, Metric
from fixsweep.results.dataset.outline import is_outline
from fixsweep.results.dataset.selection import select
from fixsweep.results.statistics import intervals
from fixsweep.results.statistics.answer import answer
from fixsweep.results.statistics.intervals import Estimate
from fixsweep.results.statistics.pairing import (
    FEWEST_REPETITIONS,
    Meeting,
    Paired,
    matching_note,
    paired,
    require_rivals,
)


@dataclass(frozen=True)
class Duel:
    """Two algorithms' costs on the cases where they meet, and NaN elsewhere."""

    first: np.ndarray
    second: np.ndarray
    meeting: Meeting

    @classmethod
    def between(cls, pairs: Paired, first: str, second: str) -> "Duel":
        one, other = pairs.of(first), pairs.of(second)
        meeting = pairs.meeting([first, second], ~np.isnan(one) & ~np.isnan(other))
        return cls(
            np.where(meeting.shares > 0, one, np.nan),
            np.where(meeting.shares > 0, other, np.nan),
            meeting,
        )

    @cached_property
    def decided(self) -> np.ndarray:
        return np.fmin(self.first, self.second) < np.inf

    @cached_property
    def finite(self) -> np.ndarray:
        return np.isfinite(self.first) & np.isfinite(self.second)

    @property
    def outcomes(self) -> np.ndarray:
        """Of the decided cases: 1 where the first wins, and a half for a tie."""
        first, second = self.first[self.decided], self.second[self.decided]
        return (first < second) + 0.5 * (first == second)

    def wins(self, confidence: float) -> Estimate:
        used = self.decided
        return intervals.share(
            self.outcomes, self.meeting.weights(used), self.meeting.factors(used), confidence
        )

    def mean(self, values: np.ndarray, used: np.ndarray, confidence: float) -> np.ndarray:
        """Of a value for each used case, with the ends of its interval."""
        unit = np.abs(values).max(initial=0) or 1.0  # they are squared, which could overflow
        found = intervals.mean(
            values / unit, self.meeting.weights(used), self.meeting.factors(used), confidence
        )
        return unit * np.array(found)


def compare(
    ds: xr.Dataset, metric: str | None = None, baseline: str | None = None, confidence: float = 0.95
) -> pd.DataFrame:
    """For each two algorithms: how often the first wins, and by what ratio, with
    confidence intervals.
    """
    if not 0 < confidence < 1:
        raise InputError(f"confidence: {confidence} is not between 0 and 1. Give one such as 0.95.")
    ds = per_run(ds)
    chosen = runs.ranking_metric(ds, metric)
    require_rivals(ds)
    signed = runs.has_negative_values(ds, chosen) or chosen.kind is Kind.SHARE
    several, rows, matching = problems.dimension(ds), [], dict[str, None]()
    # Two of an outline's algorithms meet in a box over what those two read.
    of_all = None if is_outline(ds) else paired(ds, chosen)
    for first, second in _pairs(ds, baseline):
        pairs = of_all or paired(boxes.only(ds, [first, second]), chosen)
        matching |= dict.fromkeys(pairs.own)
        duel = Duel.between(pairs, first, second)
        row: dict[str, object] = {"algorithm": first, "against": second}
        if several:
            row["problems"] = duel.meeting.problems_in(~np.isnan(duel.first))
        row |= _contest(duel, confidence) | _ratio(duel, chosen, confidence, defined=not signed)
        if signed or chosen.has_any_scale:
            row |= _difference(duel, chosen, confidence)
        rows.append(row)
    notes = [
        *_method_notes(chosen, signed),
        *_interval_notes(ds, pairs, confidence),
        *runs.metric_notes(ds, chosen),
        matching_note(sorted(matching)),
        problems.weighing_note(ds),
        copies.pooling_note(ds, [several] if several else []),
    ]
    frame = pd.DataFrame(rows).set_index(["algorithm", "against"])
    return answer(frame, [*notes, *runs.caveats(ds)], metric=chosen.variable)


def _pairs(ds: xr.Dataset, baseline: str | None) -> list[tuple[str, str]]:
    algorithms = grid.values_of(ds, "algorithm")
    if baseline is None:
        return list(combinations(algorithms, 2))
    baselines = grid.values_of(select(ds, {"algorithm": baseline}), "algorithm")
    return [(name, other) for other in baselines for name in algorithms if name != other]


def _contest(duel: Duel, confidence: float) -> dict[str, float]:
    neither = np.isposinf(duel.first) & np.isposinf(duel.second)
    counts = {"pairs": duel.meeting.count(duel.decided), "neither": duel.meeting.count(neither)}
    return counts | _columns("wins", np.array(duel.wins(confidence)))


def _ratio(duel: Duel, metric: Metric, confidence: float, defined: bool) -> dict[str, float]:
    first, second = metric.sign * duel.first, metric.sign * duel.second
    used = duel.finite & (first > 0) & (second > 0) & defined
    with np.errstate(over="ignore"):
        ratio = np.exp(duel.mean(np.log(first[used]) - np.log(second[used]), used, confidence))
    return {"ratio_pairs": duel.meeting.count(used)} | _columns("ratio", ratio)


def _difference(duel: Duel, metric: Metric, confidence: float) -> dict[str, float]:
    used = duel.finite
    difference = duel.mean(metric.sign * (duel.first[used] - duel.second[used]), used, confidence)
    return {"difference_pairs": duel.meeting.count(used)} | _columns("difference", difference)


def _columns(name: str, with_interval: np.ndarray) -> dict[str, float]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), with_interval.tolist(), strict=True))


def _method_notes(metric: Metric, signed: bool) -> list[str]:
    if metric.kind is Kind.SHARE:
        return [
            f"Wins: the share of pairs in which the first is {metric.better} in "
            f"'{metric.variable}', which is 1 or 0; a tie counts half.",
            f"Difference: the first's {metric.label} less the second's.",
        ]
    if metric.needs_convergence:
        missed, measured, nonzero = "unconverged", "converged", "neither is 0"
    else:
        missed, nonzero = "diverged", "not 0"
        measured = f"{'errors' if metric.kind is Kind.ERROR else 'values'} are finite"
    usable = measured if metric.is_cost else f"{measured} and {nonzero}"
    return [
        f"Wins: the share of pairs in which the first is {metric.better} in {metric.label}; "
        f"{missed} runs lose and a tie counts half.",
        f"Neither: further pairs of two {missed} runs, which decide nothing.",
        "No ratio, as some values are negative."
        if signed
        else f"Ratio: the geometric mean of first ÷ second, over the pairs in which both {usable}.",
        f"Difference: the mean of first − second, over the pairs in which both {measured}."
        if signed or metric.has_any_scale
        else "",
    ]


def _interval_notes(ds: xr.Dataset, pairs: Paired, confidence: float) -> list[str]:
    sizes = {
        own_values.plain_names(ds, grid.members(ds, dim))[0]: ds.sizes[dim]
        for dim in grid.repetitions(ds)
    }
    if math.prod(sizes.values()) < FEWEST_REPETITIONS:
        return [
            f"No intervals: they need {FEWEST_REPETITIONS} or more seeds or instances that the "
            "runs depend on."
        ]
    design = listed(counted(size, name) for name, size in sorted(sizes.items()))
    few = [name for name, size in sorted(sizes.items()) if size < FEWEST_REPETITIONS]
    rough = (
        f"So few values of {listed(few)} may happen to be alike, which makes an interval too "
        "narrow."
        if few
        else ""
    )
    batches = (
        "The runs of a batch are one measurement of time, so an algorithm that ran in one batch "
        'has no bounds. For times that compare, run with [record] timing = "alone".'
    )
    return [
        f"{100 * confidence:g}% intervals over {design}, each resampled whole.",
        rough,
        batches * (pairs.batches is not None),
    ]
