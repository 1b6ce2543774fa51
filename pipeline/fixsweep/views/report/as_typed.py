"""The parts of a stored sweep that are written in the language."""

import numpy as np

from fixsweep.errors import shortened
from fixsweep.sweep.description.sweep_tables import SweepValue, Table

_MOST_NUMBERS = 16


def text(table: Table, key: str) -> str:
    """Lines come as one text, or as a list."""
    lines = table.get(key, "")
    return ("\n".join(lines) if isinstance(lines, list) else lines).strip("\n")


def problem_text(problem: Table) -> str:
    """The definitions, then the data and Python functions that they may read."""
    data = [f"{name} = {data_text(value)}" for name, value in problem.get("data", {}).items()]
    functions = [
        f"{name} = Python function {value}" for name, value in problem.get("functions", {}).items()
    ]
    return "\n".join(filter(None, [text(problem, "define"), *data, *functions]))


def method_text(table: Table) -> str:
    """The steps, after the first values of their state. Empty for a built-in method."""
    steps = text(table, "steps")
    state = [
        f"# at the start, {name} = {data_text(value)}"
        for name, value in table.get("state", {}).items()
    ]
    return "\n".join([*state, steps]) if steps else ""


def data_text(value: SweepValue) -> str:
    """A few numbers in full, many by their shape, and a file by its name and options."""
    if isinstance(value, dict):
        return ", ".join(f"{key} {shortened(item)}" for key, item in value.items())
    if not isinstance(value, list):
        return str(value)
    numbers = np.array(value, dtype=object)
    if numbers.size > _MOST_NUMBERS:
        return f"{' × '.join(f'{size:,}' for size in numbers.shape)} numbers"
    return f"[{', '.join(map(data_text, value))}]"
