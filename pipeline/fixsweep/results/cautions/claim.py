"""The claim that one algorithm beats the others, and the checks of it that need no further runs."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import xarray as xr

from fixsweep.errors import InputError, listed
from fixsweep.results.cautions.cost import check_cost
from fixsweep.results.cautions.edge import check_edge
from fixsweep.results.cautions.leads import Leads, leads, standings, survival
from fixsweep.results.cautions.verdict import Grounds, Verdict, fails, holds, skipped
from fixsweep.results.dataset import boxes, grid, runs, variables
from fixsweep.results.dataset.loading import loaded
from fixsweep.results.dataset.metrics import Kind
from fixsweep.results.dataset.outcomes import count
from fixsweep.results.dataset.selection import select
from fixsweep.results.dataset.thinning import thinned
from fixsweep.results.statistics import stalls
from fixsweep.results.statistics.best import at_best
from fixsweep.results.statistics.tolerance import at_tolerance
from fixsweep.status import Status

FACTORS = (10, 100)
"""By which a tolerance is loosened or tightened."""
ALONE = skipped("there is no rival to compare with")
MOST_CHECKED, _LEADERS, _LEADERS_IN_A_COUNT = 12, 8, 2
_MOST_CASES, _MOST_VALUES = 400, 4_000_000


class Claim:
    """That `algorithm` beats its rivals, each at its best parameters, on the held-out runs.

    `stall`, `cost`, `edge` and `tolerance` give a verdict each, for the cautions and the audit.
    """

    def __init__(
        self,
        ds: xr.Dataset,
        metric: str | None = None,
        algorithm: str | None = None,
        tune: grid.Names = None,
        among_leaders: bool = False,
    ) -> None:
        """`among_leaders` keeps the checks of many algorithms short."""
        self.whole = loaded(ds)
        self.metric = runs.ranking_metric(self.whole, metric)
        self.tuned, self.choices = at_best(self.whole, self.metric.variable, tune)
        self.has_rivals = self.whole.sizes["algorithm"] > 1
        if algorithm is None and self.has_rivals:
            self.algorithm = standings(boxes.sampled(self.tuned), self.metric)[0]
        else:
            named = select(self.whole, {} if algorithm is None else {"algorithm": algorithm})
            self.algorithm, *_ = grid.values_of(named, "algorithm")
        self.contenders = grid.values_of(self.whole, "algorithm")
        if among_leaders and len(self.contenders) > MOST_CHECKED:
            leading = {self.algorithm, *self._leaders()}
            self.contenders = [label for label in self.contenders if label in leading]

    def _leaders(self) -> list[str]:
        """In the metric; and in each count of calls, where a trailing method may overtake."""
        ds, found = boxes.sampled(self.tuned), []
        counts = [name for name in ("evaluations", *variables.calls(ds)) if name in ds]
        for name in counts:
            with suppress(InputError):
                found += standings(ds, runs.chosen_metric(ds, name))[:_LEADERS_IN_A_COUNT]
        return [*standings(ds, self.metric)[:_LEADERS], *found]

    @cached_property
    def sample(self) -> xr.Dataset:
        """Few enough cases to hold their traces."""
        values = len(self.contenders) * self.tuned.sizes.get("iteration", 1)
        cases = min(_MOST_CASES, _MOST_VALUES // values)
        sample = boxes.whole(thinned(self._of_contenders, cases))
        sample = sample.drop_vars(["iterates", "x_observed"], errors="ignore")
        traces = [name for name in {"error", self.metric.subject} if name in sample]
        return sample.assign(sample[traces].compute())

    @property
    def _of_contenders(self) -> xr.Dataset:
        is_all = len(self.contenders) == self.tuned.sizes["algorithm"]
        return self.tuned if is_all else self.tuned.sel(algorithm=self.contenders)

    @cached_property
    def leads(self) -> Leads:
        return leads(self.sample, self.metric, self.algorithm) if self.has_rivals else {}

    def stall(self) -> Verdict:
        found, name = stalls.endings(self.tuned), self.algorithm
        if not count(self.tuned.sel(algorithm=[name]), Status.CONVERGED):
            return skipped(f"no run of {name} counts as converged")
        if found is None:
            return skipped("the problem has no residual and no known solution to measure by")
        if name in found.stalling:
            return fails(
                found.stall_text(name),
                Grounds(stalled_share=found.share(name)),
                opens_with_name=True,
            )
        others = f"; but {listed(found.stalling)} stopped far from one" if found.stalling else ""
        return holds(found.near_text(name) + others)

    def cost(self) -> Verdict:
        if not self.has_rivals:
            return ALONE
        return check_cost(self.sample, self.metric, self.algorithm, self.leads)

    def edge(self) -> Verdict:
        choices = {label: own for label, own in self.choices.items() if label in self.contenders}
        return check_edge(self.whole, self.metric, choices, self.algorithm)

    def looser(self) -> dict[float, Leads]:
        """By tolerance."""
        tolerance = runs.tolerance(self.sample)
        if tolerance is None or "error" not in self.sample or not self.has_rivals:
            return {}
        return {
            factor * tolerance: self.leads_at(self.sample, factor * tolerance) for factor in FACTORS
        }

    def leads_at(self, ds: xr.Dataset, tolerance: float) -> Leads:
        return self.leads_in(at_tolerance(ds, tolerance), stalled=stalls.endings(ds))

    def leads_in(self, ds: xr.Dataset, stalled: stalls.Endings | None = None) -> Leads:
        """In other runs of the same algorithms. A rival that is known to stall is not met."""
        if ds.sizes["algorithm"] < 2:
            return {}
        metric = runs.chosen_metric(
            ds, self.metric.variable if self.metric.kind is not Kind.ERROR else None
        )
        found = leads(ds, metric, self.algorithm)
        if metric.is_cost and not self.metric.is_cost and (goal := runs.tolerance(ds)):
            counted = {rival: lead for rival, lead in found.items() if lead.measure == metric}
            found |= {
                key: replace(lead, figures=f"{lead.figures} to reach {goal:g}")
                for key, lead in counted.items()
            }
        return {
            rival: lead
            for rival, lead in found.items()
            if not stalled or rival not in stalled.stalling
        }

    def tolerance(
        self, by_tolerance: Mapping[float, Leads], before: Leads | None = None
    ) -> Verdict:
        if not by_tolerance:
            untried = skipped("the sweep has no tolerance, or no traces to try another on")
            return untried if self.has_rivals else ALONE
        phrases = {f"at a tolerance of {value:g}": value for value in by_tolerance}
        after = {text: by_tolerance[value] for text, value in phrases.items()}
        verdict = survival(self.leads if before is None else before, after, strictly=True)
        if verdict.fails:
            return fails(verdict.clause, Grounds(tolerance=phrases[verdict.grounds.change]))
        return verdict
