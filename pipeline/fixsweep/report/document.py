"""The report: one HTML file that works offline."""

from pathlib import Path

import xarray as xr

from fixsweep.analysis import origin, problems, runs, stopping
from fixsweep.analysis.attributes import attribute
from fixsweep.analysis.case import problem_record
from fixsweep.analysis.formats import sheet
from fixsweep.analysis.loading import loaded
from fixsweep.analysis.outcomes import count
from fixsweep.analysis.summary import status_counts
from fixsweep.errors import counted
from fixsweep.plots.chart import Chart
from fixsweep.plots.output import checked_output, write
from fixsweep.plots.page import render_page
from fixsweep.report import coverage, findings, provenance
from fixsweep.report.sections import sections
from fixsweep.status import Status, causes_in_words

_STATUS_TITLES = {
    "converged": "Converged",
    "max_iterations": "At the limit",
    "diverged": "Diverged",
    "failed": "Failed",
    "pending": "Pending",
}


def write_report(ds: xr.Dataset, file: str | Path, metric: str | None = None) -> Path:
    target = checked_output(file, [".html"])
    ds = loaded(ds)
    stopping.rule(ds)  # without one, nearly every section would be a refusal
    if metric is not None:
        runs.ranking_metric(ds, metric)  # the same
    body = sections(ds, metric)
    name = ds.attrs.get("sweep_file") or _problem_name(ds)
    page = render_page(
        "report.html",
        __package__,
        title=f"Sweep report: {name.removesuffix('.toml')}{', joined with other runs' * origin.joined(ds)}",
        findings=[findings.outcome(ds), *(finding for section in body for finding in section.findings)],
        derivation=runs.history(ds),
        setup=provenance.setup(ds),
        typed_problems=provenance.typed_problems(ds),
        typed_methods=coverage.typed_methods(ds),
        explanation=None if origin.joined(ds) else ds.attrs.get("explanation"),
        causes=causes_in_words(runs.cause_counts(ds)),
        algorithms=coverage.algorithm_values(ds),
        status=sheet(status_counts(ds)[list(_STATUS_TITLES)].rename(columns=_STATUS_TITLES)),
        failures=attribute(ds, "failures", []) if count(ds, Status.FAILED) else [],
        sections=body,
        is_chart=lambda part: isinstance(part, Chart),
        nonexpansive=provenance.nonexpansive(ds),
        theory=coverage.theory(ds),
        recipe=provenance.recipe(ds),
    )
    return write(target, page.encode())


def _problem_name(ds: xr.Dataset) -> str:
    if problems.dimension(ds):
        return counted(len(problems.labels(ds)), "problem")
    return str(next(iter(problems.labels(ds)), problem_record(ds).get("name", "dataset")))
