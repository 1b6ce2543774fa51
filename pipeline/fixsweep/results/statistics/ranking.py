"""One ranking across problems, whose costs have no common scale."""

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.errors import listed
from fixsweep.results.dataset import boxes, problems, runs
from fixsweep.results.dataset.fairness import unlike_problems
from fixsweep.results.dataset.labels import percent
from fixsweep.results.dataset.metrics import Metric
from fixsweep.results.statistics.answer import answer
from fixsweep.results.statistics.pairing import paired


def ranking(ds: xr.Dataset, metric: Metric, scores: xr.DataArray | None = None) -> pd.DataFrame:
    """For each algorithm, best first: the problems on which it met a rival, those it leads, and the
    rivals it beats.
    """
    runs_of = paired(boxes.sampled(ds), metric, scores)
    rivals = (~np.isnan(runs_of.costs)).sum(axis=0) - 1
    meeting = runs_of.meeting(runs_of.algorithms, rivals > 0)
    played = ~np.isnan(runs_of.costs) & (meeting.shares > 0)
    places = pd.DataFrame(np.where(played, runs_of.costs, np.nan)).rank().to_numpy()
    beaten = np.where(played, 1 - (places - 1) / rivals.clip(min=1), 0)
    sums, counts, solved = (
        np.array([np.bincount(meeting.problem, row) for row in item])
        for item in (beaten * meeting.shares, played * meeting.shares, runs_of.costs < np.inf)
    )
    by_problem = pd.DataFrame(
        np.where(counts > 0, sums / np.where(counts > 0, counts, 1), np.nan), runs_of.algorithms
    )
    frame = pd.DataFrame(
        {
            "problems": by_problem.count(axis=1),
            "leads": ((by_problem >= by_problem.max() - 1e-12) & (solved > 0)).sum(axis=1),
            "beats": by_problem.mean(axis=1).round(12),  # or the order of a sum would break a tie
        }
    )
    frame = frame.rename_axis("algorithm").sort_values("beats", ascending=False, kind="stable")
    notes = [
        f"Beats: the share of its rivals that are worse in {metric.label} on the same case; a tie "
        "counts half, as between two runs that rank last. Leads: the problems on which that "
        "share is the highest.",
        problems.weighing_note(ds),
        runs_of.matching_note,
        boxes.sample_note(ds, "Ranked"),
        runs.never_calling_note(ds, metric),
    ]
    return answer(frame, [*notes, *unlike_problems(ds)], metric=metric.variable)


def ranking_sentence(ds: xr.Dataset, metric: Metric) -> str:
    """Empty for a single problem or algorithm."""
    if (
        problems.dimension(ds) is None
        or ds.sizes["algorithm"] < 2
        or (frame := ranking(ds, metric).dropna()).empty
    ):
        return ""
    total = len(problems.labels(ds))
    places = (
        f"{row.Index} ({percent(row.beats)}"
        f"{f', on {row.problems} of them' * (row.problems < total)})"
        for row in frame.itertuples()
    )
    return (
        f"Across {total} problems of equal weight, by the share of rivals beaten in "
        f"{metric.label}: {listed(places)}. {boxes.sample_note(ds, 'Ranked')}"
    ).rstrip()
