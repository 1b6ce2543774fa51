"""Parameter sweeps of fixed-point algorithms: sweep file -> Dask -> Zarr -> xarray."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from fixsweep._after_import import after_import as _after_import
from fixsweep.errors import InputError, SweepWarning, WorkError
from fixsweep.version import __version__

if TYPE_CHECKING:
    from fixsweep.accessor import SweepAccessor
    from fixsweep.api import audit, boundary, open, run, solve, submit, tune
    from fixsweep.language.methods.tracing import method

__all__ = [
    "InputError",
    "SweepAccessor",
    "SweepWarning",
    "WorkError",
    "__version__",
    "audit",
    "boundary",
    "method",
    "open",
    "run",
    "solve",
    "submit",
    "tune",
]

# Loaded on first use, so that `fixsweep --help` and workers do not pay for xarray.
_HOMES = {
    "SweepAccessor": "fixsweep.accessor",
    "method": "fixsweep.language.methods.tracing",
    **dict.fromkeys(
        ("audit", "boundary", "open", "run", "solve", "submit", "tune"), "fixsweep.api"
    ),
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'fixsweep' has no attribute {name!r}")
    return getattr(_import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__


_after_import("xarray", lambda: _import_module("fixsweep.accessor"))
