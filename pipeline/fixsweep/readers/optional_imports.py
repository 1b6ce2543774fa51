"""Short messages for a library that is missing, or that fails on a file."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType

from fixsweep.errors import InputError, shortened


def optional_library(module: str, kind: str, other_way: str) -> ModuleType:
    """A module of the `formats` extra."""
    try:
        return import_module(module)
    except ImportError:
        package = module.replace("_", "-")
        raise InputError(
            f"{kind} files need {package}, of fixsweep's 'formats' extra. Run: pip install "
            f"{package}. Or {other_way}."
        ) from None


@contextmanager
def damage_reported(kind: str, fix: str = "Save or copy it again") -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # the libraries raise a dozen types for a damaged file
        raise InputError(f"this {kind} file is damaged ({shortened(error, 100)}). {fix}.") from None
