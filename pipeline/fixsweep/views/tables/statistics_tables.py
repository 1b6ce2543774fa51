"""The answers of `best`, `compare`, `rates` and `sensitivity` as tables of text."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.results.dataset import grid, runs
from fixsweep.results.dataset.labels import NOTHING, capitalised, digits, percent, value_text
from fixsweep.results.dataset.loading import per_run
from fixsweep.results.dataset.metrics import CONVERGED, Kind, signed_text
from fixsweep.results.statistics.answer import answer
from fixsweep.results.statistics.sensitivity import without_aliases


def best_table(ds: xr.Dataset, best: pd.DataFrame) -> pd.DataFrame:
    ds = per_run(ds)
    metric, limit = runs.chosen_metric(ds, best.attrs["metric"]), runs.limit(ds)
    scores = {"training": "When chosen", "score": metric.label, "score_q1": "Q1", "score_q3": "Q3"}
    if metric.kind is Kind.SHARE:
        del scores["score_q1"], scores["score_q3"]
    if not best.attrs["tuned"]:
        del scores["training"]
    texts = {name: grid.texts(ds, name) for name in best.attrs["tuned"]}
    cells = {
        name: [own.get(value, value_text(value)) for value in best[name]]
        for name, own in texts.items()
    }
    for column, title in scores.items():
        cells[capitalised(title)] = [metric.text(value) for value in best[column]]
    if limit is not None and metric.variable != CONVERGED:
        cells["Converged"] = [percent(share) for share in best["converged"]]
    if best["diverged"].any():
        cells["Diverged"] = [str(number) for number in best["diverged"]]
    cells["Runs"] = [str(number) for number in best["runs"]]
    unread = best[best.attrs["tuned"]].isna().any(axis=None)
    notes = [
        *best.attrs["notes"],
        f"{NOTHING} marks a parameter that the algorithm does not read, or does not sweep."
        * bool(unread),
    ]
    return answer(pd.DataFrame(cells, best.index), notes)


def comparison_table(comparison: pd.DataFrame) -> pd.DataFrame:
    rows = [
        ({"Problems": str(row.problems)} if "problems" in comparison else {})
        | {
            "Pairs": str(row.pairs),
            "Neither": str(row.neither),
            "Wins": percent(row.wins),
            "Wins, interval": _interval(percent(row.wins_low), percent(row.wins_high)),
        }
        for row in comparison.itertuples()
    ]
    cells, has_difference = pd.DataFrame(rows, comparison.index), "difference" in comparison
    if not has_difference or comparison["ratio_pairs"].any():
        cells = cells.assign(**_estimate_cells(comparison, "ratio", _ratio_text))
    if has_difference:
        cells = cells.assign(**_estimate_cells(comparison, "difference", signed_text))
    return answer(cells, comparison.attrs["notes"])


def _estimate_cells(
    comparison: pd.DataFrame, name: str, text: Callable[[float], str]
) -> dict[str, list[str]]:
    value, low, high = (
        [text(number) for number in comparison[name + end]] for end in ("", "_low", "_high")
    )
    return {
        name.capitalize(): value,
        f"{name.capitalize()}, interval": list(map(_interval, low, high)),
        f"Pairs in {name}": [str(number) for number in comparison[f"{name}_pairs"]],
    }


def _ratio_text(ratio: float) -> str:
    if ratio in (0, np.inf):
        return "∞" if ratio else "0"
    return f"{ratio:.1e}" if ratio < 1e-3 or ratio >= 1e4 else digits(ratio)


def _interval(low: str, high: str) -> str:
    return NOTHING if low == NOTHING else f"{low} to {high}"


def rates_table(rates: pd.DataFrame) -> pd.DataFrame:
    rows = [
        {
            "Model": row.model,
            "Order": _decimals(row.order, 2) if row.model in ("power", "superlinear") else NOTHING,
            "Factor": _factor_text(row.factor) if row.model == "linear" else NOTHING,
            "R²": _decimals(row.r_squared, 3),
            "Runs agreeing": percent(row.agreement),
            "Runs fitted": f"{row.fitted} of {row.runs}",
        }
        for row in rates.itertuples()
    ]
    cells = pd.DataFrame(rows, rates.index)
    if rates["plateau"].notna().any():
        levels = [NOTHING if np.isnan(level) else f"{level:.0e}" for level in rates["plateau"]]
        cells.insert(4, "Levels off at", levels)
    return answer(cells, rates.attrs["notes"])


def _factor_text(factor: float) -> str:
    """With two digits of its distance from 1, and from 0."""
    gap = min(abs(1 - factor), factor) or 1
    return _decimals(factor, int(np.clip(1 - np.floor(np.log10(gap)), 4, 15)))


def sensitivity_table(indices: pd.DataFrame) -> pd.DataFrame:
    cells = (
        without_aliases(indices).map(_decimals, places=3).set_axis(["First order", "Total"], axis=1)
    )
    return answer(cells, indices.attrs["notes"])


def _decimals(value: float, places: int) -> str:
    return NOTHING if np.isnan(value) else f"{value:z.{places}f}"
