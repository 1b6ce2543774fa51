"""`timing = "alone"`: once a sweep's runs are finished, the driver times each on its own."""

import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from fixsweep.engine.driver import run_batch, warm_up
from fixsweep.engine.names import EngineName
from fixsweep.engine.packing import Packing
from fixsweep.errors import WorkError
from fixsweep.running.work.jobs import Jobs
from fixsweep.status import FINISHED
from fixsweep.sweep.batches import Runs

_RESOLVED = 1e-3  # seconds that one measurement lasts at least: thousands of the clock's ticks
_MOST_REPEATS = 100
_FEWEST_TURNS, _USUAL_TURNS, _MOST_TURNS = 3, 7, 50
_LONG = 10.0  # seconds in all, after which no further turn begins
_CLOSE = 0.025  # of a logarithm: a turn this near a run's median bears it out
_FEWEST_CLOSE, _SHARE_CLOSE = 5, 0.3


@dataclass
class _Case:
    """Rivals with the same problem, start and parameters.

    They are timed one after another, in each turn.
    """

    runs: list[Runs] = field(default_factory=list)
    places: list[tuple[int, int]] = field(default_factory=list)
    """Each run's block, and its place in that."""
    turns: list[np.ndarray] = field(default_factory=list)

    def take_turn(self, engine: EngineName, random: np.random.Generator) -> None:
        self.turns.append(times := np.empty(len(self.runs)))
        for place in random.permutation(len(times)):
            times[place] = _measured(self.runs[place], engine)

    def _steadied(self) -> np.ndarray:
        """Logarithms by (turn, run), as in a calm turn.

        Other work on the machine slows the rivals of a turn alike.
        """
        logs = np.log(self.turns)
        slowness = np.median(logs - np.median(logs, axis=0), axis=1, keepdims=True)
        return logs - slowness + np.quantile(slowness, 0.25)

    @property
    def seconds(self) -> np.ndarray:
        return np.exp(np.median(self._steadied(), axis=0))

    @property
    def is_resolved(self) -> bool:
        close = np.abs(self._steadied() - np.log(self.seconds)) < _CLOSE
        return bool(close.sum(axis=0).min() >= max(_FEWEST_CLOSE, _SHARE_CLOSE * len(self.turns)))


def time_alone(jobs: Jobs, engine: EngineName, on_progress: Callable[[], None]) -> None:
    """All the finished runs, since times from different sittings do not compare."""
    blocks = [(job, job.plan.block(at)) for job in jobs.each for at in range(len(job.plan))]
    statuses = [job.store.status(next(block.chunks()))[block.corner] for job, block in blocks]
    cases = _cases([job.plan.runs(block) for job, block in blocks], statuses)
    random, started = np.random.default_rng(0), time.monotonic()
    for turn in range(1, _MOST_TURNS + 1):
        for place in random.permutation(len(cases)):
            on_progress()
            cases[place].take_turn(engine, random)
        is_long = turn >= _FEWEST_TURNS and time.monotonic() - started > _LONG
        if is_long or (turn >= _USUAL_TURNS and all(case.is_resolved for case in cases)):
            break
    seconds = [np.full(block.shape, np.nan) for _, block in blocks]
    for case in cases:
        for (number, at), median in zip(case.places, case.seconds, strict=True):
            seconds[number].flat[at] = median
    for (job, block), own, status in zip(blocks, seconds, statuses, strict=True):
        job.store.write(block.chunks(), {"seconds": own, "status": status})


def _cases(blocks: list[Runs], statuses: list[np.ndarray]) -> list[_Case]:
    cases: dict[frozenset[object], _Case] = defaultdict(_Case)
    for number, (runs, status) in enumerate(zip(blocks, statuses, strict=True)):
        swept = [
            (entry, entry.dimension) for entry in runs.algorithm.entries.values() if entry.dimension
        ]
        for at in np.flatnonzero(np.isin(status, FINISHED)).tolist():
            values = (
                (entry.name, entry.values[runs.places[dimension][at]]) for entry, dimension in swept
            )
            case = cases[frozenset([runs.algorithm.problem, *values])]
            case.runs.append(runs.subset(np.array([at])))
            case.places.append((number, at))
    return list(cases.values())


def _measured(run: Runs, engine: EngineName) -> float:
    """The mean of as many repeats as the clock needs. No trace is recorded meanwhile."""
    ((_, batch),) = run.batches(engine)
    if not batch.packing.single:  # or a method would pay for the lanes that its many runs fill
        batch = replace(batch, packing=Packing())
    rules = replace(run.sweep.rules, recorded=np.zeros(0, int), iterates=False, references=())
    warm_up(batch, rules, engine)
    times: list[float] = []
    while sum(times) < _RESOLVED and len(times) < _MOST_REPEATS:
        if (results := run_batch(batch, rules, engine)).failures:
            raise WorkError(
                f"A run of {run.algorithm.name} failed when it was timed alone: "
                f"{results.failures[0]}"
            )
        times.append(results.arrays["seconds"].item())
    return float(np.mean(times))
