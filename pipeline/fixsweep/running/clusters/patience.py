"""When waiting for workers has become hopeless. A long queue never is."""

import math
import time
from collections import Counter
from collections.abc import Iterable

from fixsweep.errors import WorkError
from fixsweep.running.clusters.roster import PAUSED, Member, Roster
from fixsweep.running.work.progress import duration

_WAIT = 300.0
_WHOLE_LIVES = 2  # one might be a slow node
_HANDOVERS = 5  # more than the deaths after which Dask gives a task up by itself


class Limits:
    """How long the sweep has gone without a worker or a finished block.

    `Dispatcher` asks it whether to give up.
    """

    def __init__(self, wait: float | None, lifetime: float | None) -> None:
        """`wait` is the user's.

        `lifetime` is the least that a batch job's worker lives; None if there are no jobs.
        """
        self.wait, self.lifetime = wait, lifetime
        self._unable_since: float | None = None
        self._connected = False
        self._whole_lives = 0
        self._handovers: Counter[int] = Counter()

    def block_finished(self) -> None:
        self._unable_since = None

    def check_workers(self, roster: Roster) -> None:
        now, connected = time.monotonic(), bool(roster.members)
        if roster.able:
            self._unable_since = None
            return
        if self._unable_since is None or connected != self._connected:
            self._unable_since, self._connected = now, connected
        if (idle := now - self._unable_since) <= (self.wait or self._default_wait(roster)):
            return
        if not connected:
            raise WorkError(
                f"No worker has been connected for {duration(idle)}. Start workers, or raise "
                "--wait."
            )
        paused = any(member.trouble == PAUSED for member in roster.members.values())
        fix = "Give them more memory." if paused else "Restart them, or raise --wait."
        raise WorkError(
            f"No worker has been able to work for {duration(idle)}: "
            f"{'; '.join(roster.troubles())}. {fix}"
        )

    def _default_wait(self, roster: Roster) -> float:
        if not roster.members:
            return math.inf if self.lifetime else _WAIT
        # A silent worker may be deep in the user's function.
        all_paused = all(member.trouble == PAUSED for member in roster.members.values())
        return _WAIT if all_paused else math.inf

    def check_departure(self, member: Member, blocks: Iterable[int]) -> None:
        """Dask hands a retired worker's blocks to the next, however often, and counts nothing."""
        blocks = set(blocks)
        if member.finished_a_block or member.busy_since is None or not blocks:
            return
        spent = time.monotonic() - member.busy_since
        self._handovers.update(blocks)
        self._whole_lives += self.lifetime is not None and spent > 0.8 * self.lifetime
        if self._whole_lives >= _WHOLE_LIVES:
            raise WorkError(
                f"A block takes longer than a job lasts: {self._whole_lives} workers retired "
                f"after {duration(spent)} without finishing one. Raise walltime in the cluster "
                "file, or lower record.runs_per_block."
            )
        if max(self._handovers[number] for number in blocks) >= _HANDOVERS:
            raise WorkError(
                f"{_HANDOVERS} workers in turn left before they finished one block, the last "
                f"after {duration(spent)}. Let workers live longer, or lower "
                "record.runs_per_block."
            )
