"""The driver's account of the blocks: what to run next, what to try again, and when to give up."""

import math
import threading
from collections import Counter, deque
from collections.abc import Callable, Iterator

import numpy as np

from fixsweep.errors import WorkError
from fixsweep.running.store.survey import counts_by_chunk
from fixsweep.running.work.job import Outcome
from fixsweep.running.work.jobs import Jobs
from fixsweep.running.work.watchdog import Watchdog
from fixsweep.status import Status

_ATTEMPTS = 3
_PROBES = 8  # if this many blocks from all over the grid fail and none succeeds, all would
_MESSAGES = 20


class Cancelled(WorkError):
    """The user has stopped a submitted sweep."""


class Ledger:
    """The blocks that remain, and the counts and failures of those that have ended.

    The runner makes one, and whoever runs a block records its outcome here.
    """

    def __init__(self, jobs: Jobs, watchdog: Watchdog, check_lock: Callable[[], None]) -> None:
        self.jobs, self.check_lock = jobs, check_lock
        self.watchdog, self.reporter = watchdog, watchdog.reporter
        self.cancelled = threading.Event()
        self._pickled: bytes | None = None
        self.computed = self.reused = 0
        self.failures: dict[str, None] = {}
        self.suspects: deque[int] = deque()
        """Blocks to try again, each with nothing else running: a lost worker takes innocent blocks
        with it.
        """
        self._attempts: Counter[int] = Counter()
        order, self.runs, self._anything_works = _unfinished(jobs)
        self.count = len(order)
        """Blocks at the start; `runs` are those that remain."""
        self.queue: Iterator[int] = map(int, order)
        self._probes = set(order[:_PROBES].tolist()) if len(order) > _PROBES else {-1}

    def pickled(self) -> bytes:
        """The jobs for the workers, as they were when first asked for."""
        self._pickled = self._pickled or self.jobs.pickled()
        return self._pickled

    def check_wanted(self) -> None:
        if self.cancelled.is_set():
            raise Cancelled(
                f"{self.jobs.first.store.location}: the sweep was cancelled, and its finished "
                "runs are kept. Submit or run it again to resume."
            )

    def record(self, number: int, outcome: Outcome) -> None:
        block = self.jobs.block(number)
        self.check_lock()
        if outcome.fatal:
            raise WorkError(outcome.error)
        if outcome.error is None:
            self.computed += outcome.computed
            self.reused += outcome.reused
            self._anything_works |= outcome.computed + outcome.reused > 0
            self._settle(block.runs, outcome.failures)
        else:
            self._attempts[number] += 1
            if self._attempts[number] < _ATTEMPTS:
                self.suspects.append(number)
            else:
                job, _ = self.jobs.find(number)
                job.store.mark(block.chunks(), Status.FAILED)
                self._settle(block.runs, [f"a block of {block.algorithm.name}: {outcome.error}"])
        self.watchdog.block_finished(outcome.seconds)
        self._probes.discard(number)
        if not self._probes and not self._anything_works:
            raise WorkError(
                "Every block fails, so the sweep has stopped: "
                f"{outcome.error or outcome.failures[0]}"
            )

    def still_at_work(self) -> None:
        """For the driver's own work after the blocks."""
        self.check_wanted()
        self.check_lock()
        self.watchdog.block_finished(0)

    def _settle(self, runs: int, failures: list[str]) -> None:
        self.failures.update(dict.fromkeys(failures[: _MESSAGES - len(self.failures)]))
        self.runs -= runs
        self.reporter.advance(runs)


def _unfinished(jobs: Jobs) -> tuple[np.ndarray, int, bool]:
    """The blocks to run, those that failed before last; their runs; and whether any run has ever
    finished.
    """
    by_job = {job: counts_by_chunk(job.store) for job in jobs.each}
    order = _spread(len(jobs))
    if not any(by_job.values()):
        return order, jobs.sweep.runs, False
    pending: list[int] = []
    failed: list[int] = []
    runs = 0
    for number in order.tolist():
        job, own = jobs.find(number)
        block, counts = job.plan.block(own), by_job[job]
        found = sum(
            (counts[chunk] for chunk in block.chunks() if chunk in counts),
            np.zeros(len(Status), np.int64),
        )
        if found[Status.CONVERGED : Status.FAILED].sum() < block.cells:
            (failed if found[Status.FAILED] else pending).append(number)
            runs += block.runs
    written = (found for counts in by_job.values() for found in counts.values())
    finished = any(found[Status.CONVERGED : Status.FAILED].any() for found in written)
    return np.array(pending + failed, dtype=np.int64), runs, finished


def _spread(count: int) -> np.ndarray:
    """Golden-ratio steps through the blocks: a half-finished store is then a fair sample, and so is
    the rate.
    """
    step = max(round(count * 0.381966), 1)
    while math.gcd(step, count) != 1:
        step += 1
    return np.arange(count) * step % count
