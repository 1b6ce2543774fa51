"""`timing = "alone"`: once a sweep's runs are finished, the driver times each on its own."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from fixsweep.engine.driver import EngineName, run_batch, warm_up
from fixsweep.execution.progress import Reporter
from fixsweep.plan.blocks import Plan
from fixsweep.status import FINISHED
from fixsweep.store.store import Store
from fixsweep.sweep.batches import Runs

_RESOLVED = 1e-3  # seconds that one measurement lasts at least: thousands of the clock's ticks
_MOST_REPEATS = 100
_FEWEST_TURNS, _USUAL_TURNS, _MOST_TURNS = 3, 7, 50
_LONG = 10.0  # seconds in all, after which no further turn begins
_DISTURBED = 1.1  # times a run's best time; other work on the machine only ever slows it
_ENOUGH_CALM = 4


@dataclass
class _Timed:
    """One run, and its time in each turn so far."""

    run: Runs
    times: list[float] = field(default_factory=list)

    @property
    def calm_times(self) -> list[float]:
        return [seconds for seconds in self.times if seconds <= _DISTURBED * min(self.times)]


def time_alone(
    plan: Plan, store: Store, engine: EngineName, reporter: Reporter, on_progress: Callable[[], None]
) -> None:
    """All the finished runs, since times from different sittings do not compare."""
    blocks = [plan.block(number) for number in range(len(plan))]
    statuses = [store.status(next(block.chunks()))[block.corner] for block in blocks]
    by_block = [
        {int(at): _Timed(plan.runs(block).subset(np.array([at]))) for at in np.flatnonzero(np.isin(status, FINISHED))}
        for block, status in zip(blocks, statuses, strict=True)
    ]
    everyone = [item for own in by_block for item in own.values()]
    reporter.say("Timing each run alone.")
    random, started = np.random.default_rng(0), time.monotonic()
    for turn in range(1, _MOST_TURNS + 1):
        for item in _shuffled(everyone, random):
            on_progress()
            item.times.append(_measured(item.run, engine))
        is_steady = turn >= _USUAL_TURNS and all(len(item.calm_times) >= _ENOUGH_CALM for item in everyone)
        if is_steady or (turn >= _FEWEST_TURNS and time.monotonic() - started > _LONG):
            break
    for block, status, own in zip(blocks, statuses, by_block, strict=True):
        seconds = np.full(block.shape, np.nan)
        seconds.flat[list(own)] = [np.median(item.calm_times) for item in own.values()]
        store.write(block.chunks(), {"seconds": seconds, "status": status})


def _shuffled(everyone: list[_Timed], random: np.random.Generator) -> Iterator[_Timed]:
    """The rivals on one case follow each other, so that a machine whose speed drifts treats them alike."""
    cases: dict[tuple[int, ...], list[_Timed]] = {}
    for place in random.permutation(len(everyone)):
        item = everyone[place]
        case = tuple(int(at[0]) for name, at in item.run.places.items() if name != "algorithm")
        cases.setdefault(case, []).append(item)
    return (item for rivals in cases.values() for item in rivals)


def _measured(run: Runs, engine: EngineName) -> float:
    """The mean of as many repeats as the clock needs. No trace is recorded meanwhile."""
    ((_, batch),) = run.batches(engine)
    rules = replace(run.sweep.rules, recorded=np.zeros(0, int), iterates=False, references=())
    warm_up(batch, rules, engine)
    times: list[float] = []
    while sum(times) < _RESOLVED and len(times) < _MOST_REPEATS:
        times.append(float(np.nan_to_num(run_batch(batch, rules, engine).arrays["seconds"][0])))
    return float(np.mean(times))
