"""Stores of format 3 and before: which of their runs may be wrong, though their fingerprints are today's.

Their norms and projections overflowed, underflowed or cancelled, a matrix that was not taken could leave a NaN, and
an Armijo search ended at one. A run shows this by its end or in its first update; between those it goes unseen.
"""

from collections.abc import Container, Mapping
from typing import Any

import numpy as np

from fixsweep.engine.first_update import rescued_at_first
from fixsweep.execution.meaning import Stored, stored_blocks
from fixsweep.formula import graph
from fixsweep.plan.blocks import Plan
from fixsweep.status import Status
from fixsweep.store.layout import Chunk
from fixsweep.store.store import Store
from fixsweep.sweep.batches import Runs

RECHECKED = "rechecked_by"
"""The attribute of such a store whose doubtful runs were discarded: the version that did it."""
REASON = "an earlier release may have overflowed, or lost digits, in them"

_SOUND_SIZES = (1e-140, 1e140)


def applies(attributes: Mapping[str, Any]) -> bool:
    return attributes["format_version"] < 4 and RECHECKED not in attributes


def doubtful_runs(runs: Runs, status: np.ndarray, x_final: np.ndarray) -> np.ndarray:
    """Which of these, given what the store holds of them."""
    size = np.fmax.reduce(np.abs(x_final), axis=1)
    doubtful = (size > 0) & (size < _SOUND_SIZES[0]) | (size > _SOUND_SIZES[1]) & (status != Status.DIVERGED)
    nodes = runs.sweep.program(runs.algorithm).nodes
    if any(item.op == "revised" for item in (*nodes, *graph.held_nodes(nodes))):
        doubtful |= status == Status.DIVERGED
    for places, batch in runs.batches("numpy"):
        doubtful[places] |= rescued_at_first(batch)
    return doubtful


def doubtful_chunks(plan: Plan, store: Store, written: Container[Chunk]) -> set[Chunk]:
    blocks = (stored for stored in stored_blocks(plan, store, written) if _is_doubtful(plan, stored))
    return {chunk for stored in blocks for chunk in stored.block.chunks() if chunk in written}


def _is_doubtful(plan: Plan, stored: Stored) -> bool:
    """A value of a method's table used to enter its residual too, which no fingerprint covers."""
    recurrence = plan.sweep.program(stored.block.algorithm).recurrence
    if recurrence.operator is not None and recurrence.operator not in {*graph.walk([recurrence.residual])}:
        return True
    doubtful = doubtful_runs(plan.runs(stored.block), stored.read("status"), stored.read("x_final"))
    return bool((doubtful & stored.finished).any())
