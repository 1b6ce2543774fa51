"""The failed checks, as notes on a ranking."""

import pandas as pd
import xarray as xr

from fixsweep.errors import InputError
from fixsweep.results.cautions.claim import MOST_CHECKED, Claim
from fixsweep.results.dataset import grid
from fixsweep.results.dataset.caution import Caution, carried, carrying
from fixsweep.results.dataset.metrics import Kind
from fixsweep.results.statistics.answer import answer
from fixsweep.results.statistics.stalls import sample_note, stall_cautions


def cautions(ds: xr.Dataset, metric: str | None = None, tune: grid.Names = None) -> list[Caution]:
    """Those that the dataset brings along from `tuned` or `at_tolerance` too."""
    try:
        claim = Claim(ds, metric, tune=tune, among_leaders=True)
        # Such a metric is not known at other costs or tolerances.
        is_fixed = claim.metric.kind in (Kind.OWN, Kind.SHARE)
        cost = None if is_fixed else claim.cost()
        tolerance = None if is_fixed else claim.tolerance(claim.looser())
    except InputError as error:
        return [*carried(ds), Caution("unchecked", f"the ranking could not be checked. {error}")]
    at_best = "at the best parameters, " if claim.choices else ""
    found = [*carried(ds), *(stall_cautions(claim.tuned) or stall_cautions(claim.whole))]
    if cost and cost.fails:
        found.append(Caution("cost", f"{at_best}{cost.clause}."))
    if tolerance and tolerance.fails:
        found.append(Caution("tolerance", f"{at_best}{tolerance.clause}."))
    return list(dict.fromkeys([*found, *_on_the_edge(claim)]))


def _on_the_edge(claim: Claim) -> list[Caution]:
    edge = claim.edge()
    return [Caution("edge", f"{edge.clause}.")] if edge.fails else []


def scope_notes(ds: xr.Dataset) -> list[str]:
    """What the cautions did not look at."""
    leaders = "Costs, tolerances and the grid's edges were checked for the leading algorithms only."
    return [leaders * (ds.sizes["algorithm"] > MOST_CHECKED), sample_note(ds)]


def with_cautions(frame: pd.DataFrame, ds: xr.Dataset, tune: grid.Names = None) -> pd.DataFrame:
    attrs = {name: value for name, value in frame.attrs.items() if name != "notes"}
    found = map(str, cautions(ds, attrs["metric"], tune))
    return answer(frame, [*found, *frame.attrs["notes"], *scope_notes(ds)], **attrs)


def tuned(ds: xr.Dataset, metric: str | None = None, tune: grid.Names = None) -> xr.Dataset:
    """It can no longer show that a choice was on the edge of the grid, so it says so."""
    claim = Claim(ds, metric, tune=tune, among_leaders=True)
    return carrying(claim.tuned, _on_the_edge(claim))
