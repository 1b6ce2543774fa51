"""A store under a prefix in S3-compatible storage."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from fixsweep.errors import InputError
from fixsweep.store.location import Location, Parts, StorageError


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
