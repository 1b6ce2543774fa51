"""Text measured in columns, of which a Chinese character takes two and an accent none."""

import textwrap
from typing import Any

from rich.cells import cell_len as width

_SECOND_HALF = "\0"  # stands for the second column of a wide character


def wrapped(text: str, columns: int, **options: Any) -> list[str]:
    """Like `textwrap.wrap`."""
    if not text.isascii():
        text = "".join(letter + _SECOND_HALF * (width(letter) - 1) for letter in text)
    lines = (line.replace(_SECOND_HALF, "") for line in textwrap.wrap(text, columns, **options))
    return [line for line in lines if line.strip()]


def filled(text: str, columns: int, **options: Any) -> str:
    return "\n".join(wrapped(text, columns, **options))


def in_letters(columns: int, text: str) -> int:
    """The length to which `str.ljust` and its like must pad the text to fill these columns."""
    return columns + len(text) - width(text)
