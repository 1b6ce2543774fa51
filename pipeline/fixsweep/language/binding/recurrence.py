"""What binding gives, and an engine runs."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.graphs.loops import Loop
from fixsweep.language.problems.problem import Problem


class FirstTest(Enum):
    """Whether there is an error before the first update."""

    ALWAYS = auto()
    IF_STARTS_DIFFER = auto()
    NEVER = auto()


class Requirement(NamedTuple):
    """A condition on a run's steady values, such as that a set is not empty."""

    condition: Expr
    message: str


@dataclass(frozen=True, eq=False)
class Recurrence:
    """One algorithm on one problem.

    Any symbol but `n`, a state or a loop's variable is data with a value per run.
    """

    problem: Problem
    start: Mapping[Expr, Expr]
    """Each state's first value.

    The states x and x_prev come from the sweep; the others may be given by them.
    """
    update: Mapping[Expr, Expr]
    loops: tuple[Loop, ...]
    error: Expr
    first_test: FirstTest
    residual: Expr
    metrics: Mapping[str, Expr]
    calls: Mapping[str, Expr]
    """Of each function so far, from the states and n. Those of T are the `evaluations`."""
    requirements: tuple[Requirement, ...]
    operator: Expr | None
    """T(x)."""
    shift: Expr
    references: Mapping[str, Expr]
    """Points that are stored beside the result, such as the true signal."""
    history: int = 0
    """For Anderson's method, the most differences that any run keeps; 0 if a kernel cannot solve
    its least squares.
    """

    @property
    def x(self) -> Expr:
        return graph.symbol("x", self.problem.dim)

    @property
    def x_prev(self) -> Expr:
        return graph.symbol("x_prev", self.problem.dim)

    @property
    def loop_roots(self) -> list[Expr]:
        """Of what is computed at every update."""
        in_loops = (root for loop in self.loops for root in loop.roots)
        return [self.error, *self.metrics.values(), *self.update.values(), *in_loops]

    @property
    def roots(self) -> list[Expr]:
        conditions = (item.condition for item in self.requirements)
        return [
            *self.loop_roots,
            *self.start.values(),
            self.residual,
            *self.calls.values(),
            *conditions,
            self.shift,
        ]

    @cached_property
    def first_values(self) -> dict[Expr, Expr]:
        """`start` in terms of the sweep's columns alone."""
        given = {
            state.value: self.start[state] for state in (self.x, self.x_prev) if state in self.start
        }
        return {
            state: graph.substitute(value, given | {"n": graph.ONE})
            for state, value in self.start.items()
        }
