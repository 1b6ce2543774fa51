"""Run first in each local worker, so that an operator's prints, and the processes that it starts,
behave as they do in the driver.
"""

import multiprocessing
import os
import signal

from fixsweep.running.work.log import treat_as_logs

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def dask_setup(worker: object) -> None:
    treat_as_logs("stdout", "stderr")
    # The platform's own, and not the one that started this worker.
    multiprocessing.set_start_method(None, force=True)
    if not hasattr(signal, "pthread_sigmask"):
        return
    # The worker starts with these blocked, and must stay deaf. A child would inherit the block, but
    # not a handler.
    for number in _SIGNALS:
        signal.signal(number, lambda *_: None)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _SIGNALS)
    os.register_at_fork(before=_hold, after_in_parent=_release, after_in_child=_hear_again)


def _hold() -> None:
    """Or a child that is terminated at once would lose the signal to the worker's handler."""
    signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)


def _release() -> None:
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _SIGNALS)


def _hear_again() -> None:
    for number in _SIGNALS:
        signal.signal(number, signal.SIG_DFL)
    _release()
