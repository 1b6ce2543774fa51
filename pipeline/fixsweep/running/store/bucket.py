"""A store under a prefix in S3-compatible storage."""

import os
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

from fixsweep.errors import InputError
from fixsweep.running.store.location import Location, Parts, StorageError

if TYPE_CHECKING:
    from zarr.storage import StoreLike

_MOST_DELETIONS = 1000  # in one request
_OUTAGE = 300.0  # seconds
_PASSING_CODES = (408, 429, 500, 502, 503, 504)

Result = TypeVar("Result")


@dataclass
class _Contact:
    made: bool = False


@dataclass(frozen=True)
class Bucket(Location):
    """Each process takes its credentials and endpoint from its own environment, so none travel or
    are stored.
    """

    url: str
    _contact: _Contact = field(default_factory=_Contact, compare=False, repr=False)

    def __str__(self) -> str:
        return self.url

    def _request(self, action: Callable[[Any], Result]) -> Result:
        """Wait out an outage of a store that has answered before. Every action may be repeated."""
        try:
            from s3fs import S3FileSystem
        except ImportError:
            raise InputError(
                f'{self}: S3 needs an extra. Install it with pip install "s3fs".'
            ) from None
        deadline = time.monotonic() + _OUTAGE
        while True:
            try:
                result = action(S3FileSystem(**_options()))
            except Exception as error:
                # Only the type: S3's own messages may quote an access key.
                failure = f"{self}: S3 failed with {type(error).__name__}"
                if not (self._contact.made and _may_pass(error)):
                    raise StorageError(
                        f"{failure}. Check that the bucket exists, and AWS_ENDPOINT_URL and the "
                        "credentials in the environment."
                    ) from None
                if time.monotonic() > deadline:
                    self._contact.made = False  # so that tidying up does not wait as long again
                    raise StorageError(
                        f"{failure} for {_OUTAGE:.0f} s. Check the network and the server."
                    ) from None
                time.sleep(1)
            else:
                self._contact.made = True
                return result

    def read(self, key: str) -> bytes | None:
        def fetch(files: Any) -> bytes | None:
            with suppress(FileNotFoundError):
                return files.cat_file(f"{self.url}/{key}")
            return None

        return self._request(fetch)

    def write(self, files: Mapping[str, Parts]) -> None:
        contents = {f"{self.url}/{key}": b"".join(parts) for key, parts in files.items()}
        self._request(lambda remote: remote.pipe(contents))

    def remove(self, key: str) -> None:
        """Not by s3fs's `rm`, which reads a name such as eta[3,4].zarr as a pattern that matches
        other stores.
        """
        bucket, _, path = f"{self.url}/{key}".removeprefix("s3://").partition("/")

        def delete(files: Any) -> None:
            keys = sorted(
                {path, *(found.partition("/")[2] for found in files.find(f"{bucket}/{path}"))}
            )
            for start in range(0, len(keys), _MOST_DELETIONS):
                objects = [{"Key": name} for name in keys[start : start + _MOST_DELETIONS]]
                answer = files.call_s3("delete_objects", Bucket=bucket, Delete={"Objects": objects})
                if answer.get("Errors"):
                    raise PermissionError

        self._request(delete)

    def names(self, folder: str = "") -> list[str]:
        def listing(files: Any) -> list[str]:
            with suppress(FileNotFoundError):
                found = (
                    path.rsplit("/", 1)[-1] for path in files.ls(f"{self.url}/{folder}".rstrip("/"))
                )
                # The S3 console marks a folder by an object named "folder/".
                return [name for name in found if name]
            return []

        return self._request(listing)

    def zarr_store(self) -> "StoreLike":
        from s3fs import S3FileSystem
        from zarr.storage import FsspecStore

        # Not from the URL, in which fsspec would read "::" as a chain of file systems.
        return FsspecStore(
            S3FileSystem(asynchronous=True, **_options()), True, self.url.removeprefix("s3://")
        )


def _may_pass(error: BaseException) -> bool:
    """A failure of the network or the server, as opposed to a refusal."""
    from aiohttp import ClientError as TransferError
    from botocore import exceptions

    if isinstance(cause := error.__cause__ or error, exceptions.ClientError):
        return cause.response.get("ResponseMetadata", {}).get("HTTPStatusCode") in _PASSING_CODES
    network = exceptions.ConnectionError, exceptions.HTTPClientError, exceptions.IncompleteReadError
    return isinstance(error, (*network, TransferError, ConnectionError, TimeoutError))


def _options() -> dict[str, object]:
    return {"use_listings_cache": False, "endpoint_url": os.environ.get("AWS_ENDPOINT_URL")}
