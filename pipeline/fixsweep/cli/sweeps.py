"""`check` and `run`."""

import sys
from itertools import chain
from typing import Annotated

import typer

from fixsweep.cli.sweep_options import (
    Cluster,
    Reuse,
    Scheduler,
    SchedulerFile,
    Settings,
    SweepFile,
    Wait,
    Workers,
    prepare_for_sweeps,
)
from fixsweep.errors import WorkError
from fixsweep.shell import command_line


def check(
    sweep: SweepFile,
    explain: Annotated[
        bool,
        typer.Option(
            "--explain", help="Show how each formula and name was read, and the first update."
        ),
    ] = False,
    settings: Settings = None,
    reuse: Annotated[
        list[str] | None,
        typer.Option(
            metavar="OLD_STORE",
            help="Count the runs that this store leaves, and estimate their time. Repeatable.",
        ),
    ] = None,
) -> None:
    """Validate a sweep; show its size, and whether the theory covers it."""
    from fixsweep.cli.overview import overview
    from fixsweep.running.resuming.offers import donors_for
    from fixsweep.running.store.addresses import locate
    from fixsweep.sweep.document.settings import edited
    from fixsweep.sweep.explanation import explanation
    from fixsweep.sweep.load import load_sweep

    loaded = load_sweep(edited(sweep, settings))
    donors = donors_for(loaded, list(map(locate, reuse)), None) if reuse else None
    for line in chain(explanation(loaded) if explain else (), overview(loaded, donors)):
        print(line, flush=True)


def run(
    sweep: SweepFile,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="STORE", help="A folder or an s3:// URL.")
    ],
    workers: Workers = None,
    scheduler: Scheduler = None,
    scheduler_file: SchedulerFile = None,
    cluster: Cluster = None,
    wait: Wait = None,
    settings: Settings = None,
    reuse: Reuse = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the fixsweep store at STORE.")
    ] = False,
    verify: Annotated[
        bool, typer.Option("--verify", help="Also compute damaged chunks again.")
    ] = False,
    engine: Annotated[
        str, typer.Option(metavar="auto|numpy|compiled", help="How to compute.")
    ] = "auto",
) -> None:
    """Run a sweep into a store, or resume it."""
    prepare_for_sweeps("stdout", "stderr")
    from fixsweep.running.clusters.placement import Placement
    from fixsweep.running.runner import Runner
    from fixsweep.running.store.addresses import locate
    from fixsweep.running.work.progress import Reporter
    from fixsweep.running.work.watchdog import watched_load
    from fixsweep.sweep.document.settings import edited

    placement = Placement(None, workers, scheduler, scheduler_file, cluster, wait)
    old = list(map(locate, reuse or []))
    runner = Runner(
        watched_load(edited(sweep, settings)),
        locate(output),
        placement,
        Reporter(),
        engine.lower(),
        overwrite,
        verify,
        old,
    )
    again = command_line(["fixsweep", *(word for word in sys.argv[1:] if word != "--overwrite")])
    resume = f"Finished runs are kept. To resume: {again}"
    try:
        summary = runner.run()
        print(summary)
        if not summary.complete:
            raise WorkError("\n  ".join(["some runs failed:", *summary.failures[:5]]))
    except WorkError as error:
        error.add_note(resume)
        raise
    except (KeyboardInterrupt, SystemExit) as stop:
        print(f"Stopped. {resume}", file=sys.stderr)
        raise SystemExit(getattr(stop, "code", 130)) from None
