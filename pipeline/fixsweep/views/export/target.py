"""The file that an export goes to. It appears whole or not at all, and is never part of a store."""

import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from fixsweep.errors import InputError, WorkError
from fixsweep.results.dataset.labels import digits

_ZIP_SIGNATURE = b"PK\x03\x04"


def checked_target(file: str | Path, suffixes: Sequence[str], sources: Iterable[str]) -> Path:
    """Refuses a file that could not be written, or that would harm a store or one of the files
    being read.
    """
    if "://" in str(file):
        raise InputError("an export cannot go to a URL. Name a local file.")
    target = Path(os.path.expanduser(file))
    if target.suffix.lower() not in suffixes:
        raise InputError(
            f"{target}: the name must end in {', '.join(suffixes[:-1])} or {suffixes[-1]}."
        )
    with refusing_unwritable(target):
        _require_free_place(target, sources)
    return target


@contextmanager
def refusing_unwritable(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{target} cannot be written: {error.strerror}. Choose another place."
        ) from None


def exists(place: Path) -> bool:
    """Unlike `Path.exists`, raises for a path that can never exist, such as a loop of links."""
    try:
        place.stat()
    except (FileNotFoundError, NotADirectoryError):
        return False
    return True


def _require_free_place(target: Path, sources: Iterable[str]) -> None:
    real = Path(os.path.realpath(target))
    if not exists(real) and not real.parent.is_dir():
        raise InputError(
            f"{target}: there is no folder {real.parent}. Create it, or choose another place."
        )
    if store := next((folder for folder in real.parents if (folder / "zarr.json").is_file()), None):
        raise InputError(f"{target} would be inside the store {store}. Choose a place outside it.")
    if real.exists():
        if not real.is_file():
            raise InputError(f"{target} is a folder or a device. Name a file.")
        if any(os.path.exists(source) and real.samefile(source) for source in sources):
            raise InputError(
                f"{target} is the file that the runs are read from. Choose another name."
            )
        with real.open("rb") as old:
            if old.read(len(_ZIP_SIGNATURE)) == _ZIP_SIGNATURE:
                raise InputError(
                    f"{target} is a zip file, and may hold a store. Choose another name."
                )
    if not all(os.access(place, os.W_OK) for place in (real.parent, real) if place.exists()):
        raise InputError(f"{target}: you may not write there. Choose another place.")


def require_disk(target: Path, size: int) -> None:
    free = shutil.disk_usage(target.resolve().parent).free
    if size > free:
        raise InputError(
            f"{target} may need {gigabytes(size)}, and its disk has {gigabytes(free)} free. "
            "Keep fewer runs with --select, or choose another disk."
        )


def gigabytes(size: int) -> str:
    return f"{digits(size / 1e9)} GB"


@contextmanager
def written_aside(target: Path) -> Iterator[Path]:
    """A path to write to, which becomes the target if all goes well."""
    real = target.resolve()
    aside = real.with_name(f"fixsweep-{os.urandom(6).hex()}.partial")
    try:
        aside.touch(exist_ok=False)
        if real.exists():
            shutil.copymode(real, aside)
        yield aside
        with aside.open("r+b") as file:
            os.fsync(file.fileno())
        aside.replace(real)
    except OSError as error:
        raise WorkError(
            f"{target} was not written: {error.strerror or error}. Check the disk, and close any "
            "program that uses it."
        ) from None
    finally:
        with suppress(OSError):
            aside.unlink()
