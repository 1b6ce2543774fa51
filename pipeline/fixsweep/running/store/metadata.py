"""Creating, recognising and removing stores. Only the driver writes metadata.

The root `zarr.json` is written first as a placeholder and last in full, so a crash at any moment
leaves something that is recognisably ours and either complete or plainly unfinished.
"""

import json
import uuid
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from fixsweep.errors import InputError, shortened, suggestion
from fixsweep.running.store.folder import Folder
from fixsweep.running.store.layout import (
    COMPRESSOR,
    FINGERPRINT,
    FORMAT_VERSION,
    LEVEL,
    OUTPUTS,
    Array,
    Layout,
)
from fixsweep.running.store.location import Location
from fixsweep.running.store.lock import LOCK_KEY
from fixsweep.running.store.root import (
    ROOT,
    holds_runs,
    is_copy,
    is_orphan,
    members,
    read_metadata,
    read_root,
    write_root,
)
from fixsweep.running.store.store import ID_KEY, Store
from fixsweep.status import CAUSE, Cause, Status
from fixsweep.sweep.description.attributes import Json, attributes_of, read_description
from fixsweep.sweep.description.records import Description

ORPHANED = (
    'xarray has replaced its attributes, as to_zarr(mode="a") does, and it has no spare copy of '
    "them. Its runs can be analysed, but not resumed or reused. To have that back, run its sweep "
    "again with --overwrite."
)
_LITTER = (".DS_Store", "desktop.ini", "Thumbs.db")  # Finder and Explorer leave these in any folder
_MEANINGS = {
    "error": "error after this many updates",
    "iterations": "updates made",
    "evaluations": "calls of T made by the algorithm",
    "final_error": "last error",
    "residual": "norm of x - Tx at the last iterate",
    "seconds": "share of the batch's CPU time",
    "x_final": "last iterate",
    "x_true": "true signal, or solution",
    "x_observed": "observed signal",
    "iterates": "iterate after this many updates",
    "status": "how the run ended",
    # The stamps. No grid entry can end in an underscore.
    "tolerance_": "tolerance of the run; 0 if it had none",
    "max_iterations_": "limit on the run's updates",
    "timing_": "1, as the run was timed alone",
    "origin_error_": "digest of how the error is measured",
    "origin_problem_": "digest of the problem and its data",
    "origin_case_": "digest of the unswept start, seed and settings of the problem",
    "origin_method_": "digest of the unswept parameters and steps of the algorithms",
}


class Coordinate(NamedTuple):
    dimension: str
    values: np.ndarray
    attributes: dict[str, str]


def variable_attributes(name: str, layout: Layout, is_alone: bool = False) -> dict[str, Json]:
    if name in (FINGERPRINT, OUTPUTS):
        return {}
    if name == CAUSE:
        meanings = " ".join(cause.name.lower() for cause in Cause)
        return {
            "long_name": "why the run diverged",
            "flag_values": [*map(int, Cause)],
            "flag_meanings": meanings,
        }
    if name == "seconds" and is_alone:
        return {"long_name": "median CPU time of the run on its own"}
    if name in layout.metrics:
        return {
            "long_name": f"{name} after this many updates",
            "role": "metric",
            **layout.metrics[name],
        }
    if (metric := name.removeprefix("final_")) in layout.metrics:
        return {"long_name": f"last {metric}", "role": "final metric", **layout.metrics[metric]}
    if name.startswith("origin_metric_"):
        return {"long_name": "digest of a metric's formula; negative if higher is better"}
    if name not in _MEANINGS:
        return {
            "long_name": f"calls of {name.removeprefix('calls_')} made by the algorithm",
            "role": "calls",
        }
    codes = [
        status for status in Status if status is not Status.LEFT_OUT or "problem" in layout.sizes
    ]
    flags = {
        "flag_values": [*map(int, codes)],
        "flag_meanings": " ".join(status.name.lower() for status in codes),
    }
    return {"long_name": _MEANINGS[name]} | (flags if name == "status" else {})


def check_usable(location: Location) -> None:
    """Refuse a path that holds anything but a fixsweep store."""
    if read_root(location) is not None or is_orphan(location):
        return
    names = [
        name
        for name in location.names()
        if not (name.startswith(ROOT) and name.endswith(".partial"))
    ]
    names = [name for name in names if name not in _LITTER]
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


