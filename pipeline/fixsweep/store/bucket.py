"""A store under a prefix in S3-compatible storage."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from fixsweep.errors import InputError
from fixsweep.store.location import Location, Parts, StorageError

_MOST_DELETIONS = 1000  # in one request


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
            yield S3FileSystem(**_options())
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
        """Not by s3fs's `rm`, which reads a name such as eta[3,4].zarr as a pattern that matches other stores."""
        bucket, _, path = f"{self.url}/{key}".removeprefix("s3://").partition("/")
        with self._files() as files:
            keys = sorted({path, *(found.partition("/")[2] for found in files.find(f"{bucket}/{path}"))})
            for start in range(0, len(keys), _MOST_DELETIONS):
                objects = [{"Key": name} for name in keys[start : start + _MOST_DELETIONS]]
                if files.call_s3("delete_objects", Bucket=bucket, Delete={"Objects": objects}).get("Errors"):
                    raise PermissionError

    def names(self, folder: str = "") -> list[str]:
        with self._files() as files, suppress(FileNotFoundError):
            found = (path.rsplit("/", 1)[-1] for path in files.ls(f"{self.url}/{folder}".rstrip("/")))
            return [name for name in found if name]  # the S3 console marks a folder by an object named "folder/"
        return []

    def zarr_store(self) -> Any:
        from s3fs import S3FileSystem
        from zarr.storage import FsspecStore

        # Not from the URL, in which fsspec would read "::" as a chain of file systems.
        return FsspecStore(S3FileSystem(asynchronous=True, **_options()), True, self.url.removeprefix("s3://"))


def _options() -> dict[str, Any]:
    return {"use_listings_cache": False, "endpoint_url": os.environ.get("AWS_ENDPOINT_URL")}
