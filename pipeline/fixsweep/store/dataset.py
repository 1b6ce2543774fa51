"""A store as an xarray Dataset."""

import xarray as xr

from fixsweep.errors import InputError, shortened
from fixsweep.store.location import Location
from fixsweep.store.metadata import open_store


def open_dataset(location: Location) -> xr.Dataset:
    open_store(location)
    try:
        return xr.open_zarr(location.zarr_store())
    except (ValueError, RuntimeError, KeyError) as error:
        raise InputError(
            f"{location}: it is damaged ({shortened(error)}). Run its sweep again with --verify."
        ) from None
