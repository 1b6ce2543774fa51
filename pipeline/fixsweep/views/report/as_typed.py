"""The parts of a stored sweep that are written in the language. Their keys are as typed, in any letter case."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fixsweep.errors import shortened

_MOST_NUMBERS = 16


def part(table: Mapping[str, Any], key: str, default: Any) -> Any:
    return next((value for name, value in table.items() if name.lower() == key), default)


def text(table: Mapping[str, Any], key: str) -> str:
    """Lines come as one text, or as a list."""
    lines = part(table, key, "")
    return ("\n".join(lines) if isinstance(lines, list) else lines).strip("\n")


def problem_text(problem: Mapping[str, Any]) -> str:
    """The definitions, then the data and Python functions that they may read."""
    data = [f"{name} = {data_text(value)}" for name, value in part(problem, "data", {}).items()]
    functions = [f"{name} = Python function {value}" for name, value in part(problem, "functions", {}).items()]
    return "\n".join(filter(None, [text(problem, "define"), *data, *functions]))


def method_text(table: Mapping[str, Any]) -> str:
    """The steps, after the first values of their state. Empty for a built-in method."""
    steps = text(table, "steps")
    state = [f"# at the start, {name} = {data_text(value)}" for name, value in part(table, "state", {}).items()]
    return "\n".join([*state, steps]) if steps else ""


def data_text(value: Any) -> str:
    """A few numbers in full, many by their shape, and a file by its name and options."""
    if isinstance(value, dict):
        return ", ".join(f"{key} {shortened(item)}" for key, item in value.items())
    if not isinstance(value, list):
        return str(value)
    numbers = np.array(value, dtype=object)
    if numbers.size > _MOST_NUMBERS:
        return f"{' × '.join(f'{size:,}' for size in numbers.shape)} numbers"
    return f"[{', '.join(map(data_text, value))}]"
