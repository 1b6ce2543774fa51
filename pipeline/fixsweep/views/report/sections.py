"""The tables, plots and findings of a report. Where one does not apply, the report says why."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.errors import InputError, listed, reason_of
from fixsweep.results.cautions.claim import MOST_CHECKED, Claim
from fixsweep.results.cautions.on_rankings import cautions, scope_notes
from fixsweep.results.dataset import grid, metrics, own_values, problems, runs
from fixsweep.results.dataset.attributes import with_notes
from fixsweep.results.dataset.dependence import who_sweeps
from fixsweep.results.dataset.effort import telling_count
from fixsweep.results.dataset.loading import loaded, per_run
from fixsweep.results.dataset.metrics import Kind, Metric
from fixsweep.results.dataset.outcomes import any_finished
from fixsweep.results.dataset.traces import Traces, of_each_problem, sample_traces
from fixsweep.results.statistics.best import best, tuned
from fixsweep.results.statistics.comparison import compare
from fixsweep.results.statistics.ranking import ranking_sentence
from fixsweep.results.statistics.rates import rates_of
from fixsweep.results.statistics.summary import own_metrics
from fixsweep.views.plots.arrangement import MOST_LINES, MOST_PANELS, Arrangement, arrange
from fixsweep.views.plots.by_problem import each_problem
from fixsweep.views.plots.chart import Chart
from fixsweep.views.plots.convergence import convergence_of
from fixsweep.views.plots.indices import sensitivity_of
from fixsweep.views.plots.parameters import heatmap, parameter
from fixsweep.views.plots.path import path
from fixsweep.views.plots.scales import needs_log_x
from fixsweep.views.plots.shares import distribution, profile
from fixsweep.views.plots.solution import says_something, solution
from fixsweep.views.report import sentences
from fixsweep.views.sequences import with_sequences
from fixsweep.views.tables import statistics_tables
from fixsweep.views.tables.formats import Sheet, sheet
from fixsweep.views.tables.results_table import Request, own_metrics_table, results_table

_MOST_HEAT_MAPS = _MOST_METRIC_PLOTS = 6
_FEW_PROBLEMS = 4  # for the plots that each problem gets to itself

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
    if not any_finished(ds):
        return []
    doubts = list(map(str, cautions(ds, metric)))
    drawn = _leading(ds, metric)
    contents = {
        "Results": _results(ds, drawn, metric, doubts),
        "Convergence": _convergence(drawn),
        "Solution": _solutions(drawn, metric),
        "Calls and metrics": _own_metrics(drawn, metric),
        "Best parameters": _best(ds, metric, doubts),
        "Head to head": _head_to_head(drawn, metric, doubts),
        "Which parameters matter": _influence(drawn, metric),
        "Path of the iterates": _path(drawn),
    }
    built = [_section(title, parts) for title, parts in contents.items()]
    return [section for section in built if section.parts or section.obstacle]


def _leading(ds: xr.Dataset, metric: str | None) -> xr.Dataset:
    """All the algorithms, unless they are more than a plot has lines for."""
    if (count := ds.sizes["algorithm"]) <= MOST_LINES:
        return ds
    try:
        labels, which = Claim(per_run(ds), metric, among_leaders=True).contenders, "leading"
    except InputError:
        labels, which = grid.values_of(ds, "algorithm")[:MOST_CHECKED], "first"
    note = (
        f"Only the {which} {len(labels)} of {count:,} algorithms are shown; for others, use "
        "--select algorithm=LABELS."
    )
    return loaded(with_notes(ds.sel(algorithm=labels), note))


def _section(title: str, parts: Iterator[Part]) -> Section:
    section = Section(title)
    try:
        for part in parts:
            if not isinstance(part, str):
                section.parts.append(part)
            elif part:
                section.findings.append(part)
    except InputError as error:
        section.obstacle = reason_of(error)
    return section


def _results(
    ds: xr.Dataset, drawn: xr.Dataset, metric: str | None, doubts: list[str]
) -> Iterator[Part]:
    chosen = runs.chosen_metric(ds, metric)
    yield from (*doubts, *scope_notes(ds))
    if several := problems.dimension(ds):
        yield "" if doubts else ranking_sentence(per_run(ds), chosen)
        if ds.sizes["algorithm"] > 1:
            column = "converged" if chosen.is_cost else "runs"
            yield sheet(results_table(ds, Request("algorithm", metric=metric, columns=[column])))
        on_each = Request(several, metric=metric, algorithms="rows", columns=[chosen.variable])
        yield sheet(results_table(ds, on_each)).merged()
    else:
        finding = sentences.medians if doubts else sentences.leader
        yield finding(ds, chosen.variable)
        yield sheet(results_table(ds, Request(metric=metric)))
    if set(grid.varied(ds)) - {several}:
        yield distribution(_first_problems(drawn), metric=metric)


def _first_problems(ds: xr.Dataset, most: int = MOST_PANELS) -> xr.Dataset:
    """As many as a chart has room for, with a note that its caption will carry."""
    dim = problems.dimension(ds)
    if dim is None or ds.sizes[dim] <= most:
        return ds
    note = (
        f"Only the first {most} of {ds.sizes[dim]:,} problems are shown; for others, use --select "
        f"{dim}=LABEL."
    )
    return loaded(with_notes(ds.isel({dim: slice(most)}), note))


def _convergence(ds: xr.Dataset) -> Iterator[Part]:
    ds = _first_problems(ds)
    arrangement = arrange(ds, None, None)
    samples = sample_traces(ds, arrangement.names)  # the only reading of the errors
    yield _curves(ds, arrangement, samples)
    if count := telling_count(ds, list(of_each_problem(ds, samples).values())):
        yield _curves(ds, arrangement, samples, count)
    yield sheet(statistics_tables.rates_table(rates_of(ds, samples)))


def _curves(
    ds: xr.Dataset,
    arrangement: Arrangement,
    samples: Sequence[Traces],
    cost: Metric = metrics.ITERATIONS,
) -> Chart:
    log_x = needs_log_x(ds, arrangement.names)
    return convergence_of(ds, arrangement, samples, log_x=log_x, cost=cost)


def _metric_curves(ds: xr.Dataset, metric: Metric) -> Chart:
    if dim := problems.dimension(ds):  # the room goes to the problems that have the metric
        having = np.flatnonzero(runs.measured(ds, metric).values).tolist()
        if ds.sizes[dim] > MOST_PANELS and having:
            ds = _first_problems(loaded(ds.isel({dim: grid.indexer(having)})))
    arrangement = arrange(ds, None, None)
    return _curves(ds, arrangement, sample_traces(ds, arrangement.names, metric=metric))


def _one_by_one(
    parts: Sequence[tuple[str, xr.Dataset]], build: Callable[[xr.Dataset], Iterable[Part]]
) -> Iterator[Part]:
    """The parts of the first few problems, each under its label.

    One problem's obstacle does not stop the next.
    """
    obstacles = []
    for label, ds in parts[:_FEW_PROBLEMS]:
        prefix = f"{label}: " if label else ""
        try:
            for part in build(ds):
                if isinstance(part, Chart):
                    yield replace(part, title=prefix + part.title)
                else:
                    yield prefix + part if isinstance(part, str) and part else part
        except InputError as error:
            obstacles.append(prefix + reason_of(error))
    if others := [label for label, _ in parts[_FEW_PROBLEMS:]]:
        obstacles.append(
            f"Not shown: {listed(others)}. Use `fixsweep report STORE --select problem=LABEL`."
        )
    if obstacles:
        raise InputError(" ".join(obstacles))


def _solutions(ds: xr.Dataset, metric: str | None) -> Iterator[Part]:
    if telling := [label for label, part in each_problem(ds) if says_something(part)]:
        at_best = each_problem(tuned(ds, metric) if grid.tunable(ds) else ds)
        yield from _one_by_one(
            [item for item in at_best if item[0] in telling], lambda part: [solution(part)]
        )


def _own_metrics(ds: xr.Dataset, metric: str | None) -> Iterator[Part]:
    usable, notes = own_metrics(ds)
    if not usable:
        if notes:
            raise InputError(" ".join(notes))
        return
    asked = runs.chosen_metric(ds, metric)
    yield sheet(own_metrics_table(tuned(per_run(ds), asked.variable)))
    traced = [item for item in usable if item.kind is Kind.RECORDED and item.subject in ds]
    traced.sort(key=lambda item: item != asked)
    obstacles = []
    for item in traced[:_MOST_METRIC_PLOTS]:
        try:
            yield _metric_curves(ds, item)
        except InputError as error:
            obstacles.append(reason_of(error))
    if undrawn := [item.subject for item in traced[_MOST_METRIC_PLOTS:]]:
        obstacles.append(
            f"Not drawn: {', '.join(undrawn)}. Use `fixsweep plot STORE convergence --metric NAME`."
        )
    if obstacles:
        raise InputError(" ".join(dict.fromkeys(obstacles)))


def _best(ds: xr.Dataset, metric: str | None, doubts: list[str]) -> Iterator[Part]:
    if grid.tunable(ds):
        choices = best(ds, metric)
        if not doubts and not problems.dimension(ds):
            yield sentences.tuned_leader(ds, choices)
        yield sheet(statistics_tables.best_table(ds, choices))


def _head_to_head(ds: xr.Dataset, metric: str | None, doubts: list[str]) -> Iterator[Part]:
    if ds.sizes["algorithm"] > 1:
        chosen = runs.chosen_metric(ds, metric)
        at_best = tuned(per_run(ds), chosen.variable)
        comparison = compare(at_best, chosen.variable)
        if doubts:
            yield sentences.undecided(ds)
        else:
            unranked = runs.never_calling(at_best, chosen)
            yield sentences.closest_contest(comparison, bool(grid.tunable(ds)), unranked)
        yield sheet(statistics_tables.comparison_table(comparison))
        if chosen.is_cost:
            yield profile(at_best, chosen.variable)


def _influence(ds: xr.Dataset, metric: str | None) -> Iterator[Part]:
    """A few problems, each on its own: across them, the problem would be what matters most."""
    swept = [(label, part) for label, part in each_problem(per_run(ds)) if grid.parameters(part)]
    yield from _one_by_one(swept, lambda part: _influence_on_one(part, metric))


def _influence_on_one(ds: xr.Dataset, metric: str | None) -> Iterator[Part]:
    indices = with_sequences(ds, metric)
    yield sentences.main_influences(ds, indices)
    if len(grid.varied(ds)) > 1 or indices.index.unique("parameter").size > 1:
        yield sensitivity_of(ds, indices)
    names = _by_influence(ds, indices)
    yield parameter(ds, x=names[0], metric=metric)
    of_both = set.intersection(*(who_sweeps(ds, name) for name in names[:2]))
    readers = [label for label in grid.values_of(ds, "algorithm") if label in of_both]
    if len(names) > 1 and readers:
        yield heatmap(
            ds.sel(algorithm=readers[:_MOST_HEAT_MAPS]), names[0], names[1], indices.attrs["metric"]
        )


def _by_influence(ds: xr.Dataset, indices: pd.DataFrame) -> list[str]:
    """The swept parameters: first those that can be tuned, and among them the ones
    that matter most.
    """
    influence = (
        indices["total"].fillna(indices["first_order"]).groupby("parameter").mean().fillna(0)
    )
    tunable = own_values.plain_names(ds, grid.entries(ds, grid.tunable(ds)))
    members = (own_values.plain_names(ds, grid.members(ds, dim)) for dim in grid.parameters(ds))
    factors = {name: "+".join(names) for names in members for name in names}
    return sorted(
        factors,
        key=lambda name: (name not in tunable, -influence.get(name, influence[factors[name]])),
    )


def _path(ds: xr.Dataset) -> Iterator[Part]:
    if "iterates" in ds:
        yield path(_first_problems(ds, _FEW_PROBLEMS))
