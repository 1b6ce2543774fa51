"""The text that digests and fingerprints are made of. Released stores are known by it, so it may
never change.

It looks like Python's `repr`, which the first stores used, but follows no name, field or module of
today's code.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

FROZEN_NAMES: dict[Callable[..., Any], str] = {}
"""Of each function that a graph may call.

A function that comes to compute something else needs a new one.
"""


def frozen_as(name: str) -> Callable[[Function], Function]:
    def register(function: Function) -> Function:
        FROZEN_NAMES[function] = name
        return function

    return register


def frozen_text(value: object) -> str:
    """Of plain data, of a function with a frozen name, or of an object that has a `frozen_text` of
    its own.
    """
    if value is None or type(value) in (bool, int, float, str, bytes):
        return repr(value)  # the language itself fixes how its literals are written
    if type(value) is tuple:
        return f"({', '.join(map(frozen_text, value))}{',' * (len(value) == 1)})"
    if type(value) is list:
        return f"[{', '.join(map(frozen_text, value))}]"
    if type(value) is dict:
        return (
            "{"
            + ", ".join(f"{frozen_text(key)}: {frozen_text(item)}" for key, item in value.items())
            + "}"
        )
    if hasattr(value, "frozen_text"):
        return value.frozen_text
    if isinstance(value, np.integer | np.floating):
        return f"np.{value.dtype.name}({value!s})"
    if isinstance(value, np.str_):
        return f"np.str_({str(value)!r})"
    if callable(value) and value in FROZEN_NAMES:
        return FROZEN_NAMES[value]
    raise TypeError(f"{value!r} has no frozen text. Give it one, or decorate it with frozen_as.")
