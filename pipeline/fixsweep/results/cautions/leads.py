"""One algorithm's lead over each rival, and whether it survives a change."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from fixsweep.errors import counted, listed
from fixsweep.results.cautions.verdict import Grounds, Verdict, fails, holds, skipped
from fixsweep.results.dataset import runs
from fixsweep.results.dataset.labels import percent
from fixsweep.results.dataset.metrics import FINAL_ERROR, Kind, Metric
from fixsweep.results.statistics import stalls
from fixsweep.results.statistics.comparison import Duel
from fixsweep.results.statistics.pairing import paired
from fixsweep.results.statistics.ranking import ranking
from fixsweep.status import Status

_DECIMALS = 7  # of a logarithm; two spellings of one method differ in later ones
_TINY = 1e-300
_LITTLE = 0.25  # of a lead's margin over a half


@dataclass(frozen=True)
class Lead:
    """The share of pairs that the claim wins, with its 95% interval, or with its range if
    repetitions are few.
    """

    claim: str
    rival: str
    pairs: int
    wins: float
    low: float
    high: float
    gap: float
    """The mean of the rival's score less the claim's."""
    has_interval: bool
    figures: str
    measure: Metric | None = None
    """The one that the figures are of."""
    pairs_in_gap: int = 0
    """Those in which both have a finite score."""

    @property
    def is_ahead(self) -> bool:
        return self.wins > 0.5

    @property
    def is_clear(self) -> bool:
        return (self.wins == 1 and self.low > 0) or self.low > 0.5

    @property
    def is_behind(self) -> bool:
        return (self.wins == 0 and self.high < 1) or self.high < 0.5

    def lost_since(self, before: "Lead | None") -> bool:
        """Behind, or level after a lead, by more than noise explains."""
        if self.is_behind or before is None or not before.is_ahead:
            return self.is_behind
        if self.is_ahead:
            return (
                self.has_interval
                and not self.is_clear
                and (self.high < before.low or self._collapsed(before))
            )
        return self.high < (1 if before.wins == 1 and before.is_clear else before.low)

    def _collapsed(self, before: "Lead") -> bool:
        """Little is left, and the drop is real by Newcombe's interval for it, though the two
        intervals may overlap.
        """
        noise = float(np.hypot(before.wins - before.low, self.high - self.wins))
        return self.wins - 0.5 < _LITTLE * (before.wins - 0.5) and before.wins - self.wins > noise

    def __str__(self) -> str:
        interval = (
            f"95% interval {percent(self.low)} to {percent(self.high)}" if self.has_interval else ""
        )
        aside = "; ".join(filter(None, [self.figures, interval]))
        share = (
            f"{self.claim} wins {percent(self.wins)} of {counted(self.pairs, 'pair')} against "
            f"{self.rival}"
        )
        if self.pairs == 1:
            share = (
                f"{self.claim} {('loses to', 'ties with', 'beats')[round(2 * self.wins)]} "
                f"{self.rival}"
            )
        return f"{share} ({aside})" if aside else share


Leads = dict[str, Lead]
"""By rival."""


def is_logarithmic(ds: xr.Dataset, metric: Metric) -> bool:
    return metric.is_cost or (
        metric.kind is Kind.ERROR and not runs.has_negative_values(ds, metric)
    )


def scores(ds: xr.Dataset, metric: Metric) -> xr.DataArray:
    """Lower is better.

    Runs that hit the limit come after all that converged, in the order of their errors.
    """
    cost = runs.cost(ds, metric)
    if not is_logarithmic(ds, metric):
        return cost
    if not metric.is_cost:
        return _log(cost, _TINY)
    least = _TINY if metric.kind is Kind.TIME else 0.5
    shortfall = _log(ds["final_error"] / (runs.tolerance(ds) or 1), 1).fillna(0)
    at_limit = _log(ds[metric.variable].max(), least) + 1e-3 + shortfall
    return _log(cost, least).where(ds["status"] != Status.MAX_ITERATIONS, at_limit)


def _log(values: xr.DataArray, least: float) -> xr.DataArray:
    return values.copy(data=np.log(np.maximum(values.values, least)).round(_DECIMALS))


def fair_scores(ds: xr.Dataset, metric: Metric, claim: str) -> xr.DataArray:
    """A rival does not win by stalling. The claim's own stalls are a check of their own."""
    found, plain = stalls.endings(ds), scores(ds, metric)
    return (
        plain if found is None else plain.where(~found.stalled | (ds["algorithm"] == claim), np.inf)
    )


