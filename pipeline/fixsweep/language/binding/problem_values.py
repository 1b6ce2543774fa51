"""The values of the problem's names: its definitions, data and Python functions, and the pieces of
a built-in one.

They are evaluated where the user put the problem. A call from a method has the shift taken off its
point, and put back.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial

from fixsweep.errors import InputError
from fixsweep.language.binding import builtin_functions, values
from fixsweep.language.binding.algebra import operate
from fixsweep.language.binding.call_counts import Call
from fixsweep.language.binding.entry_values import MAX_CHAIN, EntryValues, settled
from fixsweep.language.binding.evaluation import value_of
from fixsweep.language.binding.frame import Frame, Side
from fixsweep.language.binding.lookup import Lookup
from fixsweep.language.binding.named_values import given_scalars
from fixsweep.language.binding.names_read import check_one_x
from fixsweep.language.binding.piece_errors import in_piece
from fixsweep.language.binding.python_functions import PythonFunctions
from fixsweep.language.binding.translation import Role, moves_along, role_of
from fixsweep.language.binding.values import Function, LocatedError, Value
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import ONE, Expr
from fixsweep.language.problems.custom import Custom
from fixsweep.language.spaces import matrices, vectors
from fixsweep.language.spaces.matrices import Matrix
from fixsweep.language.spaces.sets import ConvexSet
from fixsweep.language.syntax.definitions import Definition
from fixsweep.language.syntax.names import APPLIED

MAX_CALLS = 5_000

Body = Callable[[Sequence[Value], Frame], Value]


class Untranslatable(LocatedError):
    """The sweep has a shift, and the problem has a part that cannot be moved."""


class ProblemValues:
    """Evaluates the sealed problem with one algorithm's entries.

    `Scope` asks it for the problem's names.
    """

    def __init__(self, scope: Lookup, entries: EntryValues) -> None:
        self.scope, self.entries, self.sealed = scope, entries, scope.sealed
        self.problem = self.sealed.problem
        self.own, self.pieces = self.sealed.own, self.sealed.pieces
        self.python = PythonFunctions(scope)
        self._results: dict[tuple[object, ...], tuple[Value, list[Call]]] = {}
        self._settings: dict[Side, dict[str, Expr]] = {}
        self._depth = 0
        self.used: dict[Definition, Value] = {}
        """Each with its last value."""

    def settings(self, side: Side) -> dict[str, Expr]:
        if (side := side.of_problem) not in self._settings:
            self._settings[side] = {
                name: self.entries.steady(name, side) for name in self.sealed.settings
            }
        return self._settings[side]

    @property
    def shift(self) -> Expr:
        return self.entries.shift

    @cached_property
    def is_shifted(self) -> bool:
        entry = self.scope.names.seen_from(Side.PROBLEM)["shift"]
        return bool(entry.options) or bool(entry.values.any())

    @cached_property
    def is_translated(self) -> bool:
        """A built-in problem is even by 0, since stores know its runs by that graph."""
        return self.is_shifted or not self.sealed.is_typed

    def solution(self, side: Side) -> Expr | None:
        frame = Frame(unshifted=True, asked_by=side)
        if "solution" not in self.own:
            if "solution" in self.pieces and self.problem.known_solution is None:
                piece = self._defined(self.pieces["solution"], frame)
                return values.of_length(piece, self.problem.dim, "the solution")
            return self.problem.solution(self.settings(side))
        with self.scope.recording():
            value = self.defined("solution", frame)
        with self.scope.at(self.own.place("solution")):
            if not graph.is_steady(*values.nodes_of(value)):
                raise InputError(
                    "the solution is fixed for a run, so it cannot use n or x. Remove that."
                )
            return values.of_length(value, self.problem.dim, "the solution")

    def references(self) -> dict[str, Expr]:
        """The points to draw a result against: `signal`, or else a solution that is a formula; and
        `observed`.
        """
        found = {"x_true": self._point("signal"), "x_observed": self._point("observed")}
        is_formula = "solution" in self.own or "solution" in self.pieces
        if "signal" not in self.sealed.known and is_formula:
            found["x_true"] = self.solution(Side.SWEEP)
        return {name: point + self.shift for name, point in found.items() if point is not None}

    def _point(self, name: str) -> Expr | None:
        if name not in self.sealed.known:
            return None
        frame = Frame(unshifted=True, asked_by=Side.SWEEP)
        value = self.defined(name, frame) if name in self.own else self.piece(name, frame)
        if isinstance(value, Expr) and value.axis == self.problem.dim and graph.is_steady(value):
            return value
        return None

    def check(self, definition: Definition) -> None:
        """A value is evaluated.

        Of a function, whose arguments are not known, the names are looked up.
        """
        frame, formula = Frame(definition=definition, unshifted=True), definition.formula
        with self.scope.at(str(definition.place)), self.scope.recording():
            if definition.parameters is None:
                self._defined(definition, frame)
            projected = {name[2:] for name in formula.names if name.startswith("P_")}
            for name in sorted(definition.names - projected):
                if name.removeprefix("P_") in (definition.parameters or ()) or name in APPLIED:
                    continue
                is_value = name in formula.template.symbols - formula.factors
                find = self.scope.lookup if is_value else self.scope.callee
                find(name, frame)

    # Names

    def operator(self, frame: Frame) -> Function:
        return self._function("T", self._operator, frame)

    def projection(self, name: str, set_name: str, frame: Frame) -> Function | None:
        """None unless this name of the user's is a set."""
        with self.scope.recording():
            onto = self.scope.lookup(set_name, self._inner(frame))
        if not isinstance(onto, ConvexSet):
            return None
        return self.projection_on(name, lambda inner: self.scope.lookup(set_name, inner), frame)

    def projection_on(self, name: str, set_in: Callable[[Frame], Value], frame: Frame) -> Function:
        def body(args: Sequence[Value], inner: Frame) -> Value:
            builtin_functions.check_count(name, ["v"], len(args))
            onto = set_in(replace(inner, definition=frame.definition))
            return operate(self.scope, "project", [onto, args[0]])

        return self._function(name, body, frame)

    def _inner(self, frame: Frame) -> Frame:
        return Frame(
            definition=frame.definition, unshifted=True, given=frame.given, asked_by=frame.side
        )

    def defined(self, name: str, frame: Frame) -> Value:
        if name in self.own.formulas:
            return self._defined(self.own.formulas[name], frame)
        if name in self.own.functions:
            return self._function(
                name, lambda args, inner: self.python.call(name, args, inner), frame
            )
        array = self.own.data[name]
        value = matrices.given(array) if array.array.ndim == 2 else vectors.given_vector(array)
        return self._as_used(name, value, frame)

    def piece(self, name: str, frame: Frame) -> Value:
        if name in self.sealed.functions:
            return self._function(name, partial(self._built_in_call, name), frame)
        return self._piece_itself(name, frame)

    def projection_onto_piece(self, name: str, set_name: str, frame: Frame) -> Function:
        return self.projection_on(name, partial(self._piece_itself, set_name), frame)

    def _piece_itself(self, name: str, frame: Frame) -> Value:
        if name in self.pieces:
            return self._defined(self.pieces[name], frame)
        value = self.sealed.data[name]
        if name == "signal" and not frame.unshifted:  # a point, like the solution
            return values.numeric(value) + self.shift
        return self._as_used(name, value, frame)

    def _defined(self, definition: Definition, frame: Frame) -> Value:
        if definition.parameters is not None:
            return self._function(
                definition.name, lambda args, inner: self._body(definition, args, inner), frame
            )
        with self.scope.recording():
            value = self._body(definition, (), self._inner(frame))
        if isinstance(value, Function):
            return self._function(
                definition.name, lambda args, inner: self._alias(definition, args, inner), frame
            )
        if graph.is_steady(*values.nodes_of(value)):
            return self._as_used(definition.name, settled(value), frame)
        if frame.unshifted or not self.is_shifted or not isinstance(value, Expr):
            return self._body(definition, (), frame)
        return self._require_movable(definition.name, self._body(definition, (), frame), [])

    def _as_used(self, name: str, value: Value, frame: Frame) -> Value:
        """A steady value of the problem, as a formula in this frame sees it."""
        if name == "T" and isinstance(value, Matrix):
            return self._function(
                name, lambda args, _: self._matrix_as_operator(value, args), frame
            )
        if frame.unshifted:
            return value
        if isinstance(value, ConvexSet):
            return (
                value.translated(self.shift) if value.length in (None, self.problem.dim) else value
            )
        return self.untranslated(name, value, frame)

    def untranslated(self, name: str, value: Value, frame: Frame) -> Value:
        if (
            self.is_shifted
            and not frame.unshifted
            and (isinstance(value, Matrix) or values.numeric(value).axis)
        ):
            raise self._untranslatable(
                f"{name} is used on its own", "Use it only inside T, F, J or a set"
            )
        return value

    def _untranslatable(self, cause: str, fix: str) -> Untranslatable:
        key = self.scope.names.seen_from(Side.PROBLEM)["shift"].key
        return Untranslatable(
            f"{key}: the problem cannot be translated, as {cause}. {fix}, or remove the shift."
        )

    # Calling

    def _function(self, name: str, body: Body, frame: Frame) -> Function:
        def call(args: Sequence[Value], named: Mapping[str, Value]) -> Value:
            given = given_scalars(self.scope, name, named, frame)
            caller = Frame(
                unshifted=frame.unshifted,
                given=given,
                measuring=frame.measuring,
                asked_by=frame.side,
            )
            has_more_vectors = any(isinstance(it, Expr) and (it.axis or 1) > 1 for it in args[1:])
            if (role := role_of(name)) and args and not has_more_vectors:
                return self._of_a_point(name, body, role, args, caller)
            return self._helper(name, body, args, caller)

        return Function(name, call)

    def _counted(self, name: str, result: Value) -> Value:
        if isinstance(result, Expr):
            self.scope.note([Call(name, result, ONE, True)])
        return result

    def _of_a_point(
        self, name: str, body: Body, role: Role, args: Sequence[Value], caller: Frame
    ) -> Value:
        point, *others = args
        if name == "T":
            point = values.of_length(point, self.problem.dim, "the argument of T")
        elif isinstance(point, Expr) and role is Role.MAP and self.is_shifted:
            point = graph.fill(point, self.problem.dim)
        moved = (
            self.is_translated
            and not caller.unshifted
            and isinstance(point, Expr)
            and point.axis == self.problem.dim
        )
        if moved:
            point = values.numeric(point) - self.shift
        result = self._counted(name, body([point, *others], replace(caller, unshifted=True)))
        if name == "T":
            result = values.of_length(result, self.problem.dim, "the value of T")
        is_point = role is Role.MAP and isinstance(result, Expr) and result.axis == self.problem.dim
        return values.numeric(result) + self.shift if moved and is_point else result

    def _helper(self, name: str, body: Body, args: Sequence[Value], caller: Frame) -> Value:
        """A function under another name. It is used as it is, if it moves with the problem."""
        if caller.unshifted or not self.is_shifted:
            return self._counted(name, body(args, caller))
        try:
            trial = [
                graph.symbol(f"@{k}", arg.axis) if isinstance(arg, Expr) and arg.axis else arg
                for k, arg in enumerate(args)
            ]
            if not any(isinstance(arg, Expr) and arg.axis for arg in args):
                with self.scope.recording():
                    fixed = body(args, replace(caller, unshifted=True))
                if isinstance(fixed, ConvexSet):  # a member of a family
                    return self._as_used(name, fixed, caller)
            result = body(args, caller)
            if not self._moves_along(result, args, []):
                with self.scope.recording():
                    self._require_movable(name, body(trial, caller), trial)
            return self._counted(name, result)
        except Untranslatable:
            if (
                caller.measuring
                and len(args) == 1
                and isinstance(args[0], Expr)
                and args[0].op != "sub"
            ):
                result = self._of_a_point(name, body, Role.OPERATOR, args, caller)
                if isinstance(result, Expr) and (result.axis or 1) == 1:  # an objective, say
                    return result
            raise

    def _moves_along(self, result: Value, args: Sequence[Value], points: Sequence[Value]) -> bool:
        # The identity may be meant as a map or as an operator.
        if any(result is arg for arg in args):
            return False
        scope = self.scope
        moving = {
            scope.x,
            scope.x_prev,
            self.shift,
            *(item for item in points if isinstance(item, Expr) and item.axis),
        }
        states = any(
            item.op == "symbol" and item.axis and item not in moving and not graph.is_steady(item)
            for item in graph.walk(values.nodes_of(result))
        )
        return not isinstance(result, Expr) or (not states and moves_along(result, moving))

    def _require_movable(self, name: str, result: Value, points: Sequence[Value]) -> Value:
        if not self._moves_along(result, points, points):
            fix = f"Name it F_{name} if that is a direction, or T_{name} if it is a point"
            raise self._untranslatable(f"the name {name} does not say what kind its value is", fix)
        return result

    def _body(self, definition: Definition, args: Sequence[Value], frame: Frame) -> Value:
        builtin_functions.check_count(definition.name, definition.parameters or (), len(args))
        view = self.scope.names.view(frame.side.of_problem)
        key = (
            definition,
            frame.unshifted,
            frame.measuring,
            frame.given,
            view,
            self.scope.python_guard,
            *args,
        )
        if key not in self._results:
            if self._depth >= MAX_CHAIN:
                raise InputError(
                    f"definitions refer to each other more than {MAX_CHAIN} deep. Merge some."
                )
            if len(self._results) >= MAX_CALLS:
                raise InputError(
                    f"written out, this makes more than {MAX_CALLS:,} different calls. Nest fewer."
                )
            check_one_x(definition, self.scope.names, self.own)
            self._depth += 1
            try:
                with self.scope.recording() as calls:
                    value = self._evaluated(definition, args, frame)
            finally:
                self._depth -= 1
            self._results[key] = value, list(calls)
            self.used[definition] = value
        value, made = self._results[key]
        self.scope.note(made)
        return value

    def _evaluated(self, definition: Definition, args: Sequence[Value], frame: Frame) -> Value:
        local = dict(zip(definition.parameters or (), args, strict=True))
        indices = frozenset(list(local)[-1:] if definition.is_family else ())
        inner = replace(
            frame, local=local, entry=None, definition=definition, indices=indices, statement=None
        )
        scope, place = self.scope, definition.place
        with scope.at(place) if place else in_piece(scope, definition, args):
            return value_of(scope, definition.formula, inner)

    def _alias(self, definition: Definition, args: Sequence[Value], frame: Frame) -> Value:
        function = self._body(definition, (), frame)
        assert isinstance(function, Function)
        return function.call(args, {})

    def _built_in_call(self, name: str, args: Sequence[Value], frame: Frame) -> Value:
        _, *parameters = inspect.signature(self.sealed.functions[name]).parameters
        builtin_functions.check_count(name, parameters, len(args))
        return self.sealed.functions[name](
            self.settings(frame.side) | dict(frame.given), *map(values.numeric, args)
        )

    def _operator(self, args: Sequence[Value], frame: Frame) -> Value:
        """A built-in T. What it calls is counted as its formula among the pieces says."""
        builtin_functions.check_count("T", ["x"], len(args))
        point, settings = values.numeric(args[0]), self.settings(frame.side) | dict(frame.given)
        if isinstance(self.problem, Custom):
            return self.python.guarded(partial(self.problem.operator, settings=settings), point)
        if "T" in self.pieces:
            requirements = dict(self.scope.requirements)
            with self.scope.recording() as calls:
                self._body(self.pieces["T"], args, frame)
            self.scope.requirements = requirements
            self.scope.note(
                call._replace(by_name=False) for call in calls if call.name not in self.own
            )
        image = self.problem.operator(point, settings)
        assert image is not None
        return image

    def _matrix_as_operator(self, matrix: Matrix, args: Sequence[Value]) -> Value:
        builtin_functions.check_count("T", ["x"], len(args))
        return operate(self.scope, "mul", [matrix, args[0]])
