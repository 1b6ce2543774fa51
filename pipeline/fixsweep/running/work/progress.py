"""Messages and progress on stderr: a bar on a terminal, occasional lines in a log or a notebook."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from fixsweep.running.work.log import Log


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def percent(share: float) -> str:
    """Rounded down, so that 100% is all."""
    return f"{int(100 * share + 1e-9)}%"


class Reporter:
    def __init__(self, quiet: bool = False, is_background: bool = False) -> None:
        """In the background it draws no bar, which would take over the terminal and stdout."""
        self.quiet, self.is_background = quiet, is_background
        self._bar: Any = None
        self._total = self._done = 0
        self._started = self._last_line = time.monotonic()

    def say(self, message: str) -> None:
        if not self.quiet:
            self.alert(message)

    def alert(self, message: str) -> None:
        """Even in a quiet sweep."""
        print(message, file=Log(sys.stderr), flush=True)

    @contextmanager
    def tracking(self, total: int) -> Iterator[None]:
        self._total, self._done = total, 0
        self._started = self._last_line = time.monotonic()
        log: Any = Log(sys.stderr)
        if self.quiet or self.is_background or not log.isatty():
            yield
            return
        from rich.console import Console
        from rich.progress import BarColumn, Progress, SpinnerColumn

        columns = SpinnerColumn(), BarColumn(bar_width=20), "{task.description}"
        with Progress(*columns, console=Console(file=log), transient=True) as self._bar:
            self._bar.add_task(self._line(), total=total)
            try:
                yield
            finally:
                self._bar = None

    def advance(self, runs: int) -> None:
        self._done += runs
        now = time.monotonic()
        pause = min(max(5, (now - self._started) / 4), 600)  # between lines
        if self._bar is not None:
            self._bar.update(self._bar.task_ids[0], completed=self._done, description=self._line())
        elif now - self._last_line > pause and self._done < self._total:
            self._last_line = now
            self.say(self._line())

    def _line(self) -> str:
        share = self._done / self._total
        return f"{self._done:,} of {self._total:,} runs ({share:.0%}){self._pace()}"

    def _pace(self) -> str:
        if not self._done:
            return ""
        rate = self._done / max(time.monotonic() - self._started, 1e-9)
        left = timedelta(seconds=round((self._total - self._done) / rate))
        return f", {rate:{',.0f' if rate >= 10 else '.2g'}} runs/s, {left} left"
