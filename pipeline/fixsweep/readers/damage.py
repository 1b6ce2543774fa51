"""A short message for a file on which a library fails."""

from collections.abc import Iterator
from contextlib import contextmanager

from fixsweep.errors import InputError, shortened


@contextmanager
def damage_reported(kind: str, fix: str = "Save or copy it again") -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # the libraries raise a dozen types for a damaged file
        raise InputError(f"this {kind} file is damaged ({shortened(error, 100)}). {fix}.") from None
