"""Which of the stores given to `--reuse` can serve a sweep, with a warning for what each cannot."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import PureWindowsPath

import numpy as np

from fixsweep.errors import InputError, SweepWarning
from fixsweep.running.old_stores import first_release, old_arithmetic
from fixsweep.running.resuming.donor import Donor
from fixsweep.running.store import metadata
from fixsweep.running.store.location import Location
from fixsweep.running.store.store import Store
from fixsweep.sweep.description.records import Description, History, Swept
from fixsweep.sweep.load import Loaded
from fixsweep.sweep.validated import Sweep

MAX_RUNS = 10**8  # each worker holds an index of 16 bytes a distinct run
_ROUNDING = 1e-12


def donors_for(loaded: Loaded, offered: Sequence[Location], target: Location | None) -> list[Donor]:
    for location in offered:
        if target and location.same_as(target):
            raise InputError(
                f"{location}: --reuse names the store being written. Give -o a new path."
            )
    return [donor for location in dict.fromkeys(offered) for donor in _donors(loaded, location)]


def names_of(donors: Sequence[Donor]) -> dict[str, str]:
    """By the id of each store, its name without the folders, which tend to hold a user's."""
    names = {}
    for store in (donor.store for donor in donors):
        path = getattr(store.location, "path", store.location)  # which names even "."
        names[store.id] = PureWindowsPath(str(path)).name
    return names


def code_doubt(sweep: Sweep, history: History) -> str | None:
    """Why a store with this history cannot show that it was made by the sweep's code."""
    for key, function in sweep.code.items():
        if function.identity.doubt:
            return f"{key} depends on {function.identity.doubt}, which cannot be hashed"
    return first_release.overlooked_code(sweep) if first_release.began(history) else None


def _donors(loaded: Loaded, location: Location) -> list[Donor]:
    """One for each of its boxes."""
    sweep = loaded.sweep
    stores, stored = metadata.open_store(location)
    if sum(store.layout.cells for store in stores) > MAX_RUNS:
        raise InputError(
            f"{location}: --reuse takes stores of up to {MAX_RUNS:,} cells. Run without it."
        )
    donors = [_donor(store, stored) for store in stores]
    if (
        reason := donors[0].shortfall(sweep)
        or _other_times(sweep, stored)
        or code_doubt(sweep, stored.history)
    ):
        warnings.warn(f"{location}: no run can be reused, as {reason}.", SweepWarning, 2)
        return []
    for name, old, new in _near_misses(sweep, stored):
        warnings.warn(
            f"{location}: its {name} = {old!r} differs only by rounding from the sweep's {new!r}, "
            "so those runs are not reused. Give the values as that sweep did.",
            SweepWarning,
            2,
        )
    if not first_release.began(stored.history):
        return donors
    withheld = first_release.doubtful(sweep, stored.history)
    for label, cause in withheld.items():
        warnings.warn(f"{location}: no run of {label} is reused, as {cause}.", SweepWarning, 2)
    as_then = first_release.as_named_then(loaded).sweep
    return [replace(donor, withheld=frozenset(withheld), sweep=as_then) for donor in donors]


def _donor(store: Store, stored: Description) -> Donor:
    records = map(stored.algorithms.__getitem__, store.labels(stored))
    return replace(
        Donor.of(store, stored.tables),
        has_old_arithmetic=old_arithmetic.applies(stored.history),
        backtracking=frozenset(place for place, item in enumerate(records) if item.backtracks),
        timed_on=frozenset(() if stored.is_timed_alone else stored.history.engines.values()),
    )


def _other_times(sweep: Sweep, stored: Description) -> str | None:
    """A sweep that is timed alone takes no times from any store."""
    if stored.is_timed_alone and not sweep.record.is_timed_alone:
        return "they were timed alone, and their times would not compare with those of batches"
    return None


def _near_misses(sweep: Sweep, description: Description) -> Iterator[tuple[str, float, float]]:
    """For each entry that has any, a stored value and the sweep's that was meant to equal it."""
    stored = _stored_numbers(description)
    wanted: dict[str, list[np.ndarray]] = {}
    for entry in {entry for algorithm in sweep.algorithms for entry in algorithm.entries.values()}:
        if entry.values.dtype.kind == "f" and entry.name in stored:
            wanted.setdefault(entry.name, []).append(entry.values)
    for name in sorted(wanted):
        old = np.unique(stored[name])
        new = np.setdiff1d(np.concatenate(wanted[name]), old)
        nearest = old[np.searchsorted((old[1:] + old[:-1]) / 2, new)]
        for at in np.flatnonzero(np.isclose(new, nearest, rtol=_ROUNDING, atol=0))[:1]:
            yield name, float(nearest[at]), float(new[at])


def _stored_numbers(description: Description) -> dict[str, list[float]]:
    """By entry, swept or not."""
    found: dict[str, list[float]] = {}
    for record in description.algorithms.values():
        for name, value in record.values.items():
            values = (
                description.swept.get(value.coordinate, []) if isinstance(value, Swept) else [value]
            )
            with suppress(ValueError):  # formulas
                if numbers := [float(item) for item in values if not isinstance(item, list)]:
                    found.setdefault(name, []).extend(numbers)
    return found
