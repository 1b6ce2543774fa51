"""Table 1 and Figures 1 to 4 of Tan, Zhou and Li (2020), from the shipped sweeps."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import xarray as xr

from fixsweep.views.plots.chart import Chart
from fixsweep.views.plots.kinds import chart, save
from fixsweep.views.plots.output import write
from fixsweep.views.tables.formats import render
from fixsweep.views.tables.results_table import Request, results_table

SWEEPS = ("table1", "example32", "example32-eta", "example33")
_TABLE_FILES = {
    "table1.tex": "latex",
    "table1.md": "markdown",
    "table1.csv": "csv",
    "table1.txt": "text",
}


def write_paper(stores: Mapping[str, xr.Dataset], folder: Path) -> list[Path]:
    table = results_table(stores["table1"], Request())
    files = [write(folder / name, render(table, format)) for name, format in _TABLE_FILES.items()]
    for name, figure in _figures(stores).items():
        files += [save(figure, folder / f"{name}{suffix}") for suffix in (".pdf", ".png", ".svg")]
    return files


def _figures(stores: Mapping[str, xr.Dataset]) -> dict[str, Chart]:
    example33 = stores["example33"].sel(algorithm=["MIMHA", "MIMVA"])
    figures = {
        "figure1": chart(stores["table1"], "convergence", panels="initial_point"),
        "figure2a": chart(stores["example32"], "convergence"),
        "figure2b": chart(stores["example32-eta"], "convergence", by="eta"),
        "figure3": chart(example33, "anchors"),
        "figure4a": chart(example33, "path", zoom=True),
        "figure4b": chart(example33, "convergence"),
    }
    return {name: _with_paper_labels(figure) for name, figure in figures.items()}


def _with_paper_labels(figure: Chart) -> Chart:
    panels = [
        replace(
            panel,
            title=panel.title.replace("initial point", "x₀"),
            y=replace(panel.y, label="error Eₙ") if panel.y.log else panel.y,
        )
        for panel in figure.panels
    ]
    return replace(figure, panels=panels)
