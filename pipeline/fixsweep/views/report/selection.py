"""How a report's runs differ from the whole sweep as it was run: in words, and as options."""

from collections.abc import Sequence
from typing import NamedTuple

import xarray as xr

from fixsweep.errors import listed
from fixsweep.results.dataset import grid, origin, own_values, scope, stopping, variables
from fixsweep.results.dataset.attributes import derivation, description, entry_name
from fixsweep.results.dataset.labels import Level, as_texts, range_texts, symbol
from fixsweep.results.dataset.metrics import CONVERGED, added_variables

_MOST_NAMED, _MOST_WORDS = 8, 200


class Options(NamedTuple):
    words: list[str]
    """For `fixsweep report`, on a store of the whole sweep."""
    lacking: list[str]
    """What was done to the dataset, and no option does."""


def sentences(ds: xr.Dataset) -> list[str]:
    """None for a whole sweep at its own tolerance."""
    parts = [_narrowed_text(ds, part) for part in scope.narrowed(ds)]
    parts += ["some runs are masked"] * scope.is_masked(ds)
    found = [f"This report covers a selection: {'; '.join(parts)}."] * bool(parts)
    if tolerance := other_tolerance(ds):
        own = description(ds).tables.stop.get("tolerance")
        found.append(
            f"Convergence is judged at a tolerance of {tolerance:g}; the sweep was run "
            f"{f'to {own:g}' if own else 'without one'}."
        )
    return found


def _narrowed_text(ds: xr.Dataset, part: scope.Narrowed) -> str:
    share = f"{part.kept:,} of {part.swept:,}"
    if not part.is_labelled:
        return f"{symbol(part.name)} at {share} values, which the dataset does not name"
    names = grid.members(ds, part.name) if part.name in ds.dims else [part.name]
    return f"{', '.join(f'{symbol(name)} = {_values_text(ds, name)}' for name in names)} ({share})"


def _values_text(ds: xr.Dataset, name: str) -> str:
    values = grid.values_of(ds, name)
    if len(values) <= _MOST_NAMED:
        return ", ".join(as_texts(values))
    if isinstance(values[0], float) and min(values) < max(values):
        return range_texts([(min(values), max(values))])[0]
    first, second, *_, last = as_texts(values)
    return f"{first}, {second}, …, {last}"


def other_tolerance(ds: xr.Dataset) -> float | None:
    """That of the runs, if it is not the one in the sweep file."""
    stop, tolerance = description(ds).tables.stop, stopping.rule(ds).tolerance
    is_other = stop and tolerance != stop.get("tolerance") and not origin.joined(ds)
    return tolerance if is_other else None


def is_as_run(store: xr.Dataset, metric: str | None) -> bool:
    """Whether running its sweep gives this store, which may have been saved from Python.

    It reads no runs.
    """
    is_changed = derivation(store) or metric in added_variables(store)
    return not is_changed and not scope.narrowed(store) and store["status"].dtype.kind != "f"


def options(ds: xr.Dataset, metric: str | None) -> Options:
    """As far as the dataset shows them."""
    parts = {part.name: part for part in scope.narrowed(ds)}
    lacking = ["masks runs"] * scope.is_masked(ds)
    if unlabelled := [symbol(name) for name, part in parts.items() if not part.is_labelled]:
        lacking.append(f"has lost the values of {listed(unlabelled)}")
    if metric in variables.asked(ds) and metric != CONVERGED:
        lacking.append(f"has a metric of its own, {metric}")
    select = []
    for name in dict.fromkeys([*grid.dimensions(ds), *parts]):
        if name not in ds.coords or grid.is_unlabelled(ds, name):
            continue
        if name in parts or scope.swept_values(ds, name) not in (None, grid.values_of(ds, name)):
            choices = _choices(ds, name)
            select += [f"{entry_name(ds, name)}={choice}" for choice in choices]
            lacking += [f"has a choice of {symbol(name)} that --select cannot give"] * (not choices)
    return Options(as_words(select, other_tolerance(ds), metric), lacking)


def as_words(select: Sequence[str], tolerance: float | None, metric: str | None) -> list[str]:
    return [
        *(word for choice in select for word in ("--select", choice)),
        *([] if tolerance is None else ["--tolerance", repr(tolerance)]),
        *([] if metric is None else ["--metric", metric]),
    ]


def _choices(ds: xr.Dataset, name: str) -> list[str]:
    """Texts that select just these values of a coordinate, in this order; none if none do."""
    values, swept = grid.values_of(ds, name), scope.swept_values(ds, name)
    if own_values.sources(ds, name):
        # --select would drop the algorithms that have other values of their own.
        own = [value for value in own_values.all_values(ds, name) if value not in values]
        if swept is None or {*own} & {*swept}:
            return []
        values = [*values, *own]
    elif len(values) > _MOST_NAMED and _is_a_range(values, swept):
        return [f"{min(values)!r}..{max(values)!r}"]
    if len(values) > _MOST_WORDS:
        return []
    texts = list(map(str, values))
    return texts if any("," in text for text in texts) else [",".join(texts)]


def _is_a_range(values: list[Level], swept: list[Level] | None) -> bool:
    if isinstance(values[0], str):
        return False
    low, high = min(values), max(values)
    if swept is None:
        return isinstance(low, int) and values == list(range(low, low + len(values)))
    return values == [value for value in swept if low <= value <= high]
