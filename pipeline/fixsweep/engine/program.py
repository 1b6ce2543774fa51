"""A recurrence, split into what is computed once, once per update number, and at every update."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Any, NamedTuple

from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import OPAQUE, Expr, N
from fixsweep.language.graphs.loops import Loop, nested, results_of
from fixsweep.language.graphs.operations import STANDING_BY, Kind
from fixsweep.language.problems.problem import Problem

_ROUNDS_AS_NUMPY = ("add", "sub", "mul", "div", "neg", "square", "sqrt", "abs", "where", "choice", "total")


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
    """One algorithm on one problem. Any symbol but `n`, a state or a loop's variable is data with a value per run."""

    problem: Problem
    start: Mapping[Expr, Expr]
    """Each state's first value. The states x and x_prev come from the sweep; the others may be given by them."""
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
    """For Anderson's method, the most differences that any run keeps; 0 if a kernel cannot solve its least squares."""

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
        return [*self.loop_roots, *self.start.values(), self.residual, *self.calls.values(), *conditions, self.shift]

    @cached_property
    def first_values(self) -> dict[Expr, Expr]:
        """`start` in terms of the sweep's columns alone."""
        given = {state.value: self.start[state] for state in (self.x, self.x_prev) if state in self.start}
        return {state: graph.substitute(value, given | {"n": graph.ONE}) for state, value in self.start.items()}


class Program:
    def __init__(self, recurrence: Recurrence) -> None:
        self.recurrence, self.problem = recurrence, recurrence.problem
        self.x, self.update, self.loops = recurrence.x, recurrence.update, recurrence.loops
        self.measures = {"error": recurrence.error, **recurrence.metrics}
        """What is recorded at each iteration, by the name of its trace."""
        self.opening = {state: value for state, value in recurrence.start.items() if _rounds_otherwise(value)}
        """First values that a kernel computes again, so that T(x) − T(x_prev) is 0 where the two starts are equal."""
        self.roots = [*recurrence.loop_roots, *self.opening.values()]
        self.variables = {*self.update, *(variable for loop in nested(self.loops) for variable in loop.start)}
        self.loop_results = results_of(self.loops, [*self.measures.values(), *self.update.values()])
        self.fixed, self.sequences = self._inputs()
        self.kernels: dict[Any, Any] = {}
        """The compiled engine keeps what it generates here."""
        self.warmed_up: set[str] = set()
        """The engines on which this process has run it."""
        self.matrices: dict[Expr, tuple[int, bool]] | None = None
        """Their sizes, once an instance has shown them."""

    def _inputs(self) -> tuple[list[Expr], list[Expr]]:
        """The largest subgraphs of an update that are fixed for a run, and those that depend on n but on no state."""
        states = {state.value for state in self.variables}
        fixed: set[Expr] = set()
        sequences: set[Expr] = set()
        for item in graph.walk(self.roots):
            if item.symbols & states:
                continue
            if "n" not in item.symbols:
                costly = item.op == "setting" or item.kind in (Kind.PYTHON, Kind.MATRIX)
                steady = costly or (item.op != "parameter" and fixed.issuperset(item.args))
                if steady or item.axis is None:
                    (fixed if steady else sequences).add(item)
            elif _is_tabulated(item) and all(not arg.axis and (arg in fixed or arg in sequences) for arg in item.args):
                sequences.add(item)
        frontier = graph.walk(self.roots, stop=fixed | sequences)
        fixed -= {item for item in frontier if item.op == "constant" or (item.op == "data" and item.axis)}
        # With ν at hand, 1 − ν is cheaper to compute than to tabulate and fetch.
        at_hand = {item for item in frontier if item in sequences}
        for item in at_hand:
            if item.op in ("add", "sub", "mul") and all(arg in at_hand or arg.op == "constant" for arg in item.args):
                sequences.remove(item)
                fixed.difference_update(item.args)
        return [item for item in frontier if item in fixed], [item for item in frontier if item in sequences]

    @cached_property
    def nodes(self) -> list[Expr]:
        operator = [] if self.recurrence.operator is None else [self.recurrence.operator]
        return graph.walk([*self.recurrence.roots, *operator, *self.recurrence.references.values()])

    @cached_property
    def columns(self) -> list[Expr]:
        """The symbols whose values a batch must supply."""
        return [item for item in self.nodes if item.op == "symbol" and item is not N and item not in self.variables]

    @cached_property
    def instance_columns(self) -> list[Expr]:
        """The symbols that the instance's own arrays depend on."""
        return [item for item in graph.held_nodes(self.nodes) if item.op == "symbol"]

    @cached_property
    def work(self) -> list[Expr]:
        """What is computed at every update."""
        inputs = {*self.fixed, *self.sequences, *self.variables}
        return [item for item in graph.walk(self.roots, stop=inputs) if item not in inputs]

    @cached_property
    def leaves(self) -> list[Expr]:
        """The numbers and vectors that an update reads as they are."""
        return [item for item in self.work if item.op in ("constant", "data", "index")]

    @property
    def compilable(self) -> bool:
        in_python = (item for item in self.work if item.kind is Kind.PYTHON)
        return all(self.recurrence.history and any(arg.axis == OPAQUE for arg in item.args) for item in in_python)

    @cached_property
    def transforms_images(self) -> bool:
        """Then no kernel's rounding has to be matched, and one run may be a large enough batch."""
        return any(item.op == "routine" and item.value.passes for item in self.work)

    @cached_property
    def passing(self) -> frozenset[Expr]:
        """The vectors that change with the state, and that only one operation reads."""
        roots = [*self.recurrence.roots, *(item for results in self.loop_results.values() for item in results)]
        readers = Counter(arg for item in graph.walk(roots, lazy=STANDING_BY) for arg in {*item.args})
        moving = (item for item in self.work if item.axis and item.symbols & {state.value for state in self.update})
        return frozenset(item for item in moving if readers[item] == 1) - {*roots}

    @cached_property
    def widest(self) -> int:
        return max(item.axis or 1 for item in self.nodes)


def _is_tabulated(item: Expr) -> bool:
    return item.axis is None and item.kind in (Kind.LEAF, Kind.MARK, Kind.ELEMENTWISE)


def _rounds_otherwise(first: Expr) -> bool:
    moving = [item for item in graph.walk([first]) if {"x", "x_prev"} & item.symbols and item.args]
    kinds = {item.kind for item in moving if item.op not in _ROUNDS_AS_NUMPY} - {Kind.MARK, Kind.REARRANGEMENT}
    return bool(kinds) and Kind.PYTHON not in kinds
