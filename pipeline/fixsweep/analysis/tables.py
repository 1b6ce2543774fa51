"""Answers as tables of text, ready to print."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.analysis import runs, stopping
from fixsweep.analysis.answer import answer
from fixsweep.analysis.grid import Names
from fixsweep.analysis.labels import METRIC_NAMES, NOTHING, digits, metric_text, percent, value_text
from fixsweep.analysis.loading import per_run
from fixsweep.analysis.outcomes import require_variables
from fixsweep.analysis.summary import summary
from fixsweep.errors import InputError, shortened, suggestion

LAYOUTS = ("auto", "wide", "long")
_CASES = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")


def results_table(ds: xr.Dataset, by: Names = None, layout: str = "auto") -> pd.DataFrame:
    """Iterations and times. `wide` puts the algorithms side by side, as the paper does; `long` adds quartiles."""
    if layout not in LAYOUTS:
        raise InputError(f"layout: '{shortened(layout)}' is not known. {suggestion(layout, LAYOUTS)}")
    ds = per_run(ds)
    numbers = summary(ds, by)
    limit = runs.limit(ds)
    require_variables(ds, "final_error" if limit is None else "iterations")
    repeated = bool((numbers[["runs", "failed", "pending"]].sum(axis=1) > 1).any())
    wide = numbers.index.nlevels > 1 and (layout == "wide" or (layout == "auto" and not repeated))
    cells = pd.DataFrame([_result_cells(row, limit) for row in numbers.to_dict("records")], numbers.index)
    cells = cells[_result_columns(numbers, limit, repeated, wide)]
    notes = [*_result_notes(ds, numbers, repeated), *numbers.attrs["notes"], runs.TIME_NOTE]
    return answer(_side_by_side(cells) if wide else cells, notes)


def _result_cells(row: dict[str, Any], limit: int | None) -> dict[str, str]:
    metric = "final_error" if limit is None else "iterations"
    quartiles = [metric_text(row[metric + suffix], metric, limit) for suffix in ("_q1", "", "_q3")]
    time = digits(row["seconds"]) if not np.isinf(row["seconds"]) else f">{digits(row['seconds_spent'])}"
    if not row["runs"]:
        quartiles[1] = "pending" if row["pending"] else "failed"
    elif row["diverged"] == row["runs"]:
        quartiles, time = ["diverged"] * 3, NOTHING
    return {
        "Final error": metric_text(row["final_error"], "final_error", limit),
        **dict(zip(("Q1", _headline(limit), "Q3"), quartiles, strict=True)),
        "Time (s)": time,
        "Converged": percent(row["converged"]),
        **{name.capitalize(): str(row[name]) for name in ("runs", "diverged", "failed", "pending")},
    }


def _headline(limit: int | None) -> str:
    return "Final error" if limit is None else "Iter."


def _result_columns(numbers: pd.DataFrame, limit: int | None, repeated: bool, wide: bool) -> list[str]:
    """The columns that have something to say."""
    shown = {
        "Runs": repeated and not wide,
        "Converged": repeated and limit is not None,
        _headline(limit): True,
        "Q1": repeated and not wide,
        "Q3": repeated and not wide,
        "Time (s)": True,
        **({} if limit is None else {"Final error": not wide}),
        **{name.capitalize(): repeated and numbers[name].any() for name in ("diverged", "failed", "pending")},
    }
    return [column for column, show in shown.items() if show]


def _side_by_side(cells: pd.DataFrame) -> pd.DataFrame:
    algorithms = cells.index.unique("algorithm")
    wide = pd.concat({name: cells.xs(name, level="algorithm") for name in algorithms}, axis=1, sort=False)
    wide = wide.reindex(cells.index.droplevel("algorithm").unique()).fillna(NOTHING)
    if wide.index.names == ["initial_point"] and len(wide) <= len(_CASES):
        wide.index = pd.MultiIndex.from_arrays([_CASES[: len(wide)], wide.index], names=["case", "initial_point"])
    return wide


def _result_notes(ds: xr.Dataset, numbers: pd.DataFrame, repeated: bool) -> list[str]:
    limit = runs.limit(ds)
    if limit is None:
        notes = [f"The sweep has no tolerance: errors are after {stopping.rule(ds).max_iterations} updates."]
    else:
        notes = [f"Iter.: updates until the error is below {runs.tolerance(ds):g}."]
    if repeated:
        notes.append("Medians, with quartiles Q1 and Q3 where shown.")
    if limit is not None and (numbers["converged"] < 1).any():
        notes.append(f"A run that hit the limit or diverged counts as >{limit}.")
    return notes


def best_table(ds: xr.Dataset, best: pd.DataFrame) -> pd.DataFrame:
    metric, limit = best.attrs["metric"], runs.limit(per_run(ds))
    scores = {"training": "When chosen", "score": METRIC_NAMES[metric], "score_q1": "Q1", "score_q3": "Q3"}
    if not best.attrs["tuned"]:
        del scores["training"]
    cells = {name: [value_text(value) for value in best[name]] for name in best.attrs["tuned"]}
    for column, title in scores.items():
        cells[title[0].upper() + title[1:]] = [metric_text(value, metric, limit) for value in best[column]]
    if limit is not None:
        cells["Converged"] = [percent(share) for share in best["converged"]]
    if best["diverged"].any():
        cells["Diverged"] = [str(number) for number in best["diverged"]]
    cells["Runs"] = [str(number) for number in best["runs"]]
    unread = best[best.attrs["tuned"]].isna().any(axis=None)
    notes = [*best.attrs["notes"], f"{NOTHING} marks a parameter that the algorithm does not read." if unread else ""]
    return answer(pd.DataFrame(cells, best.index), notes)


def comparison_table(comparison: pd.DataFrame) -> pd.DataFrame:
    rows = [
        {
            "Pairs": str(row.pairs),
            "Neither": str(row.neither),
            "Wins": percent(row.wins),
            "Wins, interval": _interval(percent(row.wins_low), percent(row.wins_high)),
            "Ratio": ratio_text(row.ratio),
            "Ratio, interval": _interval(ratio_text(row.ratio_low), ratio_text(row.ratio_high)),
            "Pairs in ratio": str(row.ratio_pairs),
        }
        for row in comparison.itertuples()
    ]
    return answer(pd.DataFrame(rows, comparison.index), comparison.attrs["notes"])


def ratio_text(ratio: float) -> str:
    return f"{ratio:.1e}" if ratio < 1e-3 or ratio >= 1e4 else digits(ratio)


def _interval(low: str, high: str) -> str:
    return NOTHING if low == NOTHING else f"{low} to {high}"


def rates_table(rates: pd.DataFrame) -> pd.DataFrame:
    rows = [
        {
            "Model": row.model,
            "Order": _decimals(row.order, 2) if row.model == "power" else NOTHING,
            "Factor": _decimals(row.factor, 4) if row.model == "linear" else NOTHING,
            "R²": _decimals(row.r_squared, 3),
            "Runs agreeing": percent(row.agreement),
            "Runs fitted": f"{row.fitted} of {row.runs}",
        }
        for row in rates.itertuples()
    ]
    return answer(pd.DataFrame(rows, rates.index), rates.attrs["notes"])


def sensitivity_table(indices: pd.DataFrame) -> pd.DataFrame:
    cells = indices.map(_decimals, places=3).set_axis(["First order", "Total"], axis=1)
    return answer(cells, indices.attrs["notes"])


def _decimals(value: float, places: int) -> str:
    return NOTHING if np.isnan(value) else f"{value:z.{places}f}"
