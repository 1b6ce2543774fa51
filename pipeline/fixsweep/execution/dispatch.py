"""Feed blocks to a Dask client through a bounded window, and follow them through their futures."""

import queue
import time
import uuid
from collections.abc import Iterator
from contextlib import suppress
from itertools import count, islice
from typing import Any

from distributed import Client, Future, KilledWorker

from fixsweep.errors import WorkError, shortened
from fixsweep.execution.job import Outcome
from fixsweep.execution.ledger import Ledger
from fixsweep.execution.worker import build, task_function

_POLL = 1.0
_FIRST_NOTICE = 10.0
_LOST = "The connection to the Dask scheduler was lost."


class Dispatcher:
    def __init__(self, client: Client, ledger: Ledger, local: bool, capacity: int, wait: float) -> None:
        """`local` is our own cluster. It may grow to `capacity` workers; `wait` is how long to go on without any."""
        self.client, self.ledger, self.local, self.capacity, self.wait = client, ledger, local, capacity, wait
        self.key = f"fixsweep-{uuid.uuid4().hex}"
        self.function, self.serial = task_function(), count()
        self.running: dict[Future, int] = {}
        self.finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self.threads = 0
        self.last_poll, self.last_worker, self.next_notice = 0.0, time.monotonic(), _FIRST_NOTICE

    def run(self) -> None:
        try:
            self.client.set_metadata([self.key], self.ledger.job.pickled())
            if not self.local:
                self._check_workers()
            self._drain(self.ledger.queue)
            while self.ledger.suspects:
                self._drain(iter([self.ledger.suspects.popleft()]))
        except Exception as error:
            if self.client.status != "running" or isinstance(error, OSError):
                raise WorkError(_LOST) from None
            raise
        finally:
            self._release()

    def _check_workers(self) -> None:
        """Those that are here now; later ones check themselves before their first block."""
        for address in self.client.nthreads():
            self._submit(-1, workers=[address], allow_other_workers=True)
        self._drain(iter(()))

    def _submit(self, number: int, **placement: Any) -> None:
        key = (self.key, next(self.serial))
        future = self.client.submit(
            self.function, build(), self.key, number, self.local, key=key, pure=False, **placement
        )
        self.running[future] = number
        future.add_done_callback(self.finished.put)

    def _drain(self, numbers: Iterator[int]) -> None:
        while True:
            self._watch_workers()
            # One running and one waiting for each core; our own workers already have two threads to a core.
            window = max(self.threads, self.capacity, 1) * (1 if self.local else 2)
            for number in islice(numbers, max(window - len(self.running), 0)):
                self._submit(number)
            if not self.running:
                return
            with suppress(queue.Empty):
                self._collect(self.finished.get(timeout=_POLL))

    def _collect(self, future: Future) -> None:
        number = self.running.pop(future)
        if future.cancelled():
            raise WorkError(
                _LOST if self.client.status != "running" else "The Dask scheduler dropped the sweep's tasks."
            )
        try:
            # Without a limit, a result that died with its worker would be awaited with nobody watching.
            outcome = Outcome(**future.result(timeout=5))
        except TimeoutError:
            self.running[future] = number
            future.add_done_callback(self.finished.put)
            return
        except KilledWorker:
            outcome = Outcome(error="its worker died, perhaps out of memory or from a crash in the operator")
        except Exception as error:
            outcome = Outcome(error=f"{type(error).__name__}: {shortened(error, 300)}")
        future.release()
        if number >= 0 or outcome.fatal:
            self.ledger.record(max(number, 0), outcome)

    def _watch_workers(self) -> None:
        if self.client.status != "running":
            raise WorkError(_LOST)
        now = time.monotonic()
        if now - self.last_poll < _POLL:
            return
        self.last_poll, self.threads = now, sum(self.client.sync(self._threads, callback_timeout=60).values())
        if self.threads:
            self.last_worker, self.next_notice = now, _FIRST_NOTICE
        idle = now - self.last_worker
        if idle > self.wait:
            raise WorkError(f"No worker has been connected for {idle:.0f} s. Start workers, or raise --wait.")
        if idle > self.next_notice:
            self.next_notice = min(self.next_notice * 3, self.next_notice + 1800)
            self.ledger.reporter.say(f"No worker has been connected for {idle:.0f} s; still waiting for one.")

    async def _threads(self) -> dict[str, int]:
        return await self.client.nthreads()

    def _release(self) -> None:
        """Leave nothing behind on a scheduler that outlives the sweep."""
        for future in self.running:
            future.release()
        if self.client.status == "running":
            with suppress(Exception):
                self.client.sync(self.client.scheduler.set_metadata, keys=[self.key], value=None, callback_timeout=3)
