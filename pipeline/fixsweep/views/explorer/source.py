"""The runs that are explored: read once, read again as they grow, and shared by every open page."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from fixsweep.results.dataset import copies
from fixsweep.results.dataset.loading import loaded
from fixsweep.results.dataset.outline import is_outline
from fixsweep.results.dataset.standard_form import standardised
from fixsweep.status import Status
from fixsweep.views.explorer.snapshot import Snapshot
from fixsweep.views.explorer.troubles import READING_ERRORS

Result = TypeVar("Result")


class Source:
    def __init__(self, opener: Callable[[], xr.Dataset], store: str | None) -> None:
        """`store` is where the whole dataset comes from, as a command would name it."""
        self._opener, self.store = opener, store
        self.snapshot = Snapshot(standardised(opener()))
        self.version = 0
        # One thread: the page stays alive meanwhile, memory holds one answer, and the plotting
        # libraries need no more.
        self._worker = ThreadPoolExecutor(1, "fixsweep-explore")

    async def work(self, function: Callable[..., Result], *arguments: Any) -> Result:
        return await asyncio.wrap_future(self._worker.submit(function, *arguments))

    @property
    def may_grow(self) -> bool:
        """A resumed sweep runs its failed runs again."""
        return any(self.snapshot.counts.get(status) for status in (Status.PENDING, Status.FAILED))

    def refresh(self, always: bool = False) -> None:
        """Reads the store again if a run has ended since."""
        ds = standardised(self._opener())
        if not always:
            with suppress(*READING_ERRORS):
                if self._has_same_statuses(ds):
                    return
        self.snapshot = Snapshot(ds)
        self.version += 1

    def _has_same_statuses(self, ds: xr.Dataset) -> bool:
        if is_outline(ds):
            return copies.outcomes(loaded(ds)).tolist() == list(self.snapshot.counts.values())
        return np.array_equal(
            ds["status"].values, self.snapshot.ds["status"].values, equal_nan=True
        )

    def close(self) -> None:
        self._worker.shutdown(wait=False, cancel_futures=True)
