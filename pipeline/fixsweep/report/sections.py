"""The tables, plots and findings of a report. Where one does not apply, the report says why."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.analysis import grid, metrics, runs, tables
from fixsweep.analysis.best import best, tuned
from fixsweep.analysis.comparison import compare
from fixsweep.analysis.dependence import reads
from fixsweep.analysis.formats import Sheet, sheet
from fixsweep.analysis.loading import per_run
from fixsweep.analysis.metrics import Kind, Metric
from fixsweep.analysis.outcomes import finished
from fixsweep.analysis.rates import rates_of
from fixsweep.analysis.sensitivity import sensitivity
from fixsweep.analysis.summary import own_metrics
from fixsweep.analysis.traces import Traces, sample_traces
from fixsweep.errors import InputError
from fixsweep.plots.arrangement import arrange
from fixsweep.plots.chart import Chart
from fixsweep.plots.convergence import convergence_of
from fixsweep.plots.indices import sensitivity_of
from fixsweep.plots.parameters import heatmap, parameter
from fixsweep.plots.path import path
from fixsweep.plots.shares import distribution, profile
from fixsweep.report import findings

_MOST_HEAT_MAPS = _MOST_METRIC_PLOTS = 6

# A text among the parts is a finding.
Part = Sheet | Chart | str


@dataclass
class Section:
    title: str
    parts: list[Sheet | Chart] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    obstacle: str = ""


def sections(ds: xr.Dataset, metric: str | None = None) -> list[Section]:
    """Ranked by `metric`; by default as each analysis is."""
    contents = {
        "Results": _results(ds, metric),
        "Convergence": _convergence(ds),
        "Calls and metrics": _own_metrics(ds, metric),
        "Best parameters": _best(ds, metric),
        "Head to head": _head_to_head(ds, metric),
        "Which parameters matter": _influence(ds, metric),
        "Path of the iterates": _path(ds),
    }
    if not finished(ds).any():
        return []
    built = [_section(title, parts) for title, parts in contents.items()]
    return [section for section in built if section.parts or section.obstacle]


def _section(title: str, parts: Iterator[Part]) -> Section:
    section = Section(title)
    try:
        for part in parts:
            if not isinstance(part, str):
                section.parts.append(part)
            elif part:
                section.findings.append(part)
    except InputError as error:
        section.obstacle = str(error).removeprefix("metric: ")
    return section


def _results(ds: xr.Dataset, metric: str | None) -> Iterator[Part]:
    yield findings.leader(ds, runs.chosen_metric(ds, metric).variable)
    yield sheet(tables.results_table(ds, metric=metric))
    if grid.varied(ds):
        yield distribution(ds, metric=metric)


def _convergence(ds: xr.Dataset) -> Iterator[Part]:
    chart, samples = _curves(ds, metrics.FINAL_ERROR)
    yield chart
    yield sheet(tables.rates_table(rates_of(ds, samples)))


def _curves(ds: xr.Dataset, metric: Metric) -> tuple[Chart, Sequence[Traces]]:
    arrangement = arrange(ds, None, None)
    samples = sample_traces(ds, arrangement.names, metric=metric)  # the only reading of traces
    lengths = [np.median(traces.stopped_at) for traces in samples]
    return convergence_of(ds, arrangement, samples, log_x=bool(max(lengths) > 10 * min(lengths) >= 20)), samples


def _own_metrics(ds: xr.Dataset, metric: str | None) -> Iterator[Part]:
    usable, notes = own_metrics(ds)
    if not usable:
        if notes:
            raise InputError(" ".join(notes))
        return
    asked = runs.chosen_metric(ds, metric)
    yield sheet(tables.own_metrics_table(tuned(per_run(ds), asked.variable)))
    traced = [item for item in usable if item.kind is Kind.RECORDED and item.subject in ds]
    traced.sort(key=lambda item: item != asked)
    obstacles = []
    for item in traced[:_MOST_METRIC_PLOTS]:
        try:
            yield _curves(ds, item)[0]
        except InputError as error:
            obstacles.append(str(error).removeprefix("metric: "))
    if undrawn := [item.subject for item in traced[_MOST_METRIC_PLOTS:]]:
        obstacles.append(f"Not drawn: {', '.join(undrawn)}. Use `fixsweep plot STORE convergence --metric NAME`.")
    if obstacles:
        raise InputError(" ".join(dict.fromkeys(obstacles)))


def _best(ds: xr.Dataset, metric: str | None) -> Iterator[Part]:
    if grid.tunable(ds):
        choices = best(ds, metric)
        yield findings.tuned_leader(ds, choices)
        yield sheet(tables.best_table(ds, choices))


def _head_to_head(ds: xr.Dataset, metric: str | None) -> Iterator[Part]:
    if ds.sizes["algorithm"] > 1:
        chosen = runs.chosen_metric(ds, metric)
        at_best = tuned(per_run(ds), chosen.variable)
        comparison = compare(at_best, chosen.variable)
        yield findings.closest_contest(comparison, bool(grid.tunable(ds)), runs.never_calling(at_best, chosen))
        yield sheet(tables.comparison_table(comparison))
        if chosen.is_cost:
            yield profile(at_best, chosen.variable)


def _influence(ds: xr.Dataset, metric: str | None) -> Iterator[Part]:
    if not grid.parameters(ds):
        return
    indices = sensitivity(ds, metric)
    yield findings.main_influences(ds, indices)
    if len(grid.varied(ds)) > 1 or indices.index.unique("parameter").size > 1:
        yield sensitivity_of(ds, indices)
    names = _by_influence(ds, indices)
    yield parameter(ds, x=names[0], metric=metric)
    readers = [name for name in grid.values_of(ds, "algorithm") if all(reads(ds, name, e) for e in names[:2])]
    if len(names) > 1 and readers:
        yield heatmap(ds.sel(algorithm=readers[:_MOST_HEAT_MAPS]), names[0], names[1], indices.attrs["metric"])


def _by_influence(ds: xr.Dataset, indices: pd.DataFrame) -> list[str]:
    """The swept parameters: first those that can be tuned, and among them the ones that matter most."""
    influence = indices["total"].fillna(indices["first_order"]).groupby("parameter").mean().fillna(0)
    tunable = grid.entries(ds, grid.tunable(ds))
    factors = {name: "+".join(grid.members(ds, dim)) for dim in grid.parameters(ds) for name in grid.members(ds, dim)}
    return sorted(factors, key=lambda name: (name not in tunable, -influence.get(name, influence[factors[name]])))


def _path(ds: xr.Dataset) -> Iterator[Part]:
    if "iterates" in ds:
        yield path(ds)
