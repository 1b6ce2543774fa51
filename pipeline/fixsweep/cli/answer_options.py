"""What the commands that read a store share: their options, and opening a selection."""

from __future__ import annotations

import atexit
import re
from collections.abc import Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

import fixsweep
from fixsweep.errors import InputError, shortened

if TYPE_CHECKING:
    import xarray as xr


_LONGEST_RANGE = 1000  # that is written out; a table refuses far fewer
_Number = TypeVar("_Number", int, float)

Store = Annotated[
    str,
    typer.Argument(metavar="STORE", help="A store: a path or an s3:// URL.", show_default=False),
]
Select = Annotated[
    list[str] | None,
    typer.Option(
        "--select",
        "-s",
        metavar="NAME=VALUES",
        help="Keep only these runs: eta=4,10 or eta=3..10. Repeatable.",
    ),
]
By = Annotated[
    list[str] | None,
    typer.Option(metavar="NAMES", help="Grid entries to tell apart, such as eta,xi."),
]
Group = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=ENTRIES", help="Take these as one factor: xi=c,q. Repeatable."),
]
Tolerance = Annotated[
    float | None, typer.Option(help="Recompute convergence from the traces for this tolerance.")
]
Tuned = Annotated[
    bool, typer.Option("--tuned", help="Each algorithm at its best parameters, on held-out seeds.")
]
Metric = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="iterations, evaluations, seconds, final_error, converged, a count such as calls_F, "
        "or one of the sweep's metrics or variables.",
    ),
]


def groups(words: list[str] | None) -> dict[str, list[str]] | None:
    found: dict[str, list[str]] = {}
    for word in words or []:
        name, equals, members = word.partition("=")
        if not equals or not name.strip():
            raise InputError(f"--group '{shortened(word)}': write NAME=ENTRIES, as in xi=c,q.")
        found.setdefault(name.strip(), []).extend(names([members]) or [])
    return found or None


def names(words: list[str] | None) -> list[str] | None:
    """Names given with commas, or by repeating the option."""
    if words is None:
        return None
    return [name.strip() for word in words for name in word.split(",") if name.strip()]


def numbers(option: str, words: list[str] | None, kind: type[_Number]) -> list[_Number]:
    found = []
    for word in names(words) or []:
        try:
            found.append(kind(word))
        except ValueError:
            wanted = (
                "whole numbers, such as 10,100" if kind is int else "numbers, such as 1e-2,1e-4"
            )
            raise InputError(
                f"--{option}: '{shortened(word)}' cannot be read. Give {wanted}."
            ) from None
    return found


def updates(words: list[str] | None) -> list[int]:
    """Numbers, and ranges with both ends, as in the language."""
    found = list[int]()
    for word in names(words) or []:
        if not (ends := re.fullmatch(r"(\d{1,12}):(?:(\d{1,12}):)?(\d{1,12})", word)):
            found += numbers("at", [word], int)
            continue
        first, step, last = int(ends[1]), int(ends[2] or 1), int(ends[3])
        if not 0 < step <= max(last - first, 1) or first > last:
            raise InputError(f"--at: {word} is no range. Write first:last, or first:step:last.")
        found += range(first, last + 1, step)[:_LONGEST_RANGE]
    return found


def selected(
    store: str,
    select: list[str] | None,
    tolerance: float | None,
    tuned: bool = False,
    metric: str | None = None,
    columns: Sequence[str] = (),
) -> xr.Dataset:
    """Loaded, so that a large store is surveyed once."""
    from fixsweep.results.cautions import on_rankings
    from fixsweep.results.dataset import selection
    from fixsweep.results.dataset.asked import with_asked
    from fixsweep.results.dataset.loading import loaded
    from fixsweep.results.dataset.trees import as_dataset
    from fixsweep.results.statistics.tolerance import at_tolerance
    from fixsweep.running.store.guards import naming_damage, require_whole

    wanted = selection.parse_selection(select or [])
    require_whole(whole := as_dataset(fixsweep.open(store)))
    ds = with_asked(selection.select(whole, wanted), metric, *columns)
    _use_named_cluster(ds)
    with naming_damage(ds):
        ds = loaded(ds)
        if tolerance is not None:
            ds = at_tolerance(ds, tolerance)
        return on_rankings.tuned(ds, metric) if tuned else ds


def _use_named_cluster(ds: xr.Dataset) -> None:
    """For many runs, the one that Dask's own setting names, such as DASK_SCHEDULER_ADDRESS."""
    import dask

    from fixsweep.results.dataset import outline

    address = dask.config.get("scheduler-address", None)
    if address and outline.cells_in_parts(ds) > outline.MOST_KEPT:
        from fixsweep.running.clusters.connection import scheduler_client

        held = ExitStack()
        atexit.register(held.close)
        dask.config.set(scheduler=held.enter_context(scheduler_client(address, None)))
