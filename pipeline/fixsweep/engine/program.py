"""A recurrence, split into what is computed once, once per update number, and at every update."""

from collections import Counter
from functools import cached_property
from typing import Any

from fixsweep.engine.lowering.callbacks import Call, Unsupported
from fixsweep.engine.lowering.rewriting import lowered
from fixsweep.engine.names import EngineName
from fixsweep.language.binding.recurrence import Recurrence
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import OPAQUE, Expr, N
from fixsweep.language.graphs.loops import nested, results_of
from fixsweep.language.graphs.operations import STANDING_BY, Kind

_COSTLY = (Kind.PYTHON, Kind.MATRIX, Kind.BINDER)
_REPEATING = ("binder", "callback", "matrix_product", "eliminated", "nearest")
_ROUNDS_AS_NUMPY = {"add", "sub", "mul", "div", "neg", "square", "sqrt", "abs"}
_ROUNDS_AS_NUMPY |= {"where", "choice", "total"}


class Program:
    """The nodes of a recurrence by how often they change, and its kernels so far.

    `Sweep` keeps one for both engines.
    """

    def __init__(self, recurrence: Recurrence, for_kernel: Recurrence | None = None) -> None:
        """The updates are those of `for_kernel`, if it is given."""
        self.recurrence, self.problem = recurrence, recurrence.problem
        steps = for_kernel or recurrence
        self.x, self.update, self.loops = steps.x, steps.update, steps.loops
        self.measures = {"error": steps.error, **steps.metrics}
        """What is recorded at each iteration, by the name of its trace."""
        self.opening = {
            state: value for state, value in steps.start.items() if _rounds_otherwise(value)
        }
        """First values that a kernel computes again, so that T(x) − T(x_prev) is 0 where the two
        starts are equal.
        """
        self.roots = [*steps.loop_roots, *self.opening.values()]
        self.variables = {
            *self.update,
            *(variable for loop in nested(self.loops) for variable in loop.start),
        }
        self.loop_results = results_of(self.loops, [*self.measures.values(), *self.update.values()])
        self.fixed, self.sequences = self._inputs()
        self.kernels: dict[Any, Any] = {}
        """The compiled engine keeps what it generates here."""
        self.warmed_up: set[str] = set()
        """The engines on which this process has run it."""
        self.matrices: dict[Expr, tuple[int, bool]] | None = None
        """Their sizes, once an instance has shown them."""

    def _inputs(self) -> tuple[list[Expr], list[Expr]]:
        """The largest subgraphs of an update that are fixed for a run, and those that depend on n
        but on no state.
        """
        states = {state.value for state in self.variables}
        fixed: set[Expr] = set()
        sequences: set[Expr] = set()
        for item in graph.walk(self.roots):
            if item.symbols & states:
                continue
            if "n" not in item.symbols:
                costly = item.op == "setting" or item.kind in _COSTLY
                steady = costly or (item.op != "parameter" and fixed.issuperset(item.args))
                if steady or item.axis is None:
                    (fixed if steady else sequences).add(item)
            elif _is_tabulated(item) and all(
                not arg.axis and (arg in fixed or arg in sequences) for arg in item.args
            ):
                sequences.add(item)
        frontier = graph.walk(self.roots, stop=fixed | sequences)
        fixed -= {
            item for item in frontier if item.op == "constant" or (item.op == "data" and item.axis)
        }
        # With ν at hand, 1 − ν is cheaper to compute than to tabulate and fetch.
        at_hand = {item for item in frontier if item in sequences}
        for item in at_hand:
            if item.op in ("add", "sub", "mul") and all(
                arg in at_hand or arg.op == "constant" for arg in item.args
            ):
                sequences.remove(item)
                fixed.difference_update(item.args)
        return [item for item in frontier if item in fixed], [
            item for item in frontier if item in sequences
        ]

    @cached_property
    def nodes(self) -> list[Expr]:
        operator = [] if self.recurrence.operator is None else [self.recurrence.operator]
        others = [*operator, *self.recurrence.references.values(), *self.roots]
        return graph.walk([*self.recurrence.roots, *others])

    @cached_property
    def columns(self) -> list[Expr]:
        """The symbols whose values a batch must supply."""
        return [
            item
            for item in self.nodes
            if item.op == "symbol" and item is not N and item not in self.variables
        ]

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
    def all_work(self) -> list[Expr]:
        """That, with what its binders repeat."""
        return graph.within(self.work)

    @cached_property
    def repeats(self) -> bool:
        """Whether an update may make any number of passes."""
        is_counted = any(loop.passes is not None for loop in nested(self.loops))
        return is_counted or any(item.op in _REPEATING for item in self.work)

    @cached_property
    def leaves(self) -> list[Expr]:
        """The numbers and vectors that an update reads as they are."""
        return [item for item in self.work if item.op in ("constant", "data", "index")]

    @cached_property
    def lowered(self) -> "Program | None":
        """As a kernel computes it; None if none can."""
        try:
            steps = lowered(self.recurrence)
        except Unsupported:
            return self if self._is_for_a_kernel() else None
        program = self if steps is self.recurrence else Program(self.recurrence, steps)
        return program if program._is_for_a_kernel() else None

    def _is_for_a_kernel(self) -> bool:
        """Of Python's steps, it has code of its own for Anderson's."""
        in_python = (item for item in self.all_work if item.kind is Kind.PYTHON)
        return all(
            self.recurrence.history and any(arg.axis == OPAQUE for arg in item.args)
            for item in in_python
        )

    @property
    def compilable(self) -> bool:
        return self.lowered is not None

    def on(self, engine: EngineName) -> "Program":
        return (self.lowered if engine == "compiled" else None) or self

    @cached_property
    def callbacks(self) -> list[Call]:
        """Those that a kernel makes at most updates."""
        calls = (item.value for item in self.all_work if item.op == "callback")
        return [call for call in calls if not call.is_rare]

    @cached_property
    def cuts(self) -> int:
        """How many inequalities a kernel adds to its shrinking set at each update."""
        return sum(item.value for item in self.work if item.op == "appended")

    @cached_property
    def transforms_images(self) -> bool:
        """Then no kernel's rounding has to be matched, and one run may be a large enough batch."""
        return any(item.op == "routine" and item.value.passes for item in self.all_work)

    @cached_property
    def passing(self) -> frozenset[Expr]:
        """The vectors that change with the state, and that only one operation reads."""
        roots = [
            *self.recurrence.roots,
            *(item for results in self.loop_results.values() for item in results),
        ]
        readers = Counter(
            arg for item in graph.walk(roots, lazy=STANDING_BY) for arg in {*item.args}
        )
        moving = (
            item
            for item in self.work
            if item.axis and item.symbols & {state.value for state in self.update}
        )
        return frozenset(item for item in moving if readers[item] == 1) - {*roots}

    @cached_property
    def widest(self) -> int:
        return max(item.axis or 1 for item in graph.within(self.nodes))


def _is_tabulated(item: Expr) -> bool:
    return item.axis is None and item.kind in (Kind.LEAF, Kind.MARK, Kind.ELEMENTWISE)


def _rounds_otherwise(first: Expr) -> bool:
    moving = [item for item in graph.walk([first]) if {"x", "x_prev"} & item.symbols and item.args]
    kinds = {item.kind for item in moving if item.op not in _ROUNDS_AS_NUMPY}
    kinds -= {Kind.MARK, Kind.REARRANGEMENT}
    return bool(kinds) and Kind.PYTHON not in kinds
