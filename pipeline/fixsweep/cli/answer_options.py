"""What the commands that read a store share: their options, and opening a selection."""

from __future__ import annotations

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

import fixsweep

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


class TableFormat(StrEnum):
    text = "text"
    csv = "csv"
    markdown = "markdown"
    latex = "latex"


Store = Annotated[str, typer.Argument(metavar="STORE", help="A store: a path or an s3:// URL.", show_default=False)]
Select = Annotated[
    list[str] | None,
    typer.Option(
        "--select", "-s", metavar="NAME=VALUES", help="Keep only these runs: eta=4,10 or eta=3..10. Repeatable."
    ),
]
By = Annotated[list[str] | None, typer.Option(metavar="NAMES", help="Grid entries to tell apart, such as eta,xi.")]
Tolerance = Annotated[float | None, typer.Option(help="Recompute convergence from the traces for this tolerance.")]
Tuned = Annotated[bool, typer.Option("--tuned", help="Each algorithm at its best parameters, on held-out seeds.")]
Format = Annotated[TableFormat, typer.Option(help="How to print the table.")]
Metric = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="iterations, evaluations, seconds, final_error, a count such as calls_F, or one of the sweep's metrics.",
    ),
]


def names(words: list[str] | None) -> list[str] | None:
    """Names given with commas, or by repeating the option."""
    return None if words is None else [name.strip() for word in words for name in word.split(",") if name.strip()]


def selected(
    store: str, select: list[str] | None, tolerance: float | None, tuned: bool = False, metric: str | None = None
) -> xr.Dataset:
    from fixsweep.analysis import best, selection
    from fixsweep.analysis.tolerance import at_tolerance

    wanted = selection.parse_selection(select or [])
    ds = selection.select(fixsweep.open(store), wanted)
    if tolerance is not None:
        ds = at_tolerance(ds, tolerance)
    return best.tuned(ds, metric) if tuned else ds


def show(table: pd.DataFrame, format: TableFormat, numbers: pd.DataFrame | None = None) -> None:
    """Prints a table. CSV takes the unrounded `numbers` where there are any, and its notes go to stderr."""
    from fixsweep.analysis.formats import render

    is_csv = format is TableFormat.csv
    typer.echo(render(numbers if is_csv and numbers is not None else table, format), nl=False)
    if is_csv and table.attrs["notes"]:
        typer.echo(" ".join(table.attrs["notes"]), err=True)