def standings(ds: xr.Dataset, metric: Metric) -> list[str]:
    """The algorithms, the winner first."""
    ranked = ranking(
        ds, metric, scores(ds, metric).where(~ds["algorithm"].isin(runs.never_calling(ds, metric)))
    )
    return list(map(str, ranked.index))


def leads(ds: xr.Dataset, metric: Metric, claim: str, by: xr.DataArray | None = None) -> Leads:
    """Over each rival that it meets. Scores `by` another measure get no figures."""
    pairs = paired(ds, metric, fair_scores(ds, metric, claim) if by is None else by)
    idle, found = runs.never_calling(ds, metric), {}
    for rival in (name for name in pairs.algorithms if name not in (claim, *idle)):
        duel = Duel.between(pairs, claim, rival)
        if not (count := duel.meeting.count(duel.decided)):
            continue
        wins, low, high = duel.wins(0.95)
        if not (has_interval := not np.isnan(low)):
            weights = duel.meeting.weights(duel.decided)
            repetition = duel.meeting.repetition(duel.decided)
            won = np.bincount(repetition, duel.outcomes * weights)
            shares = (won / np.bincount(repetition, weights)).round(12)
            low, high = (0, 1) if duel.meeting.batches else (shares.min(), shares.max())
        gap, *_ = duel.mean(duel.second[duel.finite] - duel.first[duel.finite], duel.finite, 0.95)
        measure, figures = medians(ds, metric, claim, rival) if by is None else (None, "")
        finite = duel.meeting.count(duel.finite)
        found[rival] = Lead(
            claim, rival, count, wins, low, high, gap, has_interval, figures, measure, finite
        )
    return found


def medians(ds: xr.Dataset, metric: Metric, *names: str) -> tuple[Metric | None, str]:
    """Of the metric; or of the final error, where neither has one."""
    for shown in (metric, FINAL_ERROR):
        costs = runs.cost(ds, shown).sel(algorithm=list(names))
        met = costs.notnull().all("algorithm").values
        ordered = [np.sort(costs.sel(algorithm=name).values[met]) for name in names]
        middles = [
            (item[(len(item) - 1) // 2] + item[len(item) // 2]) / 2 if len(item) else np.nan
            for item in ordered
        ]
        if np.isfinite(middles).any():
            own, other = (shown.text(shown.sign * median) for median in middles)
            return shown, f"{'median ' * bool(met.sum() > 1)}{shown.label} {own} against {other}"
    return None, ""


def survival(before: Leads, after: Mapping[str, Leads], strictly: bool = False) -> Verdict:
    """`after` is by the phrase that tells the change.

    `strictly` counts only falling behind, and not drawing level.
    """
    for change, found in after.items():
        earlier = {} if strictly else before
        if lost := [lead for lead in found.values() if lead.lost_since(earlier.get(lead.rival))]:
            return _loss(change, lost, before)
    kept = [
        (lead, change)
        for change, found in after.items()
        for lead in found.values()
        if lead.rival in before and before[lead.rival].is_ahead
    ]
    if not kept:
        return skipped("there is no lead over a rival to put to this test")
    closest, change = min(kept, key=lambda item: (item[0].wins, item[0].gap))
    if closest.wins < 0.5 or not (strictly or closest.is_ahead):
        return skipped(f"the runs cannot tell whether the lead is lost: {change}, {closest}")
    met = {lead.rival for lead, _ in kept}
    untested = [rival for rival in before if rival not in met]
    return holds(
        f"{change}{f' (the closest of {len(kept)} contests)' * (len(kept) > 1)}, {closest}"
        + (f"; no lead over {listed(untested)} was tested" if untested else "")
    )


def _loss(change: str, lost: list[Lead], before: Leads) -> Verdict:
    worst, *others = sorted(lost, key=lambda lead: (lead.wins, lead.gap))
    clause = f"{change}, {worst}"
    if worst.rival in before and before[worst.rival].is_behind:
        clause += ", as it is behind already"
    if others:
        clause += f", and is not ahead of {listed(lead.rival for lead in others)} either"
    return fails(clause, Grounds(change, [lead.rival for lead in (worst, *others)]))
