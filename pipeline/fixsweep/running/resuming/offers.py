"""Which of the stores given to `--reuse` can serve a sweep, with a warning for what each cannot."""

import json
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from fixsweep.errors import InputError, SweepWarning
from fixsweep.running.old_stores import first_release, old_arithmetic
from fixsweep.running.resuming.donor import Donor
from fixsweep.running.store import metadata
from fixsweep.running.store.location import Location
from fixsweep.sweep.load import Loaded
from fixsweep.sweep.validated import Sweep

_ROUNDING = 1e-12


def donors_for(loaded: Loaded, offered: Sequence[Location], target: Location) -> list[Donor]:
    for location in offered:
        if location.same_as(target):
            raise InputError(f"{location}: --reuse names the store being written. Give -o a new path.")
    return [donor for location in dict.fromkeys(offered) if (donor := _donor(loaded, location))]


def code_doubt(sweep: Sweep, attributes: Mapping[str, Any]) -> str | None:
    """Why a store with these attributes cannot show that it was made by the sweep's code."""
    for key, function in sweep.code.items():
        if function.identity.doubt:
            return f"{key} depends on {function.identity.doubt}, which cannot be hashed"
    return first_release.overlooked_code(sweep) if first_release.began(attributes) else None


def _donor(loaded: Loaded, location: Location) -> Donor | None:
    sweep, (store, attributes) = loaded.sweep, metadata.open_store(location)
    donor = Donor.checked(store, json.loads(attributes["sweep"]))
    if reason := donor.shortfall(sweep) or _other_times(sweep, attributes) or code_doubt(sweep, attributes):
        warnings.warn(f"{location}: no run can be reused, as {reason}.", SweepWarning, 2)
        return None
    for name, old, new in _near_misses(sweep, attributes):
        warnings.warn(
            f"{location}: its {name} = {old!r} differs only by rounding from the sweep's {new!r}, so those runs are "
            "not reused. Give the values as that sweep did.",
            SweepWarning,
            2,
        )
    records = json.loads(attributes["algorithms"]).values()
    backtracking = frozenset(place for place, record in enumerate(records) if record.get("backtracks"))
    donor = replace(donor, has_old_arithmetic=old_arithmetic.applies(attributes), backtracking=backtracking)
    if not first_release.began(attributes):
        return donor
    withheld = first_release.doubtful(sweep, attributes)
    for label, cause in withheld.items():
        warnings.warn(f"{location}: no run of {label} is reused, as {cause}.", SweepWarning, 2)
    return replace(donor, withheld=frozenset(withheld), sweep=first_release.as_named_then(loaded).sweep)


def _other_times(sweep: Sweep, attributes: Mapping[str, Any]) -> str | None:
    """A sweep that is timed alone takes no times from any store."""
    if metadata.is_timed_alone(attributes) and not sweep.record.is_timed_alone:
        return "they were timed alone, and their times would not compare with those of batches"
    return None


def _near_misses(sweep: Sweep, attributes: Mapping[str, Any]) -> Iterator[tuple[str, float, float]]:
    """For each entry that has any, a stored value and the sweep's that was likely meant to equal it."""
    stored, wanted = _stored_numbers(attributes), dict[str, list[np.ndarray]]()
    for entry in {entry for algorithm in sweep.algorithms for entry in algorithm.entries.values()}:
        if entry.values.dtype.kind == "f" and entry.name in stored:
            wanted.setdefault(entry.name, []).append(entry.values)
    for name in sorted(wanted):
        old = np.unique(stored[name])
        new = np.setdiff1d(np.concatenate(wanted[name]), old)
        nearest = old[np.searchsorted((old[1:] + old[:-1]) / 2, new)]
        for at in np.flatnonzero(np.isclose(new, nearest, rtol=_ROUNDING, atol=0))[:1]:
            yield name, float(nearest[at]), float(new[at])


def _stored_numbers(attributes: Mapping[str, Any]) -> dict[str, list[float]]:
    """By entry, swept or not."""
    swept, found = json.loads(attributes.get("swept", "{}")), dict[str, list[float]]()
    for record in json.loads(attributes["algorithms"]).values():
        for name, value in record["values"].items():
            with suppress(TypeError, ValueError):  # formulas and vectors
                numbers = list(map(float, swept.get(value["coordinate"], []) if isinstance(value, dict) else [value]))
                found |= {name: found.get(name, []) + numbers} if numbers else {}
    return found
