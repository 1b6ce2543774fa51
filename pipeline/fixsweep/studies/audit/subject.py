"""What the checks with further runs share: the claim, and a few of its cases at the
best parameters.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr

from fixsweep.results.cautions.claim import FACTORS, Claim
from fixsweep.results.cautions.leads import Leads, is_logarithmic
from fixsweep.results.dataset import grid, runs
from fixsweep.results.dataset.metrics import Kind
from fixsweep.studies.audit.bench import Bench, Trial, seconds_a_case
from fixsweep.studies.variation import Variation, variation_of
from fixsweep.sweep.batches import Runs
from fixsweep.sweep.document.sections import MAX_ITERATIONS
from fixsweep.sweep.load import Loaded

MOST_CASES = 40
_PATIENCE = 3  # times the limit, for a tighter tolerance
_VARIATIONS = 30  # the budget is for about this many times the cases; the search takes the rest


class Scale(NamedTuple):
    """Root mean squares of a problem's components."""

    travel: float
    """From the start to where the runs end."""
    end: float
    length: int


@dataclass
class Subject:
    """The sweep, the claim and the bench.

    Each check takes it, and what one has run is kept for the next.
    """

    loaded: Loaded
    claim: Claim
    bench: Bench

    @cached_property
    def held_out(self) -> Variation:
        """The whole sweep on the repetitions that score it."""
        sweep, tuned = self.loaded.sweep, self.claim.tuned
        places = {
            dim: np.flatnonzero(np.isin(sweep.dimensions[dim].values, tuned[dim].values)).tolist()
            for dim in grid.repetitions(self.claim.whole)
        }
        return variation_of(self.loaded, self.bench.folder).at(places)

    def affordable(self, times: float) -> float:
        """How many cases can be run this many times within the budget."""
        return self.bench.budget / (times * self.bench.slowness * seconds_a_case(self.loaded.sweep))

    @property
    def first_free_seed(self) -> int:
        """0 if the sweep draws nothing."""
        entries = (at for item in self.loaded.sweep.algorithms for at in item.entries.values())
        return max((int(at.values.max()) + 1 for at in entries if at.name == "seed"), default=0)

    @cached_property
    def variation(self) -> Variation:
        return self.held_out.pinned(self.claim.choices).thinned(
            min(MOST_CASES, self.affordable(_VARIATIONS))
        )

    @cached_property
    def reference(self) -> Trial:
        return self.bench.trial(
            "reference", self.variation, "the cases and parameters that the checks vary"
        )

    @cached_property
    def leads(self) -> Leads:
        return self.claim.leads_in(self.reference.ds)

    @cached_property
    def scales(self) -> dict[str, Scale]:
        """By problem, from its first case."""
        sweep, found = self.reference.loaded.sweep, {}
        for algorithm in reversed(sweep.algorithms):
            first = {name: algorithm.places.get(name, [0])[0] for name in sweep.sizes}
            places = {name: np.array([at]) for name, at in first.items()}
            start = _start(Runs(sweep, algorithm, places, 1))
            case = {name: at for name, at in first.items() if name != "algorithm"}
            end = _best_end(self.reference.ds.isel(case))[: len(start)]
            travel = _rms(start - end) or _rms(start) or 1
            found[algorithm.problem] = Scale(travel, _rms(end), len(start))
        return found

    @property
    def tighter(self) -> list[float]:
        """Tolerances, as far as they are above rounding."""
        tolerance = runs.tolerance(self.claim.whole)
        values = [float(f"{tolerance / factor:.12g}") for factor in FACTORS] if tolerance else []
        return [value for value in values if value >= self.floor(moved=False)]

    def run_on(self, tolerance: float) -> Variation:
        limit = min(_PATIENCE * self.variation.stop["max_iterations"], MAX_ITERATIONS)
        return self.variation.with_stop(tolerance=tolerance, max_iterations=limit)

    @cached_property
    def tightest(self) -> Trial | None:
        if not self.tighter:
            return None
        return self.bench.trial(
            "tolerance-tight", self.run_on(self.tighter[-1]), "a tighter tolerance"
        )

    def floor(self, moved: bool) -> float:
        """Below it an error is rounding, where the problem is or after a shift by its own scale."""
        sizes = (
            np.sqrt(item.length) * (item.end + moved * item.travel) for item in self.scales.values()
        )
        return float(f"{1e-13 * max(sizes):.0e}")

    def above_rounding(self, variation: Variation, moved: bool = False) -> Variation:
        """Two errors at the level of rounding do not compare, so such runs are compared by when
        they got there.
        """
        ds, metric = self.claim.whole, self.claim.metric
        floor = self.floor(moved)
        if (tolerance := runs.tolerance(ds)) is None:
            may_reach = metric.kind is Kind.ERROR and is_logarithmic(ds, metric)
        else:
            may_reach = moved and 0 < tolerance < floor
        return variation.with_stop(tolerance=floor) if floor and may_reach else variation


def _start(run: Runs) -> np.ndarray:
    ((_, batch),) = run.batches("numpy")
    recurrence = batch.program.recurrence
    start = recurrence.start[recurrence.x]
    return batch.interpreter().evaluate([start], dict(batch.columns))[0][:, 0]


def _best_end(case: xr.Dataset) -> np.ndarray:
    """The last iterate of the algorithm that got nearest to a solution."""
    errors = case["residual"].fillna(case["final_error"]).fillna(np.inf)
    end = case["x_final"].isel(algorithm=errors.values.argmin())
    return np.nan_to_num(end.values, posinf=0, neginf=0)


def _rms(vector: np.ndarray) -> float:
    """To one digit."""
    with np.errstate(over="ignore"):
        return float(f"{np.nan_to_num(np.sqrt(np.mean(vector**2)), posinf=0):.0e}")
