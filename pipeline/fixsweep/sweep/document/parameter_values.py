"""An entry's values, checked against what a parameter allows."""

import numpy as np

from fixsweep.errors import InputError, located, shortened, suggestion
from fixsweep.language.binding.entry import Entry
from fixsweep.language.graphs.interpreter import constant_value, is_arithmetic
from fixsweep.language.problems.problem import Parameter
from fixsweep.language.syntax.formula import Formula


def plain_values(entry: Entry, parameter: Parameter) -> np.ndarray | None:
    """The entry's numbers or words, checked against the parameter; None if they
    depend on other entries.
    """
    with located(entry.key):
        if parameter.words:
            words = np.array([str(value).strip().lower() for value in entry.values], dtype=object)
            if wrong := [word for word in words if word not in parameter.words]:
                raise InputError(
                    f"'{shortened(wrong[0])}' is not a choice. "
                    f"{suggestion(wrong[0], parameter.words)}"
                )
            return words
        if any(not isinstance(option, Formula) for option in entry.options):
            raise InputError("a vector where a scalar belongs. Give numbers.")
        exprs = [option.expr for option in entry.options if isinstance(option, Formula)]
        if not all(map(is_arithmetic, exprs)):
            if parameter.role == "run":
                return None
            raise InputError(
                "this takes plain numbers, not formulas. Give a number, a list or a range."
            )
        numbers = (
            np.concatenate([constant_value(expr) for expr in exprs]) if exprs else entry.values
        )
        allowed = (numbers >= parameter.low) & (numbers <= parameter.high)
        if parameter.whole:
            allowed &= numbers == np.round(numbers)
        if not allowed.all():
            raise InputError(
                f"{entry.values[np.argmin(allowed)]} is out of range. Give {_range_of(parameter)}."
            )
        return numbers.astype(np.int64) if parameter.whole else numbers


def _range_of(parameter: Parameter) -> str:
    if parameter.low == -np.inf:
        return "a number"
    low = "above 0" if 0 < parameter.low < 1e-300 else f"from {parameter.low:g}"
    high = f" up to {parameter.high:,.16g}" if parameter.high < 1e15 else ""
    return f"a {'whole ' * parameter.whole}number {low}{high}"
