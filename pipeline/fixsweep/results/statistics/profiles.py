"""Dolan and Moré's performance profile."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.errors import InputError, MetricError, counted, listed
from fixsweep.results.dataset import boxes, problems, runs, variables
from fixsweep.results.dataset.loading import per_run
from fixsweep.results.dataset.metrics import Kind
from fixsweep.results.statistics.answer import answer
from fixsweep.results.statistics.pairing import paired


def performance_profile(ds: xr.Dataset, metric: str | None = None) -> pd.DataFrame:
    """The share of cases that each algorithm solves within τ times the best cost."""
    ds = per_run(ds)
    runs.require_tolerance(ds)
    chosen = runs.ranking_metric(ds, metric or "iterations")
    is_own_cost = (
        chosen.kind is Kind.OWN
        and not chosen.higher_is_better
        and not runs.has_negative_values(ds, chosen)
    )
    if is_own_cost:
        chosen = replace(chosen, needs_convergence=True)
    elif not chosen.is_cost and chosen.kind is not Kind.SHARE:
        counts = ", ".join(["iterations", "evaluations", *variables.calls(ds)])
        raise MetricError(f"a performance profile compares costs. Use {counts} or seconds.")
    idle = runs.never_calling(ds, chosen)  # every other cost would be infinitely many times theirs
    pairs = paired(boxes.whole(ds), chosen)
    ranked = ~np.isin(pairs.algorithms, idle)
    if ranked.sum() < 2:
        raise MetricError(
            f"{chosen.subject} is never called by {listed(idle)}, which leaves no two algorithms "
            "to compare. Name a cost that they share, such as iterations."
        )
    costs, excused = pairs.costs[ranked], pairs.excused[ranked]
    costs = costs.clip(min=1) if chosen.kind is Kind.CALLS else costs
    if chosen.kind is Kind.SHARE:  # solving a case is all that counts
        solved = costs < 0 if chosen.higher_is_better else costs == 0
        costs = np.where(np.isnan(costs), np.nan, np.where(solved, 1, np.inf))
    if (
        chosen.kind in (Kind.TIME, Kind.OWN)
        and (positive := costs[(costs > 0) & np.isfinite(costs)]).size
    ):
        # Or a rival of a run that took no time would never count as solved.
        costs = costs.clip(min=positive.min())
    # Alone on a problem, an algorithm would be the best there for nothing.
    cases = (~np.isnan(costs) | excused).all(axis=0) & ((~excused).sum(axis=0) > 1)
    names = np.array(pairs.algorithms)[ranked].tolist()
    meeting = pairs.meeting(names, cases)
    if not (cases := meeting.shares > 0).any():
        raise InputError(
            "No case has a result from every algorithm. Finish the sweep, or select fewer "
            "algorithms."
        )
    lowest = np.fmin.reduce(costs, axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        # 0 s ties with 0 s
        ratios = np.where(np.isinf(costs), np.inf, np.where(costs == lowest, 1, costs / lowest))
    tau = np.union1d([1.0], ratios[np.isfinite(ratios) & cases])
    shares = {
        name: _share_within(tau, row[used], meeting.weights(used))
        for name, row, used in zip(names, ratios, cases & ~excused, strict=True)
        if used.any()
    }
    frame = pd.DataFrame(shares, pd.Index(tau, name="tau")).rename_axis(columns="algorithm")
    ran = "every algorithm ran" + " that could" * bool((excused & cases).any())
    note = (
        f"Over {counted(meeting.count(cases), 'case')} that {ran}; a run that did not converge "
        "never counts."
    )
    notes = [note, pairs.matching_note, problems.weighing_note(ds), *runs.metric_notes(ds, chosen)]
    notes.append(f"Left out for that reason: {listed(idle)}." if idle else "")
    return answer(frame, [*notes, *runs.caveats(ds)], metric=chosen.variable)


def _share_within(tau: np.ndarray, ratios: np.ndarray, weights: np.ndarray) -> np.ndarray:
    order = np.argsort(ratios)
    reached = np.concatenate([[0], np.cumsum(weights[order])])
    return reached[np.searchsorted(ratios[order], tau, side="right")] / reached[-1]
