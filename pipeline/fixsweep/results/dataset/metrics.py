"""What runs are measured by: a cost, the error, or a metric that the sweep recorded."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
import xarray as xr

from fixsweep.errors import MetricError, counted, listed, shortened, suggestion
from fixsweep.results.dataset import copies, origin, variables
from fixsweep.results.dataset.labels import NOTHING, digits, percent, value_text
from fixsweep.results.dataset.outcomes import distinct, dropped, finished, require_variables
from fixsweep.results.dataset.specimens import specimens


class Kind(Enum):
    ITERATIONS = auto()
    TIME = auto()
    CALLS = auto()
    ERROR = auto()
    RECORDED = auto()
    OWN = auto()
    """A variable that the user added."""
    SHARE = auto()
    """True or false for a run. A group has the mean, where any other metric has the median."""


@dataclass(frozen=True)
class Metric:
    """A variable of the runs, with its direction and how it is printed.

    Every analysis and plot takes one.
    """

    variable: str
    """Holds its value for each run."""
    kind: Kind
    subject: str = ""
    """The function whose calls are counted, or the name of the trace."""
    higher_is_better: bool = False
    needs_convergence: bool = False
    """Whether a run that hit the limit ranks last, as one that diverged does."""
    missed: str = "diverged"
    """What to print for the runs that rank last."""
    digits: int | None = None
    """Significant digits to print. Counts have all theirs."""
    decimals: int | None = None
    """In place of `digits`: places after the point."""

    @property
    def is_cost(self) -> bool:
        return self.kind in (Kind.ITERATIONS, Kind.TIME, Kind.CALLS)

    @property
    def has_any_scale(self) -> bool:
        """Whether 0 and negative values are as usual as any."""
        return not self.is_cost and self.kind is not Kind.ERROR

    @property
    def average(self) -> str:
        """The word for a group's value, as it stands before the label."""
        return "" if self.kind is Kind.SHARE else "median "

    @property
    def label(self) -> str:
        calls = "evaluations" if self.variable == "evaluations" else "calls"
        labels = {
            Kind.ITERATIONS: "iterations",
            Kind.TIME: "time",
            Kind.CALLS: f"{calls} of {self.subject}",
            Kind.OWN: self.variable,
            Kind.SHARE: f"share {self.variable}",
        }
        return labels.get(self.kind, f"final {self.subject}")

    @property
    def sign(self) -> int:
        """Times this, lower is better."""
        return -1 if self.higher_is_better else 1

    @property
    def worst(self) -> float:
        """Stands for the runs that rank last."""
        return self.sign * np.inf

    @property
    def better(self) -> str:
        return "higher" if self.higher_is_better else "lower"

    @property
    def best(self) -> str:
        return "highest" if self.higher_is_better else "lowest"

    def text(self, value: float) -> str:
        if np.isnan(value):
            return NOTHING
        if value == self.worst:
            return self.missed
        if self.kind is Kind.SHARE:
            return percent(value)
        if self.decimals is not None and (self.kind is Kind.TIME or not self.is_cost):
            return signed_text(value, decimals=self.decimals)
        if self.kind is Kind.ERROR and 0 < value < 1:
            return power_text(value, self.digits)
        if not self.is_cost:
            return signed_text(value, self.digits)
        if self.kind is Kind.TIME:
            return digits(value, self.digits or 3)
        return f"{value:.1f}".removesuffix(".0")


def signed_text(value: float, count: int | None = None, decimals: int | None = None) -> str:
    """A number of any sign and size. By default it has four digits, or three before an exponent."""
    if decimals is not None and abs(value) < 1e16:
        return f"{value:z.{decimals}f}"
    if 0 < abs(value) < 0.01 or abs(value) >= 1e5:
        return power_text(value, count)
    return digits(value + 0.0, count or 4)


def power_text(value: float, count: int | None) -> str:
    return f"{value:.{(count or 3) - 1}e}"


ITERATIONS = Metric("iterations", Kind.ITERATIONS)
SECONDS = Metric("seconds", Kind.TIME)
FINAL_ERROR = Metric("final_error", Kind.ERROR, "error")
RESIDUAL = Metric("residual", Kind.ERROR, "residual")
CONVERGED = "converged"
IS_SHARE = "share_"
"""An attribute of a metric that was true or false."""
USUAL = (ITERATIONS, Metric("evaluations", Kind.CALLS, "T"), SECONDS, FINAL_ERROR)


def own_names(ds: xr.Dataset) -> list[str]:
    """The sweep's own counts of calls and metrics."""
    return [*variables.calls(ds), *variables.metrics(ds)]


