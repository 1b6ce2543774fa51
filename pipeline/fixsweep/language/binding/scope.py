"""What a name refers to -> its value, for one algorithm on one problem of one size."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from fixsweep.errors import InputError
from fixsweep.language.binding import builtin_functions, noise, operators, values
from fixsweep.language.binding.advice import unknown_function, unknown_name
from fixsweep.language.binding.algebra import library_call
from fixsweep.language.binding.backward import backward
from fixsweep.language.binding.entry_values import EntryValues
from fixsweep.language.binding.evaluation import value_of
from fixsweep.language.binding.frame import Frame, Missing, Names
from fixsweep.language.binding.lookup import Lookup
from fixsweep.language.binding.members import member
from fixsweep.language.binding.problem_values import ProblemValues
from fixsweep.language.binding.resolution import BACKWARD, Meaning, Source
from fixsweep.language.binding.sealed import SealedProblem
from fixsweep.language.binding.values import Function, Value
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import ONE, Expr, N
from fixsweep.language.spaces import matrices, vectors
from fixsweep.language.spaces.sets import ConvexSet
from fixsweep.language.syntax.formula import Formula
from fixsweep.language.syntax.names import RANDOM


class Scope(Lookup):
    """Gives formulas their values.

    The steps and the measures of one algorithm are all bound through one.
    """

    def __init__(self, names: Names, sealed: SealedProblem, pinned: Mapping[str, object]) -> None:
        super().__init__(names.beside(sealed.offered), sealed, pinned)
        self.entries = EntryValues(self)
        self.problem = ProblemValues(self, self.entries)

    def value(self, formula: Formula, frame: Frame) -> Value:
        return value_of(self, formula, frame)

    def lookup(self, name: str, frame: Frame) -> Value:
        if (found := self.find(name, frame)) is None:
            raise self.lacking(name, unknown_name(name, self._known(frame), self.names.labels))
        return found

    def callee(self, name: str, frame: Frame) -> Value:
        if (found := self.find(name, frame)) is None:
            raise self.lacking(name, unknown_function(name, self._known(frame)))
        return found

    def function(self, name: str, frame: Frame) -> Function | None:
        with self.recording():
            found = self.find(name, frame)
        return found if isinstance(found, Function) else None

    def _known(self, frame: Frame) -> list[str]:
        return [*self.names.entries, *frame.local, *self.sealed.known]

    def find(self, name: str, frame: Frame) -> Value | None:
        for meaning in self.resolver.meanings(name, frame):
            if (value := self._value_of(meaning, name, frame)) is not None:
                return value
        return None

    def _value_of(self, meaning: Meaning, written: str, frame: Frame) -> Value | None:
        source, name = meaning
        match source:
            case Source.LOCAL:
                if isinstance(value := frame.local[name], Missing):
                    raise InputError(value.message)
                return value
            case Source.NAMED_VALUE:
                return dict(frame.given)[name]
            case Source.RUN:
                return self._of_run(name, frame)
            case Source.OPERATOR:
                return self.problem.operator(frame)
            case Source.DEFINITION:
                return self.problem.defined(name, frame)
            case Source.ENTRY:
                return self.entries.named(name, frame)
            case Source.PIECE:
                return self.problem.piece(name, frame)
            case Source.ONTO_LOCAL:
                onto = self.find(name, frame)
                if not isinstance(onto, ConvexSet):
                    return None
                return self._of_library(written, "project", onto)
            case Source.ONTO_DEFINITION:
                return self.problem.projection(written, name, frame)
            case Source.ONTO_PIECE:
                return self.problem.projection_onto_piece(written, name, frame)
            case Source.LIBRARY:
                return self._of_library(name, name)
            case Source.LANGUAGE:
                return self._of_language(name, frame)
            case Source.MEMBER:
                return member(self, self.problem, name, frame)
            case Source.OUTSIDE_STEPS:
                return self.find(name, replace(frame, local={}))
            case Source.NEIGHBOUR:
                return self._neighbour(name, N + 1 if written.endswith("_next") else N - 1, frame)
            case Source.WITHOUT_INDEX:
                return self.find(name, frame)

    def _of_run(self, name: str, frame: Frame) -> Value:
        if name in ("x", "x_prev"):
            point = self.x if name == "x" else self.x_prev
            is_moved = frame.unshifted and self.problem.is_translated
            return point - self.problem.shift if is_moved else point
        if name == "x0":
            first = self.entries.steady if frame.unshifted else self.entries.start
            return first("initial_point")
        if name == "t":
            if self.space.nodes is None:
                raise self.lacking(
                    name, "t exists only in a function space. Use i, the number of the component."
                )
            return self.space.nodes
        if name == "solution":
            if (solution := self.problem.solution(frame.side)) is None:
                raise self.lacking(
                    name,
                    "this problem's solution is not known. Give problem.solution, or use x - T(x).",
                )
            return solution if frame.unshifted else solution + self.problem.shift
        if name in RANDOM:  # a Python method's argument
            return self.random(name, [self.space.length], frame)
        return N if name == "n" else vectors.numbering(self.space.length)

    def _of_language(self, name: str, frame: Frame) -> Value:
        if name == BACKWARD:
            return backward(self, frame)
        if name == "I":
            return operators.IDENTITY
        if name == "dim":
            return graph.total(graph.fill(1, self.space.length))
        if name == "volterra":
            if self.space.interval is None:
                raise InputError(
                    'volterra acts on functions. Set space = "L2[0,1]" in [problem], or use '
                    "cumsum(v)."
                )
            return self.problem.untranslated(name, matrices.volterra(self.space), frame)
        return graph.as_expr(math.e) if name == "e" else N

    def _neighbour(self, name: str, index: Expr, frame: Frame) -> Expr | None:
        """Of a sequence that depends on n alone."""
        value = self.find(name, frame)
        if not isinstance(value, Expr) or not graph.is_steady(graph.substitute(value, {"n": ONE})):
            return None
        return graph.substitute(value, {"n": index})

    def _of_library(self, name: str, function: str, *first: Value) -> Function:
        def call(args: Sequence[Value], named: Mapping[str, Value]) -> Value:
            if named:
                raise InputError(f"{name} takes no named values. Give its arguments in order.")
            if first:
                builtin_functions.check_count(name, ["v"], len(args))
            return library_call(self, function, [*first, *args])

        return Function(name, call)

    def random(self, draw: str, shape: list[int], frame: Frame) -> Value:
        """In a definition it is drawn from the instance, and elsewhere from the seed."""
        shape = shape[:1] if shape[1:] == [1] else shape  # MATLAB's rand(m, 1) is a vector
        if frame.indices and frame.statement is None:
            raise InputError(
                "this would be one draw for the whole family. Draw a matrix in problem.define, and "
                "take its rows: R = randn(N, dim), and R[j, :]."
            )
        if frame.definition is not None:
            name, instance = f"{draw}:{frame.definition.name}", self.entries.steady("instance")
            if len(shape) == 2:
                return matrices.drawn(name, shape[0], shape[1], instance)
            return vectors.held(
                graph.Routine(vectors.drawn, (name, tuple(shape))).on(instance, axis=shape[0])
            )
        if frame.entry is None and frame.statement is None:
            raise InputError(
                "only typed steps draw afresh. For one draw a run, name it in [grid], as in noise "
                '= "randn".'
            )
        if len(shape) == 2:
            raise InputError("a random matrix is data of the problem. Draw it in problem.define.")
        if frame.entry is not None:
            return self.entries.random(f"{draw}:{frame.entry.name}", shape[0])
        passes = [counter for counter, _ in self.counters]
        return noise.fresh(f"{draw}:{frame.statement}", shape[0], self.entries.seed(), passes)

    def applied_entry(self, name: str, point: Value, frame: Frame) -> Expr:
        entries = self.names.seen_from(frame.side)
        if name not in entries and "contraction" not in entries:
            raise InputError(
                f'the function {name} is not defined. Give contraction = "0.9*x" in [grid], or '
                f"add {name}(x) = … to problem.define."
            )
        name = name if name in entries else "contraction"
        at = values.of_length(point, self.space.length, "its argument")
        with self.recording() as calls:
            value = values.of_length(self.lookup(name, frame), self.space.length, name)
        self.note(call._replace(result=graph.substitute(call.result, {"x": at})) for call in calls)
        return graph.substitute(value, {"x": at})
