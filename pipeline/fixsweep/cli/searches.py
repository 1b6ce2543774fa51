"""`tune` and `boundary`: what is best, and where does it stop working?"""

from pathlib import Path
from typing import Annotated

import typer

import fixsweep
from fixsweep.cli.answer_options import Metric
from fixsweep.cli.printer import Format, Printer
from fixsweep.cli.sweep_options import (
    Cluster,
    Scheduler,
    SchedulerFile,
    Settings,
    SweepFile,
    Wait,
    Workers,
    prepare_for_sweeps,
)

Folder = Annotated[
    str, typer.Option("--output", "-o", metavar="FOLDER", help="For the stores and the plot.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace another search in FOLDER.")]


def tune(
    sweep: SweepFile,
    output: Folder,
    tries: Annotated[int, typer.Option(metavar="N", help="Settings to try for each method.")] = 256,
    metric: Metric = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Of the search, not of the runs.")] = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    scheduler_file: SchedulerFile = None,
    cluster: Cluster = None,
    wait: Wait = None,
    settings: Settings = None,
    overwrite: Overwrite = False,
    format: Format = None,
) -> None:
    """Search each method's swept parameters for their best values."""
    prepare_for_sweeps("stderr")
    from fixsweep.results.dataset.trees import as_dataset
    from fixsweep.studies.tune.whole_tuning import PLOT, STORE, TUNED
    from fixsweep.sweep.document.settings import edited
    from fixsweep.views.tables.statistics_tables import best_table

    best = fixsweep.tune(
        edited(sweep, settings),
        output,
        tries,
        metric=metric,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        scheduler_file=scheduler_file,
        cluster=cluster,
        wait=wait,
        overwrite=overwrite,
    )
    store = Path(output) / f"{STORE}.zarr"
    Printer.of(format).show(best_table(as_dataset(fixsweep.open(store)), best))
    typer.echo(f"Wrote {store}, and beside it {TUNED}.toml and {PLOT}.", err=True)


def boundary(
    sweep: SweepFile,
    name: Annotated[str, typer.Argument(metavar="NAME", help="An entry with swept numbers.")],
    output: Folder,
    workers: Workers = None,
    scheduler: Scheduler = None,
    scheduler_file: SchedulerFile = None,
    cluster: Cluster = None,
    wait: Wait = None,
    settings: Settings = None,
    overwrite: Overwrite = False,
    format: Format = None,
) -> None:
    """Find the value of an entry at which half of the runs converge."""
    prepare_for_sweeps("stderr")
    from fixsweep.studies.boundary.picture import boundary_table
    from fixsweep.studies.boundary.whole_boundary import PLOT
    from fixsweep.sweep.document.settings import edited

    found = fixsweep.boundary(
        edited(sweep, settings),
        output,
        name,
        workers=workers,
        scheduler=scheduler,
        scheduler_file=scheduler_file,
        cluster=cluster,
        wait=wait,
        overwrite=overwrite,
    )
    Printer.of(format).show(boundary_table(found))
    typer.echo(f"Wrote {Path(output) / PLOT}.", err=True)
