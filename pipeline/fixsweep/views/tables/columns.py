"""The columns of a table of results: what each word stands for, and its cells."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.errors import InputError, reason_of
from fixsweep.results.dataset import grouping, metrics, runs, times, variables
from fixsweep.results.dataset.grouping import Rows
from fixsweep.results.dataset.labels import NOTHING, capitalised, percent
from fixsweep.results.dataset.metrics import Kind, Metric, signed_text
from fixsweep.results.dataset.outcomes import count
from fixsweep.results.statistics.grouped import MEAN, Column, grouped
from fixsweep.results.statistics.summary import statistics
from fixsweep.status import Status
from fixsweep.views.tables.iterates import ITERATE, iterate_texts
from fixsweep.views.tables.orders import ORDER

COUNTS = ("runs", "converged", "diverged", "failed", "pending")
_OF_FIRST = {"q1": "a quartile", "q3": "a quartile", "mean": "the mean"}
_OTHER_WORDS = (
    " There are also time, residual, runs, converged, q1, q3, mean, order, x, x[1] and x(0.5)."
)
_SYNONYMS = {"time": "seconds", "cpu": "seconds", "iter": "iterations"}


class Cells(NamedTuple):
    """A row for each group of runs.

    A score is lower where the cell is better, and NaN where it does not compete.
    """

    text: pd.DataFrame
    scores: pd.DataFrame


@dataclass(frozen=True)
class Groups:
    """The runs behind the rows of a table, with a row for each value of the entries `names`.

    `results_table` makes one for each chosen iteration or tolerance, and asks it for its `cells`.
    """

    ds: xr.Dataset
    names: Sequence[str]
    digits: int | None = None
    decimals: int | None = None
    is_midway: bool = False
    """Whether the values are those at a chosen iteration, where no run need have converged."""

    def metric(self, word: str) -> Metric | None:
        """None for a word of another kind."""
        if word not in (*metrics.own_names(self.ds), *variables.asked(self.ds)):
            word = _SYNONYMS.get(word.casefold(), word)
            if word.casefold() in (*COUNTS, *_OF_FIRST, ORDER) or ITERATE.fullmatch(word):
                return None
        if word == "residual":
            if self.is_midway or "residual" not in self.ds:
                raise InputError(
                    "columns: the residual is stored only for the last iterate. Record it as a "
                    "metric."
                )
            return self._printed(metrics.RESIDUAL)
        usual = {metric.variable: metric for metric in (metrics.SECONDS, metrics.FINAL_ERROR)}
        try:
            found = usual.get(word) or metrics.named(self.ds, word)
        except InputError as error:
            others = _OTHER_WORDS if "not known" in str(error) else ""
            raise InputError(f"columns: {reason_of(error)}{others}") from None
        return self._printed(found if self.is_midway else runs.scored(self.ds, found))

    def _printed(self, metric: Metric) -> Metric:
        return replace(metric, digits=self.digits, decimals=self.decimals)

    def title(self, word: str) -> str:
        if (metric := self.metric(word)) is None:
            return word if ITERATE.fullmatch(word) else word.capitalize()
        if metric.kind in (Kind.OWN, Kind.SHARE):
            return "Converged" if word == metrics.CONVERGED else word
        if not metric.is_cost and (self.is_midway or metric.variable == "residual"):
            return metric.subject.capitalize() if metric.kind is Kind.ERROR else metric.subject
        titles = {Kind.ITERATIONS: "Iter.", Kind.TIME: "Time (s)"}
        return titles.get(metric.kind, capitalised(metric.label))

    def cells(self, words: Sequence[str]) -> Cells:
        """Quartiles and the mean are those of the first metric."""
        keys, rows = grouping.groups(self.ds, self.names)
        measured = {word: metric for word in words if (metric := self.metric(word))}
        numbers = statistics(self.ds, rows, len(keys), list(dict.fromkeys(measured.values())))
        text, scores = {}, {}
        for word in words:
            title, kind = self.title(word), word.casefold()
            if metric := measured.get(word):
                is_first = word == next(iter(measured))
                text[title] = self._medians(numbers, rows, metric, is_first)
                scores[title] = self._scores(numbers[metric.variable], metric)
            elif kind in COUNTS:
                text[title] = numbers[kind].map(percent if kind == "converged" else str)
            elif kind == ORDER:  # numbers as yet: `orders` sets the rows against each other
                before = (measured.get(other) for other in reversed(words[: words.index(word)]))
                if (error := next(filter(None, before), None)) is None or error.is_cost:
                    raise InputError(
                        "columns: order is that of the error before it. Write error,order."
                    )
                text[title] = numbers[error.variable]
            elif kind in _OF_FIRST:
                first = next(iter(measured.values()), None)
                if first is None:
                    raise InputError(
                        f"columns: {word} is {_OF_FIRST[kind]} of the first metric. Name one, as "
                        f"in iterations,{word}."
                    )
                own = (
                    self._means(numbers, rows, first)
                    if kind == "mean"
                    else numbers[f"{first.variable}_{kind}"].map(first.text)
                )
                text[title] = own.mask(_all_diverged(numbers), "diverged")
            else:
                text[title] = self._iterates(rows, len(keys), word)
        index = keys.set_index(list(self.names)).index
        used = numbers[["runs", "failed", "pending"]].any(axis=1).values
        return Cells(
            *(pd.DataFrame(item, numbers.index).set_index(index)[used] for item in (text, scores))
        )

    def _scores(self, medians: pd.Series, metric: Metric) -> pd.Series:
        if metric.kind is Kind.TIME and times.is_mixed(self.ds):
            return medians * np.nan
        if metric.kind is Kind.CALLS:
            return medians.where(medians > 0)  # never calling a function is not less work
        if metric.kind is Kind.ERROR and (tolerance := runs.tolerance(self.ds)):
            # How far below the tolerance a run happened to stop is no merit.
            if self.is_midway:
                return medians.clip(lower=tolerance)
            return medians * np.nan if count(self.ds, Status.CONVERGED) else medians
        return metric.sign * medians

    def _medians(
        self, numbers: pd.DataFrame, rows: Rows, metric: Metric, is_first: bool
    ) -> pd.Series:
        text = numbers[metric.variable].map(metric.text)
        if metric.kind is Kind.TIME:
            spent = numbers["seconds_spent"]
            bound = (">" + spent.map(metric.text)).where(spent.notna(), NOTHING)
            text = text.mask(np.isinf(numbers["seconds"]), bound)
        elif metric.kind is Kind.RECORDED and metric.needs_convergence:
            # No ranking counts them, but a reader wants to see how far a slow method got.
            of_all = replace(metric, needs_convergence=False)
            reached = statistics(self.ds, rows, len(numbers), [of_all])[metric.variable]
            is_missed = (text == metric.missed) & np.isfinite(reached)
            text = text.mask(is_missed, reached.map(metric.text) + " (unconverged)")
        if metric.kind is not Kind.SHARE:
            diverged = NOTHING if metric.kind is Kind.TIME and not is_first else "diverged"
            text = text.mask(_all_diverged(numbers), diverged)
        if is_first:
            reason = np.where(numbers["pending"], "pending", "failed")
            text = text.mask(numbers["runs"] == 0, reason)
        return text

    def _means(self, numbers: pd.DataFrame, rows: Rows, metric: Metric) -> pd.Series:
        column = Column(metric, MEAN, is_as_stored=metric.is_cost)
        means = pd.Series(grouped(self.ds, rows, len(numbers), [column]).quantiles[0][:, 0])
        if not metric.is_cost:
            return means.map(metric.text)
        text = means.map(self._number_text)
        return text.mask(mean_is_bound(numbers, metric), ">" + text).mask(means.isna(), NOTHING)

    def _iterates(self, rows: Rows, row_count: int, word: str) -> list[str]:
        if self.is_midway and "x_final" not in self.ds:
            raise InputError(
                f"columns: {word} at an iteration needs the iterates. Run with [record] iterates "
                "= true."
            )
        texts = iterate_texts(self.ds, rows, word, self._number_text)
        return [texts.get(row, NOTHING) for row in range(row_count)]

    def _number_text(self, value: float) -> str:
        return signed_text(value, self.digits, self.decimals)


def mean_is_bound(numbers: pd.DataFrame, cost: Metric) -> pd.Series:
    """A run that did not converge adds the cost that it had, so that mean is a lower bound."""
    return (numbers["converged"] < 1) & cost.needs_convergence | (numbers["diverged"] > 0)


def _all_diverged(numbers: pd.DataFrame) -> pd.Series:
    return (numbers["diverged"] == numbers["runs"]) & (numbers["runs"] > 0)
