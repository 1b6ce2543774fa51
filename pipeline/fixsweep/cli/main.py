"""The `fixsweep` program: its commands, and how errors become messages and exit codes."""

import gc
import os
import signal
import sys
import warnings
from collections.abc import Callable
from typing import Annotated

import typer

from fixsweep.cli import (
    answers,
    audit,
    catalogue,
    demo,
    diff,
    explore,
    export,
    figures,
    searches,
    show,
    status,
    sweeps,
)
from fixsweep.cli.options_once import OptionsOnce
from fixsweep.errors import Damaged, InputError, SweepWarning, WorkError, shortened
from fixsweep.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # plain help starts several times sooner, and leaves [grid] alone
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"fixsweep {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    """Parameter sweeps of fixed-point algorithms. Try `fixsweep demo`, then `fixsweep init`."""


# In the order of --help.
_COMMANDS: dict[str, Callable[..., None]] = {
    "init": catalogue.init,
    "list": catalogue.list_all,
    "show": show.show,
    "check": sweeps.check,
    "run": sweeps.run,
    "status": status.status,
    "diff": diff.diff,
    "table": answers.table,
    "sensitivity": answers.sensitivity,
    "best": answers.best,
    "compare": answers.compare,
    "rates": answers.rates,
    "plot": figures.plot,
    "report": figures.report,
    "explore": explore.explore,
    "export": export.export,
    "tune": searches.tune,
    "boundary": searches.boundary,
    "audit": audit.audit,
    "paper": demo.paper,
    "demo": demo.demo,
}
for _name, _command in _COMMANDS.items():
    app.command(_name, cls=OptionsOnce)(_command)


def _terminate(*_: object) -> None:
    raise SystemExit(128 + signal.SIGTERM)


def main() -> None:
    # Or imports spend a tenth of their time collecting garbage that is not there.
    gc.set_threshold(50_000)
    standard = warnings.formatwarning
    warnings.formatwarning = lambda message, kind, *rest, **named: (  # type: ignore[assignment]
        f"warning: {message}\n" if kind is SweepWarning else standard(message, kind, *rest, **named)
    )
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # Greek letters must survive a pipe on Windows, and a console that lacks them.
            stream.reconfigure(
                encoding=None if stream.isatty() else "utf-8", errors="backslashreplace"
            )
    signal.signal(signal.SIGTERM, _terminate)
    try:
        try:
            # Or eta[3,4].zarr could become eta4.zarr.
            app(prog_name="fixsweep", windows_expand_args=False)
        finally:
            if sys.stdout:
                sys.stdout.flush()  # here, where a full disk can still be reported
    except (InputError, WorkError) as error:
        print(f"error: {error}", *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError | Damaged) else 1)
    except MemoryError:
        print("error: the memory ran out. Keep fewer runs with --select.", file=sys.stderr)
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
    except OSError as error:
        if not isinstance(error, BrokenPipeError):
            place = f"{shortened(error.filename)}: " if error.filename else ""
            print(f"error: {place}{error.strerror or error}.", file=sys.stderr)
        # Or what is left in the buffer would fail again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
