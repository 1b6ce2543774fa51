"""`export`: a store as one file for other programs."""

from typing import Annotated

import typer

import fixsweep
from fixsweep.cli.answer_options import Select, Store


def export(
    store: Store,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="FILE", help="A .csv, .mat or .nc file.")
    ],
    select: Select = None,
) -> None:
    """Write a row for each run as CSV, or every array for MATLAB or as NetCDF."""
    from fixsweep.results.dataset import selection

    wanted = selection.parse_selection(select or [])
    typer.echo(fixsweep.open(store).fixsweep.select(**wanted).fixsweep.export(output))
