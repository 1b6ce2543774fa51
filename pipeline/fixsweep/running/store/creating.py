"""Writing a store's metadata, which only the driver does.

The root `zarr.json` is written first as a placeholder and last in full, so a crash at any moment
leaves something that is recognisably ours and either complete or plainly unfinished.
"""

import json
import uuid
from collections.abc import Iterable, Mapping, Sequence

from fixsweep.errors import InputError
from fixsweep.running.store.layout import FORMAT_VERSION, Layout, layouts_text
from fixsweep.running.store.location import Location
from fixsweep.running.store.lock import LOCK_KEY
from fixsweep.running.store.metadata import Found
from fixsweep.running.store.root import (
    ROOT,
    members,
    read_metadata,
    read_root,
    write_root,
)
from fixsweep.running.store.store import ID_KEY, Store
from fixsweep.running.store.zarr_metadata import Coordinate, metadata_files
from fixsweep.sweep.description.attributes import (
    attributes_of,
    unread_attribute,
)
from fixsweep.sweep.description.records import Description


def check_replaceable(location: Location, folders: Iterable[str]) -> None:
    """Refuse to put an array where the user keeps something of their own, in any letter case."""
    wanted = {name.casefold() for name in folders} - {"status"}
    for name in {*location.names()} - {*_folders(location)}:
        if name.casefold() in wanted:
            raise InputError(
                f"{location}/{name} is not part of the store, and an array would replace it. Move "
                "it out."
            )


def create_store(
    location: Location,
    layouts: Sequence[Layout],
    coordinates: Mapping[str, Coordinate],
    description: Description,
    kept: Mapping[str, bytes] = {},
) -> Found:
    """Replaces any fixsweep store that is there, leaving files of the user's own."""
    store_id = uuid.uuid4().hex
    own = {
        "format_version": FORMAT_VERSION,
        "store_id": store_id,
        "layout": layouts_text(layouts, description.sizes),
    }
    attributes = attributes_of(description) | own
    if layouts[0].group:
        read = {name for layout in layouts for name in layout.sizes} | {"iteration", "component"}
        attributes |= unread_attribute(
            {name: item for name, item in coordinates.items() if item.dimension not in read}
        )
    files = metadata_files(layouts, coordinates, attributes)
    folders = sorted({key.split("/")[0] for key in files} - {ROOT} | set(_folders(location)))
    write_root(
        location,
        {"zarr_format": 3, "node_type": "group", "attributes": own | {"unfinished": folders}},
    )
    location.remove(ID_KEY)  # stops any worker that is still writing the old sweep
    present = location.names()
    for folder in folders:
        if folder in present and folder != "status":
            location.remove(folder)
    for name in location.names("status"):
        if f"status/{name}" != LOCK_KEY:
            location.remove(f"status/{name}")
    root = files.pop(ROOT)
    files |= kept
    location.write({key: (data,) for key, data in files.items()} | {ID_KEY: (store_id.encode(),)})
    write_root(location, json.loads(root))
    return Found([Store(location, layout, store_id) for layout in layouts], description)


def _folders(location: Location) -> list[str]:
    """Those that an earlier store made here."""
    root = read_root(location) or read_metadata(location, ROOT) or {"attributes": {}}
    named = {*root["attributes"].get("unfinished", []), *members(root)}
    return [name for name in location.names() if name in named]


def restore_metadata(found: Found, coordinates: Mapping[str, Coordinate]) -> None:
    """Write everything but the root and the results again."""
    root = read_root(found.location) or {"attributes": {}}
    # In the store's own format.
    stored = {
        name: item["attributes"]
        for name, item in members(root).items()
        if item["node_type"] == "array"
    }
    coordinates = {
        name: item._replace(attributes=stored.get(name, item.attributes))
        for name, item in coordinates.items()
    }
    layouts = [store.layout for store in found.stores]
    files = metadata_files(layouts, coordinates, root["attributes"])
    files[ID_KEY] = found.stores[0].id.encode()
    found.location.write({key: (data,) for key, data in files.items() if key != ROOT})
