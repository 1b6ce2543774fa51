"""The errors that users see as one short message."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any


class InputError(ValueError):
    """The input is wrong, and nothing was changed. The command line exits with 2."""


class WorkError(RuntimeError):
    """Work failed or remains; what was finished is in the store. The command line exits with 1."""


class ShapeError(InputError):
    """A user's function returned something of the wrong shape or type."""


class RunsFailed(Exception):
    """A user's function raised for some runs of a batch; `values` holds the others' results."""

    def __init__(self, values: Any, messages: dict[int, str]) -> None:
        super().__init__(next(iter(messages.values())))
        self.values, self.messages = values, messages


class SweepWarning(UserWarning):
    """The sweep runs, but perhaps not as its author meant."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put a file name or key in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    by_folded = {name.casefold(): name for name in known}
    close = get_close_matches(word[:100].casefold(), by_folded, n=1)
    if close:
        return f"Did you mean '{by_folded[close[0]]}'?"
    names = list(by_folded.values())
    return f"Choose from: {', '.join(names[:25])}{', …' if len(names) > 25 else ''}." if names else ""


def shortened(value: object, width: int = 60) -> str:
    """A user's value on one line, short enough to quote in a message."""
    text = " ".join(str(value).split())
    return text if len(text) <= width else text[: width - 1] + "…"
