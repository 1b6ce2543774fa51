"""Refusing what would not fit in memory, before it is read."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from fixsweep.errors import InputError

BYTES_A_CELL = 200  # its numbers, and what an analysis makes of them
_ALWAYS_FITS = 400_000_000


def require_memory(count: int, things: str = "cells", bytes_each: int = BYTES_A_CELL) -> None:
    if (needed := count * bytes_each) > _ALWAYS_FITS and needed > (allowed := _free() // 2):
        raise InputError(
            f"This needs {count:,} {things} in memory at once, about {needed / 1e9:,.1f} GB, and "
            f"may take {allowed / 1e9:,.1f} GB, half of what is free. Keep fewer with --select "
            "(in Python: ds.fixsweep.select)."
        )


def _free() -> int:
    """Within the limits of `ulimit`, and of a batch job or a container."""
    process = psutil.Process()
    used, free = process.memory_info(), [psutil.virtual_memory().available]
    if hasattr(psutil, "RLIMIT_AS") and (addresses := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free.append(addresses - used.vms)
    free += [limit - used.rss for limit in _limits_of_control_groups()]
    return max(min(free), 0)


def _limits_of_control_groups() -> Iterator[int]:
    with suppress(OSError):
        own = Path(Path("/proc/self/cgroup").read_text().rpartition("::/")[2].strip())
        for group in (own, *own.parents):
            with suppress(OSError, ValueError):  # "max" where there is none
                yield int(Path("/sys/fs/cgroup", group, "memory.max").read_text())
