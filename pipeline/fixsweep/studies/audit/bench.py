"""The audit's folder, whose variations are paid for from a budget."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import xarray as xr

from fixsweep.engine.names import EngineName
from fixsweep.errors import InputError
from fixsweep.results.dataset.loading import loaded as with_numbers
from fixsweep.results.dataset.trees import as_dataset
from fixsweep.studies.variation import Variation
from fixsweep.studies.workplace import Workplace
from fixsweep.sweep.load import Loaded
from fixsweep.sweep.plan import costs, engine_choice
from fixsweep.sweep.validated import Algorithm, Sweep

_TRACED_VALUES = 20_000_000


class Trial(NamedTuple):
    name: str
    loaded: Loaded
    ds: xr.Dataset
    about: str


def seconds(sweep: Sweep) -> float:
    """An estimate, for one core."""
    engines = engine_choice.choose_engines(sweep)
    return sum(
        costs.seconds(sweep, algorithm, engines[algorithm.name]) for algorithm in sweep.algorithms
    )


def seconds_a_case(sweep: Sweep) -> float:
    """Of one run of each algorithm on each problem, among many."""
    return sum(costs.run_seconds(sweep, at, _for_many(sweep, at)) for at in sweep.algorithms)


def _for_many(sweep: Sweep, algorithm: Algorithm) -> EngineName:
    return "compiled" if sweep.program(algorithm).compilable else "numpy"


@dataclass
class Bench(Workplace):
    """The folder, and how much of the budget is spent.

    The checks run their variations through `trial`.
    """

    command = "audit"
    names = (
        "(sample|reference|stall|fairness|starts|shift|tuning|search|edge|tolerance|rounding"
        "|discretisation|operators)(-.+)?"
    )

    budget: float
    spent: float = 0
    slowness: float = 1
    """How much longer than `seconds_a_case` a case with the user's Python has taken."""

    def pay_for(self, loaded: Loaded) -> None:
        needed = self._seconds(loaded.sweep)
        if self.spent + needed > self.budget:
            raise InputError(f"it would pass the budget of {self.budget:g} s. Raise --budget")
        self.spent += needed

    def _seconds(self, sweep: Sweep) -> float:
        if self.slowness == 1:
            return seconds(sweep)
        # At the prices that it was measured against, or NumPy's overhead would count twice.
        each = (costs.seconds(sweep, at, _for_many(sweep, at)) for at in sweep.algorithms)
        return self.slowness * sum(each)

    def trial(self, name: str, variation: Variation, about: str, traced: bool = True) -> Trial:
        """Raises InputError if it cannot be run, or not within the budget."""
        cells = len(variation.algorithms) * len(variation.problems) * variation.cases
        fits = cells * variation.stop["max_iterations"] <= _TRACED_VALUES
        trace = "none" if not traced else "all" if fits else "log"
        record = {"metrics": variation.record["metrics"], "trace": trace}
        loaded = self.load(name, replace(variation, record=record))
        self.pay_for(loaded)
        stored = self.derive(name, loaded, about)
        return Trial(name, loaded, with_numbers(as_dataset(stored)), about)
