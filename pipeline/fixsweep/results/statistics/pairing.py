"""The algorithms' costs side by side, on the same problems, parameters, starts and seeds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.errors import InputError, listed
from fixsweep.results.dataset import copies, grid, own_values, problems, runs, times
from fixsweep.results.dataset.dependence import Readers, readers
from fixsweep.results.dataset.labels import symbol
from fixsweep.results.dataset.metrics import Kind, Metric
from fixsweep.status import Status

FEWEST_REPETITIONS = 5


@dataclass(frozen=True)
class Meeting:
    """The cases on which some algorithms meet.

    Its arrays, and those that it takes, have a value for each case.
    """

    shares: np.ndarray
    """1 over the number of cases that hold the same runs; 0 where they do not meet."""
    problem: np.ndarray
    repetitions: list[np.ndarray]
    """For each of seed and instance that any of them reads: which of its values."""
    batches: list[np.ndarray]
    """Of times that batches share: for each algorithm, which batch."""

    def count(self, used: np.ndarray) -> int:
        return round(float(self.shares[used].sum()))

    def problems_in(self, used: np.ndarray) -> int:
        return len(np.unique(self.problem[used]))

    def weights(self, used: np.ndarray) -> np.ndarray:
        """Of the used cases, so that each problem that has any weighs the same."""
        totals = np.bincount(self.problem[used], self.shares[used])
        return self.shares[used] * totals.max(initial=0) / totals[self.problem[used]]

    def repetition(self, used: np.ndarray) -> np.ndarray:
        """Of each used case: its combination of seed and instance, numbered from 0."""
        numbers = np.zeros(np.count_nonzero(used), int)
        for factor in self.repetitions:
            numbers = numbers * (factor.max() + 1) + factor[used]
        return pd.factorize(numbers)[0]

    def factors(self, used: np.ndarray) -> list[np.ndarray]:
        """What the used cases share, and an interval must resample whole.

        Empty with too few repetitions for one.
        """
        if not used.any() or self.repetition(used).max() + 1 < FEWEST_REPETITIONS:
            return []
        repetitions = [
            own for factor in self.repetitions if (own := factor[used]).min() < own.max()
        ]
        return [*repetitions, *(factor[used] for factor in self.batches)]


@dataclass(frozen=True)
class Paired:
    """Each algorithm's cost on each case of the grid.

    Comparisons, rankings and profiles read it.
    """

    algorithms: list[str]
    costs: np.ndarray
    """(algorithm, case). Infinite for a run that ranks last, and NaN for one with no result."""
    excused: np.ndarray
    """Likewise: the problem cannot serve the algorithm, or never has it call the function that is
    counted.
    """
    batches: np.ndarray | None
    """Likewise, if the costs are times that batches share."""
    sizes: dict[str, int]
    """Of the dimensions of the cases."""
    places: dict[str, np.ndarray]
    """Each case's, along the repetitions and the problems."""
    several: str | None
    reading: Readers
    own: dict[str, dict[int, np.ndarray]]
    """For an entry that algorithms sweep along dimensions of their own: by algorithm, its value in
    each case.
    """

    def of(self, algorithm: str) -> np.ndarray:
        return self.costs[self.algorithms.index(algorithm)]

    def meeting(self, names: Sequence[str], has_results: np.ndarray) -> Meeting:
        who = [self.algorithms.index(name) for name in names]
        met = has_results & self._matched(who)
        reading = {dim: np.asarray(by[who].any(axis=0)) for dim, by in self.reading.items()}
        shares = met.astype(float)
        if not all(by.all() for by in reading.values()):
            numbers = copies.numbered(self.sizes, reading).ravel()
            shares /= np.bincount(numbers, met).clip(min=1)[numbers]
        repeated = [
            at
            for dim, at in self.places.items()
            if dim != self.several and np.any(reading.get(dim, True))
        ]
        problem = self.places[self.several] if self.several else np.zeros(len(met), int)
        return Meeting(
            shares, problem, repeated, [] if self.batches is None else list(self.batches[who])
        )

    def _matched(self, who: list[int]) -> np.ndarray:
        """Where they agree in each entry that they sweep apart, if they ever do."""
        matched = np.ones(self.costs.shape[1], bool)
        for by_algorithm in self.own.values():
            values = [by_algorithm[place] for place in who if place in by_algorithm]
            if (
                len(values) > 1
                and (agreeing := matched & (np.array(values) == values[0]).all(axis=0)).any()
            ):
                matched = agreeing
        return matched

    @property
    def matching_note(self) -> str:
        return matching_note(list(self.own))


