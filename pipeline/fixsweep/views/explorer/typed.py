"""What is typed into the fields above a view, and the hints that they give."""

import math
import re
from contextlib import suppress

import xarray as xr

from fixsweep.errors import InputError, shortened
from fixsweep.results.dataset import grid, own_values, problems
from fixsweep.results.statistics.tolerance import tolerance_advice
from fixsweep.views.explorer.troubles import READING_ERRORS
from fixsweep.views.explorer.view import Groups, exact_text


def tolerance(text: str, ds: xr.Dataset) -> float | None:
    if not (text := text.strip()):
        return None
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    advice = ""
    with suppress(KeyError, *READING_ERRORS):  # the view will say what the runs lack
        advice = tolerance_advice(ds)
    raise InputError(f"Tolerance: '{shortened(text)}' is not a positive number. {advice}")


def tolerance_hint(ds: xr.Dataset) -> str:
    as_run = ds.attrs.get("tolerance")
    return f"as run: {exact_text(as_run)}" if as_run else "as run"


def groups(text: str) -> Groups:
    """Each as `--group` takes it, with semicolons between them."""
    found: dict[str, list[str]] = {}
    for group in filter(str.strip, text.split(";")):
        if not (parts := re.fullmatch(r"\s*(\w[^=]*?)\s*=([^=]+)", group)):
            raise InputError(
                f"Groups: '{shortened(group)}' cannot be read. Write NAME=ENTRY,ENTRY for each, "
                "with semicolons between them."
            )
        found.setdefault(parts[1], []).extend(filter(None, map(str.strip, parts[2].split(","))))
    return tuple((name, tuple(members)) for name, members in found.items())


def groups_hint(ds: xr.Dataset) -> str:
    """Empty if there are no two factors to group."""
    dims = [dim for dim in grid.varied(ds) if dim != problems.dimension(ds)]
    names = own_values.plain_names(ds, grid.entries(ds, dims[:2]))
    return f"none, or type: together={','.join(names)}" if len(dims) > 1 else ""
