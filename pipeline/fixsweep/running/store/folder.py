"""A store in a folder, written durably."""

import errno
import functools
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from fixsweep.running.store.location import Location, Parts, StorageError
from fixsweep.running.store.unsafe_names import DEVICES

if TYPE_CHECKING:
    from zarr.storage import StoreLike

# Larger files leave the page cache once synced: reusing its pages is quicker than claiming more.
_LARGE = 1 << 23
_READ_PATIENCE, _WRITE_PATIENCE = 2.0, 10.0  # seconds

Result = TypeVar("Result")


@dataclass(frozen=True)
class Folder(Location):
    """The `Location` of a path on a local or shared disk."""

    path: Path
    typed: str = field(compare=False)

    def __str__(self) -> str:
        return self.typed

    @contextmanager
    def reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise StorageError(
                    f"{self}: the disk is full. Free some space, or move the store."
                ) from None
            raise StorageError(
                f"{self}: {error.strerror or error}. Check the path and its permissions."
            ) from None

    def read(self, key: str) -> bytes | None:
        with self.reporting(), suppress(FileNotFoundError, NotADirectoryError):
            return _patiently((self.path / key).read_bytes, _READ_PATIENCE)
        return None

    def write(self, files: Mapping[str, Parts]) -> None:
        # A short suffix, since Windows may limit a whole path to 260 characters.
        partial = {key: self.path / f"{key}.{os.urandom(6).hex()}.partial" for key in files}
        folders = {path.parent for path in partial.values()}
        with self.reporting():
            try:
                for folder in folders:
                    folder.mkdir(parents=True, exist_ok=True)
                for key, parts in files.items():
                    with partial[key].open("wb") as file:
                        file.writelines(parts)
                for key, path in partial.items():
                    _patiently(functools.partial(_sync, path))
                    _patiently(functools.partial(path.replace, self.path / key))
            except BaseException:
                for path in partial.values():
                    with suppress(OSError):
                        path.unlink()
                raise
            for folder in folders:
                with suppress(PermissionError):  # Windows cannot open a folder
                    _sync(folder, os.O_RDONLY)

    def remove(self, key: str) -> None:
        path = self.path / key
        with self.reporting(), suppress(FileNotFoundError):
            is_folder = path.is_dir() and not path.is_symlink()
            _patiently(functools.partial(shutil.rmtree, path) if is_folder else path.unlink)

    def names(self, folder: str = "") -> list[str]:
        with self.reporting():
            return os.listdir(self.path / folder) if (self.path / folder).is_dir() else []

    def zarr_store(self) -> "StoreLike":
        from zarr.storage import LocalStore

        return LocalStore(self.path, read_only=True)

    def free_bytes(self) -> int:
        with self.reporting():
            return shutil.disk_usage(self._nearest_existing()).free

    def same_as(self, other: Location) -> bool:
        # Another letter case, or another mount, may lead to the same folder.
        with suppress(OSError):
            return isinstance(other, Folder) and self.path.samefile(other.path)
        return self == other

    def keeps_apart(self, names: Sequence[str]) -> bool:
        # Some versions allow them, and then trip.
        if sys.platform == "win32" and any(map(DEVICES.fullmatch, names)):
            return False
        with (
            suppress(OSError),
            tempfile.TemporaryDirectory(prefix=".fixsweep-", dir=self._nearest_existing()) as trial,
        ):
            for name in names:
                Path(trial, name).mkdir()
            return set(os.listdir(trial)) == set(names)
        return False

    def _nearest_existing(self) -> Path:
        return next((path for path in (self.path, *self.path.parents) if path.exists()), self.path)


def _patiently(action: Callable[[], Result], seconds: float = _WRITE_PATIENCE) -> Result:
    """Windows denies access while another process (a reader, a virus scanner) has the file open, or
    is replacing it.
    """
    deadline, pause = time.monotonic() + seconds, 0.002
    while True:
        try:
            return action()
        except PermissionError:
            if time.monotonic() > deadline:
                raise
        time.sleep(pause)
        pause = min(2 * pause, 0.25)


def _sync(path: Path, mode: int = os.O_RDWR) -> None:
    # In text mode, Windows would cut off a final 0x1A.
    descriptor = os.open(path, mode | getattr(os, "O_BINARY", 0))
    try:
        os.fsync(descriptor)
        if hasattr(os, "posix_fadvise") and os.fstat(descriptor).st_size > _LARGE:
            os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)
    except OSError as error:
        if error.errno != errno.EINVAL:  # some network file systems cannot sync a folder
            raise
    finally:
        os.close(descriptor)
