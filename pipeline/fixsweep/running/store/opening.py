"""A store, a copy of one that xarray wrote, or a NetCDF export, as a Dataset."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import xarray as xr

from fixsweep.errors import Damaged, InputError, SweepWarning, WorkError, shortened
from fixsweep.running.store import damage
from fixsweep.running.store.addresses import file_kind, locate
from fixsweep.running.store.direct import CopyReader, OwnReader, lazily
from fixsweep.running.store.folder import Folder
from fixsweep.running.store.location import Location
from fixsweep.running.store.metadata import ORPHANED, find_store, is_foreign, open_store
from fixsweep.running.store.root import ROOT, is_orphan, read_metadata, root_attributes
from fixsweep.running.store.store import Store
from fixsweep.running.store.unsafe_names import unportable

_GUARDED = "read_by_fixsweep"  # in a dataset's encoding
_RESTORED = "attributes_checked_by_fixsweep"  # likewise


def open_dataset(location: Location) -> xr.Dataset:
    if isinstance(location, Folder) and file_kind(location.path) == "NetCDF":
        return _with_plain_labels(_open_export(location))
    ds = _open_copy(location) if is_foreign(location) else _open_own(location)
    ds.encoding |= {"source": str(getattr(location, "path", location)), _GUARDED: True}
    return ds


def _open_own(location: Location) -> xr.Dataset:
    store, attributes = open_store(location).store, root_attributes(location)
    _require_own_folders(location, [*store.layout.sizes, *store.layout.folders.values()])
    if files := damage.damaged_metadata(store):
        raise InputError(str(Damaged(location, files[0], "missing or damaged")))
    ds = _open_zarr(location)
    _require_own_folders(location, [*map(str, ds.variables), "index"])
    ds = ds.rename_vars(
        {folder: name for name, folder in store.layout.folders.items() if folder != name}
    )
    ds.attrs = {name: value for name, value in attributes.items() if name != "coordinates"}
    ds = _with_plain_labels(ds.set_coords(attributes.get("coordinates", "").split()))
    ds = ds.assign(
        {name: lazily(name, ds[name].variable, OwnReader(store, name)) for name in _results(store)}
    )
    return ds.assign(
        {name: item.chunk(item.encoding["preferred_chunks"]) for name, item in _unread(ds).items()}
    )


def _results(store: Store) -> list[str]:
    return [name for name in store.layout.arrays if "/" not in name]


def _unread(ds: xr.Dataset) -> dict[str, xr.Variable]:
    return {
        str(name): item.variable
        for name, item in ds.data_vars.items()
        if item.chunks is None and item.ndim
    }


def _open_copy(location: Location) -> xr.Dataset:
    if is_orphan(location):
        warnings.warn(f"{location}: {ORPHANED}", SweepWarning, 4)
    ds = _with_plain_labels(_open_zarr(location))
    return ds.assign(
        {
            name: lazily(name, item, CopyReader(location, name, item))
            for name, item in _unread(ds).items()
        }
    )


def _open_zarr(location: Location) -> xr.Dataset:
    """With its coordinates in memory, and its other variables not yet read."""
    try:
        ds = xr.open_zarr(location.zarr_store(), chunks=None)
        return ds.assign_coords(
            {name: item.variable.compute() for name, item in ds.coords.items() if item.ndim < 2}
        )
    except (ValueError, RuntimeError, KeyError, OSError) as error:
        raise InputError(
            f"{location}: it is damaged ({shortened(error)}). Run its sweep again with --verify."
        ) from None


def _with_plain_labels(ds: xr.Dataset) -> xr.Dataset:
    """Text as Python's strings. `idxmin` cannot put a NaN among those of NumPy."""
    texts = {name: item.variable for name, item in ds.coords.items() if item.dtype.kind in "TU"}
    return ds.assign_coords(
        {name: (item.dims, item.values.astype(object), item.attrs) for name, item in texts.items()}
    )


def _open_export(file: Folder) -> xr.Dataset:
    try:
        return xr.open_dataset(file.path, chunks={})
    except (ValueError, OSError, ImportError) as error:
        raise InputError(
            f"{file}: this NetCDF file cannot be opened ({shortened(error)}). Export it again, or "
            "give the store."
        ) from None


def _require_own_folders(location: Location, arrays: list[str]) -> None:
    """In a copy that merged two folders, one array would show the other's values."""
    folders = {name.partition("/")[0]: None for name in arrays}
    if (causes := unportable(folders)) and not {*folders} <= {*location.names()}:
        raise InputError(
            f"{location}: a folder was lost in copying, as {min(causes.values())}. Copy a zip of "
            "it."
        )


def with_own_attributes(ds: xr.Dataset) -> xr.Dataset:
    """Plain xarray may have opened a store whose attributes `to_zarr(mode="a")` had replaced."""
    if {_GUARDED, _RESTORED} & ds.encoding.keys() or (store := _store_of(ds)) is None:
        return ds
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


def require_whole(ds: xr.Dataset, pending_will_do: bool = False) -> None:
    """Refuses the losses of its store that reading the dataset would not show."""
    if (store := _store_of(ds)) is None:
        return
    files = (
        []
        if pending_will_do
        else [file for own in damage.lost_statuses(store).values() for file in own]
    )
    if _GUARDED not in ds.encoding:  # plain xarray opened it
        missing = damage.missing_values(store).items()
        files += [
            file for chunk, own in missing if damage.has_results(store, chunk) for file in own
        ]
        files += damage.damaged_metadata(store)
    if files:
        raise InputError(str(Damaged(store.location, files[0], "missing")))


@contextmanager
def naming_damage(ds: xr.Dataset) -> Iterator[None]:
    """Damage that is met while the dataset is read becomes an InputError, which names the file if
    it can.
    """
    try:
        yield
    except Damaged as error:
        raise InputError(str(error)) from None
    except (ValueError, RuntimeError, OSError) as error:
        if isinstance(error, InputError | WorkError) or not damage.arose_in_reading(error):
            raise
        if store := _store_of(ds):
            for files in damage.damaged_chunks(store).values():
                raise InputError(str(Damaged(store.location, files[0]))) from None
        raise InputError(
            f"A chunk cannot be read ({shortened(error)}). `fixsweep status STORE --verify` names "
            "the file, and running the sweep again with --verify mends it."
        ) from None


def _store_of(ds: xr.Dataset) -> Store | None:
    """The one that the dataset was opened from, if it is still there."""
    with suppress(InputError, WorkError):
        found = find_store(locate(ds.encoding["source"])) if "source" in ds.encoding else None
        return found.store if found and ds.attrs.get("store_id") in (None, found.store.id) else None
    return None
