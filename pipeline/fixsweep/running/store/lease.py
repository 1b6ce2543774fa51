"""A file that its owner keeps changing. Watching for a change needs no clocks to agree."""

import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count

from fixsweep.running.store.location import StorageError

_HEARTBEAT = 1.5
_SILENCE = 8.0  # a lease that has not changed for this long is a dead driver's


class Taken(Exception):
    """Another driver holds the lease."""


@dataclass(frozen=True)
class Lease:
    read: Callable[[], bytes | None]
    write: Callable[[bytes], None]
    clear: Callable[[], None]
    host: bytes = b""
    """Given if a file lock has shown that no other driver on this host is alive."""
    contested: bool = True
    """Whether another driver may be taking it at this very moment."""

    @contextmanager
    def held(self) -> Iterator[threading.Event]:
        """Yields an event that is set if another driver takes over, as it may while this one is
        suspended.
        """
        self._outwait_owner()
        token = self.host + uuid.uuid4().hex.encode()
        self.write(token)
        if self.contested:
            time.sleep(_HEARTBEAT / 3)  # of two drivers that start together, the later writer wins
            if self._is_anothers(token):
                raise Taken
        released, lost = threading.Event(), threading.Event()
        heart = threading.Thread(target=self._beat, args=(token, released, lost), daemon=True)
        heart.start()
        try:
            yield lost
        finally:
            released.set()
            heart.join(_SILENCE)  # no longer, as the store may be out of reach

    def _outwait_owner(self) -> None:
        seen = self.read()
        if not seen or (self.host and seen.startswith(self.host)):
            return
        deadline = time.monotonic() + _SILENCE
        while time.monotonic() < deadline and (now := self.read()):
            if now != seen:
                raise Taken
            time.sleep(_HEARTBEAT / 3)

    def _is_anothers(self, token: bytes) -> bool:
        return not (self.read() or token).startswith(token)

    def _beat(self, token: bytes, released: threading.Event, lost: threading.Event) -> None:
        for number in count():
            last = released.wait(_HEARTBEAT)
            with suppress(StorageError):
                if self._is_anothers(token):
                    lost.set()
                    return
                if last:
                    self.clear()
                else:
                    self.write(b"%s %d" % (token, number))
            if last:
                return
