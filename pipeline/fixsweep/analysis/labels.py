"""How names and numbers are shown to people."""

from collections.abc import Iterable
from typing import Any

import numpy as np

SYMBOLS = {"eta": "η", "xi": "ξₙ", "nu": "νₙ", "psi": "ψₙ", "delta": "δₙ", "lambda": "λ"}
SYMBOLS |= {"alpha": "α", "beta": "β", "gamma": "γ", "mu": "μ"}
NOTHING = "–"
_WORDS = {"initial_point": "initial point", "previous_point": "previous point"}


def symbol(name: str) -> str:
    """A grid entry as a paper prints it. The members of a paired axis are joined by +."""
    return "+".join(SYMBOLS.get(part) or _WORDS.get(part, part) for part in name.split("+"))


def value_text(value: Any) -> str:
    """A coordinate value on one line."""
    if isinstance(value, float):
        return f"{value:.6g}"
    return NOTHING if value is None else " ".join(str(value).split())


def setting(name: str, value: Any) -> str:
    return value_text(value) if name == "algorithm" else f"{symbol(name)} = {value_text(value)}"


def settings(values: dict[str, Any]) -> str:
    return ", ".join(setting(name, value) for name, value in values.items())


def percent(share: float) -> str:
    """A share that reads 0% or 100% only when it is exactly that."""
    if np.isnan(share):
        return NOTHING
    if 0 < share < 0.01:
        return "<1%"
    return ">99%" if 0.99 < share < 1 else f"{share:.0%}"


def digits(value: float, count: int = 3) -> str:
    """A number to `count` significant digits, without an exponent."""
    if np.isnan(value):
        return NOTHING
    if value == 0 or np.isinf(value):
        return f"{value:g}"
    rounded = float(f"{value:.{count}g}")
    return f"{rounded:.{max(0, count - 1 - int(np.floor(np.log10(abs(rounded)))))}f}"


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, leaves the names in it as they are."""
    return text[0].upper() + text[1:]


def listed(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last
