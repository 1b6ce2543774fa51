"""What the commands that run sweeps share: their options, and the settings of their process."""

import os
from typing import Annotated, Literal

import typer

SweepFile = Annotated[str, typer.Argument(metavar="SWEEP", help="A sweep file (TOML).")]
Reuse = Annotated[
    list[str] | None,
    typer.Option(metavar="OLD_STORE", help="Take matching runs from this store. Repeatable."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key of the file, as in grid.eta=[3,4]. The value is TOML. Repeatable.",
    ),
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Start this many local Dask workers.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use a running Dask scheduler.")
]
SchedulerFile = Annotated[
    str | None, typer.Option(metavar="FILE", help="The same, by its scheduler file.")
]
Cluster = Annotated[
    str | None, typer.Option(metavar="FILE", help="Submit to SLURM, PBS, SGE or LSF.")
]
Wait = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS",
        help="Give up after this long with no able worker (300; never in a queue).",
    ),
]


def prepare_for_sweeps(*logs: Literal["stdout", "stderr"]) -> None:
    """Before NumPy loads. `logs` are the streams that hold nothing worth stopping a sweep for."""
    from fixsweep.running.work.log import treat_as_logs

    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"  # before macOS 15, its BLAS cannot be limited later
    treat_as_logs(*logs)
