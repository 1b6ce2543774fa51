"""The commands that turn a store into tables."""

from enum import StrEnum
from typing import Annotated

import typer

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
    numbers,
    selected,
    updates,
)
from fixsweep.cli.printer import Format, Output, Printer


class Layout(StrEnum):
    auto = "auto"
    wide = "wide"
    long = "long"


class Algorithms(StrEnum):
    auto = "auto"
    rows = "rows"
    columns = "columns"


def table(
    store: Store,
    metric: Metric = None,
    by: By = None,
    select: Select = None,
    tolerance: Annotated[
        list[str] | None,
        typer.Option(
            metavar="VALUES",
            help="Recompute convergence from the traces; 1e-2,1e-4 stand side by side.",
        ),
    ] = None,
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="N", help="Values after these updates: 10,100 or 0:20 or 0:5:100."),
    ] = None,
    first: Annotated[int, typer.Option(metavar="N", help="1 if the start is x1 in --at.")] = 0,
    tuned: Tuned = False,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAMES",
            help="Any metrics, time, residual, runs, converged, q1, q3, mean, x or x[1].",
        ),
    ] = None,
    algorithms: Annotated[
        Algorithms, typer.Option(help="Where the algorithms stand.")
    ] = Algorithms.auto,
    layout: Annotated[
        Layout, typer.Option(help="wide: algorithms side by side. long: with quartiles.")
    ] = Layout.auto,
    digits: Annotated[
        int | None, typer.Option(help="Significant digits; by default 3 or 4.")
    ] = None,
    decimals: Annotated[
        int | None, typer.Option(help="Places after the point, in place of --digits.")
    ] = None,
    format: Format = None,
    output: Output = None,
) -> None:
    """Results as a paper prints them, with seeds and instances as repetitions."""
    from fixsweep.views.tables.results_table import Request, results_table

    printer = Printer.of(format, output)
    tolerances = numbers("tolerance", tolerance, float)
    several = tolerances if len(tolerances) > 1 else []
    request = Request(
        names(by),
        layout,
        metric,
        algorithms,
        names(columns) or [],
        updates(at),
        several,
        digits,
        decimals,
        first,
    )
    # Parameters are chosen at the tightest tolerance.
    ds = selected(
        store,
        select,
        min(tolerances, default=None) if tuned or not several else None,
        tuned,
        metric,
        [word for word in request.columns if word != "converged"],
    )
    printer.show(results_table(ds, request))


def sensitivity(
    store: Store,
    metric: Metric = None,
    group: Group = None,
    by: By = None,
    select: Select = None,
    tolerance: Tolerance = None,
    format: Format = None,
    output: Output = None,
) -> None:
    """Which parameters matter: first-order and total Sobol indices."""
    from fixsweep.views.sequences import with_sequences
    from fixsweep.views.tables.statistics_tables import sensitivity_table

    printer = Printer.of(format, output)
    factors = groups(group)
    ds = selected(store, select, tolerance, metric=metric)
    indices = with_sequences(ds, metric, factors, names(by))
    printer.show(sensitivity_table(indices), indices)


def best(
    store: Store,
    metric: Metric = None,
    by: By = None,
    tune: Annotated[
        list[str] | None, typer.Option(metavar="NAMES", help="The parameters to choose.")
    ] = None,
    select: Select = None,
    tolerance: Tolerance = None,
    format: Format = None,
    output: Output = None,
) -> None:
    """Each algorithm's best parameters, chosen on half of the seeds and scored on the others."""
    from fixsweep.views.tables.statistics_tables import best_table

    printer = Printer.of(format, output)
    ds = selected(store, select, tolerance, metric=metric)
    printer.show(best_table(ds, ds.fixsweep.best(metric, names(by), names(tune))))


def compare(
    store: Store,
    metric: Metric = None,
    baseline: Annotated[
        str | None, typer.Option(help="Compare the others with this algorithm only.")
    ] = None,
    confidence: Annotated[float, typer.Option(help="The level of the intervals.")] = 0.95,
    select: Select = None,
    tolerance: Tolerance = None,
    tuned: Tuned = False,
    format: Format = None,
    output: Output = None,
) -> None:
    """Paired comparisons of the algorithms, with confidence intervals."""
    from fixsweep.views.tables.statistics_tables import comparison_table

    printer = Printer.of(format, output)
    ds = selected(store, select, tolerance, tuned, metric)
    comparison = ds.fixsweep.compare(metric, baseline, confidence)
    printer.show(comparison_table(comparison), comparison)


def rates(
    store: Store,
    metric: Metric = None,
    by: By = None,
    select: Select = None,
    tuned: Tuned = False,
    format: Format = None,
    output: Output = None,
) -> None:
    """Empirical convergence rates: power, linear or superlinear."""
    from fixsweep.views.tables.statistics_tables import rates_table

    printer = Printer.of(format, output)
    fits = selected(store, select, None, tuned, metric).fixsweep.rates(names(by), metric=metric)
    printer.show(rates_table(fits), fits)
