"""A few sentences on what a sweep shows. Each is computed, and claims no more than its table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.catalogue.problems.worst_case import WorstCase
from fixsweep.errors import counted, listed
from fixsweep.results.dataset import boxes, grid, runs, scope, stopping
from fixsweep.results.dataset.attributes import description
from fixsweep.results.dataset.labels import capitalised, percent, settings, symbol
from fixsweep.results.dataset.loading import per_run
from fixsweep.results.dataset.metrics import Kind, Metric
from fixsweep.results.dataset.outcomes import count, present
from fixsweep.results.statistics.sensitivity import without_aliases
from fixsweep.results.statistics.summary import status_counts, summary_of
from fixsweep.status import Status

_MOST_LISTED = 8


def outcome(ds: xr.Dataset) -> str:
    ds = per_run(ds)
    tolerance, limit = stopping.rule(ds)
    counts = status_counts(ds).sum()
    total = int(counts.sum())
    at_limit = "made all" if tolerance is None else "hit the limit of"
    endings = {
        Status.CONVERGED: f"reached the tolerance of {tolerance or 0:g}",
        Status.MAX_ITERATIONS: f"{at_limit} {limit:,} updates",
        Status.DIVERGED: "diverged",
        Status.FAILED: "failed",
        Status.PENDING: "did not run yet",
    }
    found = {
        ending: number
        for status, ending in endings.items()
        if (number := counts[status.name.lower()])
    }
    parts = [f"{number:,} {ending}" for ending, number in found.items()]
    partial = (
        " Everything below may change when the sweep is complete."
        if count(ds, Status.PENDING)
        else ""
    )
    if len(parts) == 1 and total > 1:
        return f"All {total:,} runs {next(iter(found))}.{partial}"
    return f"Of {counted(total, 'run')}, {listed(parts)}.{partial}"


def _quantity(metric: Metric) -> str:
    if metric.kind is Kind.CALLS:
        return f"median number of {metric.label}"
    return metric.average + ("iteration count" if metric.kind is Kind.ITERATIONS else metric.label)


def _grid(ds: xr.Dataset) -> str:
    return "the selected runs" if scope.is_selection(ds) else "the whole grid"


def leader(ds: xr.Dataset, word: str) -> str:
    """The best median over all the runs, and the next.

    An algorithm does not lead by never calling a function.
    """
    ds = per_run(ds)
    metric = runs.chosen_metric(ds, word)
    idle = runs.never_calling(ds, metric)
    unranked = f" Not ranked, as {metric.subject} is never called: {listed(idle)}." if idle else ""
    table = summary_of(ds, [], [metric]).drop(idle)
    medians = (metric.sign * table[metric.variable]).dropna().sort_values(kind="stable")
    if medians.empty:
        return ""
    if np.isposinf(medians).all():
        ending = {"diverged": "stayed finite", "no value": f"has a {metric.label} that counts"}
        nobody = "No ranked algorithm" if idle else "No algorithm"
        return (
            f"{nobody} {ending.get(metric.missed, 'converged')} in more than half its "
            f"runs.{unranked}"
        )

    def scored(name: str) -> str:
        converged = (
            f", {percent(table['converged'][name])} converged" if metric.needs_convergence else ""
        )
        return f"{name} ({metric.text(table[metric.variable][name])}{converged})"

    name = _quantity(metric)
    if len(medians) == 1:
        return f"{capitalised(name)}: {scored(medians.index[0])}.{unranked}"
    first = medians.index[medians == medians.iloc[0]]
    rest = medians.index[medians > medians.iloc[0]]
    verb = "has" if len(first) == 1 else "share"
    following = f"; next is {scored(rest[0])}" if len(rest) else ""
    there = present(boxes.sampled(ds))
    are_paired = (there == there.any("algorithm")).all()
    over = _grid(ds) if are_paired else "the runs that each has, which are not the same cases"
    return (
        f"Over {over}, {listed(map(scored, first))} {verb} the {metric.best} "
        f"{name}{following}.{unranked}"
    )


def medians(ds: xr.Dataset, word: str) -> str:
    """In the sweep's order, for when a ranking is in doubt."""
    ds = per_run(ds)
    metric = runs.chosen_metric(ds, word)
    values = (
        summary_of(ds, [], [metric])[metric.variable].drop(runs.never_calling(ds, metric)).dropna()
    )
    figures = [f"{name} {metric.text(value)}" for name, value in values.items()]
    if not 0 < len(figures) <= _MOST_LISTED:
        return ""
    return f"{capitalised(_quantity(metric))} over {_grid(ds)}: {', '.join(figures)}."


