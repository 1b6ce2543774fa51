"""The table of results, as papers print it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.errors import InputError, shortened, suggestion
from fixsweep.results.dataset import grid, problems, runs, stopping, times
from fixsweep.results.dataset.caution import carried
from fixsweep.results.dataset.labels import percent, value_text
from fixsweep.results.dataset.loading import loaded, per_run
from fixsweep.results.dataset.metrics import Kind, traced
from fixsweep.results.dataset.outcomes import any_finished, finished, require_variables
from fixsweep.results.dataset.specimens import specimens
from fixsweep.results.statistics import stalls
from fixsweep.results.statistics.answer import answer
from fixsweep.results.statistics.ranking import ranking, ranking_sentence
from fixsweep.results.statistics.summary import grouping, own_metrics, summary_of
from fixsweep.results.statistics.tolerance import at_iteration, at_tolerance
from fixsweep.status import causes_in_words
from fixsweep.views.tables.columns import Cells, Groups, mean_is_bound
from fixsweep.views.tables.layouts import best_cells, side_by_side
from fixsweep.views.tables.orders import ORDER, orders

_CHOICES = {"layout": ("auto", "wide", "long"), "algorithms": ("auto", "rows", "columns")}
_MOST_STAGES = 100


@dataclass(frozen=True)
class Request:
    """The options of `fixsweep table`."""

    by: grid.Names = None
    layout: str = "auto"
    metric: str | None = None
    algorithms: str = "auto"
    columns: Sequence[str] = ()
    at: Sequence[int] = ()
    tolerances: Sequence[float] = ()
    digits: int | None = None
    decimals: int | None = None
    first: int = 0
    """The start's number, in `at` and in the table."""

    def __post_init__(self) -> None:
        for name, known in _CHOICES.items():
            if (value := getattr(self, name)) not in known:
                raise InputError(
                    f"{name}: '{shortened(value)}' is not known. {suggestion(str(value), known)}"
                )
        if (self.layout, self.algorithms) in (("wide", "rows"), ("long", "columns")):
            raise InputError(
                f"layout {self.layout} contradicts algorithms in {self.algorithms}. Give one of "
                "the two."
            )
        if self.digits is not None and self.digits not in range(1, 18):
            raise InputError(
                f"digits: {self.digits} is out of range. Give a whole number from 1 to 17."
            )
        if self.decimals is not None and self.decimals not in range(31):
            raise InputError(
                f"decimals: {self.decimals} is out of range. Give a whole number from 0 to 30."
            )
        if None not in (self.digits, self.decimals):
            raise InputError("digits and decimals both say how to round. Give one of the two.")
        if self.first not in (0, 1) or (self.first and not self.at):
            raise InputError(
                "first: it numbers the start in the rows of `at`. Give that, and 0 or 1."
            )
        if self.first and min(self.at) < self.first:
            raise InputError(f"at: the start is now 1, so there is no {min(self.at)}. Begin at 1.")
        if self.at and self.tolerances:
            raise InputError(
                "at: a table shows chosen iterations or several tolerances, not both. Make two."
            )
        if max(len(self.at), len(self.tolerances)) > _MOST_STAGES:
            raise InputError(
                f"A table has at most {_MOST_STAGES} iterations or tolerances. Name fewer, or "
                "export."
            )


class _Stages(NamedTuple):
    """The runs at each chosen iteration or tolerance. Without a name, there is only their end."""

    name: str | None
    groups: dict[float, Groups]


