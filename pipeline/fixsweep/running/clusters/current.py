"""The user's current Dask client, which Dask itself would take for any computation."""

import sys
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from distributed import Client


def current_client() -> "Client | None":
    if "distributed" in sys.modules:  # or else there is none, and importing it is slow
        from distributed import Client

        with suppress(ValueError):
            return Client.current()
    return None


def past_asynchronous_client() -> AbstractContextManager[object]:
    """Such a client cannot answer while we hold up its event loop, so threads compute instead."""
    if (client := current_client()) is None or not client.asynchronous:
        return nullcontext()
    import dask

    return dask.config.set(scheduler="threads")
