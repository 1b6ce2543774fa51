"""A store, a copy of one that xarray wrote, or a NetCDF export, as a Dataset or a DataTree."""

import warnings
from collections.abc import Mapping
from typing import Any

import xarray as xr

from fixsweep.errors import Damaged, InputError, SweepWarning, shortened
from fixsweep.running.store import damage
from fixsweep.running.store.addresses import file_kind
from fixsweep.running.store.direct import CopyReader, OwnReader, StampReader, lazily
from fixsweep.running.store.folder import Folder
from fixsweep.running.store.guards import GUARDED, stores_of
from fixsweep.running.store.layout import INDEX
from fixsweep.running.store.location import Location
from fixsweep.running.store.metadata import ORPHANED, is_foreign, open_store
from fixsweep.running.store.root import ROOT, holds_runs, is_orphan, read_metadata, root_attributes
from fixsweep.running.store.store import Store
from fixsweep.running.store.unsafe_names import unportable

_RESTORED = "attributes_checked_by_fixsweep"  # likewise
_TOP = "/"

Groups = dict[str, xr.Dataset]
"""By path. A box has only the top one."""


def open_dataset(location: Location) -> xr.Dataset | xr.DataTree:
    if isinstance(location, Folder) and file_kind(location.path) == "NetCDF":
        return _open_export(location)
    groups = _open_copy(location) if is_foreign(location) else _open_own(location)
    for ds in groups.values():
        ds.encoding |= {"source": str(getattr(location, "path", location)), GUARDED: True}
    return _as_one(groups)


def _as_one(groups: Groups) -> xr.Dataset | xr.DataTree:
    root = groups[_TOP]
    return root if "status" in root or len(groups) == 1 else xr.DataTree.from_dict(groups)


def _open_own(location: Location) -> Groups:
    stores, description = open_store(location)
    attributes = root_attributes(location)
    for layout in (store.layout for store in stores):
        _require_own_folders(location, [*map(layout.path, layout.sizes), *layout.folders.values()])
    if files := damage.damaged_metadata(stores):
        raise InputError(str(Damaged(location, files[0], "missing or damaged")))
    opened = _open_zarr(location, is_tree=bool(stores[0].layout.group))
    root = opened[_TOP].set_coords(attributes.pop("coordinates", "").split())
    root.attrs = attributes
    groups = {_TOP: root}
    for store in stores:
        path = _TOP + store.layout.group
        groups[path] = _read_directly(groups.get(path, opened[path]), store, description.stamps)
    return groups


def _read_directly(ds: xr.Dataset, store: Store, stamps: Mapping[str, float]) -> xr.Dataset:
    layout, location = store.layout, store.location
    others = [] if layout.group else ["index"]
    _require_own_folders(location, [*(layout.path(str(name)) for name in ds.variables), *others])
    results = {
        name: path.removeprefix(layout.path(""))
        for name, path in layout.folders.items()
        if name not in INDEX
    }
    ds = ds.rename_vars({folder: name for name, folder in results.items() if folder != name})
    ds = _with_plain_labels(ds)
    direct = {name: lazily(name, ds.variables[name], OwnReader(store, name)) for name in results}
    for name, value in stamps.items():
        if name in ds and location.names(layout.path(name)) == [ROOT]:
            item = ds.variables[name]
            direct[name] = lazily(
                name, item, StampReader(value, item.shape, item.encoding["chunks"])
            )
    ds = ds.assign(direct)
    return ds.assign(
        {name: item.chunk(item.encoding["preferred_chunks"]) for name, item in _unread(ds).items()}
    )


def _unread(ds: xr.Dataset) -> dict[str, xr.Variable]:
    return {
        str(name): item.variable
        for name, item in ds.data_vars.items()
        if item.chunks is None and item.ndim
    }


def _open_copy(location: Location) -> Groups:
    if is_orphan(location):
        warnings.warn(f"{location}: {ORPHANED}", SweepWarning, 4)
    groups = _open_zarr(location, is_tree=not holds_runs(location))
    for path, ds in groups.items():
        readers = {
            name: lazily(name, item, CopyReader(location, f"{path}/{name}".lstrip(_TOP), item))
            for name, item in _unread(ds).items()
        }
        groups[path] = _with_plain_labels(ds.assign(readers))
    return groups


