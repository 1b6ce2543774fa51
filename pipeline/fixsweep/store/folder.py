"""A store in a folder, written durably."""

import errno
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fixsweep.store.location import Location, Parts, StorageError

_LARGE = 1 << 23  # larger files leave the page cache once synced: reusing its pages is quicker than claiming more


@dataclass(frozen=True)
class Folder(Location):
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
                raise StorageError(f"{self}: the disk is full. Free some space, or move the store.") from None
            raise StorageError(f"{self}: {error.strerror or error}. Check the path and its permissions.") from None

    def read(self, key: str) -> bytes | None:
        with self.reporting(), suppress(FileNotFoundError, NotADirectoryError):
            return (self.path / key).read_bytes()
        return None

    def write(self, files: Mapping[str, Parts]) -> None:
        partial = {key: self.path / f"{key}.{uuid.uuid4().hex}.partial" for key in files}
        folders = {path.parent for path in partial.values()}
        with self.reporting():
            try:
                for folder in folders:
                    folder.mkdir(parents=True, exist_ok=True)
                for key, parts in files.items():
                    with partial[key].open("wb") as file:
                        file.writelines(parts)
                for key, path in partial.items():
                    _sync(path)
                    path.replace(self.path / key)
            except BaseException:
                for path in partial.values():
                    path.unlink(missing_ok=True)
                raise
            for folder in folders:
                with suppress(PermissionError):  # Windows cannot open a folder
                    _sync(folder, os.O_RDONLY)

    def remove(self, key: str) -> None:
        path = self.path / key
        with self.reporting():
            shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink(missing_ok=True)

    def names(self, folder: str = "") -> list[str]:
        with self.reporting():
            return os.listdir(self.path / folder) if (self.path / folder).is_dir() else []

    def zarr_store(self) -> Any:
        from zarr.storage import LocalStore

        return LocalStore(self.path, read_only=True)

    def free_bytes(self) -> int:
        return shutil.disk_usage(next(path for path in (self.path, *self.path.parents) if path.exists())).free


def _sync(path: Path, mode: int = os.O_RDWR) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
        if hasattr(os, "posix_fadvise") and os.fstat(descriptor).st_size > _LARGE:
            os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)
    except OSError as error:
        if error.errno != errno.EINVAL:  # some network file systems cannot sync a folder
            raise
    finally:
        os.close(descriptor)
