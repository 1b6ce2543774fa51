"""Where a command's table goes, and in which format."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fixsweep.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


class TableFormat(StrEnum):
    text = "text"
    csv = "csv"
    markdown = "markdown"
    latex = "latex"


Format = Annotated[
    TableFormat | None, typer.Option(help="How to print the table; text by default.")
]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", help="Write it to a .txt, .csv, .md or .tex file.")
]


@dataclass(frozen=True)
class Printer:
    format: str
    file: Path | None = None

    @staticmethod
    def of(format: TableFormat | None, file: Path | None = None) -> Printer:
        if file is None:
            return Printer(format or TableFormat.text)
        from fixsweep.views.plots.output import checked_output
        from fixsweep.views.tables.formats import SUFFIXES

        file = checked_output(file, list(SUFFIXES))
        implied = SUFFIXES[file.suffix.lower()]
        if format not in (None, implied) and implied != TableFormat.text:
            raise InputError(
                f"{file} is named as {implied}, and --format says {format}. Leave out --format."
            )
        return Printer(format or implied, file)

    def show(self, table: pd.DataFrame, numbers: pd.DataFrame | None = None) -> None:
        """CSV takes the unrounded `numbers` where there are any, and its notes go to stderr."""
        from fixsweep.views.plots.output import write
        from fixsweep.views.tables.formats import render

        is_csv = self.format == TableFormat.csv
        text = render(numbers if is_csv and numbers is not None else table, self.format)
        typer.echo(f"{write(self.file, text)}\n" if self.file else text, nl=False)
        if is_csv and table.attrs["notes"]:
            typer.echo(" ".join(table.attrs["notes"]), err=True)
