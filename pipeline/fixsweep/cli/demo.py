"""The commands that run shipped sweeps and show their results."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import fixsweep
from fixsweep.cli.sweep_options import prepare_for_sweeps

if TYPE_CHECKING:
    import xarray as xr

Folder = Annotated[
    Path, typer.Option("--output", "-o", help="The folder for the stores and results.")
]


def demo(output: Folder = Path("fixsweep-demo")) -> None:
    """Reproduce the paper's Table 1, run a real sweep, write its report, and audit its winner."""
    prepare_for_sweeps("stderr")
    from fixsweep.studies.audit.page import REPORT
    from fixsweep.sweep.shipped import shipped_sweep
    from fixsweep.views.tables.formats import render

    table = _run_shipped("table1", output).fixsweep.table(format="text")
    typer.echo(f"Table 1 of Tan, Zhou and Li (2020), recomputed:\n\n{table}")
    ds = _run_shipped("demo", output)
    runs = ds.fixsweep.status_counts().to_numpy().sum()
    typer.echo(f"A sweep of {runs:,} runs:\n\n{ds.fixsweep.table(by='algorithm', format='text')}")
    typer.echo("Writing the report", err=True)
    typer.echo(f"Open the report: {ds.fixsweep.report(output / 'report.html')}")
    typer.echo("Auditing the winner", err=True)
    verdicts = fixsweep.audit(
        shipped_sweep("demo"), output / "audit", reuse=output / "demo.zarr", progress=False
    )
    typer.echo(
        f"\nIs the win real? {output / 'audit' / REPORT} shows each "
        f"failure.\n\n{render(verdicts, 'text')}",
        nl=False,
    )


def paper(output: Folder = Path("fixsweep-paper")) -> None:
    """Run the paper's examples, and write its Table 1 and Figures 1 to 4."""
    prepare_for_sweeps("stderr")
    from fixsweep.views.report.paper import SWEEPS, write_paper

    for file in write_paper({name: _run_shipped(name, output) for name in SWEEPS}, output):
        typer.echo(file)


def _run_shipped(name: str, folder: Path) -> xr.Dataset:
    from fixsweep.results.dataset.trees import as_dataset
    from fixsweep.sweep.shipped import shipped_sweep
    from fixsweep.views.plots.output import require_writable

    require_writable(folder)
    typer.echo(f"Shipped sweep: {name}", err=True)
    return as_dataset(fixsweep.run(shipped_sweep(name), str(folder / f"{name}.zarr")))
