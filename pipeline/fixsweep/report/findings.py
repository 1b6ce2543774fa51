"""A few sentences on what a sweep shows. Each is computed, and claims no more than its table."""

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.analysis import grid, runs, stopping
from fixsweep.analysis.labels import METRIC_NAMES, counted, listed, metric_text, percent, settings, symbol
from fixsweep.analysis.loading import per_run
from fixsweep.analysis.outcomes import count, present
from fixsweep.analysis.summary import summary
from fixsweep.status import Status

_QUANTITIES = METRIC_NAMES | {"iterations": "iteration count"}


def outcome(ds: xr.Dataset) -> str:
    ds = per_run(ds)
    tolerance, limit = stopping.rule(ds)
    total = int(present(ds).sum())
    endings = {
        Status.CONVERGED: f"reached the tolerance of {tolerance or 0:g}",
        Status.MAX_ITERATIONS: f"{'made all' if tolerance is None else 'hit the limit of'} {limit:,} updates",
        Status.DIVERGED: "diverged",
        Status.FAILED: "failed",
        Status.PENDING: "did not run yet",
    }
    parts = [f"{number:,} {ending}" for status, ending in endings.items() if (number := count(ds, status))]
    partial = " Everything below may change when the sweep is complete." if count(ds, Status.PENDING) else ""
    if len(parts) == 1 and total > 1:
        return f"All {parts[0].replace(' ', ' runs ', 1)}.{partial}"
    return f"Of {counted(total, 'run')}, {listed(parts)}.{partial}"


def leader(ds: xr.Dataset, metric: str) -> str:
    """The lowest median over the whole grid, and the next."""
    ds = per_run(ds)
    table = summary(ds, by=[])
    medians = table[metric].dropna().sort_values(kind="stable")
    if medians.empty:
        return ""
    if np.isinf(medians).all():
        return f"No algorithm {'stayed finite' if metric == 'final_error' else 'converged'} in more than half its runs."

    def scored(name: str) -> str:
        share = table["converged"][name]
        converged = f", {percent(share)} converged" if metric != "final_error" else ""
        return f"{name} ({metric_text(medians[name], metric, runs.limit(ds))}{converged})"

    name = _QUANTITIES[metric]
    if len(medians) == 1:
        return f"Median {name}: {scored(medians.index[0])}."
    first, rest = medians.index[medians == medians.iloc[0]], medians.index[medians > medians.iloc[0]]
    verb = "has" if len(first) == 1 else "share"
    following = f"; next is {scored(rest[0])}" if len(rest) else ""
    scope = (
        "the whole grid"
        if (present(ds) == present(ds).any("algorithm")).all()
        else "the runs that each has, which are not the same cases"
    )
    return f"Over {scope}, {listed(map(scored, first))} {verb} the lowest median {name}{following}."


def tuned_leader(ds: xr.Dataset, best: pd.DataFrame) -> str:
    scores = best["score"][np.isfinite(best["score"])]
    if not best.attrs["tuned"] or scores.empty:
        return ""
    winners = []
    for name in scores.index[scores == scores.min()]:
        values = settings({entry: best[entry][name] for entry in best.attrs["tuned"] if pd.notna(best[entry][name])})
        winners.append(f"{name} ({values})" if values else name)
    metric = best.attrs["metric"]
    score = metric_text(scores.min(), metric, runs.limit(ds))
    return f"At the best parameters, the lowest median {_QUANTITIES[metric]} is {score}, by {listed(winners)}."


def closest_contest(comparison: pd.DataFrame, tuned: bool) -> str:
    """How the algorithm that wins most fares against its strongest rival."""
    played = comparison[comparison["pairs"] > 0][["pairs", "wins", "wins_low", "wins_high"]]
    if played.empty:
        return ""
    mirrored = played.assign(wins=1 - played.wins, wins_low=1 - played.wins_high, wins_high=1 - played.wins_low)
    both = pd.concat([played, mirrored.swaplevel().rename_axis(played.index.names)])
    champion = both["wins"].groupby("algorithm", sort=False).min().idxmax()
    rival = both.xs(champion)["wins"].idxmin()
    row = both.xs(champion).loc[rival]
    opening = f"{'Tuned and run' if tuned else 'Run'} on the same cases, {champion}"
    if row.wins == 1:
        return f"{opening} beats every other algorithm in every pair that has a winner."
    sentence = (
        f"{opening} wins {percent(row.wins)} of {counted(int(row.pairs), 'pair')} against its closest rival, {rival}"
    )
    if np.isnan(row.wins_low):
        return f"{sentence}."
    doubt = ", which does not separate them" if row.wins_low <= 0.5 else ""
    return f"{sentence} (95% interval {percent(row.wins_low)} to {percent(row.wins_high)}){doubt}."


def main_influences(ds: xr.Dataset, indices: pd.DataFrame) -> str:
    totals = indices["total"].dropna()
    totals = totals[totals > 0]
    if totals.empty or len(grid.varied(ds)) < 2:
        return ""
    by_parameter: dict[str, list[str]] = {}
    for algorithm, parameter in totals.groupby("algorithm", sort=False).idxmax():
        by_parameter.setdefault(parameter, []).append(f"{algorithm} ({totals[algorithm, parameter]:.2f})")
    parts = [f"{symbol(parameter)} for {listed(names)}" for parameter, names in by_parameter.items()]
    return f"What matters most, by total Sobol index: {'; '.join(parts)}."
