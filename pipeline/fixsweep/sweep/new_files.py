"""Writing files into a folder, never outside it and never over another."""

import os
import re
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from fixsweep.errors import InputError, shortened

# Hidden files (and so ..), code, and what Windows takes for a drive, a stream or a device.
_NOT_PLAIN = re.compile(
    r"^\.|[. ]$|[\x00-\x1f\\:]|\.(py[cdwz]?|pth|so|dll)$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)",
    re.IGNORECASE,
)


def is_plain(name: str) -> bool:
    """Whether this relative path stays in its folder on any system, and is not run or imported."""
    return all(part and not _NOT_PLAIN.search(part) for part in name.split("/"))


def write_new(folder: Path, contents: Mapping[str, bytes]) -> list[Path]:
    """All is checked before anything is written. A file that is there already is left as it is."""
    try:
        absent = [name for name in contents if _is_absent(folder, name, contents)]
        for name in absent:
            _write_whole(folder / name, contents[name])
    except OSError as error:
        raise InputError(
            f"cannot write {'here' if folder == Path() else f'in {folder}'}: {error.strerror}. "
            "Work in a folder of your own that has room."
        ) from None
    return [folder / name for name in contents]


def _is_absent(folder: Path, name: str, contents: Mapping[str, bytes]) -> bool:
    """Raises if it cannot be written."""
    above = [str(parent) for parent in PurePosixPath(name).parents[:-1]]
    if not is_plain(name) or contents.keys() & above:
        raise InputError(
            f"{shortened(repr(name))} is no name for a data file, so nothing is written. Ask for "
            "another copy of the store."
        )
    for path in (folder / parent for parent in above):
        # Unlike `is_symlink`, this sees the junctions of Windows too.
        is_link = path.resolve() != path.parent.resolve() / path.name
        if os.path.lexists(path) and (is_link or not path.is_dir()):
            raise _in_the_way(path, "is a link or a file, where a folder is needed")
    file = folder / name
    if not os.path.lexists(file):
        return True
    if file.is_file() and file.read_bytes() == contents[name]:
        return False
    raise _in_the_way(file, "exists and differs from what would be written")


def _in_the_way(path: Path, cause: str) -> InputError:
    return InputError(f"{path} {cause}. Rename it, or give another folder with -o.")


def _write_whole(file: Path, data: bytes) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    aside = file.with_name(f"{file.name}.{os.urandom(6).hex()}.partial")
    try:
        aside.write_bytes(data)
        if os.path.lexists(file):  # as where a.csv is A.csv
            raise _in_the_way(file, "exists")
        aside.replace(file)
    finally:
        aside.unlink(missing_ok=True)
