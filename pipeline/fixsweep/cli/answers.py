"""The commands that turn a store into tables, plots and a report."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from fixsweep.cli.answer_options import (
    By,
    Format,
    Metric,
    Select,
    Store,
    TableFormat,
    Tolerance,
    Tuned,
    names,
    selected,
    show,
)
from fixsweep.cli.demo import demo, paper


class Layout(StrEnum):
    auto = "auto"
    wide = "wide"
    long = "long"


def register(app: typer.Typer) -> None:
    for command in (table, sensitivity, best, compare, rates, plot, report, paper, demo):
        app.command()(command)


def table(
    store: Store,
    metric: Metric = None,
    by: By = None,
    select: Select = None,
    tolerance: Tolerance = None,
    tuned: Tuned = False,
    layout: Annotated[Layout, typer.Option(help="wide: algorithms side by side. long: with quartiles.")] = Layout.auto,
    format: Format = TableFormat.text,
) -> None:
    """Iterations and times, with seeds and instances as repetitions."""
    from fixsweep.analysis.tables import results_table

    show(results_table(selected(store, select, tolerance, tuned, metric), names(by), layout, metric), format)


def sensitivity(
    store: Store,
    metric: Metric = None,
    select: Select = None,
    tolerance: Tolerance = None,
    format: Format = TableFormat.text,
) -> None:
    """Which parameters matter: first-order and total Sobol indices."""
    from fixsweep.analysis.tables import sensitivity_table

    indices = selected(store, select, tolerance).fixsweep.sensitivity(metric)
    show(sensitivity_table(indices), format, indices)


def best(
    store: Store,
    metric: Metric = None,
    by: By = None,
    tune: Annotated[list[str] | None, typer.Option(metavar="NAMES", help="The parameters to choose.")] = None,
    select: Select = None,
    tolerance: Tolerance = None,
    format: Format = TableFormat.text,
) -> None:
    """Each algorithm's best parameters, chosen on half of the seeds and scored on the others."""
    from fixsweep.analysis.tables import best_table

    ds = selected(store, select, tolerance)
    show(best_table(ds, ds.fixsweep.best(metric, names(by), names(tune))), format)


def compare(
    store: Store,
    metric: Metric = None,
    baseline: Annotated[str | None, typer.Option(help="Compare the others with this algorithm only.")] = None,
    confidence: Annotated[float, typer.Option(help="The level of the intervals.")] = 0.95,
    select: Select = None,
    tolerance: Tolerance = None,
    tuned: Tuned = False,
    format: Format = TableFormat.text,
) -> None:
    """Paired comparisons of the algorithms, with bootstrap intervals."""
    from fixsweep.analysis.tables import comparison_table

    comparison = selected(store, select, tolerance, tuned, metric).fixsweep.compare(metric, baseline, confidence)
    show(comparison_table(comparison), format, comparison)


def rates(
    store: Store,
    metric: Metric = None,
    by: By = None,
    select: Select = None,
    tuned: Tuned = False,
    format: Format = TableFormat.text,
) -> None:
    """Empirical convergence rates, power or linear."""
    from fixsweep.analysis.tables import rates_table

    fits = selected(store, select, None, tuned, metric).fixsweep.rates(names(by), metric=metric)
    show(rates_table(fits), format, fits)


def plot(
    store: Store,
    kind: Annotated[
        str,
        typer.Argument(
            metavar="KIND", help="convergence, heatmap, parameter, sensitivity, distribution, profile, path or anchors."
        ),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="A .html, .png, .pdf or .svg file.")],
    by: By = None,
    panels: Annotated[list[str] | None, typer.Option(metavar="NAMES", help="A panel for each value of these.")] = None,
    x: Annotated[str | None, typer.Option("--x", "-x", help="The parameter across (heatmap, parameter).")] = None,
    y: Annotated[str | None, typer.Option("--y", "-y", help="The parameter upward (heatmap).")] = None,
    metric: Metric = None,
    band: Annotated[float | None, typer.Option(help="The share of runs within the band; 0.5 by default.")] = None,
    log_x: Annotated[bool, typer.Option("--log-x", help="A logarithmic iteration axis (convergence).")] = False,
    sample: Annotated[int | None, typer.Option(help="The most traces to read for a curve; 1000 by default.")] = None,
    component: Annotated[list[int] | None, typer.Option(help="A component to draw, from 1 (path). Repeatable.")] = None,
    zoom: Annotated[bool, typer.Option("--zoom", help="Leave out the anchors (path).")] = False,
    caption: Annotated[bool, typer.Option(help="Print the notes under an image, or else to stderr.")] = True,
    select: Select = None,
    tolerance: Tolerance = None,
    tuned: Tuned = False,
) -> None:
    """Draw a plot, interactive or for a paper."""
    from fixsweep.plots import kinds
    from fixsweep.plots.output import checked_output

    given: dict[str, object] = {
        "by": names(by),
        "panels": names(panels),
        "x": x,
        "y": y,
        "metric": metric,
        "band": band,
    }
    given |= {"log_x": log_x or None, "sample": sample, "components": component, "zoom": zoom or None}
    options = {name: value for name, value in given.items() if value is not None}
    kinds.require_kind(kind, options)
    target = checked_output(output, kinds.SUFFIXES)
    chart = kinds.chart(selected(store, select, tolerance, tuned, metric), kind, **options)
    typer.echo(kinds.save(chart, target, caption))
    if not caption:
        typer.echo(chart.caption, err=True)


def report(
    store: Store,
    output: Annotated[Path, typer.Option("--output", "-o", help="The HTML file to write.")] = Path("report.html"),
    metric: Metric = None,
    select: Select = None,
    tolerance: Tolerance = None,
) -> None:
    """Write findings, tables and plots to one HTML file that works offline."""
    from fixsweep.plots.output import checked_output

    target = checked_output(output, [".html"])
    typer.echo(selected(store, select, tolerance).fixsweep.report(target, metric))
