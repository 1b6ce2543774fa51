"""A store's root `zarr.json`, and the spare copy that outlives `to_zarr(mode="a")`, which replaces
its attributes.
"""

import json
from collections.abc import Mapping
from typing import Any

from fixsweep.running.store.layout import FINGERPRINT, Layout
from fixsweep.running.store.location import Location
from fixsweep.running.store.store import ID_KEY
from fixsweep.sweep.description.attributes import Json

ROOT = "zarr.json"
SPARE = "status/root.json"
_OF_DERIVED_DATASETS = ("notes", "cautions", "tolerance")

Root = dict[str, Json]


def read_metadata(location: Location, key: str) -> dict[str, Json] | None:
    """Zarr's metadata of a group or an array; None if it is missing or damaged."""
    try:
        found = json.loads(location.read(key) or b"null")
    except ValueError:
        return None
    is_metadata = isinstance(found, dict) and isinstance(found.setdefault("attributes", {}), dict)
    return found if is_metadata else None


def _is_ours(root: Root) -> bool:
    return {"format_version", "store_id"} <= root["attributes"].keys()


def read_root(location: Location) -> Root | None:
    """As fixsweep wrote it, with what was added since.

    None for anything but a fixsweep store, or a copy of one.
    """
    root, spare = read_metadata(location, ROOT), read_metadata(location, SPARE)
    if spare is None or not _is_ours(spare) or (root and "unfinished" in root["attributes"]):
        return root if root and _is_ours(root) else None
    if root is None:
        return spare
    found, kept = root["attributes"], spare["attributes"]
    if found.get("store_id") == kept["store_id"] and "notes" not in found:
        attributes = kept | found
    else:
        attributes = {
            name: value for name, value in found.items() if name not in _OF_DERIVED_DATASETS
        } | kept
    return (root if members(root) else spare) | {"attributes": attributes}


def root_attributes(location: Location) -> dict[str, Json]:
    root = read_root(location)
    return root["attributes"] if root else {}


def has_readable_root(location: Location) -> bool:
    return read_metadata(location, ROOT) is not None


def has_own_attributes(location: Location) -> bool:
    """Whether plain xarray sees them too."""
    found, own = read_metadata(location, ROOT), read_root(location)
    return (
        found is not None
        and own is not None
        and own["attributes"].keys() <= found["attributes"].keys()
    )


def write_root(location: Location, root: Root) -> None:
    """Only where it differs. The placeholder of a store under creation gets no spare."""
    data = json.dumps(root, indent=1).encode()
    for key in (ROOT,) if "unfinished" in root["attributes"] else (ROOT, SPARE):
        if read_metadata(location, key) != root:
            location.write({key: (data,)})


def update_attributes(location: Location, changes: Mapping[str, Json]) -> None:
    """None removes an attribute. With no changes, it puts back what was lost."""
    if root := read_root(location):
        merged = {
            name: value
            for name, value in (root["attributes"] | changes).items()
            if value is not None
        }
        write_root(location, root | {"attributes": merged})


def members(root: Mapping[str, Any]) -> dict[str, Any]:
    """The metadata of each array and group, by its path."""
    return (root.get("consolidated_metadata") or {}).get("metadata", {})


def is_copy(location: Location, root: Root, layout: Layout) -> bool:
    """Whether xarray wrote or resized the arrays.

    A copy keeps our attributes, but not the layout that they state.
    """
    status, index = (
        members(root).get(path) or read_metadata(location, f"{path}/{ROOT}")
        for path in (layout.path("status"), FINGERPRINT)
    )
    is_ours = (location.read(ID_KEY) or location.read(SPARE)) if layout.group else index
    return not status or not is_ours or status["shape"] != layout.as_stored(layout.sizes.values())


def is_orphan(location: Location) -> bool:
    """A store without a spare, whose attributes xarray has replaced."""
    return (
        read_root(location) is None
        and has_readable_root(location)
        and location.read(ID_KEY) is not None
    )


def holds_runs(location: Location) -> bool:
    """Whether it is a Zarr dataset with our variables, whoever wrote it."""
    # Zarr's formats 3 and 2
    groups = {ROOT: has_readable_root(location), ".zarray": location.read(".zgroup")}
    return any(
        found and location.read(f"status/{file}") and location.read(f"algorithm/{file}")
        for file, found in groups.items()
    )
