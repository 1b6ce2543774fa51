"""Recognising and opening a store by its metadata."""

from typing import NamedTuple

from fixsweep.errors import InputError, shortened, suggestion
from fixsweep.running.store.folder import Folder
from fixsweep.running.store.layout import FORMAT_VERSION, read_layouts
from fixsweep.running.store.location import Location
from fixsweep.running.store.lock import LOCK_KEY
from fixsweep.running.store.root import (
    ROOT,
    holds_runs,
    is_copy,
    is_orphan,
    read_root,
)
from fixsweep.running.store.store import ID_KEY, Store
from fixsweep.sweep.description.attributes import (
    read_description,
)
from fixsweep.sweep.description.records import Description

ORPHANED = (
    'xarray has replaced its attributes, as to_zarr(mode="a") does, and it has no spare copy of '
    "them. Its runs can be analysed, but not resumed or reused. To have that back, run its sweep "
    "again with --overwrite."
)
_LITTER = (".DS_Store", "desktop.ini", "Thumbs.db")  # Finder and Explorer leave these in any folder


def check_usable(location: Location) -> None:
    """Refuse a path that holds anything but a fixsweep store."""
    if read_root(location) is not None or is_orphan(location):
        return
    names = [
        name
        for name in location.names()
        if name not in _LITTER and not (name.startswith(ROOT) and name.endswith(".partial"))
    ]
    only_lock = names == ["status"] and all(
        f"status/{name}".startswith(LOCK_KEY) for name in location.names("status")
    )
    if holds_runs(location):
        raise _copy_error(location)
    if (names and not only_lock) or (isinstance(location, Folder) and location.path.is_file()):
        raise InputError(
            f"{location}: this exists and is not a fixsweep store, so it is left alone. Choose "
            "another path."
        )


class NotOwnStore(InputError):
    """xarray wrote or changed it, so that it can only be read."""


class Found(NamedTuple):
    stores: list[Store]
    """Its one box, or the groups of its tree."""
    description: Description

    @property
    def location(self) -> Location:
        return self.stores[0].location


def find_store(location: Location) -> Found | None:
    """None if there is none, or if its creation was cut short."""
    root = read_root(location)
    if root is None and is_orphan(location):
        raise NotOwnStore(f"{location}: {ORPHANED}")
    if root is None or "unfinished" in root["attributes"]:
        return None
    attributes = root["attributes"]
    if attributes["format_version"] not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{location}: its format, {attributes['format_version']}, is newer than this "
            "fixsweep. Upgrade."
        )
    damaged = InputError(
        f"{location}: its zarr.json is damaged. Restore it, or run again with --overwrite."
    )
    try:
        layouts = read_layouts(attributes["layout"])
        description = read_description(attributes)
    except (ValueError, TypeError, KeyError):
        raise damaged from None
    if not description.algorithms:
        raise damaged
    if is_copy(location, root, layouts[0]):
        raise _copy_error(location)
    return Found([Store(location, item, attributes["store_id"]) for item in layouts], description)


def _copy_error(location: Location) -> NotOwnStore:
    return NotOwnStore(
        f"{location}: this is a copy that xarray wrote, which can be read but not resumed or "
        "reused. Give the store that `fixsweep run -o` wrote, or write to a new one."
    )


def is_foreign(location: Location) -> bool:
    """Whether it holds runs that only xarray can read."""
    try:
        open_store(location)
    except InputError as error:
        return isinstance(error, NotOwnStore)
    return False


def open_store(location: Location) -> Found:
    if found := find_store(location):
        return found
    if read_root(location):
        raise InputError(
            f"{location}: the store is not fully created. Wait a moment, or run its sweep again."
        )
    if holds_runs(location):
        raise _copy_error(location)
    if location.read(ID_KEY) is not None:
        raise InputError(
            f"{location}: its zarr.json is missing or damaged, which --verify cannot mend. "
            "Restore it."
        )
    raise InputError(f"{location}: {_instead_of_a_store(location)}")


def _instead_of_a_store(location: Location) -> str:
    give = "Give the path that `fixsweep run -o` wrote."
    if names := location.names():
        inside = [name for name in sorted(names)[:100] if ROOT in location.names(name)]
        if inside and ROOT not in names and "status" not in inside:
            return (
                f"this is not a fixsweep store, but it holds {shortened(', '.join(inside))}. {give}"
            )
        return f"this is not a fixsweep store, or its zarr.json is damaged. {give}"
    if not isinstance(location, Folder):
        return f"there is no store here. {give}"
    if location.path.suffix.lower() == ".toml" and location.path.is_file():
        return (
            f"this is a sweep file, not a store. Run it first: fixsweep run {location} -o "
            "STORE.zarr"
        )
    if location.path.is_file():
        return (
            "this is a file, and a store is a folder or a zip of one. If it is an archive, "
            f"unpack it. {give}"
        )
    beside = [
        name
        for name in Folder(location.path.parent, str(location)).names()
        if name != location.path.name
    ]
    return f"there is no store here. {suggestion(location.path.name, beside, otherwise=give)}"
