"""A method's steps, followed once on symbols: a branch becomes a choice between values, and a loop
a `Loop`.
"""

from collections.abc import Mapping, Set
from dataclasses import dataclass, field, replace
from functools import reduce

from fixsweep.errors import InputError
from fixsweep.language.binding import values
from fixsweep.language.binding.builtin_functions import LIBRARY
from fixsweep.language.binding.call_counts import Call, Tally, count_passes
from fixsweep.language.binding.conditions import or_overflow, truth
from fixsweep.language.binding.evaluation import check_index, ends_of
from fixsweep.language.binding.families import ARGMIN, Range, range_of
from fixsweep.language.binding.frame import Frame, Missing
from fixsweep.language.binding.scope import Scope
from fixsweep.language.binding.values import Value
from fixsweep.language.binding.watched import FAULT
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import NAN, ONE, ZERO, Expr, where
from fixsweep.language.graphs.loops import Loop
from fixsweep.language.methods.method import Method
from fixsweep.language.syntax import tree
from fixsweep.language.syntax.formula import Formula
from fixsweep.language.syntax.liveness import Liveness
from fixsweep.language.syntax.names import RUN_VALUES
from fixsweep.language.syntax.statements import (
    Block,
    Branch,
    Repetition,
    Statement,
    Step,
    assigned,
    flattened,
)
from fixsweep.language.syntax.vocabulary import stem_and_index
from fixsweep.status import MAX_PASSES, Cause

Local = dict[str, Value | Missing]


@dataclass
class Trace:
    """What some steps come to."""

    local: Local
    passes: Expr = ZERO
    """Made so far in this update; NaN for a run that has made too many, or has met a
    NaN condition.
    """
    tally: Tally = field(default_factory=Tally)
    loops: list[Loop] = field(default_factory=list)
    fault: Expr = ZERO
    """Why `passes` is NaN, as a `Cause`."""

    def fail(self, condition: Expr, cause: Cause) -> None:
        """The first fault is the cause of the later ones."""
        new = where(condition, int(cause), 0)
        self.fault = new if self.fault is ZERO else where(self.fault == 0, new, self.fault)


