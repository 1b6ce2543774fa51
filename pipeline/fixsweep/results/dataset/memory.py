"""Refusing what would not fit in memory, before it is read."""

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
    """Within the limits of a batch job or of `ulimit`, which Dask knows."""
    from distributed.system import memory_limit

    process = psutil.Process()
    free = min(psutil.virtual_memory().available, memory_limit() - process.memory_info().rss)
    if hasattr(psutil, "RLIMIT_AS") and (addresses := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free = min(free, addresses - process.memory_info().vms)
    return max(free, 0)
