"""Where a store lives: a folder, written durably, or a prefix in S3-compatible storage."""

import errno
import os
import shutil
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

from fixsweep.errors import InputError, WorkError, shortened

_LARGE = 1 << 23  # larger files leave the page cache once synced: reusing its pages is quicker than claiming more

Parts = tuple[bytes, ...]
"""The contents of a file, in pieces that need not be joined."""


class StorageError(WorkError):
    """The store cannot be read or written."""


class Location(ABC):
    @abstractmethod
    def read(self, key: str) -> bytes | None:
        """None if there is no such key."""

    @abstractmethod
    def write(self, files: Mapping[str, Parts]) -> None:
        """Each file appears whole or not at all, and all are safe from a crash on return."""

    @abstractmethod
    def remove(self, key: str) -> None:
        """A file, or a folder with all in it; it need not exist."""

    @abstractmethod
    def names(self, folder: str = "") -> list[str]: ...

    @abstractmethod
    def zarr_store(self) -> Any: ...

    def free_bytes(self) -> int | None:
        return None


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


@dataclass(frozen=True)
class Bucket(Location):
    """Each process takes its credentials and endpoint from its own environment, so none travel or are stored."""

    url: str

    def __str__(self) -> str:
        return self.url

    @contextmanager
    def _files(self) -> Iterator[Any]:
        try:
            from s3fs import S3FileSystem
        except ImportError:
            raise InputError(f'{self}: S3 needs an extra. Install it with pip install "s3fs".') from None
        try:
            yield S3FileSystem(use_listings_cache=False, endpoint_url=os.environ.get("AWS_ENDPOINT_URL"))
        except Exception as error:
            # Only the type: S3's own messages may quote an access key.
            raise StorageError(
                f"{self}: S3 failed with {type(error).__name__}. Check that the bucket exists, and "
                "AWS_ENDPOINT_URL and the credentials in the environment."
            ) from None

    def read(self, key: str) -> bytes | None:
        with self._files() as files, suppress(FileNotFoundError):
            return files.cat_file(f"{self.url}/{key}")
        return None

    def write(self, files: Mapping[str, Parts]) -> None:
        with self._files() as remote:
            remote.pipe({f"{self.url}/{key}": b"".join(parts) for key, parts in files.items()})

    def remove(self, key: str) -> None:
        with self._files() as files, suppress(FileNotFoundError):
            files.rm(f"{self.url}/{key}", recursive=True)

    def names(self, folder: str = "") -> list[str]:
        with self._files() as files, suppress(FileNotFoundError):
            return [path.rsplit("/", 1)[-1] for path in files.ls(f"{self.url}/{folder}".rstrip("/"))]
        return []

    def zarr_store(self) -> Any:
        from zarr.storage import FsspecStore

        options = {"use_listings_cache": False, "endpoint_url": os.environ.get("AWS_ENDPOINT_URL")}
        return FsspecStore.from_url(self.url, storage_options=options, read_only=True)


def locate(store: str | os.PathLike[str]) -> Location:
    text = os.fspath(store)
    scheme, separator, rest = text.partition("://")
    if not text.strip():
        raise InputError("the store's path is empty. Give one, such as results.zarr.")
    if not separator or scheme == "file":
        path = Path(url2pathname(urlsplit(text).path) if separator else text)
        return Folder(path.expanduser().resolve(), text)
    if scheme.lower() != "s3":
        raise InputError(f"a store cannot be at a {shortened(scheme, 20)}:// address. Give a folder or an s3:// URL.")
    if "@" in rest or "?" in rest:
        raise InputError("an s3:// URL takes no credentials or options. Set them in the environment (AWS_…).")
    if "/" not in rest.strip("/"):
        raise InputError(
            f"{text}: this is a whole bucket. Add the store's name, as in {text.rstrip('/')}/results.zarr."
        )
    return Bucket("s3://" + rest.strip("/"))