class Tracer:
    """What each name holds as the steps are followed.

    The binder makes one for each method, and reads the result.
    """

    def __init__(self, key: str, method: Method, scope: Scope, measured: Set[str]) -> None:
        """`measured` are the names that the error and the metrics read."""
        self.key, self.method, self.scope = key, method, scope
        carried = {"x_next", *map(method.source_of, method.state)}
        self.liveness = Liveness(method.steps, carried | measured)
        self.counted = Liveness(method.steps, carried, strictly=True).read
        self.by_name: set[str] = set()
        """The functions that some formula calls by name."""
        self.values: dict[Step, Value] = {}
        self.loop_numbers = {loop: number for number, loop in enumerate(self.liveness.before_pass)}
        drawing = (item for item in flattened(method.steps) if _draws(item.formula))
        self._draw_numbers = {item: number for number, item in enumerate(drawing)}
        self.indices: frozenset[str] = frozenset()
        """Of the `for` loops around the statement at hand."""
        formulas = (
            item.formula for item in (*flattened(method.steps), *scope.sealed.own.formulas.values())
        )
        self.may_minimise = any(
            it.op == "over" for formula in formulas for it in tree.walk(formula.tree)
        )

    def follow(self, block: Block, trace: Trace) -> Trace:
        for item in block:
            with self.scope.at(f"{self.key}.steps: {item.place}"):
                if isinstance(item, Step):
                    self._assign(item, trace)
                elif isinstance(item, Branch):
                    self._branch(item, trace)
                else:
                    self._loop(item, trace)
        return trace

    def _value(self, item: Statement, trace: Trace, counted: bool = True) -> Value:
        (value,) = self._values(item, trace, counted)
        return value

    def _values(self, item: Statement, trace: Trace, counted: bool = True) -> list[Value]:
        """Its formula's; of a `for`, the first, step and last of its range."""
        self._check_assigned(item.formula, trace.local)
        frame = Frame(trace.local, indices=self.indices, statement=self._draw_numbers.get(item))
        with self.scope.recording() as calls:
            if isinstance(item, Repetition) and item.index:
                found = ends_of(self.scope, item.formula, frame)
            else:
                found = [self.scope.value(item.formula, frame)]
        if counted:
            trace.tally.add(calls, self.scope.reached)
            self.by_name |= {call.name for call in calls if call.by_name}
            self._watch_argmins(found[0], [it for it in calls if it.name == ARGMIN], trace)
        return found

    def _watch_argmins(self, value: Value, calls: list[Call], trace: Trace) -> None:
        """One that is not solved ends the run, even if a `max` or a `where` would drop its NaN."""
        for item in graph.walk(values.nodes_of(value)) if calls else ():
            is_unsolved, cause = self.scope.faults.get(item, (ZERO, Cause.NONE))
            if cause is not Cause.ARGMIN:
                continue
            # One in a family has no call of its own.
            own = [it for it in calls if it.result is item] or [
                it for it in calls if it.times is not ONE
            ]
            failed = graph.both(reduce(graph.either, (it.made for it in own), ZERO), is_unsolved)
            trace.fail(failed, Cause.ARGMIN)
            trace.passes += where(failed, NAN, 0)

    def _check_assigned(self, formula: Formula, local: Local) -> None:
        for name in sorted(formula.names - local.keys() - {*RUN_VALUES}):
            only_in_a_name = f"P_{name}" in {*local, *self.scope.names.entries}
            if (
                only_in_a_name
                or self._outer_value_exists(name)
                or (name in LIBRARY and name in formula.factors)
            ):
                continue
            if name in self.method.assigned or f"{name}_next" in self.method.assigned:
                raise InputError(
                    f"'{name}' is used before it is assigned. Assign it above this line and its "
                    "loop, or carry it from the previous update by giving its first value: "
                    f"state = {{ {name} = 0 }}."
                )
            if name.endswith("_prev") and name.removesuffix("_prev") in self.method.assigned:
                raise InputError(
                    f"'{name}' has no value at the first update. "
                    f'Give it one: state = {{ {name} = "x" }}.'
                )

    def _outer_value_exists(self, name: str) -> bool:
        return name in self.scope.names.entries or name in self.scope.sealed.known

    def _assign(self, step: Step, trace: Trace) -> None:
        value = self._value(step, trace, step in self.counted)
        if step.target == "x_next":
            if not values.numeric(value).axis and self.scope.space.length > 1:
                raise InputError(
                    "x_next is a scalar where a vector belongs. Build it from x, T(x) or x0."
                )
            value = values.of_length(value, self.scope.space.length, "x_next")
        trace.local[step.target] = self.values[step] = value

    def condition(self, item: Branch | Repetition, trace: Trace, backtracks: bool = False) -> Expr:
        value = values.scalar(
            self._value(item, trace), "A condition is one number; take a norm, or max(…)."
        )
        holds = or_overflow(value) if backtracks else truth(value)
        trace.fail(holds != holds, Cause.CONDITION)
        return holds

    def _before(self, name: str, local: Local) -> Value | Missing | None:
        """What a name means where the steps have not assigned it.

        A state's next value is then its present one.
        """
        if name in local:
            return local[name]
        if (state := name.removesuffix("_next")) in self.method.state:
            return local[state]
        with self.scope.recording():
            return self.scope.lookup(name, Frame()) if self._outer_value_exists(name) else None

    def _branch(self, branch: Branch, trace: Trace) -> None:
        holds, sides = self.condition(branch, trace), []
        for block, outcome in ((branch.taken, 1), (branch.otherwise, 0)):
            with self.scope.only_where(holds == outcome):
                sides.append(self.follow(block, replace(trace, local=dict(trace.local))))
        taken, otherwise = sides
        trace.tally.branches.append(holds)
        passes = values.numeric(values.chosen("where", holds, taken.passes, otherwise.passes))
        trace.passes = passes + 0 * holds  # NaN if the condition is
        trace.fault = values.numeric(values.chosen("where", holds, taken.fault, otherwise.fault))
        for name in assigned(branch.taken + branch.otherwise):
            options = [self._before(name, side.local) for side in sides]
            trace.local[name] = _merged(name, branch.place, holds, *options)

    def _loop(self, loop: Repetition, trace: Trace) -> None:
        carried = [name for name in assigned(loop.body) if name in self.liveness.before_pass[loop]]
        before = {name: self._before(name, trace.local) for name in carried}
        first = {
            name: _carriable(name, value)
            for name, value in before.items()
            if isinstance(value, Value)
        }
        span = None
        if loop.index:
            check_index(self.scope, loop.index)
            span = range_of(self.scope, self._values(loop, trace))
            trace.passes = values.spoiled(trace.passes, span.doubt)
            if span.doubt is not ZERO:
                trace.fail(span.doubt != 0, Cause.INDEX)
        while True:  # a number that becomes a vector is a vector from the first pass on
            unset = [name for name in carried if name not in first]
            attempt = _Passes(self, loop, trace, first, unset, span)
            grown = {
                name: new.axis
                for name, new in attempt.following.items()
                if name in first and new.axis and not first[name].axis
            }
            if not grown:
                break
            first |= {name: graph.fill(first[name], axis) for name, axis in grown.items()}
        attempt.finish(trace)


