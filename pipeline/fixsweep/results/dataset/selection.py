"""Selecting runs by value, members of paired and sampled axes included."""

import math
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from fixsweep.errors import InputError, SweepWarning, listed, shortened, suggestion
from fixsweep.results.dataset import grid, outline, own_values, problems
from fixsweep.results.dataset.attributes import with_notes
from fixsweep.results.dataset.labels import Level, as_texts, symbol, value_text
from fixsweep.results.dataset.own_values import Fixed, Source
from fixsweep.results.dataset.standard_form import standardised
from fixsweep.status import Status


def select(ds: xr.Dataset, wanted: Mapping[str, object]) -> xr.Dataset:
    """The runs with these values.

    Each is a value, a list, a slice, or text such as "3,4" or "3..10".
    """
    ds = standardised(ds)
    for word, choice in wanted.items():
        name = grid.resolved(ds, word)
        if ds[name].ndim > 1:
            raise InputError(
                f"'{name}' varies along several dimensions. Use ds.where to select by it."
            )
        if sources := own_values.sources(ds, name):
            ds = _by_own_values(ds, name, choice, sources)
        else:
            positions = _positions(name, grid.values_of(ds, name), choice)
            ds = ds.isel({dim: grid.indexer(positions) for dim in ds[name].dims})
    return ds


def _by_own_values(
    ds: xr.Dataset, name: str, choice: object, sources: dict[tuple[int, int], Source]
) -> xr.Dataset:
    """Each algorithm keeps the runs that it made with these values, and is dropped if
    it made none.
    """
    known = own_values.all_values(ds, name)
    chosen = {
        known[position]: order for order, position in enumerate(_positions(name, known, choice))
    }
    positions = {}
    for other in dict.fromkeys([name, *own_values.swept_coordinates(sources)]):
        values = grid.values_of(ds, other)
        positions[other] = sorted(
            (at for at, value in enumerate(values) if value in chosen),
            key=lambda at: chosen[values[at]],
        )
    kept = np.ones([1 + last for last in max(sources)], bool)
    for at, source in sources.items():
        if source is not None:
            kept[at] = (
                source.value in chosen
                if isinstance(source, Fixed)
                else bool(positions[source.coordinate])
            )
    several, labels = problems.dimension(ds), np.array(grid.values_of(ds, "algorithm"), object)
    indexers = {dim: own for other, own in positions.items() if own for dim in ds[other].dims}
    dropped = labels[~kept.any(axis=1)].tolist()
    indexers["algorithm"] = np.flatnonzero(kept.any(axis=1)).tolist()
    if several:
        ds = _left_out_but_for(ds, xr.Variable(("algorithm", several), kept))
        indexers[several] = np.flatnonzero(kept.any(axis=0)).tolist()
        dropped += np.array(problems.labels(ds), object)[~kept.any(axis=0)].tolist()
    ds = ds.isel({dim: grid.indexer(own) for dim, own in indexers.items()})
    if not dropped:
        return ds
    return with_notes(
        ds,
        f"Not selected, for want of a run with that {symbol(name)}: {listed(map(str, dropped))}.",
    )


def _left_out_but_for(ds: xr.Dataset, ran: xr.Variable) -> xr.Dataset:
    left_out = np.int8(Status.LEFT_OUT)
    if not outline.is_outline(ds):
        return ds.assign(status=ds["status"].where(ran, left_out))
    parts = {label: outline.part(ds, label) for label in outline.labels(ds)}
    for own, kept in zip(parts.values(), ran, strict=True):
        own["status"] = own["status"].where(kept, left_out)
    return outline.with_parts(ds, parts)


def parse_selection(assignments: Iterable[str]) -> dict[str, list[str]]:
    """Reads NAME=VALUES, as typed on the command line. A name given twice selects both values."""
    wanted: dict[str, list[str]] = {}
    for assignment in assignments:
        name, equals, choice = assignment.partition("=")
        if not equals or not name.strip():
            raise InputError(
                f"--select '{shortened(assignment)}': write NAME=VALUE, as in eta=4,10 or "
                "eta=3..10."
            )
        wanted.setdefault(name.strip(), []).append(choice)
    return wanted


def _positions(name: str, values: list[Level], choice: object) -> list[int]:
    if isinstance(choice, list | tuple | range | np.ndarray):
        found = [position for item in choice for position in _positions(name, values, item)]
    else:
        found = _equal(name, values, choice) or _between(values, choice)
        # Formulas hold commas too, so text is split only when it is not a value itself.
        if not found and isinstance(choice, str) and "," in choice:
            return _positions(name, values, choice.split(","))
    if not found:
        known = as_texts(values)
        hint = suggestion(str(choice) if isinstance(values[0], str) else "", known)
        raise InputError(f"{name}: no swept value matches '{shortened(choice)}'. {hint}")
    return list(dict.fromkeys(found))


def _equal(name: str, values: list[Level], choice: object) -> list[int]:
    """Exact matches, or else those that look the same: case, spaces and unprinted digits aside."""
    choices = (choice, number := _number(choice))
    if exact := [position for position, value in enumerate(values) if value in choices]:
        return exact
    looks = {_appearance(value_text(item)) for item in choices if item is not None}
    if printed := [
        at
        for at, text in enumerate(as_texts(values))
        if _appearance(text) == _appearance(str(choice))
    ]:
        return printed
    alike = [
        position for position, value in enumerate(values) if _appearance(value_text(value)) in looks
    ]
    if number is None or not alike or not isinstance(values[alike[0]], float):
        return alike
    nearest = min((values[position] for position in alike), key=lambda value: abs(value - number))
    is_ambiguous = len({values[position] for position in alike}) > 1
    if is_ambiguous and not math.isclose(nearest, number, rel_tol=1e-12):
        return []
    warnings.warn(
        f"{name}: {number!r} is taken for the swept {nearest!r}, which differs by rounding.",
        SweepWarning,
        2,
    )
    return [position for position in alike if values[position] == nearest]


def _appearance(text: str) -> str:
    return text.replace(" ", "").casefold()


def _between(values: list[Level], choice: object) -> list[int]:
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
