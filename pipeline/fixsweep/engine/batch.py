"""What goes into the engine and what comes out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fixsweep.engine.program import Program
from fixsweep.formula.graph import COMPONENT, Expr
from fixsweep.status import Status


@dataclass(frozen=True, eq=False)
class Rules:
    """When runs stop, and what is kept of them."""

    max_iterations: int
    tolerance: float
    """-inf if there is none."""
    recorded: np.ndarray
    """The iterations whose error is kept, ascending."""
    iterates: bool

    def slots(self, first: int, last: int) -> np.ndarray:
        """Each iteration's place in the trace, or -1."""
        slots = np.full(last - first, -1)
        low, high = np.searchsorted(self.recorded, [first, last])
        slots[self.recorded[low:high] - first] = np.arange(low, high)
        return slots

    def status(self, final_error: np.ndarray) -> np.ndarray:
        """Of runs that have stopped."""
        stopped = np.where(final_error < self.tolerance, Status.CONVERGED, Status.MAX_ITERATIONS)
        return np.where(np.isfinite(final_error), stopped, Status.DIVERGED).astype(np.int8)


@dataclass(frozen=True, eq=False)
class Batch:
    """Runs of one program. The last axis of a column is the run, or has length 1 if all runs share the value."""

    program: Program
    count: int
    columns: Mapping[Expr, np.ndarray]
    instances: list[dict[str, Any]]
    """The problem's arrays."""
    instance: np.ndarray
    """Each run's place in `instances`, ascending."""


@dataclass(eq=False)
class Results:
    """Arrays named as in the store, with the run first."""

    arrays: dict[str, np.ndarray]
    failures: list[str] = field(default_factory=list)

    @classmethod
    def pending(cls, count: int, components: int, rules: Rules) -> "Results":
        shapes: dict[str, tuple[int, ...]] = dict.fromkeys(SUMMARIES, ())
        shapes["x_final"] = (components,)
        if len(rules.recorded):
            shapes["error"] = (len(rules.recorded),)
        if rules.iterates:
            shapes["iterates"] = (len(rules.recorded), components)
        arrays = {name: np.full((count, *shape), np.nan) for name, shape in shapes.items()}
        return cls(arrays | {"status": np.zeros(count, np.int8)})

    def put(self, runs: np.ndarray | slice, part: "Results") -> None:
        """Copy in the results of some runs; a smaller problem leaves NaN in the other components."""
        for name, values in part.arrays.items():
            self.arrays[name][(runs, *(slice(length) for length in values.shape[1:]))] = values
        self.failures += part.failures


SUMMARIES = ("iterations", "evaluations", "final_error", "residual", "seconds")


@dataclass(eq=False)
class Progress:
    """A batch under way. A stopped run keeps its last state."""

    batch: Batch
    rules: Rules
    state: dict[Expr, np.ndarray]
    fixed: dict[Expr, np.ndarray]
    results: Results
    failures: dict[int, str]

    @property
    def components(self) -> int:
        return self.batch.program.sizes[COMPONENT]


def of_runs(values: Any, runs: np.ndarray) -> Any:
    """Select runs from a value that may be shared by all."""
    return values if np.shape(values)[-1:] in ((), (1,)) else values[..., runs]