def check_replaceable(location: Location, folders: Iterable[str]) -> None:
    """Refuse to put an array where the user keeps something of their own, in any letter case."""
    wanted = {name.casefold() for name in folders} - {"status"}
    for name in {*location.names()} - {*_folders(location)}:
        if name.casefold() in wanted:
            raise InputError(
                f"{location}/{name} is not part of the store, and an array would replace it. Move "
                "it out."
            )


class NotOwnStore(InputError):
    """xarray wrote or changed it, so that it can only be read."""


class Found(NamedTuple):
    store: Store
    description: Description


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
        layout = Layout(**json.loads(attributes["layout"]))
        description = read_description(attributes)
    except (ValueError, TypeError, KeyError):
        raise damaged from None
    if not description.algorithms:
        raise damaged
    if is_copy(location, root, layout.sizes):
        raise _copy_error(location)
    return Found(Store(location, layout, attributes["store_id"]), description)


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


def create_store(
    location: Location,
    layout: Layout,
    coordinates: Mapping[str, Coordinate],
    description: Description,
) -> Store:
    """Replaces any fixsweep store that is there, leaving files of the user's own."""
    store = Store(location, layout, uuid.uuid4().hex)
    own = {
        "format_version": FORMAT_VERSION,
        "store_id": store.id,
        "layout": json.dumps(asdict(layout)),
    }
    files = _metadata_files(layout, coordinates, attributes_of(description) | own)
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
    location.write({key: (data,) for key, data in files.items()} | {ID_KEY: (store.id.encode(),)})
    write_root(location, json.loads(root))
    return store


def _folders(location: Location) -> list[str]:
    """Those that an earlier store made here."""
    root = read_root(location) or read_metadata(location, ROOT) or {"attributes": {}}
    named = {*root["attributes"].get("unfinished", []), *members(root)}
    return [name for name in location.names() if name in named]


def restore_metadata(store: Store, coordinates: Mapping[str, Coordinate]) -> None:
    """Write everything but the root and the results again."""
    root = read_root(store.location) or {"attributes": {}}
    # In the store's own format.
    stored = {name: item["attributes"] for name, item in members(root).items()}
    coordinates = {
        name: item._replace(attributes=stored.get(name, item.attributes))
        for name, item in coordinates.items()
    }
    files = _metadata_files(store.layout, coordinates, root["attributes"]) | {
        ID_KEY: store.id.encode()
    }
    store.location.write({key: (data,) for key, data in files.items() if key != ROOT})


def _metadata_files(
    layout: Layout, coordinates: Mapping[str, Coordinate], attributes: dict[str, Any]
) -> dict[str, bytes]:
    """Zarr writes them to memory, from where they go to the store in a safe order."""
    import zarr
    from zarr.codecs import BloscCodec, Crc32cCodec

    others = " ".join(
        name for name, coordinate in coordinates.items() if name != coordinate.dimension
    )
    files: dict[str, Any] = {}
    root = zarr.create_group(
        files, attributes=attributes | ({"coordinates": others} if others else {})
    )
    # One folder an array, not one a row of chunks.
    flat: Any = {"name": "default", "separator": "."}
    compressors: Any = (
        BloscCodec(cname=COMPRESSOR, clevel=LEVEL, shuffle="shuffle"),  # type: ignore[arg-type]
        Crc32cCodec(),
    )
    shared = {"chunk_key_encoding": flat, "compressors": compressors}
    # A stamp is its array's fill value, so it needs no chunk files.
    description = read_description(attributes)
    stamps = {name: Array("float64", value, {}) for name, value in description.stamps.items()}
    for name, array in (layout.arrays | stamps).items():
        sizes = layout.sizes | array.inner
        root.create_array(
            layout.folders.get(name, name),
            shape=tuple(sizes.values()),
            chunks=tuple((layout.chunks | array.inner).values()),
            dtype=array.dtype,
            fill_value=array.fill,
            dimension_names=list(sizes),
            attributes=variable_attributes(name, layout, description.is_timed_alone),
            **shared,
        )
    for name, (dimension, values, described) in coordinates.items():
        root.create_array(
            name,
            shape=values.shape,
            chunks=values.shape,
            dtype=str if values.dtype == object else values.dtype,
            dimension_names=[dimension],
            attributes={**described},
            config={"write_empty_chunks": True},
            **shared,
        )[:] = values
    # That consolidation is not yet in the specification.
    with warnings.catch_warnings(action="ignore"):
        zarr.consolidate_metadata(root.store)
    return {key: buffer.to_bytes() for key, buffer in files.items()}