def _open_zarr(location: Location, is_tree: bool) -> Groups:
    """With the coordinates in memory, and the other variables not yet read."""
    source: Any = location.zarr_store()
    try:
        if is_tree:
            groups = xr.open_groups(source, engine="zarr", chunks=None)
        else:
            groups = {_TOP: xr.open_zarr(source, chunks=None)}
        return {path: _with_coordinates_read(ds) for path, ds in groups.items()}
    except (ValueError, RuntimeError, KeyError, OSError) as error:
        raise InputError(
            f"{location}: it is damaged ({shortened(error)}). Run its sweep again with --verify."
        ) from None


def _with_coordinates_read(ds: xr.Dataset) -> xr.Dataset:
    return ds.assign_coords(
        {name: item.variable.compute() for name, item in ds.coords.items() if item.ndim < 2}
    )


def _with_plain_labels(ds: xr.Dataset) -> xr.Dataset:
    """Text as Python's strings. `idxmin` cannot put a NaN among those of NumPy."""
    texts = {name: item.variable for name, item in ds.coords.items() if item.dtype.kind in "TU"}
    return ds.assign_coords(
        {name: (item.dims, item.values.astype(object), item.attrs) for name, item in texts.items()}
    )


def _open_export(file: Folder) -> xr.Dataset | xr.DataTree:
    from dask.utils import SerializableLock
    from h5py import is_hdf5

    # Even where netCDF4 is installed, which on Windows opens no path with an accent.
    engine = "h5netcdf" if is_hdf5(file.path) else None
    try:
        # Not open_groups, which gives the arrays of all groups the same names in Dask. With its
        # own lock, xarray 2026.12 shares handles by path, and so reads a file that was replaced.
        lock: dict[str, Any] = {"lock": SerializableLock(__name__)} if engine else {}
        groups = xr.open_datatree(file.path, engine=engine, chunks={}, **lock).to_dict()
    except (ValueError, OSError, ImportError) as error:
        raise InputError(
            f"{file}: this NetCDF file cannot be opened ({shortened(error)}). Export it again, or "
            "give the store."
        ) from None
    for ds in groups.values():
        for attributes in (ds.attrs, *(variable.attrs for variable in ds.variables.values())):
            # h5netcdf leaves a text of one character, or of none, as bytes.
            short = {key: value for key, value in attributes.items() if isinstance(value, bytes)}
            attributes |= {key: value.decode(errors="replace") for key, value in short.items()}
    return _as_one({path: _with_plain_labels(ds) for path, ds in groups.items()})


def _require_own_folders(location: Location, paths: list[str]) -> None:
    """In a copy that merged two folders, one array would show the other's values."""
    parent = paths[0].rpartition("/")[0]
    below = (path.removeprefix(f"{parent}/").partition("/")[0] for path in paths)
    folders = dict.fromkeys(below)
    if (causes := unportable(folders)) and not {*folders} <= {*location.names(parent)}:
        raise InputError(
            f"{location}: a folder was lost in copying, as {min(causes.values())}. Copy a zip of "
            "it."
        )


def with_root_attributes(runs: xr.Dataset | xr.DataTree) -> xr.Dataset | xr.DataTree:
    """Groups that were taken out of their tree have left its attributes behind."""
    root = runs.root if isinstance(runs, xr.DataTree) else runs
    if "store_id" in root.attrs:
        return runs
    nodes = runs.subtree if isinstance(runs, xr.DataTree) else [runs]
    encoding = next((node.encoding for node in nodes if "source" in node.encoding), {})
    bare = xr.Dataset()
    bare.encoding = encoding
    if not (stores := stores_of(bare)) or not stores[0].layout.group:
        return runs
    runs = runs.copy(deep=False)
    runs.attrs = root_attributes(stores[0].location) | root.attrs | runs.attrs
    runs.encoding = encoding | runs.encoding
    return runs


def with_own_attributes(ds: xr.Dataset) -> xr.Dataset:
    """Plain xarray may have opened a store whose attributes `to_zarr(mode="a")` had replaced."""
    if {GUARDED, _RESTORED} & ds.encoding.keys() or not (stores := stores_of(ds)):
        return ds
    store = stores[0]
    ds = ds.copy()
    ds.encoding[_RESTORED] = True  # so that a dataset derived from it keeps its own tolerance
    written = (read_metadata(store.location, ROOT) or {}).get("attributes", {})
    own = root_attributes(store.location)
    if own != written and all(
        ds.attrs.get(name) == value for name, value in written.items() if name != "coordinates"
    ):
        ds = ds.set_coords([name for name in own.pop("coordinates", "").split() if name in ds])
        ds.attrs = own | {name: value for name, value in ds.attrs.items() if name not in written}
    return ds
