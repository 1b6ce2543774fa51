"""A dataset taken apart by the values of some entries."""

from collections.abc import Sequence

import xarray as xr

from fixsweep.errors import InputError, listed
from fixsweep.results.dataset.attributes import derivation
from fixsweep.results.dataset.grouping import combinations, occupied
from fixsweep.results.dataset.labels import Level
from fixsweep.results.dataset.loading import loaded
from fixsweep.results.dataset.outcomes import any_finished
from fixsweep.results.dataset.selection import select

_MOST_LISTED = 100_000


def each_value(
    ds: xr.Dataset, names: Sequence[str], most: int, things: str
) -> list[tuple[dict[str, Level], xr.Dataset]]:
    """Each combination of their values that has a result, and its runs, loaded.

    An algorithm that lacks an entry is there with each value. `things` are what each part gives.
    """
    count = combinations(ds, names)
    if count > _MOST_LISTED or (count := len(keys := occupied(ds, names).dropna())) > most:
        raise InputError(
            f"{listed(names)} would give {count:,} {things}, and {most} fit. Select fewer values."
        )
    # Selecting notes who lacks a value, which each part's own rows show.
    parts = (
        (key, loaded(select(ds, key).assign_attrs(notes=derivation(ds))))
        for key in keys.to_dict("records")
    )
    return [(key, part) for key, part in parts if any_finished(part)]
