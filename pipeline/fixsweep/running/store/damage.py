"""Finding the files that a store has lost, or that fail their checksum."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from fixsweep.running.store.layout import Chunk, intact
from fixsweep.running.store.root import ROOT, has_readable_root, members, read_metadata, read_root
from fixsweep.running.store.store import COMPLETE_KEY, Store
from fixsweep.running.store.survey import each_chunk, written_chunks
from fixsweep.status import FINISHED
from fixsweep.sweep.description.attributes import Json, read_description

_READERS = ("zarr", "numcodecs", "fsspec", "s3fs")

Damage = dict[Chunk, list[str]]
"""The files at fault, by their chunk."""


def damaged_chunks(store: Store) -> Damage:
    """Reads every finished chunk."""
    found = {
        chunk: files for chunk, files in each_chunk(store.damage, written_chunks(store), 2) if files
    }
    return found | lost_statuses(store)


def evident_damage(store: Store) -> Damage:
    """What shows in the folders' listings and in the status files."""
    statuses = each_chunk(partial(store.read, "status"), written_chunks(store), 8)
    unreadable = {
        chunk: [store.layout.key("status", chunk)] for chunk, status in statuses if status is None
    }
    return missing_values(store) | lost_statuses(store) | unreadable


def missing_values(store: Store) -> Damage:
    """Only lists the folders. Status goes first, since a running sweep writes it last."""
    layout, written, found = store.layout, written_chunks(store), Damage()
    for name in (name for name in layout.arrays if name != "status"):
        for chunk in sorted({*written} - {*written_chunks(store, name)}):
            found.setdefault(chunk, []).append(layout.key(name, chunk))
    return found


def lost_statuses(store: Store) -> Damage:
    """In a store that was never complete, values without a status are only a write
    that was cut short.
    """
    lost = {*written_chunks(store, "iterations")} - {*written_chunks(store)}
    if not lost or store.location.read(COMPLETE_KEY) is None:
        return {}
    # Asked again, as a running sweep may have ended meanwhile.
    return {
        chunk: [store.layout.key("status", chunk)]
        for chunk in sorted(lost - {*written_chunks(store)})
    }


def has_results(store: Store, chunk: Chunk) -> bool:
    return bool(np.isin(store.status(chunk), FINISHED).any())


def damaged_metadata(stores: Sequence[Store]) -> list[str]:
    """The root's file, and those of the coordinates."""
    location = stores[0].location
    root = read_root(location) or {"attributes": {}}
    named = _coordinates(stores, root)
    found = [] if has_readable_root(location) else [ROOT]
    for path, array in members(root).items():
        key = f"{path}/c" + ".0" * bool(array.get("shape"))
        if path not in named or intact(data := location.read(key)):
            continue
        # xarray writes coordinates again, and leaves out a chunk of zeros.
        if data is not None or not _is_all_zero(path, array, root["attributes"]):
            found.append(key)
    return found


def undescribed_arrays(stores: Sequence[Store]) -> list[str]:
    """Their own zarr.json, which is not read while the root has a copy of it."""
    location = stores[0].location
    root = read_root(location) or {"attributes": {}}
    stamps = read_description(root["attributes"]).stamps
    own = {"index", *_coordinates(stores, root)}
    for layout in (store.layout for store in stores):
        own |= {layout.group, *layout.folders.values(), *map(layout.path, stamps)}
    files = (f"{path}/{ROOT}" for path in members(root) if path in own)
    return [file for file in files if read_metadata(location, file) is None]


def _coordinates(stores: Sequence[Store], root: Mapping[str, Json]) -> set[str]:
    """Their paths."""
    paths = set()
    for layout in (store.layout for store in stores):
        others = members(root).get(layout.group, root)["attributes"].get("coordinates", "").split()
        paths |= {*map(layout.path, [*layout.sizes, "iteration", "component", *others])}
    return paths


def _is_all_zero(path: str, array: Mapping[str, Json], attributes: Mapping[str, Json]) -> bool:
    name = array["attributes"].get("entry", path.rpartition("/")[2])
    if array["fill_value"] != 0:
        return False
    if values := read_description(attributes).swept.get(name):
        return not any(map(float, values))
    return array["shape"] == [1] and (name == "iteration" or "design" in array["attributes"])


def arose_in_reading(error: BaseException) -> bool:
    """Zarr and its codecs have no class of their own for a damaged chunk."""
    step = error.__traceback__
    while step and step.tb_frame.f_globals.get("__name__", "").partition(".")[0] not in _READERS:
        step = step.tb_next
    return step is not None
