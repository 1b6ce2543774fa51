"""The tables, plots and findings of a report. Where one does not apply, the report says why."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.analysis import grid, runs, tables
from fixsweep.analysis.best import best, tuned
from fixsweep.analysis.comparison import compare
from fixsweep.analysis.dependence import reads
from fixsweep.analysis.formats import Sheet, sheet
from fixsweep.analysis.loading import per_run
from fixsweep.analysis.outcomes import finished
from fixsweep.analysis.rates import rates_of
from fixsweep.analysis.sensitivity import sensitivity
from fixsweep.analysis.traces import sample_traces
from fixsweep.errors import InputError
from fixsweep.plots.arrangement import arrange
from fixsweep.plots.chart import Chart
from fixsweep.plots.convergence import convergence_of
from fixsweep.plots.indices import sensitivity_of
from fixsweep.plots.parameters import heatmap, parameter
from fixsweep.plots.path import path
from fixsweep.plots.shares import distribution, profile
from fixsweep.report import findings

_MOST_HEAT_MAPS = 6

# A text among the parts is a finding.
Part = Sheet | Chart | str


@dataclass
class Section:
    title: str
    parts: list[Sheet | Chart] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    obstacle: str = ""


def sections(ds: xr.Dataset) -> list[Section]:
    builders = {
        "Results": _results,
        "Convergence": _convergence,
        "Best parameters": _best,
        "Head to head": _head_to_head,
        "Which parameters matter": _influence,
        "Path of the iterates": _path,
    }
    if not finished(ds).any():
        return []
    built = [_section(title, builder, ds) for title, builder in builders.items()]
    return [section for section in built if section.parts or section.obstacle]


def _section(title: str, builder: Callable[[xr.Dataset], Iterator[Part]], ds: xr.Dataset) -> Section:
    section = Section(title)
    try:
        for part in builder(ds):
            if not isinstance(part, str):
                section.parts.append(part)
            elif part:
                section.findings.append(part)
    except InputError as error:
        section.obstacle = str(error)
    return section


def _results(ds: xr.Dataset) -> Iterator[Part]:
    yield findings.leader(ds, runs.chosen_metric(ds, None))
    yield sheet(tables.results_table(ds))
    if grid.varied(ds):
        yield distribution(ds)


def _convergence(ds: xr.Dataset) -> Iterator[Part]:
    arrangement = arrange(ds, None, None)
    samples = sample_traces(ds, arrangement.names)  # the only reading of traces
    lengths = [np.median(traces.stopped_at) for traces in samples]
    yield convergence_of(ds, arrangement, samples, log_x=bool(max(lengths) > 10 * min(lengths) >= 20))
    yield sheet(tables.rates_table(rates_of(ds, samples)))


def _best(ds: xr.Dataset) -> Iterator[Part]:
    if grid.tunable(ds):
        choices = best(ds)
        yield findings.tuned_leader(ds, choices)
        yield sheet(tables.best_table(ds, choices))


def _head_to_head(ds: xr.Dataset) -> Iterator[Part]:
    if ds.sizes["algorithm"] > 1:
        metric = runs.chosen_metric(ds, None)
        at_best = tuned(per_run(ds), metric)
        comparison = compare(at_best, metric)
        yield findings.closest_contest(comparison, tuned=bool(grid.tunable(ds)))
        yield sheet(tables.comparison_table(comparison))
        if metric == "iterations":
            yield profile(at_best)


def _influence(ds: xr.Dataset) -> Iterator[Part]:
    if not grid.parameters(ds):
        return
    indices = sensitivity(ds)
    yield findings.main_influences(ds, indices)
    if len(grid.varied(ds)) > 1 or indices.index.unique("parameter").size > 1:
        yield sensitivity_of(ds, indices)
    names = _by_influence(ds, indices)
    yield parameter(ds, x=names[0])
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
