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
from fixsweep.running.clusters import inquiry
from fixsweep.running.clusters.batch_jobs import BatchJobs
from fixsweep.running.clusters.patience import Limits
from fixsweep.running.clusters.roster import Roster
from fixsweep.running.clusters.worker import build, task_function
from fixsweep.running.work.block_ledger import Ledger
from fixsweep.running.work.job import Outcome

_POLL = 1.0
_MANY_THREADS = 16
_COPIES = 3  # of one block at a time: it may be the block itself that silences its workers
# An adaptive cluster asks for a worker for every few seconds of work that it can see.
_BACKLOG = 10_000
_PRIORITY = -1  # or the user's other tasks would wait behind the whole backlog
_LOST = "The connection to the Dask scheduler was lost."


class Dispatcher:
    """The futures of the blocks under way.

    `Placement` runs one until the ledger has no block left.
    """

    def __init__(
        self,
        client: Client,
        ledger: Ledger,
        local: bool,
        wait: float | None,
        batch_jobs: BatchJobs | None = None,
    ) -> None:
        """`local` is our own cluster, and `wait` how long to go on without a worker."""
        self.client, self.ledger, self.local, self.batch_jobs = client, ledger, local, batch_jobs
        self.key = f"fixsweep-{uuid.uuid4().hex}"
        self.function, self.serial = task_function(), count()
        self.running: dict[int, list[Future]] = {}
        """The copies of each block under way. Negative numbers are checks of workers."""
        self.finished: queue.SimpleQueue[tuple[int, Future]] = queue.SimpleQueue()
        self.roster = Roster(self.key)
        self.limits = Limits(wait, batch_jobs.spec.least_lifetime if batch_jobs else None)
        self.threads, self.next_poll, self.last_seconds = 0, 0.0, 0.0
        self.preferred: list[str] | None = None
        """While some workers are in trouble, the others."""

    def run(self) -> None:
        try:
            with self.ledger.watchdog.asking(self._explain):
                self._watch_workers()
                self.client.set_metadata([self.key], self.ledger.pickled())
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
        for number, address in enumerate(self.roster.able, start=1):
            self._submit([-number], [address])
        self._drain(iter(()))

    def _submit(self, numbers: list[int], workers: list[str] | None) -> None:
        keys = [(self.key, next(self.serial)) for _ in numbers]
        place: dict[str, Any] = {"workers": workers, "allow_other_workers": True} if workers else {}
        arguments = zip(
            *((build(), self.key, number, self.local) for number in numbers), strict=True
        )
        futures = self.client.map(
            self.function, *arguments, key=keys, pure=False, priority=_PRIORITY, **place
        )
        for number, future in zip(numbers, futures, strict=True):
            self.running.setdefault(number, []).append(future)
            self._await(number, future)

    def _await(self, number: int, future: Future) -> None:
        future.add_done_callback(lambda done: self.finished.put((number, done)))

    def _drain(self, numbers: Iterator[int]) -> None:
        while True:
            self._watch_workers()
            self._fill(self._window(), numbers, self.preferred)
            if not self.local and not self.batch_jobs:
                # Tied to no worker, these stay in the scheduler's queue, where no death hits them.
                self._fill(_BACKLOG, numbers, None)
            if not self.running:
                return
            with suppress(queue.Empty):
                self._collect_all(self.finished.get(timeout=_POLL))

    def _window(self) -> int:
        """One running and one waiting for each core. Our own workers have two threads to a core."""
        threads = max(self.threads, self.batch_jobs.spec.workers if self.batch_jobs else 1)
        return threads if self.local else 2 * threads

    def _fill(self, window: int, numbers: Iterator[int], workers: list[str] | None) -> None:
        if batch := list(islice(numbers, max(window - len(self.running), 0))):
            self._submit(batch, workers)

    def _collect_all(self, first: tuple[int, Future]) -> None:
        """One exchange with the scheduler for many blocks costs little more than for one."""
        if self.threads >= _MANY_THREADS:
            # Each worker has another block in hand meanwhile.
            time.sleep(min(self.last_seconds / 10, 0.1))
        done = [first, *(self.finished.get() for _ in range(self.finished.qsize()))]
        results = inquiry.results(
            self.client, [future for _, future in done if future.status == "finished"]
        )
        for number, future in done:
            self._collect(number, future, results.get(future))

    def _collect(self, number: int, future: Future, result: dict[str, Any] | None) -> None:
        if future not in self.running.get(number, ()):
            return  # another copy came first
        if future.cancelled():
            raise WorkError(
                _LOST
                if self.client.status != "running"
                else "The Dask scheduler dropped the sweep's tasks."
            )
        try:
            # Without a limit, a result that died with its worker would be awaited with nobody
            # watching.
            outcome = Outcome(**(result or future.result(timeout=5)))
        except TimeoutError:
            self._await(number, future)
            self._copy(number)
            return
        except KilledWorker:
            outcome = Outcome(
                error="its worker died, perhaps out of memory or from a crash in the operator"
            )
        except Exception as error:
            outcome = Outcome(error=f"{type(error).__name__}: {shortened(error, 300)}")
        self.last_seconds = outcome.seconds
        for copy in self.running.pop(number):
            copy.release()
        if number >= 0 and outcome.worker in self.roster.members:
            self.roster.members[outcome.worker].finished_a_block = True
            self.limits.block_finished()
        if number >= 0 or outcome.fatal:
            self.ledger.record(max(number, 0), outcome)

    def _copy(self, number: int) -> None:
        """Dask leaves a task with a paused or frozen worker. Whichever copy ends first counts."""
        if self.preferred and len(self.running[number]) < _COPIES:
            self._submit([number], self.preferred)

    def _watch_workers(self) -> None:
        self.ledger.check_wanted()
        if self.client.status != "running":
            raise WorkError(_LOST)
        if time.monotonic() < self.next_poll:
            return
        try:
            census = inquiry.census(self.client, 30)
        except TimeoutError:  # it may be the driver that was suspended
            census = inquiry.census(self.client, 30)
        gone = self.roster.update(*census)
        members, able = self.roster.members, self.roster.able
        self.next_poll = time.monotonic() + _POLL * max(1, len(members) / 100)
        self.threads = sum(member.threads for member in members.values())
        self.preferred = able if len(able) < len(members) else None
        self.ledger.watchdog.without_workers = not able
        self.ledger.check_lock()
        if self.batch_jobs:
            self.batch_jobs.check()
        self.limits.check_workers(self.roster)
        blocks = {
            future.key: number
            for number, copies in self.running.items()
            for future in copies
            if number >= 0
        }
        for member in gone:
            self.limits.check_departure(
                member, (blocks[key] for key in member.tasks if key in blocks)
            )
        stranded = self.roster.stranded
        for number, copies in self.running.items():
            if all(future.key in stranded for future in copies):
                self._copy(number)

    def _explain(self) -> str:
        """For the watchdog, on its thread."""
        try:
            inquiry.census(self.client)
        except OSError:
            return "the Dask scheduler does not answer"
        members = self.roster.members.items()
        busy = [address for address, member in members if member.tasks and not member.trouble]
        reasons = self.roster.troubles() + inquiry.blocks_under_way(
            self.client, self.key, busy, self._name_of
        )
        if not reasons:
            reasons = [
                "the workers have begun none of the blocks; they may be starting, or busy with "
                "other tasks"
            ]
        return "; ".join(reasons + (self.batch_jobs.describe() if self.batch_jobs else []))

    def _name_of(self, number: int) -> str:
        if number < 0:
            return "a worker's check"
        return f"a block of {self.ledger.jobs.block(number).algorithm.name}"

    def _release(self) -> None:
        """Leave nothing behind on a scheduler that outlives the sweep."""
        self.ledger.watchdog.without_workers = False
        for copies in self.running.values():
            for future in copies:
                future.release()
        if self.client.status == "running":
            with suppress(Exception):
                self.client.sync(
                    self.client.scheduler.set_metadata,
                    keys=[self.key],
                    value=None,
                    callback_timeout=3,
                )
