"""What goes into the engine and what comes out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fixsweep.engine.in_place import InPlaceInterpreter
from fixsweep.engine.packing import Packing
from fixsweep.engine.program import Program
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.graphs.interpreter import Arrays, Interpreter
from fixsweep.status import CAUSE, Status


@dataclass(frozen=True, eq=False)
class Rules:
    """When runs stop, and what is kept of them."""

    max_iterations: int
    tolerance: float
    """-inf if there is none."""
    recorded: np.ndarray
    """The iterations whose error is kept, ascending."""
    iterates: bool
    calls: tuple[str, ...] = ()
    """The functions whose calls are counted."""
    metrics: tuple[str, ...] = ()
    references: tuple[str, ...] = ()
    """The points that are stored beside the result."""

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
    """Runs of one program.

    The last axis of a column is the run, or has length 1 if all runs share the value.
    """

    program: Program
    count: int
    columns: Mapping[Expr, np.ndarray]
    instances: Sequence[Arrays]
    """The problem's arrays."""
    instance: np.ndarray
    """Each run's place in `instances`, ascending."""
    packing: Packing = Packing()  # noqa: RUF009

    def interpreter(self, runs: np.ndarray | slice = slice(None)) -> Interpreter:
        program = self.program
        if not program.transforms_images:
            return Interpreter(
                self.instances, self.instance[runs], program.loops, program.loop_results
            )
        interpreter = InPlaceInterpreter(
            self.instances, self.instance[runs], program.loops, program.loop_results
        )
        interpreter.passing = program.passing
        return interpreter

    def references(self, rules: Rules, values: dict[Expr, Any]) -> dict[str, np.ndarray]:
        """With the run first."""
        points = {
            name: item
            for name, item in self.program.recurrence.references.items()
            if name in rules.references
        }
        found = self.interpreter().evaluate(list(points.values()), values)
        return {name: value.T for name, value in zip(points, found, strict=True)}

    def unmet_requirements(self, values: dict[Expr, Any]) -> dict[int, str]:
        """For each run that cannot be made, the first reason."""
        found: dict[int, str] = {}
        for condition, message in self.program.recurrence.requirements:
            (met,) = self.interpreter().evaluate([condition], values)
            found = (
                dict.fromkeys(
                    np.flatnonzero(np.broadcast_to(met == 0, self.count)).tolist(), message
                )
                | found
            )
        return found


@dataclass(eq=False)
class Results:
    """Arrays named as in the store, with the run first."""

    arrays: dict[str, np.ndarray]
    failures: list[str] = field(default_factory=list)

    @classmethod
    def pending(cls, count: int, components: int, rules: Rules) -> "Results":
        shapes: dict[str, tuple[int, ...]] = dict.fromkeys(
            summaries(rules.calls, rules.metrics), ()
        )
        shapes |= dict.fromkeys(("x_final", *rules.references), (components,))
        if len(rules.recorded):
            shapes |= dict.fromkeys(("error", *rules.metrics), (len(rules.recorded),))
        if rules.iterates:
            shapes["iterates"] = (len(rules.recorded), components)
        arrays = {name: np.full((count, *shape), np.nan) for name, shape in shapes.items()}
        return cls(arrays | {name: np.zeros(count, np.int8) for name in (CAUSE, "status")})

    def put(self, runs: np.ndarray | slice, part: "Results") -> None:
        """Copy in the results of some runs; a smaller problem leaves NaN in the other
        components.
        """
        for name, values in part.arrays.items():
            self.arrays[name][(runs, *(slice(length) for length in values.shape[1:]))] = values
        self.failures += part.failures


SUMMARIES = ("iterations", "evaluations", "final_error", "residual", "seconds")


def output_names(calls: Sequence[str], metrics: Iterable[str]) -> list[str]:
    """The variables that two sweeps may fill differently for one and the same run."""
    return [*(["evaluations"] if calls else []), *(f"calls_{name}" for name in calls), *metrics]


def summaries(calls: Iterable[str], metrics: Iterable[str]) -> list[str]:
    """The names of the arrays with one number for each run."""
    return [
        *SUMMARIES,
        *(f"calls_{name}" for name in calls),
        *(f"final_{name}" for name in metrics),
    ]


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
        return self.batch.program.problem.dim
