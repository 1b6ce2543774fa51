"""One driver at a time. The lock dies with its process, so a dead driver blocks nobody."""

import errno
import hashlib
import os
import platform
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from fixsweep.errors import InputError, WorkError
from fixsweep.running.store.folder import Folder
from fixsweep.running.store.lease import Lease, Taken
from fixsweep.running.store.location import Location

LOCK_KEY = "status/driver.lock"
_LOCAL_SYSTEMS = {"btrfs", "ext2", "ext3", "ext4", "f2fs", "overlay", "tmpfs", "xfs", "zfs"}
_RECORD = 80  # bytes


@contextmanager
def locked(location: Location) -> Iterator[Callable[[], None]]:
    """Yields a check, which raises once another driver has taken the store over."""
    with ExitStack() as held:
        try:
            if isinstance(location, Folder) and _lock_file(location, held):
                lease = _lease_in_locked_file(location)
            else:
                lease = _lease_alone(location)
            lost = held.enter_context(lease.held()) if lease else None
        except Taken:
            raise InputError(
                f"{location}: another fixsweep run is using this store. Wait for it, or stop it "
                "first."
            ) from None

        def check() -> None:
            if lost and lost.is_set():
                raise WorkError(
                    f"{location}: another fixsweep run has taken this store over. Let that one "
                    "finish."
                )

        yield check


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
            raise Taken from None
        return False
    # Closing alone would leave it locked for a process that was forked meanwhile.
    held.callback(fcntl.flock, file, fcntl.LOCK_UN)
    return True


def _lease_alone(location: Location) -> Lease:
    return Lease(
        read=lambda: location.read(LOCK_KEY),
        write=lambda text: location.write({LOCK_KEY: (text,)}),
        clear=lambda: location.remove(LOCK_KEY),
    )


def _lease_in_locked_file(folder: Folder) -> Lease | None:
    """Lustre's localflock and NFS's nolock grant the lock on every node, so other hosts need a
    lease as well.
    """
    path = folder.path / LOCK_KEY
    try:
        with path.open("r+b", buffering=0) as file:
            file.read(1)
    except PermissionError:
        return None  # SMB enforces the lock against every other opening, on any host

    def write(text: bytes) -> None:
        # In place, to keep the locked file; opened anew, as NFS passes changes on at closing.
        with folder.reporting(), suppress(PermissionError), path.open("r+b") as file:
            file.write(text.ljust(_RECORD))

    def clear() -> None:
        with folder.reporting():
            os.truncate(path, 0)

    return Lease(
        lambda: folder.read(LOCK_KEY),
        write,
        clear,
        _this_host(),
        contested=not _on_local_disk(path),
    )


def _this_host() -> bytes:
    boot = b""
    with suppress(OSError):  # nodes may share a name
        boot = Path("/proc/sys/kernel/random/boot_id").read_bytes()
    return hashlib.sha256(platform.node().encode() + boot).hexdigest()[:16].encode() + b" "


def _on_local_disk(path: Path) -> bool:
    with suppress(OSError, ValueError):
        mounts = [line.split()[1:3] for line in Path("/proc/self/mounts").read_text().splitlines()]
        above = [
            (len(point), kind)
            for point, kind in reversed(mounts)
            if path.resolve().is_relative_to(point)
        ]
        return max(above, key=lambda mount: mount[0])[1] in _LOCAL_SYSTEMS
    return False
