"""The runs that are explored: read once, read again as they grow, and shared by every open page."""

import asyncio
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from fixsweep.errors import InputError, WorkError
from fixsweep.results.dataset import copies, outline
from fixsweep.results.dataset.loading import loaded
from fixsweep.results.dataset.standard_form import standardised
from fixsweep.running.store.addresses import locate
from fixsweep.status import Status
from fixsweep.views.explorer.snapshot import Snapshot
from fixsweep.views.explorer.store_watch import Activity, StoreWatch
from fixsweep.views.explorer.troubles import READING_ERRORS, explained

Result = TypeVar("Result")


class Source:
    """Holds the latest `Snapshot`, and the one thread in which pages have it read."""

    def __init__(self, opener: Callable[[], xr.Dataset], store: str | None) -> None:
        """`store` is where the whole dataset comes from, as a command would name it. Without one,
        `opener` gives the same dataset each time.
        """
        self._opener, self.store = opener, store
        self.watch = StoreWatch(store or _store_behind(opener()))
        self.activity = Activity.UNKNOWN
        self.trouble = ""
        """Why the snapshot may not be shown."""
        identity, ds = self.watch.identity(), standardised(opener())
        if store is None and isinstance(identity, str):  # it may have been replaced already
            identity = ds.attrs.get("store_id", identity)
        self.snapshot = Snapshot(ds, identity, self._require_store)
        # One thread: the page stays alive meanwhile, memory holds one answer, and the plotting
        # libraries need no more.
        self._worker = ThreadPoolExecutor(1, "fixsweep-explore")

    async def work(self, function: Callable[..., Result], *arguments: Any) -> Result:
        return await asyncio.wrap_future(self._worker.submit(function, *arguments))

    def refresh(self, always: bool = False) -> None:
        """Reads the store again if a run has ended since, or if it is another store."""
        try:
            self._refresh(always or bool(self.trouble) or self.snapshot.is_spoilt)
            self.trouble = ""
        except Exception as error:  # the page must say so, and go on looking
            self.trouble = explained(error)

    def _refresh(self, always: bool) -> None:
        identity = self.watch.identity()
        if self.store is None:
            self._require_store(self.snapshot.identity)
        always = always or identity != self.snapshot.identity
        if not always and not self._may_grow():
            return
        # Before the runs, or a sweep that ends between the two would pass for stopped.
        activity = self.watch.activity()
        ds = standardised(self._opener())
        if always or not self._has_same_statuses(ds):
            snapshot = Snapshot(ds, identity, self._require_store)
            self._require_store(identity)
            self.snapshot = snapshot
        self.activity = activity

    def _require_store(self, identity: Hashable) -> None:
        if self.watch.identity() == identity:
            return
        fix = (
            "The page will show what is there now."
            if self.store
            else "Open it again with fixsweep.open, and explore that."
        )
        raise WorkError(f"{self.watch.address}: the store was replaced or removed. {fix}")

    def _may_grow(self) -> bool:
        """A resumed sweep runs its failed runs again."""
        return any(self.snapshot.counts.get(status) for status in (Status.PENDING, Status.FAILED))

    def _has_same_statuses(self, ds: xr.Dataset) -> bool:
        with suppress(*READING_ERRORS):
            if outline.is_outline(ds) or outline.is_outline(self.snapshot.ds):
                return copies.outcomes(loaded(ds)).tolist() == list(self.snapshot.counts.values())
            return np.array_equal(
                ds["status"].values, self.snapshot.ds["status"].values, equal_nan=True
            )
        return False

    def close(self) -> None:
        self._worker.shutdown(wait=False, cancel_futures=True)


def _store_behind(ds: xr.Dataset) -> str | None:
    """From which a user's dataset still has values to read."""
    if outline.is_outline(ds):
        parts = outline.parts_of(ds).by_label.values()
        variables = [item for own in parts for item in own.values()]
    else:
        variables = list(ds.variables.values())
    # `chunks` would miss what xarray reads lazily without Dask.
    if "source" in ds.encoding and not all(item._in_memory for item in variables):
        with suppress(InputError):  # xarray opens more kinds of address
            locate(ds.encoding["source"])
            return ds.encoding["source"]
    return None
