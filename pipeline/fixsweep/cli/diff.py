"""`diff`: how two sweeps differ."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Annotated

import typer

from fixsweep.errors import InputError, SweepWarning

if TYPE_CHECKING:
    from fixsweep.sweep.description.records import Description
    from fixsweep.sweep.load import Loaded


def diff(
    first: Annotated[str, typer.Argument(metavar="A", help="A store or a sweep file.")],
    second: Annotated[str, typer.Argument(metavar="B", help="Another.")],
) -> None:
    """Say how the sweeps of two stores or sweep files differ. Results are not compared."""
    from fixsweep.sweep.comparison import comparison

    old, new = _read(first), _read(second)
    if changes := comparison(_described(old, new), _described(new, old)):
        print(f"From {first} to {second}:", *changes, sep="\n")
    else:
        print(f"{first} and {second} are the same sweep.")


def _read(path: str) -> Loaded | Description:
    from fixsweep.running.store.addresses import locate
    from fixsweep.running.store.folder import Folder
    from fixsweep.running.store.metadata import open_store
    from fixsweep.running.work.watchdog import watched_load

    location = locate(path)
    if isinstance(location, Folder) and (location.path.is_file() or path.lower().endswith(".toml")):
        with warnings.catch_warnings(action="ignore", category=SweepWarning):  # `check` gives them
            return watched_load(path)
    description = open_store(location).description
    if not description.identity:  # two such stores would pass for the same sweep
        raise InputError(f"{location}: its zarr.json is damaged. Restore it.")
    return description


def _described(own: Loaded | Description, other: Loaded | Description) -> Description:
    """A sweep file is read as a resume of the other's store would read it."""
    from fixsweep.running.old_stores.on_resume import as_its_release_read
    from fixsweep.sweep.load import Loaded

    if not isinstance(own, Loaded):
        return own
    if isinstance(other, Loaded):
        return own.description
    return as_its_release_read(own, other.history).description
