"""Finding and opening the files that a sweep names."""

import io
import os
import re
import unicodedata
from pathlib import Path
from typing import BinaryIO

from fixsweep.errors import InputError, shortened, suggestion

MEGABYTE = 10**6


def resolve_path(text: str, folder: Path) -> Path:
    """The existing path that `text` names, relative to `folder`, whichever system it
    was typed on.
    """
    typed = text.strip().strip('"')  # Explorer's "Copy as path" adds quotes
    if not typed or "\0" in typed:
        raise InputError(f"{shortened(repr(text))} is not a file name.")
    portable = typed.replace("\\", "/")
    if re.match(r"[A-Za-z][A-Za-z0-9+]+://", portable):
        raise InputError(
            f"'{shortened(typed)}' is a URL, and nothing is fetched. Download the file, and give "
            "its path."
        )
    if os.name != "nt" and re.match(r"[A-Za-z]:/", portable):
        raise InputError(
            f"'{shortened(typed)}' is on a Windows drive, which this machine does not have. "
            "Give the path relative to the sweep file."
        )
    # Windows takes any ~name for a user's home, whether or not there is such a user.
    first = portable.partition("/")[0]
    is_home = first == "~" or not os.path.exists(folder / first)
    path = folder.absolute() / (os.path.expanduser(portable) if is_home else portable)
    # On Windows a file may be open to a user who cannot look into the folders above it.
    if os.path.exists(path):
        return path
    found = Path(path.anchor)
    for part in path.parts[1:]:
        found = _entry(found, part, typed)
    return found


def _entry(folder: Path, name: str, typed: str) -> Path:
    """The entry of `folder` called `name`, or else the only one that differs from it
    in letter case.
    """
    if os.path.exists(folder / name):
        return folder / name
    try:
        entries = sorted(os.listdir(folder))
    except OSError as error:
        raise InputError(f"cannot find '{shortened(typed)}': {error.strerror}: {folder}") from None
    matches = [entry for entry in entries if _folded(entry) == _folded(name)]
    if len(matches) == 1:
        return folder / matches[0]
    if matches:
        raise InputError(
            f"'{shortened(typed)}' could be {' or '.join(matches)}. Type its letter case exactly."
        )
    hint = suggestion(name, [entry for entry in entries if not entry.startswith(".")])
    raise InputError(
        f"cannot find '{shortened(typed)}': there is no "
        f"'{shortened(name)}' in {folder}. {hint}".strip()
    )


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()  # macOS stores accents decomposed


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes."""
    too_large = InputError(f"the file is larger than the limit of {limit // MEGABYTE} MB.")
    try:
        if path.is_dir():
            raise InputError("this is a folder. Name a file in it.")
        if path.stat().st_size > limit:
            raise too_large
        with path.open("rb") as file:
            data = read_past(file, limit)  # a pipe or a device has no size
    except FileNotFoundError:
        raise InputError(f"there is no such file. {_similar_files(path)}".strip()) from None
    except PermissionError:
        raise InputError(
            "the file cannot be read: permission denied. If it is open in Excel, close it."
        ) from None
    except OSError as error:
        raise InputError(f"the file cannot be read: {error.strerror}.") from None
    if len(data) > limit:
        raise too_large
    return data


def read_past(file: BinaryIO, limit: int) -> bytes:
    """All of the file, or a little more than `limit` bytes.

    One large read would claim that much memory at once.
    """
    content = io.BytesIO()
    while content.tell() <= limit and (piece := file.read(MEGABYTE)):
        content.write(piece)
    return content.getvalue()


def _similar_files(path: Path) -> str:
    try:
        names = sorted(os.listdir(path.parent))
    except OSError:
        return ""
    return suggestion(
        path.name,
        [name for name in names if path.suffix.lower() in name.lower() and name[0] != "."],
    )
