"""A log is incidental: what it cannot take is dropped, and the sweep goes on."""

import os
import sys
import threading
from contextlib import suppress
from typing import Any, Literal, TextIO

_discarding = threading.RLock()


class Log:
    """A stream that survives a closed pipe, a full disk or a lost terminal. It tries each text
    anew, since a disk may have room again.
    """

    def __init__(self, stream: TextIO | None) -> None:
        """A program without a console has None for its streams."""
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def isatty(self) -> bool:
        with suppress(AttributeError, ValueError):
            return self._stream is not None and self._stream.isatty()
        return False

    def write(self, text: str) -> int:
        self._try("write", text)
        return len(text)

    def flush(self) -> None:
        self._try("flush")

    def _try(self, method: str, *arguments: str) -> None:
        if self._stream is None or getattr(self._stream, "closed", False):
            return
        try:
            getattr(self._stream, method)(*arguments)
        except OSError:
            with suppress(OSError, AttributeError):
                _discard_buffer(self._stream)


def _discard_buffer(stream: TextIO) -> None:
    """Or Python would fail to write it at exit, and end with code 120."""
    with _discarding, open(os.devnull, "wb") as nowhere:
        kept = os.dup(number := stream.fileno())
        try:
            os.dup2(nowhere.fileno(), number)
            stream.flush()
        finally:
            os.dup2(kept, number)
            os.close(kept)


def treat_as_logs(*names: Literal["stdout", "stderr"]) -> None:
    """For a process that is ours. It covers warnings, and what an operator prints."""
    for name in names:
        setattr(sys, name, Log(getattr(sys, name)))