def results_table(ds: xr.Dataset, request: Request) -> pd.DataFrame:
    """`attrs["best"]` holds the row and column of each cell that is the best of its case."""
    ds = loaded(ds)
    names = grouping(ds, request.by)
    stages = _stages(Groups(ds, names, request.digits, request.decimals), request)
    last = stages.groups[min(stages.groups)] if request.tolerances else Groups(ds, names)
    numbers = summary_of(last.ds, names, [])
    repeated = bool((numbers[["runs", "failed", "pending"]].sum(axis=1) > 1).any())
    several = problems.dimension(ds)
    if (
        request.layout == request.algorithms == "auto"
        and names == [several, "algorithm"]
        and not stages.name
    ):
        is_tall = not repeated and ds.sizes["algorithm"] > ds.sizes[several]
        request = replace(request, algorithms="rows" if is_tall else "auto")
    across = _across(request, names, stages.name, repeated)
    words = request.columns or _default_columns(
        last.ds, request, numbers, repeated, compact=bool(across)
    )
    cautions = stalls.stall_cautions(ds)
    labels = ds["algorithm"].values.tolist()
    stalling = {item.algorithm for item in (*cautions, *carried(last.ds))}.intersection(labels)
    notes = [*map(str, cautions), *_notes(last, request, words, numbers, repeated, bool(stalling))]
    notes.append(stalls.sample_note(ds))
    cells = _joined(
        {key: _cells(groups, words, request) for key, groups in stages.groups.items()}, stages.name
    )
    if any(word.casefold() == ORDER and not last.metric(word) for word in words):
        title = ORDER.capitalize()
        cells.text[title], note = orders(cells.text[title], stages.name)
        notes.insert(0, note)
    stalled = cells.scores.index.get_level_values("algorithm").isin(stalling)
    cells.scores[stalled] = np.nan
    best = np.argwhere(side_by_side(best_cells(cells), across, False).to_numpy(bool))
    return answer(side_by_side(cells.text, across), notes, best=best.tolist())


def _stages(groups: Groups, request: Request) -> _Stages:
    ds = groups.ds
    if request.at:
        after = {n: at_iteration(ds, n, request.first) for n in request.at}
        return _Stages("n", {n: replace(groups, ds=after[n], is_midway=True) for n in after})
    if request.tolerances:
        found = {
            value: replace(groups, ds=at_tolerance(ds, value, request.tolerances))
            for value in request.tolerances
        }
        return _Stages("tolerance", found)
    return _Stages(None, {0: groups})


def _across(request: Request, names: list[str], stage: str | None, repeated: bool) -> list[str]:
    """The entries whose values stand side by side."""
    if request.algorithms == "columns":
        return ["algorithm"]
    if request.layout == "long":
        return []
    if request.algorithms == "rows" or (stage == "tolerance" and request.layout == "auto"):
        return [stage] if stage else names[:-1]
    is_wide = request.layout == "wide" or stage or not repeated
    return ["algorithm"] if is_wide and (stage or len(names) > 1) else []


def _default_columns(
    ds: xr.Dataset, request: Request, numbers: pd.DataFrame, repeated: bool, compact: bool
) -> list[str]:
    """Those that have something to say."""
    if request.at:
        return [traced(ds, request.metric).variable]
    has_limit = runs.limit(ds) is not None
    usual = "iterations" if has_limit else "final_error"
    asked = None if request.metric is None else runs.chosen_metric(ds, request.metric)
    headline = asked.variable if asked else usual
    require_variables(ds, headline)
    has_quartiles = repeated and not compact and not (asked and asked.kind is Kind.SHARE)
    shown = [
        ("runs", repeated and not compact),
        ("converged", repeated and has_limit),
        (headline, True),
        *((quartile, has_quartiles) for quartile in ("q1", "q3")),
        (usual, True),
        ("seconds", True),
        ("final_error", not compact),
        *((name, repeated and numbers[name].any()) for name in ("diverged", "failed", "pending")),
    ]
    return list(dict.fromkeys(word for word, is_shown in shown if is_shown))


def _cells(groups: Groups, words: Sequence[str], request: Request) -> Cells:
    """Medians over several problems do not rank, so there the ranking does."""
    cells, ds = groups.cells(words), groups.ds
    if problems.dimension(ds) in (None, *groups.names):
        return cells
    scores = cells.scores[[]]
    if list(groups.names) == ["algorithm"] and ds.sizes["algorithm"] > 1 and not request.at:
        ranked = ranking(ds, runs.chosen_metric(ds, request.metric)).reindex(cells.text.index)
        counts = {name.capitalize(): ranked[name].astype(str) for name in ("problems", "leads")}
        text = pd.concat(
            [pd.DataFrame(counts | {"Beats": ranked["beats"].map(percent)}), cells.text], axis=1
        )
        return Cells(text, scores.assign(Beats=-ranked["beats"]))
    return Cells(cells.text, scores)


