"""A method, a problem and the rules for stopping, bound together: the recurrence that
the engine runs.
"""

import warnings
from collections.abc import Mapping, Set
from dataclasses import dataclass, replace

import numpy as np

from fixsweep.errors import InputError, SweepWarning
from fixsweep.language.binding import values
from fixsweep.language.binding.backward import has_resolvent_beside_set
from fixsweep.language.binding.call_counts import Counters, count_updates
from fixsweep.language.binding.columns import Column
from fixsweep.language.binding.frame import Frame, Side
from fixsweep.language.binding.linearity import one_norm
from fixsweep.language.binding.recurrence import FirstTest, Recurrence
from fixsweep.language.binding.scope import Scope
from fixsweep.language.binding.state import EVALUATIONS, State, with_implied_state
from fixsweep.language.binding.steps import Tracer
from fixsweep.language.binding.values import Lacking
from fixsweep.language.binding.watched import EARLIER_ERROR, FAULT, ending_growth
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import NAN, ZERO, Expr
from fixsweep.language.graphs.interpreter import constant_value, is_arithmetic
from fixsweep.language.graphs.loops import nested
from fixsweep.language.methods.method import Method, Origin
from fixsweep.language.syntax.formula import Formula, parse_formula
from fixsweep.language.syntax.names import RUN_VALUES

MAX_OPERATIONS = 20_000
_ONE_NUMBER = "Take a norm, a sum or a component."


@dataclass(frozen=True)
class Measures:
    error: Formula | None
    tolerance: float | None
    metrics: Mapping[str, Formula]
    for_several: bool = False
    """Whether they serve several problems, so that a metric may be NaN on some."""

    @property
    def names(self) -> set[str]:
        return {
            name
            for formula in (self.error, *self.metrics.values())
            if formula
            for name in formula.names
        }


