"""Files that plots and reports are written to."""

import os
from collections.abc import Sequence
from pathlib import Path

from fixsweep.errors import InputError, as_text
from fixsweep.views.export.target import exists, refusing_unwritable, written_aside


def checked_output(file: str | Path, suffixes: Sequence[str]) -> Path:
    """Refuses a file that could not be written, before the work of filling it."""
    target = Path(os.path.expanduser(file))
    if target.suffix.lower() not in suffixes:
        raise InputError(f"{target}: the name must end in {' or '.join(suffixes)}.")
    with refusing_unwritable(target):
        if exists(target) and not target.is_file():
            raise InputError(f"{target} is a folder or a device. Name a file.")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"{target} cannot be written, as it is read-only. Choose another name.")
    require_writable(target.parent)
    return target


def require_writable(folder: Path) -> None:
    with refusing_unwritable(folder):
        existing = next(filter(exists, (folder.absolute(), *folder.absolute().parents)))
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"{existing} is not a folder that you can write to. Choose another place.")


def write(target: Path, content: bytes | str) -> Path:
    with refusing_unwritable(target):
        target.parent.mkdir(parents=True, exist_ok=True)
    with written_aside(target) as aside:
        aside.write_bytes(as_text(content).encode() if isinstance(content, str) else content)
    return target
