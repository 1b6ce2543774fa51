"""One driver at a time. The lock dies with its process, so a dead driver blocks nobody."""

import errno
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count

from fixsweep.errors import InputError
from fixsweep.store.folder import Folder
from fixsweep.store.location import Location, StorageError

LOCK_KEY = "status/driver.lock"
_HEARTBEAT = 1.5
_SILENCE = 8.0  # a lease that has not changed for this long is a dead driver's


def _in_use(location: Location) -> InputError:
    return InputError(f"{location}: another fixsweep run is using this store. Wait for it, or stop it first.")


@contextmanager
def locked(location: Location) -> Iterator[None]:
    with ExitStack() as held:
        if not (isinstance(location, Folder) and _lock_file(location, held)):
            held.enter_context(_lease(location))
        yield


def _lock_file(folder: Folder, held: ExitStack) -> bool:
    """False where the system has no file locks."""
    try:
        import fcntl
    except ImportError:
        return False
    with folder.reporting():
        (folder.path / LOCK_KEY).parent.mkdir(parents=True, exist_ok=True)
        file = held.enter_context((folder.path / LOCK_KEY).open("ab"))
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            raise _in_use(folder) from None
        return False
    return True


@contextmanager
def _lease(location: Location) -> Iterator[None]:
    """A file that its owner keeps changing. Watching for a change needs no clocks to agree."""
    if seen := location.read(LOCK_KEY):
        deadline = time.monotonic() + _SILENCE
        while time.monotonic() < deadline and (now := location.read(LOCK_KEY)):
            if now != seen:
                raise _in_use(location)
            time.sleep(_HEARTBEAT / 3)
    token, released = uuid.uuid4().hex.encode(), threading.Event()
    location.write({LOCK_KEY: (token,)})
    time.sleep(_HEARTBEAT / 3)  # of two drivers that start together, the later writer wins
    if location.read(LOCK_KEY) != token:
        raise _in_use(location)

    def beat() -> None:
        for number in count():
            if released.wait(_HEARTBEAT):
                return
            with suppress(StorageError):
                location.write({LOCK_KEY: (token, b" %d" % number)})

    heart = threading.Thread(target=beat, daemon=True)
    heart.start()
    try:
        yield
    finally:
        released.set()
        heart.join(_SILENCE)
        with suppress(StorageError):
            location.remove(LOCK_KEY)
