"""The report: one HTML file that works offline."""

from pathlib import Path

import xarray as xr

from fixsweep.errors import counted
from fixsweep.results.dataset import origin, problems, runs, scope, stopping
from fixsweep.results.dataset.attributes import description
from fixsweep.results.dataset.case import problem_record
from fixsweep.results.dataset.loading import loaded
from fixsweep.results.dataset.outcomes import count
from fixsweep.results.statistics.summary import status_counts
from fixsweep.status import Status, causes_in_words
from fixsweep.views.plots.chart import Chart
from fixsweep.views.plots.output import checked_output, write
from fixsweep.views.plots.page import render_page
from fixsweep.views.report import how_it_was_run, parameters_and_theory, selection, sentences
from fixsweep.views.report.sections import sections
from fixsweep.views.report.table_pieces import needs_small_type, pieces
from fixsweep.views.tables.formats import sheet

_STATUS_TITLES = {
    "converged": "Converged",
    "max_iterations": "At the limit",
    "diverged": "Diverged",
    "failed": "Failed",
    "pending": "Pending",
}


def write_report(
    ds: xr.Dataset, file: str | Path, metric: str | None = None, typed: list[str] | None = None
) -> Path:
    """`typed` are the command's options, if they gave the dataset from a whole store."""
    target = checked_output(file, [".html"])
    ds = loaded(ds)
    stopping.rule(ds)  # without one, nearly every section would be a refusal
    if metric is not None:
        runs.ranking_metric(ds, metric)  # the same
    body = sections(ds, metric)
    name = description(ds).file_name or _problem_name(ds)
    extent = ", a selection" * scope.is_selection(ds)
    extent += ", joined with other runs" * origin.joined(ds)
    page = render_page(
        "report.html",
        __package__,
        title=f"Sweep report: {name.removesuffix('.toml')}{extent}",
        findings=[
            *selection.sentences(ds),
            sentences.outcome(ds),
            *(finding for section in body for finding in section.findings),
        ],
        derivation=runs.history(ds),
        setup=how_it_was_run.setup(ds),
        typed_problems=how_it_was_run.typed_problems(ds),
        typed_methods=parameters_and_theory.typed_methods(ds),
        explanation=None if origin.joined(ds) else description(ds).history.explanation,
        causes=causes_in_words(runs.cause_counts(ds)),
        algorithms=parameters_and_theory.algorithm_values(ds),
        status=sheet(status_counts(ds)[list(_STATUS_TITLES)].rename(columns=_STATUS_TITLES)),
        failures=description(ds).history.failures if count(ds, Status.FAILED) else [],
        sections=body,
        pieces=pieces,
        needs_small_type=needs_small_type,
        is_chart=lambda part: isinstance(part, Chart),
        nonexpansive=how_it_was_run.nonexpansive(ds),
        theory=parameters_and_theory.theory(ds),
        recipe=how_it_was_run.recipe(ds, metric, typed),
    )
    return write(target, page)


def _problem_name(ds: xr.Dataset) -> str:
    if problems.dimension(ds):
        return counted(len(problems.labels(ds)), "problem")
    return str(next(iter(problems.labels(ds)), problem_record(ds).name or "dataset"))
