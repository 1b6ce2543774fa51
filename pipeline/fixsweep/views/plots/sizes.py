"""The size of a figure, as a user gives it."""

import re
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from fixsweep.errors import InputError, shortened

Size = float | tuple[float, float]
"""In inches: the width, or the width and the height."""

_LEAST_INCHES, _MOST_INCHES = 0.5, 30


def checked_size(size: Any, file: Path | None = None) -> tuple[float, float | None] | None:
    """The width, and the height if it was given."""
    if size is None:
        return None
    if file and file.suffix.lower() == ".html":
        raise InputError("A web page has no size in inches. Write a .pdf, .png or .svg file.")
    given = size.tolist() if isinstance(size, np.ndarray) else size
    sides = list(given) if isinstance(given, tuple | list) else [given]
    if len(sides) not in (1, 2) or not all(map(_is_inches, sides)):
        raise InputError(
            f"size must be a width, or a width and a height, of {_LEAST_INCHES} to {_MOST_INCHES} "
            f"inches, not {shortened(repr(size))}."
        )
    return float(sides[0]), float(sides[1]) if len(sides) == 2 else None


def _is_inches(side: Any) -> bool:
    is_number = isinstance(side, Real) and not isinstance(side, bool)
    return is_number and _LEAST_INCHES <= side <= _MOST_INCHES


def typed_size(text: str) -> Size:
    try:
        width, *height = map(float, re.split("[xX×,]", text, maxsplit=1))
    except ValueError:
        raise InputError(
            f"--size must be in inches, as 3.4x2.6 or 3.4, not '{shortened(text)}'."
        ) from None
    return (width, height[0]) if height else width