def _joined(parts: dict[float, Cells], stage: str | None) -> Cells:
    """With the stage as a level of the index, just before the algorithm."""
    if stage is None:
        return parts[0]
    text, scores = (
        pd.concat(dict(zip(parts, item, strict=True)), names=[stage])
        for item in zip(*parts.values(), strict=True)
    )
    *cases, _ = next(iter(parts.values())).text.index.names
    keys = text.index.to_frame(index=False).assign(_=0)
    order = np.argsort(
        keys.groupby([*cases, "_"], sort=False, dropna=False).ngroup().to_numpy(), kind="stable"
    )
    return Cells(
        *(item.reorder_levels([*cases, stage, "algorithm"]).iloc[order] for item in (text, scores))
    )


def _notes(
    groups: Groups,
    request: Request,
    words: Sequence[str],
    numbers: pd.DataFrame,
    repeated: bool,
    has_stall: bool,
) -> list[str]:
    ds, limit = groups.ds, runs.limit(groups.ds)
    groups = replace(groups, is_midway=bool(request.at))
    shown = [metric for word in words if (metric := groups.metric(word))]
    kinds = {metric.kind for metric in shown}
    others = {word.casefold() for word in words if not groups.metric(word)}
    if request.at:
        facts = specimens(ds)
        stopped = (finished(facts) & (facts["iterations"] < max(request.at) - request.first)).any()
        notes = [
            "n = 1 is the start." if request.first else "n counts updates, so n = 0 is the start.",
            "A run that had stopped keeps its last values." if stopped else "",
            "Times and calls are pro rata." if kinds & {Kind.TIME, Kind.CALLS} else "",
        ]
    elif limit is None:
        notes = [
            f"The sweep has no tolerance: values are after {stopping.rule(ds).max_iterations} "
            "updates."
        ]
    else:
        below = "the tolerance" if request.tolerances else value_text(runs.tolerance(ds))
        notes = [
            f"Iter.: updates until the error is below {below}." if Kind.ITERATIONS in kinds else ""
        ]
    if "mean" in others and shown:
        bound = " After >, it has runs that did not converge, with their cost so far."
        is_bound = shown[0].is_cost and mean_is_bound(numbers, shown[0]).any()
        notes.append(f"The mean is of {shown[0].label}.{bound * bool(is_bound)}")
    if repeated and shown:
        notes.append("Medians, with quartiles Q1 and Q3." if "q1" in others else "Medians.")
    if (
        limit is not None
        and not request.at
        and Kind.ITERATIONS in kinds
        and (numbers["converged"] < 1).any()
    ):
        notes.append(f"A run that hit the limit or diverged counts as >{limit}.")
    notes += [f"{line}." for line in causes_in_words(runs.cause_counts(ds))]
    for metric in shown:
        if metric.kind is not Kind.TIME:
            own = runs.metric_notes(ds, metric)
            notes += own[:1] if request.at else own
    if not request.at and any_finished(ds):
        notes += _ranking_notes(ds, groups.names, request.metric, has_stall)
    return [*notes, *numbers.attrs["notes"], *(times.notes(ds) if Kind.TIME in kinds else [])]


def _ranking_notes(
    ds: xr.Dataset, names: Sequence[str], word: str | None, has_stall: bool
) -> list[str]:
    if problems.dimension(ds) is None or ds.sizes["algorithm"] < 2:
        return []
    metric = runs.chosen_metric(ds, word)
    if list(names) == ["algorithm"]:
        return ranking(ds, metric).attrs["notes"]
    # It would put a stalled algorithm first.
    return [] if has_stall else [ranking_sentence(ds, metric)]


def own_metrics_table(ds: xr.Dataset) -> pd.DataFrame:
    """Each algorithm's medians of the sweep's counts of calls and metrics."""
    ds = per_run(ds)
    shown, notes = own_metrics(ds)
    groups = Groups(ds, grouping(ds, problems.dimension(ds) or []))
    cells = groups.cells([metric.variable for metric in shown])
    notes = ["Medians.", *notes, *summary_of(ds, groups.names, []).attrs["notes"]]
    return answer(cells.text, notes)
