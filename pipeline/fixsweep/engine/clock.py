"""The clock that times runs."""

import time
from collections.abc import Callable

_COARSE = 1e-4  # seconds


def run_clock() -> Callable[[], float]:
    """The thread's CPU time; or the wall clock where that moves in ticks, as it does every 15.6 ms
    on Windows.
    """
    for _ in range(100):
        before = time.thread_time()
        if 0 < time.thread_time() - before < _COARSE:
            return time.thread_time
    return time.perf_counter
