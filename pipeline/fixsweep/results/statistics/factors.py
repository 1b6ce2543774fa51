"""Groups of swept entries, each of which a sensitivity analysis takes as one factor."""

from collections.abc import Mapping, Sequence

import xarray as xr

from fixsweep.errors import InputError, listed, located, shortened
from fixsweep.results.dataset import grid, own_values
from fixsweep.results.dataset.labels import symbol

Groups = Mapping[str, grid.Names]
"""The entries that each name stands for."""
Factors = Mapping[str, list[str]]
"""The dimensions that each name stands for."""


def factors_of(ds: xr.Dataset, groups: Groups) -> Factors:
    if not isinstance(groups, Mapping):
        raise InputError('groups: give each a name, as in groups={"xi": ["c", "q"]}.')
    found: dict[str, list[str]] = {}
    for label, words in groups.items():
        with located(f"groups: {shortened(label)}"):
            dims = _dimensions(ds, grid.resolved_all(ds, words))
            if twice := [other for other, own in found.items() if {*own} & {*dims}]:
                raise InputError(f"it shares a parameter with {twice[0]}. Put each in one group.")
        found[str(label)] = dims
    alone = [dim for dim in grid.swept(ds) if not any(dim in own for own in found.values())]
    if taken := sorted(found.keys() & _names(ds, alone)):
        raise InputError(
            f"groups: {taken[0]} is also a swept parameter. Put it in the group, or choose "
            "another name."
        )
    return found


def _dimensions(ds: xr.Dataset, names: list[str]) -> list[str]:
    along = (dim for name in names for dim in own_values.dimensions_of(ds, name))
    dims = list(dict.fromkeys(along))
    if not dims or "algorithm" in dims:
        raise InputError("name one or more swept parameters, and not the algorithm.")
    if others := sorted({*_names(ds, dims)} - {*own_values.plain_names(ds, names)}):
        raise InputError(
            f"{listed(others)} cannot be told apart from these, as they vary together. Add them."
        )
    return dims


def _names(ds: xr.Dataset, dims: Sequence[str]) -> list[str]:
    return own_values.plain_names(ds, grid.entries(ds, dims))


def factor_notes(ds: xr.Dataset, factors: Factors) -> list[str]:
    members = {name: _names(ds, dims) for name, dims in factors.items()}
    return [
        f"The row {symbol(name)} is {listed(map(symbol, own))} together."
        for name, own in members.items()
        if len(own) > 1
    ]
