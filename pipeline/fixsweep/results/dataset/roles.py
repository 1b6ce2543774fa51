"""What a grid entry is for: a repetition, a start, a setting of the problem or a parameter of the
method.
"""

import xarray as xr

from fixsweep.results.dataset import old_stores
from fixsweep.results.dataset.attributes import description
from fixsweep.results.dataset.outcomes import varies_along

REPETITION, START, PROBLEM, METHOD = "repetition", "start", "problem", "method"

# For stores of format 1 and coordinates that lost their attributes. The list is closed: later
# sweeps record roles.
_STARTS = ("initial_point", "previous_point")
_SIZES = ("dim", "balls", "nodes", "rows", "nonzeros")
_SETTINGS = (
    "problem",
    *_SIZES,
    "shift",
    "radii",
    "origin_radius",
    "projection",
    "penalty",
    "noise",
    "angle",
)
_USUAL = dict.fromkeys(("seed", "instance"), REPETITION) | dict.fromkeys(_STARTS, START)
_USUAL |= dict.fromkeys(_SETTINGS, PROBLEM)


def role(ds: xr.Dataset, name: str) -> str:
    """Of a coordinate. One of unknown purpose is taken for a parameter of the method."""
    return ds.variables[name].attrs.get("role", METHOD) if name in ds.variables else METHOD


def role_by_name(ds: xr.Dataset, name: str) -> str | None:
    """Going by the dataset's attributes and by the usual names; None if neither knows it."""
    if recorded := description(ds).roles.get(name) or _USUAL.get(name):
        return recorded
    tables = description(ds).tables
    if name in old_stores.names_in_starts(tables):
        return START
    named = any(
        name in (*record.values, *record.coordinates)
        for record in description(ds).algorithms.values()
    )
    return METHOD if named or name in tables.grid else None


def inferred_role(ds: xr.Dataset, name: str, dim: str) -> str | None:
    """For a coordinate that records none, such as a new dimension from `concat`: by what changes
    along it.
    """
    named = role_by_name(ds, name)
    if named not in (None, METHOD):
        return named
    if varies_along(ds, ["origin_problem_", "origin_case_"], dim):
        return PROBLEM
    return METHOD if varies_along(ds, ["origin_method_"], dim) else named


def is_methods(ds: xr.Dataset, name: str) -> bool:
    """Whether an entry of the attributes' sweep, swept or not, is a parameter of the method."""
    return role_by_name(ds, name) in (METHOD, None)
