"""The errors that users see as one short message."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import SequenceMatcher
from typing import Any


class InputError(ValueError):
    """The input is wrong, and nothing was changed. The command line exits with 2."""


class WorkError(RuntimeError):
    """Work failed or remains; what was finished is in the store. The command line exits with 1."""


class Damaged(WorkError):
    """A finished run's file cannot be read.

    It is no InputError, around which an analysis may find a way.
    """

    def __init__(
        self, store: object, file: str, state: str = "damaged", is_copy: bool = False
    ) -> None:
        super().__init__(str(store), file, state, is_copy)

    def __str__(self) -> str:
        store, file, state, is_copy = self.args
        fix = (
            "Copy it again, from a store that passes --verify"
            if is_copy
            else "Run its sweep again with --verify"
        )
        return f"{store}: its file {file} is {state}. {fix}."


class MetricError(InputError):
    """The runs cannot be judged by the metric.

    Where no `metric` was asked for, `reason_of` leaves that key out.
    """

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason

    def __str__(self) -> str:
        return f"metric: {self.reason}"


class ShapeError(InputError):
    """A user's function returned something of the wrong shape or type."""


class SizeError(InputError):
    """A formula asks for a size that cannot be."""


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


def reason_of(error: InputError) -> str:
    return error.reason if isinstance(error, MetricError) else str(error)


def cause_of(error: Exception) -> str:
    """A message without the fix that follows its first sentence."""
    return str(error).rstrip(".").partition(". ")[0]


def as_clause(error: Exception) -> str:
    """A whole message, to stand inside a sentence."""
    return re.sub(
        r"\. ([A-Z](?=[a-z]))?", lambda end: f"; {(end[1] or '').lower()}", str(error).rstrip(".")
    )


def suggestion(word: str, known: Iterable[str], otherwise: str | None = None) -> str:
    """A sentence that offers the nearest known words.

    With none near, it is `otherwise`, or else lists them.
    """
    names = list(dict.fromkeys(known))
    if close := [f"'{name}'" for name in nearest(word, names)]:
        *others, last = close
        return f"Did you mean {', '.join(others)}{' or ' * bool(others)}{last}?"
    if otherwise is not None:
        return otherwise
    if not names:
        return ""
    return f"Choose from: {', '.join(names[:25])}{', …' if len(names) > 25 else ''}."


def nearest(word: str, known: Iterable[str]) -> list[str]:
    """Up to three known words that this one may be a slip for, the likeliest first."""
    typed = word[:100].casefold()
    ranked = []
    for name in known:
        folded = name[:100].casefold()
        likeness = SequenceMatcher(None, folded, typed)
        if likeness.quick_ratio() < 0.5:
            continue
        slips, same_letters = _slips(typed, folded), sorted(typed) == sorted(folded)
        if (
            likeness.ratio() >= 0.6
            or slips <= max(len(typed), len(folded)) // 3
            or (same_letters and slips == 1)
        ):
            ranked.append((slips, not same_letters, -likeness.ratio(), name))
    ranked.sort()
    return [name for slips, *_, name in ranked[:3] if slips <= ranked[0][0] + (ranked[0][0] > 1)]


def _slips(typed: str, name: str) -> int:
    """The fewest letters to add, drop, change or swap with a neighbour."""
    rows = [list(range(len(name) + 1))]
    for i, letter in enumerate(typed, start=1):
        row = [i]
        for j, other in enumerate(name, start=1):
            row.append(min(rows[-1][j] + 1, row[-1] + 1, rows[-1][j - 1] + (letter != other)))
            if i > 1 and j > 1 and (letter, typed[i - 2]) == (name[j - 2], other):
                row[-1] = min(row[-1], rows[-2][j - 2] + 1)
        rows.append(row)
    return rows[-1][-1]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shortened(value: object, width: int = 60) -> str:
    """A user's value on one line, short enough to quote in a message."""
    text = " ".join(str(value).split())
    return text if len(text) <= width else text[: width - 1] + "…"


def as_text(value: object) -> str:
    """Fit for any file: a NUL, and the bytes of a file's name that are not UTF-8, are spelt out."""
    return str(value).encode("utf-8", "backslashreplace").decode().replace("\0", "\\x00")


def listed(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last
