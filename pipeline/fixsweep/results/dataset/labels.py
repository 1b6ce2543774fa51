"""How names and numbers are shown to people."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

Level: TypeAlias = Any
"""One value of a coordinate: a number, a formula or a label.

None for an algorithm that has no such entry.
"""

SYMBOLS = {"eta": "η", "xi": "ξₙ", "nu": "νₙ", "psi": "ψₙ", "delta": "δₙ", "lambda": "λ"}
SYMBOLS |= {"alpha": "α", "beta": "β", "gamma": "γ", "mu": "μ"}
NOTHING = "–"
_ALL_DIGITS = 17
_WORDS = {"initial_point": "initial point", "previous_point": "previous point"}


def symbol(name: str) -> str:
    """A grid entry as a paper prints it. The members of a paired axis are joined by +."""
    return "+".join(SYMBOLS.get(part) or _WORDS.get(part, part) for part in name.split("+"))


def value_text(value: Level, digits: int = 6) -> str:
    """A coordinate value on one line.

    It gets further digits where it would pass for a round number that it is not.
    """
    if value is None or value != value:
        return NOTHING
    if not isinstance(value, float):
        return " ".join(str(value).split())
    for count in range(digits, _ALL_DIGITS):
        text = f"{value:.{count}g}"
        shown = text.partition("e")[0].replace(".", "").strip("-0")
        if len(shown) >= digits - 2 or math.isclose(float(text), value, rel_tol=1e-14):
            return text
    return repr(float(value))


def value_texts(values: Iterable[Level], digits: int = 6) -> dict[Level, str]:
    """By value, with as many digits as tell them all apart."""
    texts = {value: value_text(value, digits) for value in values}
    for count in range(digits + 1, _ALL_DIGITS + 1):
        uses = Counter(texts.values())
        alike = [
            value for value, text in texts.items() if uses[text] > 1 and isinstance(value, float)
        ]
        if not alike:
            break
        texts |= {value: value_text(value, count) for value in alike}
    return texts


def as_texts(values: Iterable[Level]) -> list[str]:
    """Each of these values, told apart from the others."""
    values = [None if value != value else value for value in values]
    return list(map(value_texts(values).__getitem__, values))


def range_texts(ranges: Sequence[tuple[float, float]]) -> list[str]:
    """With three digits, or as many as tell the ranges apart."""
    for count in range(3, _ALL_DIGITS + 1):
        ends = [(f"{low:.{count}g}", f"{high:.{count}g}") for low, high in ranges]
        if len({*ends}) == len(ends) and all(low != high for low, high in ends):
            break
    return ["–".join(pair) for pair in ends]


def setting(name: str, value: Level) -> str:
    return value_text(value) if name == "algorithm" else f"{symbol(name)} = {value_text(value)}"


def settings(values: dict[str, Level]) -> str:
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
