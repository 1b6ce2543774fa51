"""The work of one block: compute its runs and write its chunks. Doing it twice is harmless."""

import time
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field

import numpy as np

from fixsweep.engine.batch import Results
from fixsweep.engine.compiled.availability import NoKernels
from fixsweep.engine.names import EngineName
from fixsweep.errors import shortened
from fixsweep.running.resuming.donor import Donor, bring_up_to_date, is_pending
from fixsweep.running.store.layout import FINGERPRINT, OUTPUTS
from fixsweep.running.store.location import StorageError
from fixsweep.running.store.store import Store
from fixsweep.status import Status
from fixsweep.sweep.plan.blocks import Block, Plan
from fixsweep.sweep.plan.fingerprints import Fingerprints, fingerprints

_MESSAGES = 5


@dataclass(frozen=True)
class Outcome:
    """What a worker sends back. Counts are of distinct runs."""

    computed: int = 0
    reused: int = 0
    failed: int = 0
    failures: list[str] = field(default_factory=list)
    """Messages of the runs that failed."""
    error: str | None = None
    """Why the block wrote nothing."""
    fatal: bool = False
    """The error would hit any block."""
    seconds: float = 0.0
    worker: str = ""


@dataclass(frozen=True, eq=False)
class Job:
    """One box: its plan, the engines, its part of the store and the donors."""

    plan: Plan
    engines: Mapping[str, EngineName]
    store: Store
    donors: Sequence[Donor]
    is_timed_alone: bool = False
    """Then the driver fills in `seconds` afterwards."""

    def attempt(self, number: int, turn: AbstractContextManager[object] | None = None) -> Outcome:
        """`turn` is held while computing, and not while writing."""
        try:
            return self._run(self.plan.block(number), turn or nullcontext())
        except (StorageError, NoKernels) as error:
            return Outcome(error=str(error), fatal=True)
        except Exception as error:
            return Outcome(error=f"{type(error).__name__}: {shortened(error, 300)}")

    def _run(self, block: Block, turn: AbstractContextManager[object]) -> Outcome:
        started = time.monotonic()
        runs, engine = self.plan.runs(block), self.engines[block.algorithm.name]
        keys = fingerprints(runs)
        results, taken = self._earlier_results(block, keys)
        with turn:
            if results is not None and len(taken):
                bring_up_to_date(runs, results, taken, engine)
            missing = (
                np.arange(runs.count) if results is None else np.flatnonzero(is_pending(results))
            )
            if results is None or len(missing) == runs.count:
                results = runs.compute(engine, warmed=True)
            else:
                if self.store.layout.references:
                    results.put(slice(None), runs.references())
                if len(missing):
                    results.put(missing, runs.subset(missing).compute(engine, warmed=True))
        if self.is_timed_alone:
            results.arrays["seconds"][:] = np.nan
        # A store of an earlier format has no references.
        arrays = {
            name: item for name, item in results.arrays.items() if name in self.store.layout.arrays
        }
        arrays[FINGERPRINT] = keys.of_runs
        if outputs := self.store.layout.outputs:
            arrays[OUTPUTS] = np.stack([keys.of_outputs[name] for name in outputs], axis=1)
        self.store.write(
            block.chunks(),
            {name: item.reshape(*block.shape, *item.shape[1:]) for name, item in arrays.items()},
        )
        failed = int((arrays["status"] == Status.FAILED).sum())
        computed, reused = len(missing) - failed, runs.count - len(missing)
        return Outcome(
            computed,
            reused,
            failed,
            results.failures[:_MESSAGES],
            seconds=time.monotonic() - started,
        )

    def _earlier_results(
        self, block: Block, keys: Fingerprints
    ) -> tuple[Results | None, np.ndarray]:
        """Runs from an earlier attempt at this block and from the stores being reused; and which
        are the latter.
        """
        sweep, first = self.plan.sweep, next(block.chunks())
        attempted = self.store.status(first).any()
        if not attempted and not self.donors:
            return None, np.zeros(0, int)
        results = Results.pending(block.runs, sweep.components, sweep.rules)
        if attempted:
            offsets = np.ravel_multi_index(
                tuple(np.indices(block.shape)), tuple(self.plan.chunks.values())
            ).ravel()
            Donor(self.store, sweep.rules).take(
                first, offsets, np.arange(len(offsets)), keys, sweep.rules, results
            )
        wanted = is_pending(results)
        runs = self.plan.runs(block)
        for donor in self.donors:
            donor.take_matching(runs, keys, results, self.engines[block.algorithm.name])
        return results, np.flatnonzero(wanted & ~is_pending(results))
