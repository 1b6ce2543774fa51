"""A path or URL as typed -> where the store is."""

import errno
import os
from contextlib import suppress
from pathlib import Path
from urllib.request import url2pathname

from fixsweep.errors import InputError, shortened
from fixsweep.running.store.archive import Archive
from fixsweep.running.store.bucket import Bucket
from fixsweep.running.store.folder import Folder
from fixsweep.running.store.location import Location

_SIGNATURES = {b"PK": "zip", b"CDF": "NetCDF", b"\x89HDF": "NetCDF"}


def file_kind(path: Path) -> str | None:
    """By its first bytes; None for a folder, or for nothing."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                start = file.read(4)
            return next(
                (kind for signature, kind in _SIGNATURES.items() if start.startswith(signature)),
                "other",
            )
    return None


def _real_path(text: str) -> Path:
    try:
        os.stat(text)
    except OSError as error:
        if error.errno in (errno.ELOOP, errno.ENAMETOOLONG):
            raise InputError(f"{shortened(text)}: {error.strerror}. Give another path.") from None
    return Path(os.path.realpath(text))


def locate(store: str | os.PathLike[str]) -> Location:
    if not isinstance(store, str | os.PathLike):
        raise InputError(
            f"{shortened(store)} is not the path of a store. The order is run(sweep, store)."
        )
    text = os.fspath(store)
    scheme, separator, rest = text.partition("://")
    if not text.strip():
        raise InputError("the store's path is empty. Give one, such as results.zarr.")
    if not separator or scheme.lower() == "file":
        # From Python 3.14 it would drop all after a # or ?, and so name another store.
        escaped = rest.removeprefix("localhost").replace("#", "%23").replace("?", "%3F")
        local = url2pathname(escaped)
        path = _real_path(os.path.expanduser(local if separator else text))
        return Archive(path, text) if file_kind(path) == "zip" else Folder(path, text)
    if scheme.lower() != "s3":
        raise InputError(
            f"a store cannot be at a {shortened(scheme, 20)}:// address. Give a folder or an "
            "s3:// URL."
        )
    if "@" in rest or "?" in rest:
        raise InputError(
            "an s3:// URL takes no credentials or options. Set them in the environment (AWS_…)."
        )
    if "/" not in rest.strip("/"):
        raise InputError(
            f"{text}: this is a whole bucket. Add the store's name, as in "
            f"{text.rstrip('/')}/results.zarr."
        )
    return Bucket("s3://" + rest.strip("/"))
