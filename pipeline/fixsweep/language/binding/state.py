"""What a method carries from one update to the next."""

from collections.abc import Set
from contextlib import AbstractContextManager
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fixsweep.errors import InputError
from fixsweep.language.binding import values
from fixsweep.language.binding.call_counts import Tally
from fixsweep.language.binding.frame import Frame
from fixsweep.language.binding.scope import Scope
from fixsweep.language.binding.steps import Trace, Tracer, next_value
from fixsweep.language.binding.values import Value
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import ZERO, Expr
from fixsweep.language.methods.method import First, Method
from fixsweep.language.spaces import sets, vectors
from fixsweep.language.spaces.set_intersection import Intersection
from fixsweep.language.spaces.sets import Basic, ConvexSet, Cuts
from fixsweep.language.syntax.formula import Formula, parse_formula

EVALUATIONS = "evaluations"
"""A state of this name counts the calls of T itself."""


def with_implied_state(method: Method, scope: Scope, measured: Set[str]) -> Method:
    """x_{n-2} starts where x_{n-1} does, and a set C that the steps give a C_next starts as the
    problem's.
    """
    state = dict(method.state)
    taken = {*method.assigned, *scope.names.entries, *scope.sealed.known, "x_prev"}
    for name in sorted(name for name in method.names | measured if name.endswith("_prev")):
        stem = name.partition("_prev")[0]
        chain = [stem + "_prev" * depth for depth in range(name.count("_prev") + 1)]
        for later, earlier in pairwise(chain):
            if earlier not in taken and (later in state or later == "x_prev"):
                state.setdefault(earlier, later)
    for name in sorted(method.parameters & {*scope.sealed.known} - scope.names.entries.keys()):
        if f"{name}_next" in method.assigned and isinstance(
            scope.lookup(name, Frame(unshifted=True)), ConvexSet
        ):
            state[name] = name
    return replace(method, state=state)


class State:
    """Each state's first and next value, found by following the steps until their shapes agree."""

    def __init__(self, tracer: Tracer) -> None:
        self.tracer, self.method, self.scope = tracer, tracer.method, tracer.scope
        self.tally = Tally()
        """The calls in the first values."""
        self.first: dict[str, Value] = {}
        for name, first in self.method.state.items():
            with self._at(name):
                self.first[name] = self._first_value(first)
        self.kept = {
            name: self._steady_parts(name)
            for name, item in self.first.items()
            if isinstance(item, ConvexSet)
        }
        """The parts of a set that are the same at every update, and so need not be carried."""
        while True:
            self.present = {name: self._present(name) for name in self.first}
            try:
                self.trace = tracer.follow(self.method.steps, Trace(dict(self.present)))
            except InputError:
                if self._widened_by_matrix():
                    continue
                raise
            self.following = {name: self._carried(name) for name in self.first}
            widened = [self._widened(name) for name in self.first]
            if not any(widened):
                break
        self.start: dict[Expr, Expr] = {}
        self.update: dict[Expr, Expr] = {}
        for name in self.first:
            with self._at(name):
                self._add(name)

    def _at(self, name: str) -> AbstractContextManager[None]:
        return self.scope.at(f"{self.tracer.key}.state.{name}")

    def _first_value(self, first: First) -> Value:
        if isinstance(first, list):
            return vectors.given_vector(vectors.Given(np.array(first, float)))
        formula = (
            first if isinstance(first, Formula) else parse_formula(str(first), self.method.notation)
        )
        earlier = {
            name: value
            for name, value in self.first.items()
            if name not in self.scope.names.entries
        }
        with self.scope.recording() as calls:
            value = self.scope.value(formula, Frame(earlier))
        self.tally.add(calls)
        self.tracer.by_name |= {call.name for call in calls if call.by_name}
        return value if isinstance(value, ConvexSet) else values.numeric(value)

    def _steady_parts(self, name: str) -> tuple[Basic, ...]:
        with self._at(name):
            return tuple(
                part for part in _set(self.first[name]).parts if graph.is_steady(*part.nodes)
            )

    def _present(self, name: str) -> Value:
        if name in self.kept:
            return Intersection((*self.kept[name], Cuts(graph.symbol(name))))
        return graph.symbol(name, values.numeric(self.first[name]).axis)

    def _carried(self, name: str) -> Value:
        """Unless the steps assign it, `y_prev` takes this update's `y`."""
        source, local = self.method.source_of(name), self.trace.local
        if source.endswith("_prev") and source != name and source in self.present:
            return self.present[source]  # y_prev_prev lags one update behind y_prev
        with self._at(name), self.scope.recording() as calls:
            outer = source in self.scope.names.entries or source == "x_prev"
            value = self.scope.lookup(source if source in local or outer else name, Frame(local))
        self.trace.tally.add(calls)
        return value

    def _widened(self, name: str) -> bool:
        """A state that starts as a number and becomes a vector is a vector from the start."""
        with self._at(name):
            if name in self.kept:
                kept, parts = self.kept[name], _set(self.following[name]).parts
                self.kept[name] = tuple(part for part in kept if part in parts)
                return len(self.kept[name]) < len(kept)
            first = values.numeric(self.first[name])
            length = values.numeric(self.following[name]).axis
            if first.axis or not length:
                return False
            if name == EVALUATIONS:
                raise InputError("this name counts the calls of T. Choose another.")
            self.first[name] = graph.fill(first, length)
            return True

    def _widened_by_matrix(self) -> bool:
        """In steps that fail on a number, the y of A'*y that starts as 0 is the zero vector."""
        for product, length in self.scope.multiplied.items():
            for name in sorted(product.symbols & self.first.keys()):
                if self.first[name] is ZERO:
                    self.first[name] = graph.fill(ZERO, length)
                    return True
        return False

    def _add(self, name: str) -> None:
        if name in self.kept:
            state = graph.symbol(name)
            self.start[state] = self._cuts(name, self.first[name])
            self.update[state] = self._cuts(name, self.following[name])
        else:
            state = values.numeric(self.present[name])
            self.start[state] = values.numeric(self.first[name])
            self.update[state] = next_value(name, values.numeric(self.following[name]), state)

    def _cuts(self, name: str, value: Value) -> Expr:
        """The parts of a set that must be carried."""
        parts = tuple(part for part in _set(value).parts if part not in self.kept[name])
        return sets.gathered(parts, self.scope.space)


def _set(value: Value) -> ConvexSet:
    if not isinstance(value, ConvexSet):
        raise InputError(
            f"it starts as a set, and goes on as {values.described(value)}. Keep it a set."
        )
    return value
