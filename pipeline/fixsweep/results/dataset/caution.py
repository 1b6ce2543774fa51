"""A reason to doubt a ranking. A derived dataset carries those that it can no longer show."""

import json
from collections.abc import Sequence
from typing import Literal, NamedTuple

import xarray as xr

from fixsweep.results.dataset import old_stores
from fixsweep.results.dataset.attributes import derivation, with_notes

_ATTRIBUTE = "cautions"


class Caution(NamedTuple):
    check: Literal["stall", "cost", "tolerance", "edge", "unchecked"]
    finding: str
    """One sentence or more, as it stands after a colon."""
    algorithm: str = ""
    """The one that stalls."""

    def __str__(self) -> str:
        return f"Caution: {self.finding}"


def carrying(ds: xr.Dataset, cautions: Sequence[Caution]) -> xr.Dataset:
    """As data for the analyses, and among its notes for a reader."""
    if not cautions:
        return ds
    every = list(dict.fromkeys([*carried(ds), *cautions]))
    return with_notes(ds, *map(str, cautions)).assign_attrs(
        {_ATTRIBUTE: json.dumps(every, ensure_ascii=False)}
    )


def carried(ds: xr.Dataset) -> list[Caution]:
    """One whose note the user has removed is gone."""
    notes = derivation(ds)
    stated = (
        json.loads(ds.attrs[_ATTRIBUTE])
        if _ATTRIBUTE in ds.attrs
        else old_stores.cautions_in(notes)
    )
    return [caution for fields in stated if str(caution := Caution(*fields)) in notes]
