"""Stores of format 3 and before: which of their runs may be wrong, though their fingerprints are
today's.

Their norms and projections overflowed, underflowed or cancelled, a matrix that was not taken could
leave a NaN, and an Armijo search ended at one. A run shows this by its end or in its first update.
Between those it shows only in a replay, which is made where an exponential can carry a value out of
range within one update.
"""

from collections.abc import Container, Mapping
from dataclasses import replace

import numpy as np

from fixsweep.engine.batch import Rules
from fixsweep.engine.driver import run_batch
from fixsweep.engine.first_update import rescued_at_first
from fixsweep.engine.names import EngineName
from fixsweep.engine.program import Program
from fixsweep.language.graphs import graph
from fixsweep.running.store.layout import Chunk
from fixsweep.running.store.store import Store
from fixsweep.running.store.stored_blocks import Stored, stored_blocks
from fixsweep.status import Status
from fixsweep.sweep.batches import Runs
from fixsweep.sweep.description.records import History
from fixsweep.sweep.plan.blocks import Plan

REASON = "an earlier release may have overflowed, or lost digits, in them"

_SOUND_SIZES = (1e-140, 1e30)


def applies(history: History) -> bool:
    return history.format_version in (1, 2, 3) and not history.rechecked_by


def doubtful_runs(
    runs: Runs, status: np.ndarray, x_final: np.ndarray, rules: Rules, engine: EngineName
) -> np.ndarray:
    """Which of these, by what the store holds of them and the rules that they were made under."""
    size = np.fmax.reduce(np.abs(x_final), axis=1)
    is_tiny = (size > 0) & (size < _SOUND_SIZES[0])
    is_huge = (size > _SOUND_SIZES[1]) & (status != Status.DIVERGED)
    doubtful = is_tiny | is_huge
    program = runs.sweep.program(runs.algorithm)
    if any(item.op == "revised" for item in (*program.nodes, *graph.held_nodes(program.nodes))):
        doubtful |= status == Status.DIVERGED
    for places, batch in runs.batches("numpy"):
        doubtful[places] |= rescued_at_first(batch)
    if _rescues_an_exponential(program):
        doubtful |= _end_elsewhere(runs, x_final, rules, engine)
    return doubtful


def _rescues_an_exponential(program: Program) -> bool:
    rescued = (item for item in program.work if item.op == "rescued")
    return any(
        item.op in ("exp", "pow") and not graph.is_steady(item.args[-1])
        for item in graph.walk(rescued)
    )


def _end_elsewhere(runs: Runs, x_final: np.ndarray, then: Rules, engine: EngineName) -> np.ndarray:
    untraced = replace(runs.sweep.rules, recorded=np.zeros(0, int), iterates=False)
    rules = replace(untraced, max_iterations=then.max_iterations, tolerance=then.tolerance)
    elsewhere = np.zeros(runs.count, bool)
    for places, batch in runs.batches(engine):
        now = run_batch(batch, rules, engine).arrays["x_final"]
        same = np.isclose(
            now, x_final[places, : now.shape[1]], rtol=1e-6, atol=1e-12, equal_nan=True
        )
        elsewhere[places] = ~same.all(axis=1)
    return elsewhere


def doubtful_chunks(
    plan: Plan, store: Store, engines: Mapping[str, EngineName], written: Container[Chunk]
) -> set[Chunk]:
    blocks = (
        stored
        for stored in stored_blocks(plan, store, written)
        if _is_doubtful(plan, stored, engines)
    )
    return {chunk for stored in blocks for chunk in stored.block.chunks() if chunk in written}


def _is_doubtful(plan: Plan, stored: Stored, engines: Mapping[str, EngineName]) -> bool:
    """A value of a method's table used to enter its residual too, which no fingerprint covers."""
    recurrence = plan.sweep.program(stored.block.algorithm).recurrence
    in_residual = set(graph.walk([recurrence.residual]))
    if recurrence.operator is not None and recurrence.operator not in in_residual:
        return True
    runs, engine = plan.runs(stored.block), engines[stored.block.algorithm.name]
    doubtful = doubtful_runs(
        runs, stored.read("status"), stored.read("x_final"), plan.sweep.rules, engine
    )
    return bool((doubtful & stored.finished).any())
