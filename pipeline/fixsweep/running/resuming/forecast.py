"""`check --reuse`: how many runs are left to compute, and about how long they take."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from fixsweep.engine.batch import Results
from fixsweep.engine.names import EngineName
from fixsweep.running.resuming.donor import Donor, Effort, bring_up_to_date, is_pending
from fixsweep.sweep.batches import Runs
from fixsweep.sweep.plan import costs, engine_choice
from fixsweep.sweep.plan.blocks import Plan, values_per_run
from fixsweep.sweep.plan.fingerprints import fingerprints
from fixsweep.sweep.validated import Algorithm, Shape, Sweep

MOST_COUNTED = 10**6
SAMPLE = 20_000
_PIECE_VALUES = 1 << 22


class Forecast(NamedTuple):
    left: int
    sampled: int
    """How many runs it goes by; 0 if it counted all."""
    seconds: tuple[float, float]
    """On one core. The two differ where runs go on past the end of the old ones."""
    is_from_times: bool
    """Whether the old stores' times gave most of that, and not the prices of operations."""


@dataclass
class _Tally:
    """Of one algorithm's runs. A price is the seconds of one update, by `costs`."""

    runs: int = 0
    left: int = 0
    found: int = 0
    """Those that an old store has, if only under other rules."""
    updates_of_found: np.ndarray | float = 0.0
    seconds_of_found: np.ndarray | float = 0.0
    """The least and the most, at their prices, for those of them that are left."""
    price_of_new: float = 0.0
    timed: float = 0.0
    priced: float = 0.0
    """The seconds that the old runs took on this engine, and that their prices would give."""


def forecast(plans: Sequence[Plan], donors: Sequence[Donor]) -> Forecast:
    sweep = plans[0].sweep
    engines, is_sampled = engine_choice.choose_engines(sweep), sweep.runs > MOST_COUNTED
    tallies = {algorithm: _Tally() for algorithm in sweep.algorithms}
    for runs in _sample(sweep) if is_sampled else _blocks(plans):
        _count(tallies[runs.algorithm], runs, donors, engines[runs.algorithm.name])
    left, seconds, from_times = 0.0, np.zeros(2), 0.0
    for algorithm, tally in tallies.items():
        weight = sweep.distinct_runs(algorithm) / tally.runs
        own = weight * _seconds(sweep, tally)
        left += weight * tally.left
        seconds += own
        from_times += own[1] if tally.timed else 0
    sampled = sum(tally.runs for tally in tallies.values()) if is_sampled else 0
    return Forecast(round(left), sampled, (seconds[0], seconds[1]), from_times > seconds[1] / 2)


def _blocks(plans: Sequence[Plan]) -> Iterator[Runs]:
    return (plan.runs(plan.block(number)) for plan in plans for number in range(len(plan)))


def _sample(sweep: Sweep) -> Iterator[Runs]:
    """Single runs, since those of one block tend to be all old or all new."""
    random, piece = np.random.default_rng(0), max(_PIECE_VALUES // values_per_run(sweep), 1)
    for algorithm in sweep.algorithms:
        count = max(SAMPLE * sweep.distinct_runs(algorithm) // sweep.runs, 20)
        choices = {
            name: algorithm.places.get(name, size if name in algorithm.reads else 1)
            for name, size in sweep.sizes.items()
        }
        places = {name: random.choice(among, count) for name, among in choices.items()}
        runs = Runs(sweep, algorithm, places, count)
        order = np.lexsort([*places.values()][::-1])  # so that a piece reads few chunks
        yield from (runs.subset(order[at : at + piece]) for at in range(0, count, piece))


def _count(tally: _Tally, runs: Runs, donors: Sequence[Donor], engine: EngineName) -> None:
    keys, effort = fingerprints(runs), Effort.unknown(runs.count)
    for donor in donors:
        donor.tell_effort(runs, keys, effort, engine)
    found, left = ~np.isnan(effort.updates), np.ones(runs.count, bool)
    if found.any():
        results = Results.pending(runs.count, runs.sweep.components, runs.sweep.rules)
        for donor in donors:
            donor.take_matching(runs, keys, results, engine)
        if len(taken := np.flatnonzero(~is_pending(results))):
            bring_up_to_date(runs, results, taken, engine)
        left = is_pending(results)
    prices, timed = _prices(runs, engine), ~np.isnan(effort.seconds)
    updates = _updates(runs.sweep, effort, left)
    tally.runs += runs.count
    tally.left += int(left.sum())
    tally.found += int(found.sum())
    tally.updates_of_found += updates[:, found].sum(axis=1)
    tally.seconds_of_found += (prices * updates)[:, found & left].sum(axis=1)
    tally.price_of_new += prices[~found].sum()
    tally.timed += effort.seconds[timed].sum()
    tally.priced += (prices * (effort.updates + 1))[timed].sum()


def _updates(sweep: Sweep, effort: Effort, left: np.ndarray) -> np.ndarray:
    """The fewest and the most that each old run makes under the sweep's rules."""
    limit = sweep.stop.max_iterations
    fewest = np.minimum(effort.updates, limit)
    most = np.where(left & effort.goes_on, limit, fewest)
    return 1 + np.array([fewest if sweep.stop.tolerance else most, most])


def _prices(runs: Runs, engine: EngineName) -> np.ndarray:
    """An old run's time says little of a larger problem's, but for the ratio of their prices."""
    prices, columns = np.zeros(runs.count), runs.algorithm.shape.values()
    for group in runs.groups(columns):
        first = runs.subset(group[:1])
        shape = tuple(column.values.item(first.at(column)[0]) for column in columns)
        prices[group] = _price(runs.sweep, runs.algorithm, engine, shape)
    return prices


@cache
def _price(sweep: Sweep, algorithm: Algorithm, engine: EngineName, shape: Shape) -> float:
    return float(np.dot(costs.load(sweep, algorithm, engine, shape), costs.PRICES[engine]))


def _seconds(sweep: Sweep, tally: _Tally) -> np.ndarray:
    """A new run is taken to make as many updates as the old ones do on average."""
    limit = sweep.stop.max_iterations + 1
    unknown = np.array([0 if sweep.stop.tolerance else limit, limit])
    updates = tally.updates_of_found / tally.found if tally.found else unknown
    slowness = tally.timed / tally.priced if tally.timed and tally.priced else 1
    return np.asarray(slowness * (tally.seconds_of_found + tally.price_of_new * updates))