def matching_note(names: Sequence[str]) -> str:
    if not names:
        return ""
    return (
        f"Algorithms that each list their own {listed(map(symbol, names))} meet only at "
        "the values that they share; if they share none, each value meets every other."
    )


def require_rivals(ds: xr.Dataset) -> None:
    if ds.sizes["algorithm"] < 2:
        raise InputError("A comparison needs two or more algorithms. Sweep or select several.")


def paired(ds: xr.Dataset, metric: Metric, scores: xr.DataArray | None = None) -> Paired:
    """By the metric, or by `scores` that stand for it."""
    require_rivals(ds)
    algorithms = grid.values_of(ds, "algorithm")
    ds, several = ds.transpose("algorithm", ...), problems.dimension(ds)
    cost, excused = runs.cost(ds, metric), ds["status"] == Status.LEFT_OUT
    if metric.kind in (Kind.ITERATIONS, Kind.CALLS):
        # A start within the tolerance has no ratio otherwise.
        cost = cost.where(runs.updated(ds), cost.clip(min=1))
    cost = cost if scores is None else scores
    if several and metric.kind is Kind.CALLS:
        calling, updated = ds[metric.variable] > 0, runs.updated(ds)
        never_calls = problems.all_in_problem(ds, ~calling, ["algorithm"])
        excused |= never_calls & ~problems.all_in_problem(ds, ~updated, ["algorithm"])
        cost = cost.where(~excused)
    sizes, reading = grid.sizes(ds), readers(ds)
    costs = cost.transpose(*sizes).values
    for dim in (dim for dim, by in reading.items() if not by.any()):  # any copy that is not masked
        costs = np.broadcast_to(
            np.fmin.reduce(costs, list(sizes).index(dim), keepdims=True), costs.shape
        )
    shares_batches = metric.kind is Kind.TIME and not times.is_alone(ds)
    shape = (len(algorithms), -1)
    cases = {dim: size for dim, size in sizes.items() if dim != "algorithm"}
    placed = [*grid.repetitions(ds), *filter(None, [several])]
    return Paired(
        algorithms,
        costs.reshape(shape),
        excused.transpose(*sizes).values.reshape(shape),
        times.batch_numbers(ds).reshape(shape) if shares_batches else None,
        cases,
        {
            dim: xr.Variable(dim, np.arange(sizes[dim])).set_dims(cases).values.ravel()
            for dim in placed
        },
        several,
        reading,
        _own_values(ds, cases),
    )


def _own_values(ds: xr.Dataset, cases: dict[str, int]) -> dict[str, dict[int, np.ndarray]]:
    """As numbers that are equal where the values are."""
    found = {}
    for name in sorted(own_values.plain_names(ds, grid.entries(ds, list(cases)))):
        sources = own_values.sources(ds, name) or {}
        if len(coordinates := own_values.swept_coordinates(sources)) > 1:
            known = pd.Index(own_values.all_values(ds, name), dtype=object)
            numbers = {
                other: xr.Variable(
                    ds[other].dims,
                    known.get_indexer(grid.values_of(ds, other)).reshape(ds[other].shape),
                )
                for other in coordinates
            }
            spread = {other: item.set_dims(cases).values.ravel() for other, item in numbers.items()}
            swept = {
                place: item
                for (place, _), item in sources.items()
                if isinstance(item, own_values.Swept)
            }
            found[name] = {place: spread[item.coordinate] for place, item in swept.items()}
    return found
