"""Questions to a running cluster. Each has a time limit, since any peer may be gone or frozen."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from distributed import Client, Future, Scheduler

from fixsweep.errors import counted, shortened
from fixsweep.running.work.activity import STORE
from fixsweep.running.work.progress import duration

_LIMIT = 5.0
_MOST_ASKED = 50


def census(client: Client, seconds: float = _LIMIT) -> tuple[dict[str, Any], dict[str, list[Any]]]:
    """The scheduler's facts on each worker, and the tasks that it has given to each."""

    async def ask() -> tuple[dict[str, Any], dict[str, list[Any]]]:
        identity = await client.scheduler.identity(n_workers=-1)
        return identity["workers"], await client.scheduler.processing()

    return client.sync(ask, callback_timeout=seconds)


def results(client: Client, futures: list[Future]) -> dict[Future, Any]:
    """Of all these finished futures, or of none."""

    async def ask() -> list[Any]:
        return await client.gather(futures, asynchronous=True)

    with suppress(Exception, asyncio.CancelledError):
        return dict(zip(futures, client.sync(ask, callback_timeout=_LIMIT), strict=True))
    return {}


def dashboard_link(client: Client) -> str | None:
    def has_dashboard(dask_scheduler: Scheduler) -> bool:
        """A scheduler without one still lists the service, for its health page."""
        return any(
            "Bokeh" in type(item).__name__ for item in dask_scheduler.http_application.applications
        )

    async def ask() -> bool:
        return await client.run_on_scheduler(has_dashboard)

    with suppress(Exception):
        return client.dashboard_link if client.sync(ask, callback_timeout=_LIMIT) else None
    return None


def blocks_under_way(
    client: Client, key: str, addresses: list[str], name_of: Callable[[int], str]
) -> list[str]:
    """The oldest block of these workers that waits for the store, and the oldest other one."""

    def report(key: str) -> list[tuple[float, int, str]]:
        from fixsweep.running.clusters import worker

        return worker.under_way(key)

    async def ask_one(address: str) -> list[tuple[float, int, str, str]]:
        with suppress(Exception):
            answer = await asyncio.wait_for(client.run(report, key, workers=[address]), _LIMIT)
            return [(seconds, number, doing, address) for seconds, number, doing in answer[address]]
        return []

    async def ask() -> list[object]:
        return await asyncio.gather(*map(ask_one, addresses[:_MOST_ASKED]))

    blocks = [block for answer in client.sync(ask, callback_timeout=2 * _LIMIT) for block in answer]
    found = []
    for at_store in (True, False):
        if alike := [block for block in blocks if (block[2] == STORE) == at_store]:
            seconds, number, doing, address = max(alike)
            others = f" (and {counted(len(alike) - 1, 'more block')})" if len(alike) > 1 else ""
            found.append(
                f"{name_of(number)}{others}, begun {duration(seconds)} ago on "
                f"{shortened(address)}, is {doing}"
            )
    return found