def named(ds: xr.Dataset, word: str) -> Metric:
    """The metric that a user's word names.

    Refuses one that does not mean the same for every run.
    """
    for metric in USUAL:
        if word == metric.variable or (word, metric) == ("error", FINAL_ERROR):
            require_variables(ds, metric.variable)
            return metric
    if word in variables.recorded_calls(ds):
        require_variables(ds, word)
        _require_in_every_run(ds, word, word)
        return Metric(word, Kind.CALLS, word.removeprefix("calls_"))
    for name in (word, word.removeprefix("final_")):
        if name in variables.recorded_metrics(ds):
            return _recorded(ds, name)
    if word == RESIDUAL.variable and word in ds:
        return RESIDUAL
    for name in variables.asked(ds):
        if word in (name, ds.variables[name].attrs.get(variables.TRACE)):
            return _asked(name, ds.variables[name].attrs)
    known = [*(metric.variable for metric in USUAL if metric.variable in ds), CONVERGED]
    known = list(dict.fromkeys([*known, *own_names(ds), *added_variables(ds)]))
    guess = f" {suggestion(word, known, otherwise='')}".rstrip()
    raise MetricError(f"'{shortened(word)}' is not known.{guess} These runs have {listed(known)}.")


def added_variables(ds: xr.Dataset) -> list[str]:
    """Those of numbers that are not a store's own."""
    own = variables.inner_dimensions(ds).keys() - variables.asked(ds)
    return [
        str(name)
        for name, item in ds.data_vars.variables.items()
        if name not in own and item.dtype.kind in "biuf"
    ]


def _asked(name: str, attributes: Mapping[str, str]) -> Metric:
    if attributes.get(IS_SHARE):
        return Metric(name, Kind.SHARE, higher_is_better=attributes.get("better") != "lower")
    trace = attributes.get(variables.TRACE, "")
    return Metric(name, Kind.OWN, trace, higher_is_better=attributes.get("better") == "higher")


def traced(ds: xr.Dataset, word: str | None) -> Metric:
    """A metric with a value at each iteration; by default the error."""
    metric = FINAL_ERROR if word is None else named(ds, word)
    if metric.is_cost or metric is RESIDUAL or not metric.subject:
        raise MetricError(
            f"{metric.variable} is one number for each run, and this needs a value at each "
            f"iteration. Name one of: {', '.join(['error', *variables.metrics(ds)])}."
        )
    return metric


def _recorded(ds: xr.Dataset, name: str) -> Metric:
    variable, stamp = variables.final(name), variables.stamp(name)
    if name not in variables.metrics(ds):
        raise dropped(variable)
    if stamp not in ds:
        if "better" not in ds[variable].attrs:
            raise MetricError(
                f"the dataset no longer says whether higher {name} is better. Keep '{stamp}'."
            )
        return Metric(variable, Kind.RECORDED, name, ds[variable].attrs["better"] == "higher")
    _require_in_every_run(ds, stamp, name)
    first, *others = distinct(ds, stamp)
    if others:
        raise MetricError(
            f"the joined sweeps give {name} different formulas or directions, so their values do "
            "not compare. Select the runs of one; or, if they mean the same, drop the variable "
            f"'{stamp}'."
        )
    return Metric(variable, Kind.RECORDED, name, first < 0)


def _require_in_every_run(ds: xr.Dataset, variable: str, name: str) -> None:
    ds = specimens(ds)
    if lacking := copies.tally(ds, ds[variable].isnull() & finished(ds)):
        raise MetricError(
            f"{name} is missing for {counted(lacking, 'run')}, as one of the joined sweeps did "
            "not record it. Select the runs that have it, as in "
            f"ds.where(ds.{variable}.notnull()), or run them all as one sweep."
        )


def definition_note(ds: xr.Dataset, metric: Metric) -> str:
    """What a recorded metric is.

    The attributes' formula may be that of another of the joined sweeps.
    """
    if metric.kind in (Kind.OWN, Kind.SHARE) and metric.variable != CONVERGED:
        other = "lower" if metric.higher_is_better else "higher"
        return (
            f"For {metric.variable}, {metric.better} is taken to be better; its attribute "
            f'better="{other}" turns that round.'
        )
    if metric.kind is not Kind.RECORDED:
        return ""
    stamp, formula = variables.stamp(metric.subject), ds[metric.variable].attrs.get("formula")
    if stamp not in ds and origin.joined(ds):
        return (
            f"The joined sweeps are taken to mean the same by {metric.subject}; {metric.better} "
            "is better."
        )
    if formula and origin.described(ds, stamp):
        return f"{metric.subject} = {value_text(formula)}; {metric.better} is better."
    return f"For {metric.subject}, {metric.better} is better."
