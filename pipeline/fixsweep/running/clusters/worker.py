"""What runs on a Dask worker. It fetches the jobs once and checks itself before its first block."""

import hashlib
import multiprocessing
import pickle
import threading
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from fixsweep.running.work.activity import activity
from fixsweep.running.work.job import Outcome
from fixsweep.running.work.jobs import Jobs
from fixsweep.running.work.process_wide import one_blas_thread
from fixsweep.version import __version__

_NOT_COMPUTING = ("theory", "results", "views", "studies", "cli", "shipped")
_jobs: dict[str, Jobs | str] = {}
# By thread: the sweep, the block and when it began.
_under_way: dict[int, tuple[str, int, float]] = {}
_fetching, _computing = threading.Lock(), threading.Lock()


@cache
def build() -> str:
    """The version and a hash of the source, since two checkouts of one version may differ."""
    package = Path(__file__).resolve().parents[2]
    files = (
        path
        for path in sorted(package.glob("*/**/*.py"))
        if path.relative_to(package).parts[0] not in _NOT_COMPUTING
    )
    sources = (path.read_text("utf-8") for path in files)
    return f"{__version__}+{hashlib.sha256(''.join(sources).encode()).hexdigest()[:8]}"


def task_function() -> Callable[[str, str, int, bool], dict[str, object]]:
    """A local function is pickled by value: the scheduler needs no fixsweep, and a worker without
    it can say so.
    """

    def block(expected: str, key: str, number: int, in_turns: bool) -> dict[str, object]:
        try:
            from fixsweep.running.clusters import worker

            found = worker.build()
        except ImportError as error:
            found = f"none that can be imported ({error})"
        if found == expected:
            return worker.work(key, number, in_turns)
        error_text = (
            f"A worker has another fixsweep: {found}, where the driver has {expected}. Install "
            "the same there."
        )
        return {"error": error_text, "fatal": True}

    return block


def work(key: str, number: int, in_turns: bool) -> dict[str, Any]:
    """Run a block; a negative number only checks the worker.

    With `in_turns`, one thread computes at a time.
    """
    from distributed import get_worker

    _under_way[threading.get_ident()] = key, number, time.monotonic()
    try:
        return vars(_attempt(key, number, in_turns)) | {"worker": get_worker().address}
    finally:
        del _under_way[threading.get_ident()]


def under_way(key: str) -> list[tuple[float, int, str]]:
    """The age, number and activity of each of this sweep's blocks here."""
    return [
        (time.monotonic() - started, number, activity(thread) or "loading the sweep")
        for thread, (sweep, number, started) in _under_way.copy().items()
        if sweep == key
    ]


def _attempt(key: str, number: int, in_turns: bool) -> Outcome:
    with _fetching:
        if key not in _jobs:
            while len(_jobs) > 3:
                del _jobs[next(iter(_jobs))]
            _jobs[key] = _admit(key)
        jobs = _jobs[key]
    if isinstance(jobs, str):
        return Outcome(error=jobs, fatal=True)
    if number < 0:
        return Outcome()
    with one_blas_thread():  # for the block alone, as the worker may be the user's
        return jobs.attempt(number, _computing if in_turns else None)


def _admit(key: str) -> Jobs | str:
    """The jobs, or why this worker cannot do it."""
    from distributed import get_worker
    from distributed.utils import sync

    worker = get_worker()
    # Or an operator could start no process; the nanny still ends us.
    multiprocessing.current_process().daemon = False
    try:
        jobs: Jobs = pickle.loads(sync(worker.loop, worker.scheduler.get_metadata, keys=[key]))
        for function in jobs.sweep.code.values():
            function.prepare()
        donors = (donor.store for donor in jobs.first.donors)
        for store in {item.location: item for item in (jobs.first.store, *donors)}.values():
            if not store.visible():
                return (
                    f"A worker cannot see {store.location}. Put the store on a shared file "
                    "system, or on S3."
                )
    except Exception as error:
        return f"A worker cannot start on the sweep: {error}"
    return jobs
