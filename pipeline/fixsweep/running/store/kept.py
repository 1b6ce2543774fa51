"""A sweep's text and data files as files of its store, each checked by its SHA-256.

The root's attributes hold only the digest of their list.
"""

import hashlib
import json
from contextlib import suppress

from fixsweep.running.store.location import Location
from fixsweep.sweep.handover import Handover

_LIST = "status/kept.json"
_TEXT = "status/sweep.toml"


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _key(digest: str) -> str:
    """Not by the file's own name, which could be zarr.json. `int` refuses what is no digest."""
    return f"status/data-{int(digest[:16], 16):016x}"


def kept_files(handover: Handover) -> tuple[dict[str, bytes], str]:
    """By key; and the digest of their list."""
    digests = {name: _digest(data) for name, data in handover.files.items()}
    files = {_key(digests[name]): data for name, data in handover.files.items()}
    if handover.text is not None:
        files[_TEXT] = handover.text.encode()
    listed = {
        "text": _digest(files[_TEXT]) if _TEXT in files else None,
        "sweep": handover.sweep,
        "files": digests,
        "missing": handover.missing,
    }
    files[_LIST] = json.dumps(listed).encode()
    return files, _digest(files[_LIST])


def read_kept(location: Location, digest: str) -> Handover | None:
    """None if the list is damaged. A damaged file counts as missing."""
    try:
        listed = json.loads(_checked(location, _LIST, digest) or b"")
        text = _checked(location, _TEXT, listed["text"])
        files, missing = {}, dict(listed["missing"])
        for name, own in listed["files"].items():
            if (data := _checked(location, _key(own), own)) is None:
                missing[name] = f"the store's copy is damaged (SHA-256 {own})"
            else:
                files[name] = data
        return Handover(None if text is None else text.decode(), listed["sweep"], files, missing)
    except (ValueError, TypeError, KeyError, AttributeError):
        return None


def kept_data(location: Location, digest: str) -> bytes | None:
    """The data file with this SHA-256, if the store has it whole."""
    with suppress(ValueError):
        return _checked(location, _key(digest), digest)
    return None


def _checked(location: Location, key: str, digest: str | None) -> bytes | None:
    data = location.read(key)
    return data if data is not None and _digest(data) == digest else None
