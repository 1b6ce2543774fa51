"""The failed checks, as notes on a ranking."""

import pandas as pd
import xarray as xr

from fixsweep.errors import InputError
from fixsweep.results.cautions.claim import Claim
from fixsweep.results.dataset import grid
from fixsweep.results.dataset.attributes import derivation, with_notes
from fixsweep.results.statistics.answer import answer
from fixsweep.results.statistics.stalls import CAUTION, stall_notes


def cautions(ds: xr.Dataset, metric: str | None = None, tune: grid.Names = None) -> list[str]:
    """Those that the dataset brings along from `tuned` or `at_tolerance` too."""
    carried = [note for note in derivation(ds) if note.startswith(CAUTION)]
    try:
        claim = Claim(ds, metric, tune=tune)
        verdicts = [claim.cost(), claim.tolerance(claim.looser())]
    except InputError as error:
        return [*carried, f"{CAUTION}the ranking could not be checked. {error}"]
    at_best = "at the best parameters, " * bool(claim.choices)
    found = [f"{at_best}{item.detail[0].lower()}{item.detail[1:]}" for item in verdicts if item.fails]
    found += [edge.detail] if (edge := claim.edge()).fails else []
    stalled = stall_notes(claim.tuned) or stall_notes(claim.whole)
    return list(dict.fromkeys([*carried, *stalled, *(f"{CAUTION}{text}." for text in found)]))


def with_cautions(frame: pd.DataFrame, ds: xr.Dataset, tune: grid.Names = None) -> pd.DataFrame:
    attrs = {name: value for name, value in frame.attrs.items() if name != "notes"}
    return answer(frame, [*cautions(ds, attrs["metric"], tune), *frame.attrs["notes"]], **attrs)


def tuned(ds: xr.Dataset, metric: str | None = None, tune: grid.Names = None) -> xr.Dataset:
    """It can no longer show that a choice was on the edge of the grid, so it says so."""
    claim = Claim(ds, metric, tune=tune)
    edge = claim.edge()
    return with_notes(claim.tuned, f"{CAUTION}{edge.detail}.") if edge.fails else claim.tuned
