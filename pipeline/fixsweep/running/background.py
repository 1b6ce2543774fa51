"""A sweep whose driver runs on a thread, beside the user's work."""

import atexit
import threading
import warnings
import weakref
from dataclasses import replace

import xarray as xr

from fixsweep.errors import SweepWarning, WorkError
from fixsweep.running.runner import Runner, Summary
from fixsweep.running.store.opening import open_dataset
from fixsweep.running.work.block_ledger import Cancelled, Ledger
from fixsweep.running.work.live_bar import LiveBar, is_in_notebook
from fixsweep.running.work.progress import percent
from fixsweep.status import Status

_AT_EXIT = 30.0  # seconds for a sweep to stop in order
# `atexit` comes after Python has shut the pools of threads, without which Dask cannot stop.
_before_exit = getattr(threading, "_register_atexit", atexit.register)


def complain_of_failures(summary: Summary) -> None:
    """To the caller of `run` or of `result`."""
    if summary.complete:
        return
    message = f"{summary}. {' '.join(summary.failures[:3])}"
    if summary.counts[Status.FAILED] == sum(summary.counts.values()):
        raise WorkError(message)
    warnings.warn(message, SweepWarning, stacklevel=3)


class SweepJob:
    """A sweep under way, and then its outcome. `fixsweep.submit` makes one for the user.

    Making it waits until the store is open. Checking a sweep and a store calls the user's code and
    changes the filters of warnings, which is harmless only while the user's thread stands still.
    """

    def __init__(self, runner: Runner) -> None:
        self._location, self._runs = runner.location, runner.loaded.sweep.runs
        self._ledger: Ledger | None = None
        self._outcome: Summary | BaseException | None = None
        self._ready, self._ended = threading.Event(), threading.Event()
        self._cancelled = threading.Event()
        has_bar = is_in_notebook() and not runner.reporter.quiet
        self._bar = LiveBar(lambda: self.progress) if has_bar else None
        self._reporter = self._bar or runner.reporter
        runner = replace(runner, reporter=self._reporter, before_work=self._take_over)
        threading.Thread(target=self._drive, args=(runner,), name="fixsweep", daemon=True).start()
        try:
            self._ready.wait()
        except BaseException:  # after Ctrl-C nobody holds the job
            self._cancelled.set()
            raise
        if self._ledger is None and isinstance(self._outcome, BaseException):
            raise self._outcome
        if self._bar:
            self._bar.show()

    def done(self) -> bool:
        """Whether the sweep has ended: complete, failed or cancelled."""
        return self._ended.is_set()

    @property
    def progress(self) -> float:
        """The share of the runs that have ended, with those that the store already held."""
        if isinstance(self._outcome, Summary):
            return 1.0
        return 1 - self._ledger.runs / self._runs if self._ledger else 0.0

    @property
    def dataset(self) -> xr.Dataset | xr.DataTree:
        """The store, opened lazily. Runs that have not ended have the status 0."""
        return open_dataset(self._location)

    def cancel(self) -> bool:
        """Stops the sweep, and waits until the store is free. False if it ended otherwise."""
        self._cancelled.set()
        self._ended.wait()
        return isinstance(self._outcome, Cancelled)

    def result(self, timeout: float | None = None) -> xr.Dataset | xr.DataTree:
        """Waits, and then returns, raises or warns as `run` does."""
        is_endless = timeout is None or timeout > threading.TIMEOUT_MAX
        if not self._ended.wait(None if is_endless else timeout):
            raise TimeoutError(
                f"{self._location}: the sweep is at {percent(self.progress)} after waiting "
                f"{timeout:g} s, and goes on."
            )
        if isinstance(self._outcome, BaseException):
            raise self._outcome
        assert self._outcome
        complain_of_failures(self._outcome)
        return self.dataset

    def __repr__(self) -> str:
        if not self.done():
            state = "running"
        elif isinstance(self._outcome, Summary):
            state = "finished"
        else:
            state = "cancelled" if isinstance(self._outcome, Cancelled) else "stopped by an error"
        return f"<sweep into {self._location}: {state}, {percent(self.progress)}>"

    def _take_over(self, ledger: Ledger) -> None:
        """The last that the driver does before `submit` returns."""
        ledger.cancelled = self._cancelled
        if ledger.count:
            ledger.pickled()  # the next cell may change a value that the operator reads
        _before_exit(SweepJob._stop_at_exit, weakref.ref(self))
        self._ledger = ledger
        self._ready.set()

    def _drive(self, runner: Runner) -> None:
        try:
            self._outcome = runner.run()
        except BaseException as error:
            self._outcome = error
        try:
            self._report()
        finally:
            self._ended.set()
            self._ready.set()

    def _report(self) -> None:
        if isinstance(self._outcome, Summary | Cancelled):
            self._reporter.say(str(self._outcome))
        elif self._ledger:  # or else `submit` raises it
            self._reporter.alert(f"The sweep into {self._location} has stopped: {self._outcome}")
        if self._bar:
            self._bar.end()

    @staticmethod
    def _stop_at_exit(reference: "weakref.ref[SweepJob]") -> None:
        if (job := reference()) is None or job.done():
            return
        job._reporter.alert(
            f"Python is exiting, so the sweep into {job._location} stops. To wait for a job, "
            "call its result()."
        )
        job._cancelled.set()
        job._ended.wait(_AT_EXIT)
