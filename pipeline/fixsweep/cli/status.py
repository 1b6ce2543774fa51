"""`status`: how a store's runs ended, and whether its files are whole."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated

import typer

from fixsweep.errors import WorkError, counted
from fixsweep.shell import command_line
from fixsweep.status import Status, causes_in_words

if TYPE_CHECKING:
    from fixsweep.running.store.location import Location

_LISTED = 20


def status(
    store: Annotated[str, typer.Argument(metavar="STORE")],
    verify: Annotated[
        bool, typer.Option("--verify", help="Read every chunk and test its checksum.")
    ] = False,
) -> None:
    """Count a store's runs by status. Exits with 1 if any are pending, failed or damaged."""
    from fixsweep.running.store.addresses import locate
    from fixsweep.running.store.metadata import is_foreign

    location = locate(store)
    if is_foreign(location):
        _of_copy(location, verify)
    else:
        _of_store(location, verify)


def _of_store(location: Location, verify: bool) -> None:
    from fixsweep.running.store import damage
    from fixsweep.running.store.metadata import open_store
    from fixsweep.running.store.survey import lacks_times, status_counts

    stores, description = open_store(location)
    counts, causes = status_counts(stores, description)
    _print_counts(location, description.sizes, counts, causes)
    history = description.history
    for message in history.failures:
        print(f"failure: {message}")
    settings = [word for setting in history.settings for word in ("--set", setting)]
    sweep = [description.file_name or "SWEEP", *settings]
    if history.begun_at:
        origin = f" from {command_line(sweep)}" if description.file_name else ""
        print(f"Begun {history.begun_at}{origin}")
    if history.reused:
        print(f"Given to reuse: {', '.join(history.reused.values())}")
    again = command_line(["fixsweep", "run", *sweep, "-o", str(location)])
    files = damage.damaged_metadata(stores)
    for chunks in map(damage.damaged_chunks if verify else damage.evident_damage, stores):
        files += [file for own in chunks.values() for file in own]
    if verify:
        files += damage.undescribed_arrays(stores)
    if files:
        print(*(f"damaged or missing: {file}" for file in files[:_LISTED]), sep="\n")
        raise WorkError(
            f"{len(files):,} damaged or missing. To compute just those again: {again} --verify"
        )
    if verify:
        print("Every chunk is intact.")
    if (
        counts[Status.PENDING]
        or counts[Status.FAILED]
        or (description.is_timed_alone and any(map(lacks_times, stores)))
    ):
        print(f"Not complete. If no sweep is running, resume with: {again}", file=sys.stderr)
        raise typer.Exit(1)


def _of_copy(location: Location, verify: bool) -> None:
    from fixsweep.results.dataset import grid
    from fixsweep.results.dataset.loading import loaded
    from fixsweep.results.dataset.runs import cause_counts
    from fixsweep.results.dataset.trees import as_dataset
    from fixsweep.running.store.opening import open_dataset

    opened = open_dataset(location)
    sizes = grid.sizes(as_dataset(opened))
    ds = loaded(as_dataset(opened))
    found = ds.fixsweep.status_counts().sum()
    counts = {Status[str(name).upper()]: int(count) for name, count in found.items()}
    _print_counts(location, sizes, counts, cause_counts(ds))
    if verify:
        opened.count().compute()
        print(
            "Every chunk that it has can be read. xarray wrote it, so a missing one cannot be "
            "told from one of NaN."
        )
    if counts[Status.PENDING] or counts[Status.FAILED]:
        print(
            "Not complete. It is a copy, so resume the store that it was made from.",
            file=sys.stderr,
        )
        raise typer.Exit(1)


def _print_counts(
    location: Location,
    sizes: Mapping[str, int],
    counts: Mapping[Status, int],
    causes: Mapping[int, int],
) -> None:
    total = sum(counts.values())
    grid = " × ".join(f"{size:,} {name}" for name, size in sizes.items())
    print(f"{location}: {counted(total, 'run')}, in a grid of {grid}")
    for kind, count in counts.items():
        print(f"  {kind.name.lower():<15}{count:>{len(f'{total:,}')},}  {count / total:6.1%}")
    for line in causes_in_words(causes):
        print(line)
