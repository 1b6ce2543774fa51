"""Compile kernel source, keeping the machine code in a per-user cache.

An entry is a folder that is built aside, sealed with a checksum and renamed into place. It never changes afterwards,
so workers can share the cache, and a damaged or read-only one only costs a compilation.
"""

import hashlib
import math
import os
import shutil
import sys
import tempfile
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

import llvmlite.binding
import numba
from platformdirs import user_cache_dir

from fixsweep.engine.compiled import lanes
from fixsweep.engine.compiled.source import ARGUMENTS

_SIGNATURE = f"void({', '.join(ARGUMENTS.values())})"


def cache_folder() -> Path:
    return Path(os.environ.get("FIXSWEEP_CACHE_DIR") or user_cache_dir("fixsweep")) / "kernels"


@lru_cache(maxsize=256)
def compiled(source: str, width: int) -> Any:
    processor = llvmlite.binding.get_host_cpu_name(), llvmlite.binding.get_host_cpu_features().flatten()
    depends_on = source, width, Path(lanes.__file__).read_bytes(), numba.__version__, sys.version, processor
    name = "kernel_" + hashlib.sha256(repr(depends_on).encode()).hexdigest()[:32]
    entry = cache_folder() / name
    with suppress(Exception):
        if (entry / "seal").read_text() == _checksum(entry):
            return _jit(name, source, width, entry)
    try:
        return _build(name, source, width, entry)
    except OSError:
        return _jit(name, source, width, None)


def _build(name: str, source: str, width: int, entry: Path) -> Any:
    entry.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=entry.parent, ignore_cleanup_errors=True) as scratch:
        aside = Path(scratch) / name
        aside.mkdir()
        (aside / "kernel.py").write_text(source)
        kernel = _jit(name, source, width, aside)
        with suppress(OSError):  # another worker may be doing the same
            (aside / "seal").write_text(_checksum(aside))
            shutil.rmtree(entry, ignore_errors=True)
            aside.rename(entry)
    return kernel


def _checksum(entry: Path) -> str:
    files = sorted(path for path in entry.rglob("kernel.*") if path.is_file())
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


def _jit(name: str, source: str, width: int, folder: Path | None) -> Any:
    module = sys.modules[name] = ModuleType(name)
    vars(module).update(lanes.operations(width), inf=math.inf, nan=math.nan, uint64=numba.uint64)
    # Numba caches only functions that have a file. What runs is `source` itself, never the file's text.
    exec(compile(source, str(folder / "kernel.py") if folder else name, "exec"), vars(module))
    # Without the runtime (_nrt) a kernel neither counts references nor can allocate.
    options: dict[str, Any] = {"cache": folder is not None, "nogil": True, "error_model": "numpy", "_nrt": False}
    return numba.njit(_SIGNATURE, **options)(module.kernel)