def tuned_leader(ds: xr.Dataset, best: pd.DataFrame) -> str:
    ds = per_run(ds)
    metric = runs.chosen_metric(ds, best.attrs["metric"])
    idle = runs.never_calling(ds, metric)
    scores = metric.sign * best["score"].drop(idle)
    scores = scores[scores < np.inf]
    if not best.attrs["tuned"] or scores.empty:
        return ""
    winners = []
    for name in scores.index[scores == scores.min()]:
        chosen = {
            entry: best[entry][name] for entry in best.attrs["tuned"] if pd.notna(best[entry][name])
        }
        values = settings(grid.shown(ds, chosen))
        winners.append(f"{name} ({values})" if values else name)
    score = metric.text(metric.sign * scores.min())
    among = f" among the algorithms that call {metric.subject}" if idle else ""
    quantity = f"{metric.best} {_quantity(metric)}{among}"
    return f"At the best parameters, the {quantity} is {score}, by {listed(winners)}."


def undecided(ds: xr.Dataset) -> str:
    """In place of a winner. It suggests the audit only where that would not be refused."""
    sentence = "No algorithm is put first while a caution stands."
    if any(record.name == WorstCase.name for record in description(ds).problems.values()):
        return sentence
    return f"{sentence} For further checks, run fixsweep audit."


def closest_contest(comparison: pd.DataFrame, tuned: bool, unranked: Sequence[str] = ()) -> str:
    """How the algorithm that wins most fares against its strongest rival."""
    ranked = ~comparison.index.to_frame().isin(unranked).any(axis=1)
    has_played = ranked & (comparison["pairs"] > 0)
    played = comparison.loc[has_played, ["pairs", "wins", "wins_low", "wins_high"]]
    if played.empty:
        return ""
    mirrored = played.assign(
        wins=1 - played.wins, wins_low=1 - played.wins_high, wins_high=1 - played.wins_low
    )
    both = pd.concat([played, mirrored.swaplevel().rename_axis(played.index.names)])
    champion = both["wins"].groupby("algorithm", sort=False).min().idxmax()
    rival = both.xs(champion)["wins"].idxmin()
    row = both.xs(champion).loc[rival]
    opening = f"{'Tuned and run' if tuned else 'Run'} on the same cases, {champion}"
    if row.wins == 1:
        return (
            f"{opening} beats every other {'ranked ' * bool(unranked)}algorithm in every pair "
            "that has a winner."
        )
    sentence = (
        f"{opening} wins {percent(row.wins)} of {counted(int(row.pairs), 'pair')} against its "
        f"closest rival, {rival}"
    )
    if np.isnan(row.wins_low):
        return f"{sentence}."
    doubt = ", which does not separate them" if row.wins_low <= 0.5 else ""
    return f"{sentence} (95% interval {percent(row.wins_low)} to {percent(row.wins_high)}){doubt}."


def main_influences(ds: xr.Dataset, indices: pd.DataFrame) -> str:
    totals = without_aliases(indices)["total"].dropna()
    totals = totals[totals > 0]
    if totals.empty or len(grid.varied(ds)) < 2:
        return ""
    by_parameter: dict[str, list[str]] = {}
    for algorithm, parameter in totals.groupby("algorithm", sort=False).idxmax():
        by_parameter.setdefault(parameter, []).append(
            f"{algorithm} ({totals[algorithm, parameter]:.2f})"
        )
    parts = [
        f"{symbol(parameter)} for {listed(names)}" for parameter, names in by_parameter.items()
    ]
    return f"What matters most, by total Sobol index: {'; '.join(parts)}."