class _Passes:
    """One loop, followed through a pass.

    `Tracer` makes one until the variables' lengths agree, and `finish` then adds it to the trace.
    """

    def __init__(
        self,
        tracer: Tracer,
        loop: Repetition,
        outer: Trace,
        first: Mapping[str, Expr],
        unset: list[str],
        span: Range | None,
    ) -> None:
        """`first` are the variables' first values; `unset` have none, and must be assigned before
        they are read. `span` is that of a `for`.
        """
        self.loop, self.first, self.prefix = loop, dict(first), f"@{tracer.loop_numbers[loop]}_"
        self.variables = {name: self._symbol(name, value.axis) for name, value in first.items()}
        self.count = graph.symbol(f"{self.prefix}passes")
        is_plain = all(isinstance(item, Step) for item in flattened(loop.body))
        is_plain &= not tracer.may_minimise
        self.fault = None if is_plain else graph.symbol(self.prefix + FAULT.value)
        """Carries a fault in the body to the next test."""
        fault = outer.fault if self.fault is None else self.fault
        self.test = Trace(outer.local | self.variables, self.count, Tally(outer.tally), fault=fault)
        self.span, self.counter = span, graph.symbol(f"{self.prefix}counter")
        if span is None:
            with tracer.scope.counting(self.count - outer.passes):
                self._follow_search(tracer)
        else:
            self._follow_range(tracer, span)
        self.following = {name: _carriable(name, self.body.local[name]) for name in first}
        for name in unset if loop.tests_first else ():  # after a loop that makes no pass, it is NaN
            if isinstance(value := self.body.local[name], Expr):
                self.first[name] = graph.fill(NAN, value.axis) if value.axis else NAN
                self.variables[name] = self._symbol(name, value.axis)
                self.following[name] = value

    def _follow_search(self, tracer: Tracer) -> None:
        loop = self.loop
        if not loop.tests_first:
            tracer.follow(loop.body, self.test)
            self.test.passes += 1
        holds = tracer.condition(loop, self.test, loop.backtracks)
        self.ended = graph.both(holds == int(not loop.tests_first), self.test.passes <= MAX_PASSES)
        wanted = graph.both(holds == int(loop.tests_first), self.test.passes < MAX_PASSES)
        self.going, self.body = graph.both(tracer.scope.reached, wanted), self._after_test()
        if loop.tests_first:
            with tracer.scope.only_where(wanted):
                tracer.follow(loop.body, self.body)
            self.body.passes += 1

    def _follow_range(self, tracer: Tracer, span: Range) -> None:
        """Its passes do not count toward the limit."""
        wanted, outer = self.counter < span.terms, tracer.indices
        self.ended = self.count == self.count
        self.going, self.body = graph.both(tracer.scope.reached, wanted), self._after_test()
        self.body.local[self.loop.index] = span.at(self.counter)
        tracer.indices = outer | {self.loop.index}
        try:
            with tracer.scope.only_where(wanted), tracer.scope.counting(self.counter, span.terms):
                tracer.follow(self.loop.body, self.body)
        finally:
            tracer.indices = outer

    def _after_test(self) -> Trace:
        test = self.test
        return Trace(dict(test.local), test.passes, Tally(test.tally), fault=test.fault)

    def _symbol(self, name: str, axis: int | None) -> Expr:
        return graph.symbol(f"{self.prefix}{assigned(self.loop.body).index(name)}", axis)

    def finish(self, trace: Trace) -> None:
        start, update = {self.count: trace.passes}, {self.count: self.body.passes}
        for name, variable in self.variables.items():
            start[variable] = self.first[name]
            update[variable] = next_value(name, self.following[name], variable)
        if self.span:
            start[self.counter], update[self.counter] = ZERO, self.counter + 1
        if self.fault is not None:
            start[self.fault], update[self.fault] = trace.fault, self.body.fault
        inner = frozenset(
            name for loop in (*self.test.loops, *self.body.loops) for name in loop.names
        )
        counters = count_passes(self.test.tally, self.body.tally, start, update, inner, self.prefix)
        start, update = start | counters.start, update | counters.update
        trace.loops.append(
            Loop(
                start,
                update,
                self.going,
                tuple(self.test.loops),
                tuple(self.body.loops),
                self.span.terms if self.span else None,
            )
        )
        trace.passes, trace.fault = where(self.ended, self.test.passes, NAN), self.test.fault
        trace.fail(~self.ended, Cause.PASSES)
        for name in assigned(self.loop.body):
            if not self.loop.tests_first:
                trace.local[name] = self.test.local[name]
            elif name in self.variables:
                trace.local[name] = self.variables[name]
            else:
                trace.local[name] = Missing(
                    f"{name} does not outlast the loop of {self.loop.place}. Assign it after."
                )
        if index := self.loop.index:
            self._forget(index, trace.local)

    def _forget(self, index: str, local: Local) -> None:
        """After a `for`, y_j looks like a family, and is only its last member."""
        place = self.loop.place
        if index in local:
            local[index] = Missing(f"{index} counted the loop of {place}. Assign it again.")
        for name in assigned(self.loop.body):
            if stem_and_index(name)[1] == index:
                local[name] = Missing(
                    f"{name} does not outlast its pass of the loop of {place}. Sum in the loop, or "
                    f"define {name} in problem.define."
                )


