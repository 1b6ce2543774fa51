"""The commands that turn a store into a plot or a report."""

from pathlib import Path
from typing import Annotated

import typer

import fixsweep
from fixsweep.cli.answer_options import (
    By,
    Group,
    Metric,
    Select,
    Store,
    Tolerance,
    Tuned,
    groups,
    names,
    selected,
)

ReportFile = Annotated[Path, typer.Option("--output", "-o", help="The HTML file to write.")]


def plot(
    store: Store,
    kind: Annotated[
        str,
        typer.Argument(
            metavar="KIND",
            help="convergence, solution, heatmap, parameter, sensitivity, distribution, profile, "
            "path or anchors.",
        ),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="A .html, .png, .pdf or .svg file.")
    ],
    by: By = None,
    panels: Annotated[
        list[str] | None, typer.Option(metavar="NAMES", help="A panel for each value of these.")
    ] = None,
    x: Annotated[
        str | None,
        typer.Option(
            "--x",
            "-x",
            help="Across: a parameter (heatmap, parameter); or time, evaluations or calls_F "
            "(convergence).",
        ),
    ] = None,
    y: Annotated[
        str | None, typer.Option("--y", "-y", help="The parameter upward (heatmap).")
    ] = None,
    metric: Metric = None,
    band: Annotated[
        float | None, typer.Option(help="The share of runs within the band; 0.5 by default.")
    ] = None,
    log_x: Annotated[
        bool, typer.Option("--log-x", help="A logarithmic axis across (convergence).")
    ] = False,
    sample: Annotated[
        int | None, typer.Option(help="The most traces to read for a curve; 1000 by default.")
    ] = None,
    component: Annotated[
        list[int] | None, typer.Option(help="A component to draw, from 1 (path). Repeatable.")
    ] = None,
    zoom: Annotated[bool, typer.Option("--zoom", help="Leave out the anchors (path).")] = False,
    caption: Annotated[
        bool, typer.Option(help="Print the notes under an image, or else to stderr.")
    ] = True,
    size: Annotated[
        str | None,
        typer.Option(metavar="INCHES", help="Of an image: 3.4x2.6, or the width alone."),
    ] = None,
    group: Group = None,
    select: Select = None,
    tolerance: Tolerance = None,
    tuned: Tuned = False,
) -> None:
    """Draw a plot, interactive or for a paper."""
    from fixsweep.views.plots import kinds
    from fixsweep.views.plots.output import checked_output
    from fixsweep.views.plots.sizes import checked_size, typed_size

    given: dict[str, object] = {
        "by": names(by),
        "panels": names(panels),
        "x": x,
        "y": y,
        "metric": metric,
        "band": band,
        "log_x": log_x or None,
        "sample": sample,
        "components": component,
        "zoom": zoom or None,
        "groups": groups(group),
    }
    options = {name: value for name, value in given.items() if value is not None}
    kinds.require_kind(kind, options)
    target = checked_output(output, kinds.SUFFIXES)
    inches = None if size is None else typed_size(size)
    checked_size(inches, target)
    chart = kinds.chart(selected(store, select, tolerance, tuned, metric), kind, **options)
    typer.echo(kinds.save(chart, target, caption, inches))
    if not caption:
        typer.echo(chart.caption, err=True)


def report(
    store: Store,
    output: ReportFile = Path("report.html"),
    metric: Metric = None,
    select: Select = None,
    tolerance: Tolerance = None,
) -> None:
    """Write findings, tables and plots to one HTML file that works offline."""
    from fixsweep.results.dataset.trees import as_dataset
    from fixsweep.running.store.guards import naming_damage
    from fixsweep.views.plots.output import checked_output
    from fixsweep.views.report import selection
    from fixsweep.views.report.whole_report import write_report

    target = checked_output(output, [".html"])
    ds = selected(store, select, tolerance, metric=metric)
    is_whole = selection.is_as_run(as_dataset(fixsweep.open(store)), metric)
    typed = selection.as_words(select or [], tolerance, metric) if is_whole else None
    with naming_damage(ds):
        typer.echo(write_report(ds, target, metric, typed))
