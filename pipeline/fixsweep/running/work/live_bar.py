"""A sweep's progress and messages in one output of a Jupyter cell, which outlives the cell."""

import html
import sys
import threading
from collections.abc import Callable
from typing import Any

from fixsweep.running.work.progress import Reporter, percent

_TICK = 0.5
_LINES = 12


def is_in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class LiveBar(Reporter):
    """The messages so far, and IPython's handle on the output that shows them.

    The driver's thread reports to it, and a `SweepJob` shows it and ends it.
    """

    def __init__(self, share: Callable[[], float]) -> None:
        super().__init__(is_background=True)
        self._share = share
        self._messages: list[str] = []
        self._handle: Any = None
        self._shown: dict[str, str] = {}
        self._drawing, self._ended = threading.Lock(), threading.Event()

    def alert(self, message: str) -> None:
        self._messages.append(message)

    def advance(self, runs: int) -> None:
        self._done += runs

    def show(self) -> None:
        """On the thread of the cell that is to hold it."""
        from IPython.display import display

        with self._drawing:
            self._shown = self._picture()
            self._handle = display(self._shown, raw=True, display_id=True)
        threading.Thread(target=self._follow, name="fixsweep bar", daemon=True).start()

    def end(self) -> None:
        self._ended.set()
        self._draw()

    def _follow(self) -> None:
        while not self._ended.wait(_TICK):
            self._draw()

    def _draw(self) -> None:
        with self._drawing:
            if self._handle and (picture := self._picture()) != self._shown:
                self._shown = picture
                self._handle.update(picture, raw=True)

    def _picture(self) -> dict[str, str]:
        share = self._share()
        is_counting = self._done < self._total and not self._ended.is_set()
        headline = percent(share) + (self._pace() if is_counting else "")
        messages = "\n".join(self._messages[-_LINES:])
        return {
            "text/plain": f"{headline}\n{messages}",
            # MathJax leaves a <pre> alone, so a label with dollars stays text too.
            "text/html": f'<progress value="{share:.4f}"></progress> {html.escape(headline)}'
            f'<pre style="white-space: pre-wrap">{html.escape(messages)}</pre>',
        }
