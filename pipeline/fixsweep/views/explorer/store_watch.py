"""Looking at a store from outside: is it still the same one, and is a sweep writing to it?"""

import time
from collections.abc import Hashable
from contextlib import suppress
from enum import Enum, auto

from fixsweep.running.store.addresses import locate
from fixsweep.running.store.archive import Archive
from fixsweep.running.store.folder import Folder
from fixsweep.running.store.location import StorageError
from fixsweep.running.store.lock import LOCK_KEY
from fixsweep.running.store.root import ROOT
from fixsweep.running.store.store import ID_KEY

_SILENCE = 10.0  # seconds; a driver renews its lease several times in them


class Activity(Enum):
    RUNNING = auto()
    STOPPED = auto()
    COPY = auto()
    """No sweep can write to it."""
    UNKNOWN = auto()


class StoreWatch:
    """A `Source` has one. Without an address, its runs are in memory and cannot change."""

    def __init__(self, address: str | None) -> None:
        self.address = address
        self._lease: bytes | None = None
        self._looked_at = self._changed_at = -float("inf")
        self._has_beaten = False

    def identity(self) -> Hashable:
        """Differs once the store is removed or replaced, but not as it grows.

        It is text for a store that a sweep wrote: its `store_id`.
        """
        if self.address is None:
            return None
        location = locate(self.address)
        if not isinstance(location, Archive) and (own := location.read(ID_KEY)):
            return own.decode(errors="replace")
        if not isinstance(location, Folder | Archive):
            return location.read(ROOT)
        # A copy has the attributes of its original, whichever of its runs it holds.
        for path in (location.path / ROOT, location.path / ".zgroup", location.path):
            with suppress(OSError):
                found = path.stat()
                return found.st_ino, found.st_mtime_ns, found.st_size
        return None

    def activity(self) -> Activity:
        """From the driver's lease. To try its lock might turn away a sweep that is starting."""
        if self.address is None:
            return Activity.UNKNOWN
        if not isinstance(self.identity(), str):
            return Activity.COPY
        try:
            lease = locate(self.address).read(LOCK_KEY)
        except StorageError:  # SMB lets nobody read a locked file
            return Activity.UNKNOWN
        now = time.monotonic()
        if lease != self._lease:
            self._has_beaten = now - self._looked_at < _SILENCE
            self._lease, self._changed_at = lease, now
        self._looked_at = now
        if not lease or now - self._changed_at > _SILENCE:
            return Activity.STOPPED
        return Activity.RUNNING if self._has_beaten else Activity.UNKNOWN
