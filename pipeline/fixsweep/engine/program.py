"""A recurrence on one problem, split into what is computed once, once per update number, and in the loop."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fixsweep.engine.interpreter import constant_value, is_arithmetic
from fixsweep.formula import graph
from fixsweep.formula.graph import COMPONENT, Expr
from fixsweep.problems.problem import Problem, Settings

X, X_PREV, N = graph.symbol("x", COMPONENT), graph.symbol("x_prev", COMPONENT), graph.symbol("n")
EVALUATIONS = graph.symbol("evaluations")
"""A state of this name counts the calls of T itself."""


@dataclass(frozen=True, eq=False)
class Recurrence:
    """Each state's first and next value. Any other symbol, but `n`, is data with one value per run."""

    start: Mapping[Expr, Expr]
    update: Mapping[Expr, Expr]
    error: Expr | None
    """None stands for the problem's own."""
    settings: Settings

    @property
    def roots(self) -> list[Expr]:
        error = [] if self.error is None else [self.error]
        return [*self.start.values(), *self.update.values(), *error, *self.settings.values()]


def _reads_x_prev_at_first(error: Expr) -> bool:
    """It does not if a test of n alone guards it, as in where(n > 1, norm(x - x_prev), 1)."""

    def decided(item: Expr) -> Expr:
        if item.op == "where" and is_arithmetic(item.args[0]):
            return item.args[1 if constant_value(item.args[0]).item() else 2]
        return item

    return "x_prev" in graph.rewrite([graph.substitute(error, {"n": graph.as_expr(1)})], decided)[0].symbols


class Program:
    def __init__(self, recurrence: Recurrence, problem: Problem) -> None:
        self.problem, self.settings = problem, recurrence.settings
        self.sizes = problem.sizes
        self.start = dict(zip(recurrence.start, self.lower(recurrence.start.values()), strict=True))
        self.update = dict(zip(recurrence.update, self.lower(recurrence.update.values()), strict=True))
        residual, error = graph.norm(X - graph.operator(X)), recurrence.error
        if error is None:
            error = problem.error(X - self.settings["shift"], self.settings)
        self.residual, error = self.lower([residual, residual if error is None else error])
        # 0*x is NaN unless x is finite, so one number tells whether a run has diverged.
        self.error = error + graph.total(0 * X)
        self.error_looks_back = recurrence.error is not None and _reads_x_prev_at_first(recurrence.error)
        """Then a run whose two starts are equal has no error before its first update."""
        self.fixed, self.sequences = self._inputs()
        self.kernels: dict[bool, Any] = {}
        """The compiled engine keeps what it generates here."""

    def lower(self, roots: Iterable[Expr]) -> list[Expr]:
        """Put the problem's own T, inner product, nodes and solution in place of the general ones."""
        return graph.rewrite(roots, self._lowered)

    def _lowered(self, item: Expr) -> Expr:
        shift, weights = self.settings["shift"], self.problem.weights
        if item.op == "T":
            (image,) = self.lower([self.problem.operator(graph.symbol("@", COMPONENT), self.settings)])
            return graph.elementwise("image", graph.substitute(image, {"@": item.args[0] - shift}) + shift)
        if item.op in ("inner", "norm"):
            terms = item.args[0] * item.args[-1]
            total = graph.total(terms if weights is None else weights * terms)
            return total if item.op == "inner" else graph.sqrt(total)
        if item.op == "weights":
            return graph.fill(1) if weights is None else weights
        if item.op in ("t", "solution"):
            provided = self.problem.nodes if item.op == "t" else self.problem.solution(self.settings)
            assert provided is not None, "the sweep checks that the problem has them"
            return provided
        return item

    @property
    def loop_roots(self) -> list[Expr]:
        return [self.error, *self.update.values()]

    def _inputs(self) -> tuple[list[Expr], list[Expr]]:
        """The largest subgraphs of the loop that are fixed for a run, and those that depend on n but on no state."""
        states = {state.value for state in self.update}
        fixed: set[Expr] = set()
        sequences: set[Expr] = set()
        for item in graph.walk(self.loop_roots):
            if item.symbols & states:
                continue
            if "n" not in item.symbols:
                steady = item.op == "setting" or (item.op != "parameter" and fixed.issuperset(item.args))
                if steady or item.axis is None:
                    (fixed if steady else sequences).add(item)
            elif item.axis is None and all(not arg.axis and (arg in fixed or arg in sequences) for arg in item.args):
                sequences.add(item)
        frontier = graph.walk(self.loop_roots, stop=fixed | sequences)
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
        return graph.walk([*self.loop_roots, *self.start.values(), self.residual])

    @cached_property
    def columns(self) -> list[Expr]:
        """The symbols whose values a batch must supply."""
        return [item for item in self.nodes if item.op == "symbol" and item is not N and item not in self.update]

    @cached_property
    def loop(self) -> list[Expr]:
        """What is computed at every update."""
        inputs = {*self.fixed, *self.sequences, *self.update}
        return [item for item in graph.walk(self.loop_roots, stop=inputs) if item not in inputs]

    @property
    def compilable(self) -> bool:
        return all(item.op != "python" for item in self.loop)

    @property
    def widest(self) -> int:
        return max(self.sizes.values())
