"""For each failure, a plot and the sweep file that shows it."""

from dataclasses import dataclass, replace

import numpy as np

from fixsweep.results.cautions.verdict import Verdict
from fixsweep.results.dataset import grid
from fixsweep.results.dataset.labels import capitalised
from fixsweep.results.dataset.metrics import Kind
from fixsweep.studies.audit.exhibit import Finding, exhibit_of
from fixsweep.studies.audit.subject import MOST_CASES, Subject
from fixsweep.studies.variation import variation_of
from fixsweep.sweep.entry_roles import Role, entry_roles
from fixsweep.theory.properties import Sample
from fixsweep.views.plots import kinds
from fixsweep.views.plots.axes import linear_axis, log_axis
from fixsweep.views.plots.chart import Chart, Line, Marks, Panel
from fixsweep.views.plots.style import INK, MUTED, Style

_RED = "#D55E00"


@dataclass(frozen=True)
class Evidence:
    chart: Chart
    name: str
    """Of its sweep file, without the suffix."""


def evidence(subject: Subject, check: str, verdict: Verdict) -> Evidence:
    metric, shown = subject.claim.metric, exhibit_of(verdict)
    if shown.finding:
        return Evidence(_sample_chart(shown.finding.sample), _witness_sweep(subject, shown.finding))
    if check == "edge":
        return _edge(subject, shown.algorithm, str(shown.x))
    options = {
        name: value for name, value in {"x": shown.x, "panels": shown.panels}.items() if value
    }
    if check == "stall" or shown.stalled:
        variation = (shown.stalled or subject.variation).with_stop(error=None)
        about = "stopped by the problem's own error, and not by stop.error"
        trial = subject.bench.trial(f"{check}-residual", variation, about)
    else:
        trial = shown.trial or subject.reference
        options |= {"metric": metric.subject} if metric.kind is Kind.RECORDED else {}
    ds = trial.ds.isel({shown.panels: slice(6)}) if shown.panels else trial.ds
    if shown.rivals:  # one that never converges would squeeze these into a corner
        ds = ds.isel(
            algorithm=ds["algorithm"].isin([subject.claim.algorithm, *shown.rivals]).values
        )
    chart = kinds.chart(ds, "convergence", by="algorithm", **options)
    notes = [] if trial is subject.reference else [f"{capitalised(trial.about)}."]
    return Evidence(replace(chart, notes=[*notes, *chart.notes]), trial.name)


def _edge(subject: Subject, label: str, name: str) -> Evidence:
    (dim,) = subject.claim.whole[name].dims
    others = {other: place for other, place in subject.claim.choices[label].items() if other != dim}
    variation = subject.held_out.pinned({label: others}).only([label])
    cases = {key: size for key, size in variation.sizes.items() if key != dim}
    most = MOST_CASES if len(cases) == 1 else 10
    variation = variation.at({key: range(min(size, most)) for key, size in cases.items()})
    trial = subject.bench.trial(
        "edge", variation, f"{label} along {name}, at its other best values", traced=False
    )
    swept = next(entry for entry in grid.entries(trial.ds, grid.tunable(trial.ds)))
    return Evidence(
        kinds.chart(trial.ds, "parameter", x=swept, metric=subject.claim.metric.variable),
        trial.name,
    )


def _sample_chart(sample: Sample) -> Chart:
    left, right = sample.inequality
    points = np.column_stack([sample.distances, sample.ratios])
    drawn = np.isfinite(points).all(axis=1) & (sample.distances > 0)
    x = log_axis(right.removesuffix("²"), [points[drawn, 0]])
    y = linear_axis(
        f"({left}) ÷ {right}" if "⟨" in left else f"{left} ÷ {right}",
        [points[drawn, 1], np.array([sample.bound])],
    )
    layers: list[Line | Marks] = [
        Line("bound", Style(INK), np.array([[at, sample.bound] for at in x.limits])),
        Marks("within it", Style(MUTED), points[drawn & ~sample.violated]),
        Marks("beyond it", Style(_RED), points[drawn & sample.violated]),
    ]
    note = (
        f"{int(sample.violated.sum()):,} of {len(points):,} samples show that it is not "
        f"{sample.wanted}."
    )
    return Chart(
        f"Is {sample.name} {sample.wanted}?",
        [Panel("", x, y, [item for item in layers if len(item.points)])],
        [note],
    )


def _witness_sweep(subject: Subject, finding: Finding) -> str:
    """It applies the map once to each point of the witness, which it holds in full."""
    sample, run, bench = finding.sample, finding.run, subject.bench
    algorithm = run.algorithm
    places = {name: at.tolist() for name, at in run.places.items()}
    variation = variation_of(subject.loaded, bench.folder).at(places)
    variation = replace(
        variation, problems={algorithm.problem: variation.problems[algorithm.problem]}
    )
    names = {
        *algorithm.of_problem,
        *(entry.name for entry, role in entry_roles(run.sweep).items() if role is Role.PROBLEM),
    }
    points = {"x": sample.x[:, sample.worst].tolist(), "y": sample.y[:, sample.worst].tolist()}
    for label, point in points.items():
        # A state, as a start would be shifted, and could not be a point of another space.
        steps = {
            "state": {"point": point},
            "steps": f"point_next = {sample.name}(point)\nx_next = {_as_x(finding)}",
        }
        variation = variation.with_algorithm(
            f"{sample.name}({label})", steps, algorithm.label, names
        )
    variation = variation.only([f"{sample.name}({label})" for label in points])
    variation = replace(variation, stop={"max_iterations": 1, "error": "0"}, record={"metrics": {}})
    loaded = bench.load("operators", variation)
    bench.describe("operators", loaded, "x_final is the map at each witness")
    return "operators"


def _as_x(finding: Finding) -> str:
    """The map's value, padded or cut to the length of x."""
    ((program, _),) = finding.run.by_program()
    spare = program.problem.dim - len(finding.sample.x)
    if spare > 0:
        return f"[point_next, zeros({spare})]"
    return f"point_next[1:{program.problem.dim}]" if spare else "point_next"