class Binder:
    """Binds one method on one problem of one size, as soon as it is made.

    The sweep takes its `recurrence`. Warnings, the explanation and the audit also read its `scope`,
    `tracer` and `state`.
    """

    def __init__(self, key: str, method: Method, scope: Scope, measures: Measures) -> None:
        """`key` is the algorithm's table."""
        self.key, self.scope, self.x = key, scope, scope.x
        self.for_several = measures.for_several
        self.method = with_implied_state(method, scope, measures.names)
        self.is_built_in = method.origin is Origin.CORE
        # A slip in a setting is reported before any in the steps.
        settings = scope.problem.settings(Side.PROBLEM)
        with scope.at("problem.assume"):
            for condition, message in scope.sealed.problem.requirements(settings):
                scope.require(condition, message)
        self.start = {self.x: scope.entries.start("initial_point")}
        self._require_operator()
        self._require_set_alone()
        self.tracer = Tracer(key, self.method, scope, measures.names)
        self.state = State(self.tracer)
        self.start |= self.state.start
        with scope.at(f"{key}.steps"):
            x_next = values.numeric(scope.lookup("x_next", Frame(self.state.trace.local)))
        self.update = {self.x: self._unless_broken(x_next)} | self.state.update
        self.lagging: dict[Expr, Expr] = {}
        """States that only hold what the last update measured."""
        self.unmeasured: dict[str, Lacking] = {}
        self.typed_error: Expr | None = None
        self.recurrence = self._recurrence(measures, x_next)
        if len(graph.walk(self.recurrence.roots)) > MAX_OPERATIONS:
            raise InputError(
                f"{key}: its formulas have more than {MAX_OPERATIONS:,} operations. Simplify them."
            )

    def _recurrence(self, measures: Measures, x_next: Expr) -> Recurrence:
        """The steps, with all that measures and counts them."""
        scope, loops = self.scope, tuple(self.state.trace.loops)
        with scope.recording():
            references = scope.problem.references()
            operator, residual = self._operator_and_residual()
            error, first_test = self._error(measures, residual)
            metrics = {
                name: self._metric(name, formula) for name, formula in measures.metrics.items()
            }
        calls, counters = self._calls()
        roots = [error, residual, *(root for loop in loops for root in loop.roots)]
        for part in (metrics, self.start, self.update, self.lagging, counters.update):
            roots += part.values()
        self._add_previous_point(roots)
        watched = {EARLIER_ERROR: error}
        if (fault := self._fault(x_next)) is not ZERO:
            watched[FAULT] = fault
        start = self.start | dict.fromkeys(self.lagging, NAN) | counters.start
        return Recurrence(
            problem=scope.sealed.problem,
            start=start | dict.fromkeys(watched, ZERO),
            update=self.update | self.lagging | counters.update | watched,
            loops=loops,
            # 0*x is NaN unless x is finite, so one number tells of divergence
            error=error + graph.total(0 * self.x),
            first_test=first_test,
            residual=residual,
            metrics=metrics,
            calls=calls,
            requirements=tuple(scope.requirements.values()),
            operator=operator,
            shift=scope.problem.shift,
            references=references,
        )

    def _has(self, name: str) -> bool:
        sealed = self.scope.sealed
        return name in sealed.own or (
            name == "T" and (name in sealed.offered or not sealed.is_typed)
        )

    def _require_operator(self) -> None:
        if self.is_built_in and not self._has("T"):
            line = "T(x) = P_C(x - 0.5F(x))" if self._has("F") and self._has("C") else "T(x) = …"
            fix = f"Add a line {line} to problem.define."
            raise Lacking(f"{self.key}: it calls T, which this problem lacks. {fix}", "T")

    def _require_set_alone(self) -> None:
        only_projects = self.method.from_library and self.method.names & {"P_C", "J"} == {"P_C"}
        if only_projects and has_resolvent_beside_set(self.scope):
            cause = "it only projects on C, and would drop the problem's J"
            raise Lacking(f"{self.key}: {cause}. Use DavisYin, which takes both.", "C without J")

    def _unless_broken(self, value: Expr) -> Expr:
        """NaN for a run whose loops or conditions have gone wrong."""
        passes = self.state.trace.passes
        return value if passes is ZERO else value + 0 * passes

    def _fault(self, x_next: Expr) -> Expr:
        """What has gone wrong in an update, as a `Cause`.

        Inside a loop only its passes and conditions are watched.
        """
        trace = replace(self.state.trace, fault=ZERO)
        in_loops = {name for loop in nested(trace.loops) for name in loop.names}
        for item in graph.walk([x_next]):
            if item in self.scope.faults and not item.symbols & in_loops:
                trace.fail(*self.scope.faults[item])
        of_control = self.state.trace.fault
        if trace.fault is ZERO:
            return of_control
        return graph.where(trace.fault == 0, of_control, trace.fault)

    def _of_problem(self, text: str, side: Side = Side.SWEEP) -> Expr:
        with self.scope.at("problem"):
            return values.numeric(self.scope.value(parse_formula(text), Frame(asked_by=side)))

    def _operator_and_residual(self) -> tuple[Expr | None, Expr]:
        """The residual is NaN if the problem has neither T nor F."""
        if self._has("T") and self._takes("T", 1):
            operator = self._of_problem("T(x)", Side.PROBLEM)
            return operator, self.scope.space.norm(self.x - self._of_problem("T(x)"))
        if "any_residual" in self.scope.sealed.pieces:
            return None, self.scope.space.norm(self._of_problem("any_residual"))
        if not self._has("F") or not self._takes("F", 1):
            return None, NAN
        forward = self._of_problem("F(x)")
        if forward.axis != self.x.axis:
            return None, NAN
        backward = {
            "P_C(x - F(x))": self._has("C") or self._takes("P_C", 1),
            "P(x - F(x))": self._takes("P", 1),
            "J(x - F(x), 1)": self._takes("J", 2),
        }
        for text, exists in backward.items():
            if exists:
                return None, self.scope.space.norm(self.x - self._of_problem(text))
        return None, self.scope.space.norm(forward)

    def _takes(self, name: str, count: int) -> bool:
        definition = self.scope.sealed.own.formulas.get(name)
        return self._has(name) and (definition is None or definition.may_take(count))

    def _error(self, measures: Measures, residual: Expr) -> tuple[Expr, FirstTest]:
        if measures.error is None:
            problem = self.scope.problem
            error = problem.problem.error(
                self.x - problem.shift, problem.solution(Side.SWEEP), problem.settings(Side.SWEEP)
            )
            if error is None and residual is NAN:
                raise InputError(
                    "stop.error: there is no solution, T or F to measure by. Give one, or error "
                    '= "norm(x_next - x)".'
                )
            error = residual if error is None else error
            return ending_growth(error, EARLIER_ERROR), FirstTest.ALWAYS
        error, follows_update = self._measure(
            "stop.error", measures.error, "Take its norm, as in norm(x - T(x))."
        )
        self.typed_error = error
        if error.op in ("and", "or") or (
            error.op in ("lt", "le") and graph.is_steady(error.args[1])
        ):
            warnings.warn(
                "stop.error: a condition is 0 while it fails, and a run stops when its error is "
                'small. For a < b, give error = "a" and tolerance = b; for several, take their '
                "min or max.",
                SweepWarning,
                2,
            )
        if not follows_update:
            first_test = (
                FirstTest.IF_STARTS_DIFFER if _reads_x_prev_at_first(error) else FirstTest.ALWAYS
            )
            return ending_growth(error, EARLIER_ERROR), first_test
        last = graph.symbol("@error")
        self.lagging[last] = error = self._unless_broken(ending_growth(error, last))
        if measures.tolerance is not None:  # 0/0 at the solution: the run has converged at x
            tolerance = graph.symbol("stop.tolerance")
            self.scope.columns[tolerance] = Column(None, np.array([measures.tolerance]))
            stays = graph.both(error < tolerance, ~graph.is_finite(self.update[self.x]))
            self.update[self.x] = graph.where(stays, self.x, self.update[self.x])
        return last, FirstTest.NEVER

    def _metric(self, name: str, formula: Formula) -> Expr:
        try:
            value, follows_update = self._measure(f"record.metrics.{name}", formula, _ONE_NUMBER)
        except Lacking as lacking:
            if not self.for_several:
                raise
            self.unmeasured[name] = lacking
            return NAN
        if not follows_update:
            return value
        last = graph.symbol(f"@metric{len(self.lagging)}")
        self.lagging[last] = value
        return last

    def _measure(self, key: str, formula: Formula, fix: str) -> tuple[Expr, bool]:
        """Its value, and whether it reads what the update computes.

        A name that an entry has too does not alone.
        """
        local, outer = self.state.trace.local, {*self.scope.names.entries, *RUN_VALUES}
        if self.method.from_library:
            local = {
                name: value
                for name, value in local.items()
                if name not in (*outer, *self.scope.sealed.known)
            }
        follows_update = any(
            {name, name.removesuffix("_k")} & local.keys() - outer for name in formula.names
        )
        if follows_update:
            self._warn_of_hidden(key, formula.names & local.keys() - {*RUN_VALUES})
        if self._lacks(formula):
            key += f", for {self.key.removeprefix('algorithm.')}"
        with self.scope.at(key):
            frame = Frame(local if follows_update else {}, measuring=True, asked_by=Side.SWEEP)
            value = values.scalar(self.scope.value(formula, frame), fix)
            return one_norm(value) if self.scope.space.is_abstract else value, follows_update

    def _warn_of_hidden(self, key: str, names: Set[str]) -> None:
        """A measure reads these names of the steps, also where the sweep has them."""
        entries = self.scope.names.seen_from(Side.SWEEP)
        for name in sorted(names):
            is_in_grid = name in entries and entries[name].key.startswith("grid.")
            if is_in_grid or name in self.scope.sealed.known:
                owner = "grid" if is_in_grid else "problem"
                self.scope.warn(
                    f"{self.key}.steps: {key} reads their {name}, and not the {owner}'s. Rename "
                    "one of them."
                )

    def _lacks(self, formula: Formula) -> bool:
        """Whether it may name what only other algorithms assign."""
        known = {*self.scope.names.entries, *RUN_VALUES, *self.scope.sealed.known}
        return bool(formula.names - known - self.state.trace.local.keys())

    def _calls(self) -> tuple[dict[str, Expr], Counters]:
        calls, counters = count_updates(self.state.tally, self.state.trace.tally)
        if (own := graph.symbol(EVALUATIONS)) in self.update:
            # Anderson counts T itself, and calls all else through T.
            if self.is_built_in:
                calls = {name: own * count / calls["T"] for name, count in calls.items()}
            calls["T"] = own
        return calls, counters

    def _add_previous_point(self, roots: list[Expr]) -> None:
        if any("x_prev" in root.symbols for root in roots):
            scope = self.scope
            given = "previous_point" if "previous_point" in scope.names.entries else "initial_point"
            self.start[scope.x_prev] = scope.entries.start(given)
            self.update[scope.x_prev] = self.x


def _reads_x_prev_at_first(error: Expr) -> bool:
    """It does not if a test of n alone guards it, as in where(n > 1, norm(x - x_prev), 1)."""

    def decided(item: Expr) -> Expr:
        if item.op == "where" and is_arithmetic(item.args[0]) and not item.args[0].axis:
            return item.args[1 if constant_value(item.args[0]).item() else 2]
        return item

    (at_first,) = graph.rewrite([graph.substitute(error, {"n": graph.ONE})], decided)
    return "x_prev" in at_first.symbols
