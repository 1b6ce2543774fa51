"""Does the lead survive counting calls of the operators in place of iterations?"""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.errors import InputError, listed
from fixsweep.results.cautions.leads import Leads, fair_scores, leads, medians, survival
from fixsweep.results.cautions.verdict import Verdict, skipped
from fixsweep.results.dataset import metrics, runs, variables
from fixsweep.results.dataset.metrics import Kind, Metric
from fixsweep.results.dataset.outcomes import finished
from fixsweep.status import Status


def check_cost(ds: xr.Dataset, metric: Metric, claim: str, before: Leads) -> Verdict:
    """The traces of `ds` are read."""
    after: dict[str, Leads] = {}
    counts: dict[str, str] = {}
    for name in ("evaluations", *(name for name in variables.calls(ds) if name != "calls_T")):
        try:
            count = runs.scored(ds, metrics.named(ds, name))
        except InputError:
            continue
        idle, change = runs.never_calling(ds, count), f"counting calls of {count.subject}"
        for rival in (rival for rival in before if not {claim, rival} & {*idle}):
            pair = ds.sel(algorithm=[claim, rival])
            reached, cut_short = _at_equal_calls(pair, metric, name)
            found = leads(pair, count, claim, _order(pair, metric, reached, cut_short))
            rates = (pair[name] / pair["iterations"]).where(runs.updated(pair))
            own, other = (
                pd.Series(rates.sel(algorithm=label).values.ravel()).dropna().median()
                for label in (claim, rival)
            )
            outcome = (
                medians(pair, count, claim, rival)[1]
                if metric.is_cost
                else _figures(reached, metric)
            )
            figures = ", at ".join(
                filter(None, [outcome, f"{own:.3g} against {other:.3g} calls an update"])
            )
            after.setdefault(change, {}).update(
                {key: replace(lead, figures=figures) for key, lead in found.items()}
            )
            counts[change] = name
    if not any(after.values()):
        return skipped(
            f"{claim} shares no counted function with a rival, or the store has no trace to "
            "compare them by",
            opens_with_name=True,
        )
    verdict = survival(before, after)
    if not verdict.fails:
        alone = _called_by_claim_alone(ds, claim)
        left = (
            f"; calls of {listed(alone)}, which no rival makes, were not weighed" if alone else ""
        )
        return replace(verdict, clause=verdict.clause + left)
    return replace(verdict, grounds=replace(verdict.grounds, x=counts[verdict.grounds.change]))


def _called_by_claim_alone(ds: xr.Dataset, claim: str) -> list[str]:
    is_rival = ds["algorithm"] != claim
    return [
        name.removeprefix("calls_")
        for name in variables.calls(ds)
        if ds[name].max() > 0 and not ds[name].where(is_rival).max() > 0
    ]


def _figures(reached: xr.DataArray, metric: Metric) -> str:
    met = reached.notnull().all("algorithm").values
    if not met.any():
        return ""
    own, other = (
        metric.text(metric.sign * np.median(reached.isel(algorithm=at).values[met]))
        for at in (0, 1)
    )
    return (
        f"{'median ' * bool(met.sum() > 1)}{metric.label} {own} against {other} after equal calls"
    )


def _at_equal_calls(
    pair: xr.Dataset, metric: Metric, count: str
) -> tuple[xr.DataArray, xr.DataArray]:
    """How far each is when the first of the two has stopped, and whether it went on."""
    calls, measure = pair[count], metrics.FINAL_ERROR if metric.is_cost else metric
    budget = calls.min("algorithm", skipna=False)
    reached = runs.cost(pair, replace(measure, needs_convergence=False))
    cut_short = (calls > budget) & finished(pair) & (pair["status"] != Status.DIVERGED)
    if measure.subject in pair and "iteration" in pair.dims and cut_short.any():
        updates = (pair["iterations"] * budget / calls).fillna(0)
        places = updates.copy(
            data=np.searchsorted(pair["iteration"].values, updates.values + 1e-9, side="right") - 1
        )
        earlier = pair[measure.subject].compute().isel(iteration=places).drop_vars("iteration")
        reached = reached.where(~cut_short, (measure.sign * earlier).fillna(np.inf))
    else:
        reached = reached.where(~cut_short)
    return reached, cut_short


def _order(
    pair: xr.Dataset, metric: Metric, reached: xr.DataArray, cut_short: xr.DataArray
) -> xr.DataArray:
    """Scores by who is further on."""
    if metric.kind is not Kind.RECORDED:
        done = (pair["status"] == Status.CONVERGED) & ~cut_short
        # Of two runs that converge, the one that was cut short is behind, whatever its trace shows.
        reached = reached.where(~(cut_short & done.any("algorithm")), np.inf).where(~done, -np.inf)
    # A rival that stalls or diverges stays last. Only the order matters, and ties must be ties.
    reached = reached.where(
        fair_scores(pair, metric, pair["algorithm"].values[0]) != np.inf, np.inf
    )
    first, second = (reached.isel(algorithm=place, drop=True) for place in (0, 1))
    order = xr.where(first < second, -1, 1).where(~np.isclose(first, second, 1e-7, 0), 0)
    order = order.where(first.notnull() & second.notnull() & (np.minimum(first, second) < np.inf))
    return (order * xr.DataArray([1, 0], {"algorithm": pair["algorithm"].values})).transpose(
        *pair["status"].dims
    )
