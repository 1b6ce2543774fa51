"""Say why, whenever nothing has finished for much longer than blocks take."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fixsweep.errors import shortened
from fixsweep.running.work.activity import activity
from fixsweep.running.work.progress import Reporter, duration
from fixsweep.sweep.load import Loaded, Source, load_sweep

_PATIENCE = 30.0
_PATIENCE_WITHOUT_WORKERS = 10.0
_SLOWEST_BLOCKS = 3  # the silence that is normal, in times the slowest block so far
_LONGEST_SILENCE = 1800.0  # between notices
_TICK = 0.5


class Watchdog:
    """It has a thread of its own, so it speaks even when the driver itself is stuck; and it speaks
    in a quiet sweep.
    """

    def __init__(self, reporter: Reporter) -> None:
        self.reporter = reporter
        self.without_workers = False
        self._explain: Callable[[], str] = lambda: "the driver is still at work"
        self._driver = threading.get_ident()
        self._since, self._slowest = time.monotonic(), 0.0
        self._stopped = threading.Event()

    def __enter__(self) -> "Watchdog":
        threading.Thread(target=self._watch, name="fixsweep watchdog", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopped.set()

    def block_finished(self, seconds: float) -> None:
        self._since, self._slowest = time.monotonic(), max(self._slowest, seconds)

    @contextmanager
    def asking(self, explain: Callable[[], str]) -> Iterator[None]:
        """In here, `explain` knows what the driver waits for."""
        before, self._explain = self._explain, explain
        try:
            yield
        finally:
            self._explain = before

    def _watch(self) -> None:
        since, repeat_at = self._since, 0.0
        while not self._stopped.wait(_TICK):
            if since != self._since:
                since, repeat_at = self._since, 0.0
            silence = time.monotonic() - since
            usual = max(_PATIENCE, _SLOWEST_BLOCKS * self._slowest)
            patience = _PATIENCE_WITHOUT_WORKERS if self.without_workers else usual
            if silence < max(repeat_at, patience):
                continue
            repeat_at = min(3 * silence, silence + _LONGEST_SILENCE)
            reason = self._reason()
            if since == self._since and not self._stopped.is_set():
                self.reporter.alert(
                    f"No block has finished for {duration(silence)}; still waiting: {reason}."
                )

    def _reason(self) -> str:
        if doing := activity(self._driver):
            return f"the driver is {doing}"
        try:
            return self._explain()
        except Exception as error:
            return f"the cause cannot be found ({type(error).__name__}: {shortened(error)})"


def watched_load(source: Source) -> Loaded:
    """Loading runs the user's code, which may hang."""
    with Watchdog(Reporter()):
        return load_sweep(source)