def _draws(formula: Formula) -> bool:
    return "randi" in formula.factors or any(item.op == "draw" for item in tree.walk(formula.tree))


def next_value(name: str, value: Expr, variable: Expr) -> Expr:
    """Of a state or a loop's variable, which keeps its length."""
    if variable.axis != 1:
        value = values.simplest(value)
    if value.axis not in (None, variable.axis):
        raise InputError(
            f"{name} starts with {variable.axis:,} components and goes on with {value.axis:,}. "
            "Make them agree."
        )
    return graph.fill(value, variable.axis) if variable.axis else value


def _carriable(name: str, value: Value | Missing) -> Expr:
    if isinstance(value, Missing):
        raise InputError(value.message)
    if not isinstance(value, Expr):
        raise InputError(
            f"{name} is {values.described(value)}, which a loop cannot carry. Build it anew in "
            "each pass."
        )
    return value


def _merged(
    name: str,
    place: str,
    holds: Expr,
    taken: Value | Missing | None,
    otherwise: Value | Missing | None,
) -> Value | Missing:
    if not isinstance(taken, Value) or not isinstance(otherwise, Value):
        return Missing(
            f"{name} is not assigned in every branch of the if at {place}. Give it a value "
            "before, or in an else."
        )
    try:
        return values.chosen("where", holds, taken, otherwise)
    except InputError as error:
        return Missing(f"{name} differs in kind between the branches of the if at {place}: {error}")
