"""Compile a kernel, keeping its machine code in a per-user cache.

An entry is one file that starts with its checksum, and is renamed into place. So workers can share
the cache, and a damaged or read-only one only costs a compilation.
"""

import hashlib
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path

from platformdirs import user_cache_dir

from fixsweep.engine.compiled import machine
from fixsweep.engine.compiled.source import ARGUMENTS, NAME
from fixsweep.version import __version__

_CHECKSUM_BYTES = 32
_PATIENCE = 5.0  # seconds


def cache_folder() -> Path | None:
    """None for a user without a home folder."""
    if chosen := os.environ.get("FIXSWEEP_CACHE_DIR"):
        return Path(chosen, "kernels")
    with suppress(RuntimeError):
        # Older releases of platformdirs leave the ~ there instead.
        if (folder := Path(user_cache_dir("fixsweep"))).is_absolute():
            return folder / "kernels"
    return None


@lru_cache(maxsize=256)
def compiled(source: str) -> Callable[..., None]:
    return machine.loaded(_machine_code(source), NAME, ARGUMENTS)


def _machine_code(source: str) -> bytes:
    if not (folder := cache_folder()):
        return machine.machine_code(source)
    digest = hashlib.sha256(repr((source, __version__, machine.processor())).encode()).hexdigest()
    entry = folder / f"{digest[:32]}.kernel"
    if code := _cached(entry):
        return code
    with _turn(entry):
        return _cached(entry) or _kept(machine.machine_code(source), entry)


@contextmanager
def _turn(entry: Path) -> Iterator[None]:
    """Wait for a worker that is compiling the same kernel.

    If that worker has died, the wait is all that is lost.
    """
    mark, is_mine = entry.with_suffix(".compiling"), False
    with suppress(OSError):
        entry.parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileExistsError):
            mark.touch(exist_ok=False)
            is_mine = True
        while not is_mine and abs(time.time() - mark.stat().st_mtime) < _PATIENCE:
            time.sleep(0.005)
    try:
        yield
    finally:
        with suppress(OSError):
            mark.unlink()


def _checksum(code: bytes, entry: Path) -> bytes:
    return hashlib.sha256(entry.name.encode() + code).digest()


def _cached(entry: Path) -> bytes | None:
    with suppress(OSError):
        data = entry.read_bytes()
        if data[:_CHECKSUM_BYTES] == _checksum(data[_CHECKSUM_BYTES:], entry):
            return data[_CHECKSUM_BYTES:]
    return None


def _kept(code: bytes, entry: Path) -> bytes:
    aside = entry.with_suffix(f".{os.urandom(6).hex()}.partial")
    with suppress(OSError):
        aside.write_bytes(_checksum(code, entry) + code)
        aside.replace(entry)
    with suppress(OSError):
        aside.unlink()
    return code
