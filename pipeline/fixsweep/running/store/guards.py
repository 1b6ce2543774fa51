"""Keep an analysis from reading a damaged store without saying so."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import xarray as xr

from fixsweep.errors import Damaged, InputError, WorkError, shortened
from fixsweep.running.store import damage
from fixsweep.running.store.addresses import locate
from fixsweep.running.store.metadata import find_store
from fixsweep.running.store.store import Store

GUARDED = "read_by_fixsweep"  # in a dataset's encoding


def require_whole(ds: xr.Dataset, pending_will_do: bool = False) -> None:
    """Refuses the losses of its store that reading the dataset would not show."""
    if not (stores := stores_of(ds)):
        return
    is_guarded = GUARDED in ds.encoding  # or else plain xarray opened it
    files = []
    for store in stores:
        lost = {} if pending_will_do else damage.lost_statuses(store)
        missing = {} if is_guarded else damage.missing_values(store)
        lost |= {chunk: own for chunk, own in missing.items() if damage.has_results(store, chunk)}
        files += [file for own in lost.values() for file in own]
    if not is_guarded:
        files += damage.damaged_metadata(stores)
    if files:
        raise InputError(str(Damaged(stores[0].location, files[0], "missing")))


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
        for store in stores_of(ds):
            for files in damage.damaged_chunks(store).values():
                raise InputError(str(Damaged(store.location, files[0]))) from None
        raise InputError(
            f"A chunk cannot be read ({shortened(error)}). `fixsweep status STORE --verify` names "
            "the file, and running the sweep again with --verify mends it."
        ) from None


def stores_of(ds: xr.Dataset) -> list[Store]:
    """The boxes of the store that the dataset was opened from, if it is still there."""
    with suppress(InputError, WorkError):
        found = find_store(locate(ds.encoding["source"])) if "source" in ds.encoding else None
        if found and ds.attrs.get("store_id") in (None, found.stores[0].id):
            return found.stores
    return []
