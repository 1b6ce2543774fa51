"""The driver's view of the workers: which can work, which cannot and why, and what left with those
that are gone.
"""

import time
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from fixsweep.errors import counted, shortened

Key = tuple[str, int]
"""Of a task: the sweep's name on the scheduler, and a serial number."""

_SILENCE = 10.0  # without a heartbeat; Dask spaces them out as workers grow in number
PAUSED = "paused for lack of memory"
SILENT = "not answering (frozen, cut off, or in a call that holds Python's GIL)"


@dataclass
class Member:
    threads: int = 0
    trouble: str | None = None
    memory: str = ""
    tasks: set[Key] = field(default_factory=set)
    busy_since: float | None = None
    """When it was first seen with a task."""
    finished_a_block: bool = False
    heartbeat: float = 0.0
    """By the scheduler's clock, so only its changes count."""
    unchanged_since: float | None = None


def _is_paused_and_idle(facts: dict[str, Any]) -> bool:
    is_paused = facts["status"] == "paused"
    return is_paused and not facts["metrics"].get("task_counts", {}).get("executing")


class Roster:
    def __init__(self, sweep_key: str) -> None:
        self.sweep_key = sweep_key
        self.members: dict[str, Member] = {}
        self.lost = 0

    def update(
        self, workers: dict[str, dict[str, Any]], processing: dict[str, list[Any]]
    ) -> list[Member]:
        """Take in the scheduler's account. Returns those that have left."""
        now, before = time.monotonic(), self.members
        # One may leave between the two answers.
        present = [address for address in workers if address in processing]
        members = {address: before.get(address) or Member() for address in present}
        for address, member in members.items():
            facts = workers[address]
            keys = (tuple(key) for key in processing[address] if isinstance(key, tuple | list))
            member.threads = facts["nthreads"]
            member.tasks = {key for key in keys if key[0] == self.sweep_key}
            if member.tasks and member.busy_since is None:
                member.busy_since = now
            if facts["last_seen"] != member.heartbeat:
                member.heartbeat, member.unchanged_since = facts["last_seen"], None
            elif member.unchanged_since is None:
                member.unchanged_since = now
            member.trouble = None
            if now - (member.unchanged_since or now) > _SILENCE + len(members) / 100:
                member.trouble = SILENT
            elif _is_paused_and_idle(facts):
                member.trouble = PAUSED
                member.memory = f", with a limit of {(facts['memory_limit'] or 0) / 1e6:,.0f} MB"
        self.members = members  # replaced whole, as the watchdog's thread reads it
        gone = [member for address, member in before.items() if address not in members]
        self.lost += len(gone)
        return gone

    @property
    def able(self) -> list[str]:
        return [address for address, member in self.members.items() if not member.trouble]

    @property
    def stranded(self) -> set[Key]:
        return {key for member in self.members.values() if member.trouble for key in member.tasks}

    def troubles(self) -> list[str]:
        members = self.members
        if not members:
            return [
                "no worker is connected" + (f" ({self.lost:,} left or died)" if self.lost else "")
            ]
        found = []
        counts = Counter(member.trouble for member in members.values() if member.trouble)
        for trouble, count in counts.items():
            address = next(
                address for address, member in members.items() if member.trouble == trouble
            )
            example = shortened(address) + (members[address].memory if trouble == PAUSED else "")
            verb, such = ("is", "at") if count == 1 else ("are", "such as")
            found.append(
                f"{count:,} of {counted(len(members), 'worker')} {verb} {trouble}, {such} {example}"
            )
        return found
