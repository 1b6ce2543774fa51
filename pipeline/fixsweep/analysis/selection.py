"""Selecting runs by value, members of paired and sampled axes included."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from fixsweep.analysis import grid
from fixsweep.analysis.labels import value_text
from fixsweep.analysis.standard_form import standardised
from fixsweep.errors import InputError, shortened, suggestion


def select(ds: xr.Dataset, wanted: Mapping[str, Any]) -> xr.Dataset:
    """The runs with these values. Each is a value, a list, a slice, or text such as "3,4" or "3..10"."""
    ds = standardised(ds)
    for word, choice in wanted.items():
        name = grid.resolved(ds, word)
        if ds[name].ndim > 1:
            raise InputError(f"'{name}' varies along several dimensions. Use ds.where to select by it.")
        positions = _positions(name, grid.values_of(ds, name), choice)
        ds = ds.isel({dim: grid.indexer(positions) for dim in ds[name].dims})
    return ds


def parse_selection(assignments: Iterable[str]) -> dict[str, list[str]]:
    """Reads NAME=VALUES, as typed on the command line. A name given twice selects both values."""
    wanted: dict[str, list[str]] = {}
    for assignment in assignments:
        name, equals, choice = assignment.partition("=")
        if not equals or not name.strip():
            raise InputError(f"--select '{shortened(assignment)}': write NAME=VALUE, as in eta=4,10 or eta=3..10.")
        wanted.setdefault(name.strip(), []).append(choice)
    return wanted


def _positions(name: str, values: list[Any], choice: Any) -> list[int]:
    if isinstance(choice, list | tuple | range | np.ndarray):
        found = [position for item in choice for position in _positions(name, values, item)]
    else:
        found = _equal(values, choice) or _between(values, choice)
        # Formulas hold commas too, so text is split only when it is not a value itself.
        if not found and isinstance(choice, str) and "," in choice:
            return _positions(name, values, choice.split(","))
    if not found:
        known = [value_text(value) for value in values]
        hint = suggestion(str(choice) if isinstance(values[0], str) else "", known)
        raise InputError(f"{name}: no swept value matches '{shortened(choice)}'. {hint}")
    return list(dict.fromkeys(found))


def _equal(values: list[Any], choice: Any) -> list[int]:
    """Exact matches, or else those that look the same: case, spaces and unprinted digits aside."""
    choices = (choice, _number(choice))
    exact = [position for position, value in enumerate(values) if value in choices]
    looks = {_appearance(item) for item in choices if item is not None}
    return exact or [position for position, value in enumerate(values) if _appearance(value) in looks]


def _appearance(value: Any) -> str:
    return value_text(value).replace(" ", "").casefold()


def _between(values: list[Any], choice: Any) -> list[int]:
    if isinstance(choice, slice):
        ends = [choice.start, choice.stop]
    elif isinstance(choice, str) and choice.count("..") == 1:
        ends = [end.strip() or None for end in choice.split("..")]
    else:
        return []
    low = -np.inf if ends[0] is None else _number(ends[0])
    high = np.inf if ends[1] is None else _number(ends[1])
    if low is None or high is None:
        return []
    numbers = np.array([_number(value) for value in values], dtype=float)
    rounding = 1e-12 * np.abs(numbers)
    return np.flatnonzero((numbers + rounding >= low) & (numbers - rounding <= high)).tolist()


def _number(value: Any) -> float | None:
    try:
        return float(value)
    except (TypeError, ValueError):
        return None
