"""`audit`: is the win real?"""

from pathlib import Path
from typing import Annotated

import typer

import fixsweep
from fixsweep.cli.answer_options import Metric
from fixsweep.cli.printer import Format, Printer
from fixsweep.cli.sweep_options import Reuse, Settings, SweepFile, Workers, prepare_for_sweeps


def audit(
    sweep: SweepFile,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="FOLDER", help="For the stores and the report.")
    ],
    claim: Annotated[
        str | None,
        typer.Option(
            metavar="ALGORITHM", help="The one said to beat the others; by default the winner."
        ),
    ] = None,
    metric: Metric = None,
    budget: Annotated[
        float,
        typer.Option(metavar="SECONDS", help="The most computing, as estimated for one core."),
    ] = 120,
    workers: Workers = None,
    settings: Settings = None,
    reuse: Reuse = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the audit of another sweep.")
    ] = False,
    format: Format = None,
) -> None:
    """Is the win real? Eleven checks, each of which holds, fails or is skipped."""
    prepare_for_sweeps("stderr")
    from fixsweep.studies.audit.page import REPORT
    from fixsweep.sweep.document.settings import edited

    table = fixsweep.audit(
        edited(sweep, settings),
        output,
        claim,
        metric=metric,
        budget=budget,
        workers=workers,
        reuse=reuse,
        overwrite=overwrite,
    )
    Printer.of(format).show(table)
    typer.echo(f"Open the report: {Path(output) / REPORT}", err=True)
