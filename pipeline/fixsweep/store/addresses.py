"""A path or URL as typed -> where the store is."""

import os
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from fixsweep.errors import InputError, shortened
from fixsweep.store.bucket import Bucket
from fixsweep.store.folder import Folder
from fixsweep.store.location import Location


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
