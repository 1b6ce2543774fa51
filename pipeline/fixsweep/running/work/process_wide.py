"""Settings of the whole process, which sweeps on several threads may need at once."""

import ctypes
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import cache

from threadpoolctl import threadpool_limits

# For a process that we start. Each library reads its own as it loads; VECLIB is Apple's Accelerate.
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "MKL", "OPENBLAS")}
ONE_THREAD["VECLIB_MAXIMUM_THREADS"] = "1"
_ACCELERATE = "/System/Library/Frameworks/Accelerate.framework/Accelerate"
_SINGLE_THREADED = 1  # of its enum BLAS_THREADING


class Shared:
    """A setting and the count of those who need it: the first makes it, and the last undoes it.

    If each undid its own, one would take it from the other, who would then leave it on for good.
    """

    def __init__(self, setting: Callable[[], AbstractContextManager[object]]) -> None:
        self._setting, self._made = setting, ExitStack()
        self._users, self._lock = 0, threading.Lock()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._made.enter_context(self._setting())
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._made.close()


@contextmanager
def _limited_by_a_keeper() -> Iterator[None]:
    """threadpoolctl lets only the thread that set OpenBLAS's limit lift it, and ours leave in any
    order.
    """
    is_set, may_lift = threading.Event(), threading.Event()

    def keep() -> None:
        try:
            with threadpool_limits(1):
                is_set.set()
                may_lift.wait()
        finally:
            is_set.set()

    keeper = threading.Thread(target=keep, name="fixsweep BLAS limit", daemon=True)
    keeper.start()
    try:
        is_set.wait()
        yield
    finally:
        may_lift.set()
        keeper.join()


_limit_of_the_process = Shared(_limited_by_a_keeper)


@cache
def _accelerate() -> ctypes.CDLL | None:
    """NumPy's BLAS on Macs, which threadpoolctl does not know. It can be set from macOS 15 on."""
    with suppress(OSError):
        if sys.platform == "darwin":
            library = ctypes.CDLL(_ACCELERATE)
            return library if hasattr(library, "BLASSetThreading") else None
    return None


@contextmanager
def _accelerate_limited() -> Iterator[None]:
    with ExitStack() as stack:
        if library := _accelerate():
            stack.callback(library.BLASSetThreading, library.BLASGetThreading())
            library.BLASSetThreading(_SINGLE_THREADED)
        yield


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """For all computing of runs. More would oversubscribe the cores, and change the bits."""
    # MKL, OpenMP and Accelerate have a limit for each thread instead.
    with _limit_of_the_process, threadpool_limits(1), _accelerate_limited():
        yield
