"""Before a resume: does the sweep still compute what the store's finished runs hold?

The same text can come to mean something else, as when a release corrects a built-in method.
"""

from collections.abc import Container, Mapping

import numpy as np

from fixsweep.engine.names import EngineName
from fixsweep.running.store.layout import FINGERPRINT, OUTPUTS, Chunk
from fixsweep.running.store.store import Store
from fixsweep.running.store.stored_blocks import Stored, stored_blocks
from fixsweep.sweep.plan.blocks import Plan
from fixsweep.sweep.plan.fingerprints import fingerprints, hashes_computed_data
from fixsweep.sweep.validated import Algorithm

_MOST_REPLAYED = 8  # blocks of an algorithm, and runs of each


def changed_algorithms(
    plan: Plan, store: Store, engines: Mapping[str, EngineName], kept: Container[Chunk]
) -> list[str]:
    """The names of those whose runs in the `kept` chunks are not what they would be now."""
    blocks: dict[Algorithm, list[Stored]] = {}
    for stored in stored_blocks(plan, store, kept):
        blocks.setdefault(stored.block.algorithm, []).append(stored)
    return [
        item.name for item, own in blocks.items() if _has_changed(plan, own, engines[item.name])
    ]


def _has_changed(plan: Plan, blocks: list[Stored], engine: EngineName) -> bool:
    doubtful = [(stored, runs) for stored in blocks if len(runs := _unmatched(plan, stored))]
    if not doubtful:
        return not _has_same_residual(plan, blocks[0], engine)
    # Another machine gives computed data other last bits, and so other fingerprints. Then only the
    # results can tell.
    recurrences = blocks[0].block.algorithm.recurrences.values()
    if not any(hashes_computed_data(item.problem) for item in recurrences):
        return True
    replayed = (doubtful[place] for place in _spread(len(doubtful)))
    return not all(
        _replays(plan, stored, runs[_spread(len(runs))], engine) for stored, runs in replayed
    )


def _unmatched(plan: Plan, stored: Stored) -> np.ndarray:
    """The finished runs whose fingerprints differ."""
    now, outputs = fingerprints(plan.runs(stored.block)), stored.store.layout.outputs
    differs = stored.read(FINGERPRINT) != now.of_runs
    if outputs:
        of_outputs = np.column_stack([now.of_outputs[name] for name in outputs])
        differs |= (stored.read(OUTPUTS) != of_outputs).any(axis=1)
    return np.flatnonzero(differs & stored.finished)


def _has_same_residual(plan: Plan, stored: Stored, engine: EngineName) -> bool:
    """A fingerprint covers T only where the method or its error calls it.

    Python code has a digest of its own.
    """
    algorithm = stored.block.algorithm
    if plan.sweep.code or "T" in plan.sweep.program(algorithm).recurrence.calls:
        return True
    some = np.flatnonzero(stored.finished)[:_MOST_REPLAYED]
    points = stored.read("x_final")[some]
    runs = plan.runs(stored.block).subset(some)
    now, known = runs.at_last_iterate(points, stored.read("iterations")[some], engine)
    sizes = np.abs(np.nan_to_num(points)).max(axis=1)
    return bool(_agree(now.arrays["residual"], stored.read("residual")[some], sizes)[known].all())


def _replays(plan: Plan, stored: Stored, runs: np.ndarray, engine: EngineName) -> bool:
    now = plan.runs(stored.block).subset(runs).compute(engine).arrays
    names = now.keys() & stored.store.layout.arrays.keys() - {"seconds"}
    return all(_agree(now[name], stored.read(name)[runs]).all() for name in names)


def _agree(now: np.ndarray, then: np.ndarray, size: np.ndarray | float = 0) -> np.ndarray:
    """But for rounding, in numbers of about this size."""
    return np.isclose(now, then, rtol=1e-6, atol=1e-9 * (1 + size), equal_nan=True)


def _spread(count: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, _MOST_REPLAYED).round().astype(int))
