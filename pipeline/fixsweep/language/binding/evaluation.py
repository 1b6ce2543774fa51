"""A formula's value: its brackets are settled, its names looked up, and its operations taken from
the table.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

from fixsweep.errors import InputError
from fixsweep.language.binding import builtin_functions, values
from fixsweep.language.binding.algebra import library_call, operate
from fixsweep.language.binding.frame import Frame
from fixsweep.language.binding.lookup import Lookup
from fixsweep.language.binding.misreadings import Misreadings
from fixsweep.language.binding.values import Function, Value
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import ONE, Expr
from fixsweep.language.spaces import vectors
from fixsweep.language.spaces.matrices import Matrix
from fixsweep.language.spaces.sets import ConvexSet
from fixsweep.language.syntax import tree
from fixsweep.language.syntax.formula import Formula, Reading
from fixsweep.language.syntax.names import APPLIED
from fixsweep.language.syntax.outline import NUMBERED, is_numbered, outline
from fixsweep.language.syntax.tree import Node, may_be_adjoint

_CONDITIONAL = ("all", "any", "rarely", "either")
"""Some of their arguments are not reached in every run."""

Done = dict[Any, Value]
"""By node; and by name or call, so that equal ones are made once."""


def value_of(scope: Lookup, formula: Formula, frame: Frame) -> Value:
    reading = read(scope, formula, frame)
    return with_numbers(
        scope, reading, frame, [graph.as_expr(number) for number in formula.numbers]
    )


def read(scope: Lookup, formula: Formula, frame: Frame) -> Reading:
    """With each name before a bracket taken as a call or as a factor."""
    for doubt in formula.doubts:
        if doubt.refuses:
            raise InputError(doubt.message)
        scope.warn(doubt.message)
    callees = {name: scope.callee(name, frame) for name in sorted(formula.factors)}
    reading = formula.read_with(
        frozenset(name for name in callees if isinstance(callees[name], Function | Matrix))
    )
    for name in sorted(reading.factors):
        factor = values.numeric(callees[name])
        if factor.axis or (name in reading.indexed and "n" in factor.symbols):
            if name in scope.sealed.own.formulas and "x" in scope.sealed.own.formulas[name].names:
                raise scope.value_for_function(name)
            index = (
                f", {name}[…] for a component" if factor.axis and scope.space.nodes is None else ""
            )
            raise InputError(
                f"{name}(…) is ambiguous. Write {name} alone for its value{index}, {name}*(…) for "
                "a product."
            )
    if reading.factors != formula.factors and not frame.in_piece:
        scope.readings.add(reading.expr.digest)
    scope.read_as[formula] = reading
    return reading


def with_numbers(scope: Lookup, reading: Reading, frame: Frame, numbers: Sequence[Expr]) -> Value:
    return _Evaluation(scope, frame, numbers, reading.formula.text).of(reading.tree, {})


class _Evaluation:
    """One walk over a formula's tree, with that formula's numbers and the frame in which its names
    are looked up.
    """

    def __init__(self, scope: Lookup, frame: Frame, numbers: Sequence[Expr], text: str) -> None:
        self.scope, self.frame, self.numbers = scope, frame, numbers
        self.misreadings = None if frame.in_piece else Misreadings(scope, frame, text)

    def of(self, root: Node, known: Done) -> Value:
        done = dict(known)
        special = (
            item
            for item in tree.walk(root, done)
            if item.op in _CONDITIONAL or may_be_adjoint(item)
        )
        for item in tree.walk(root, {*done, *special}):
            if item in done:
                continue
            self.scope.count_operation()
            if item.op in _CONDITIONAL:
                rules = {"rarely": self._rarely, "either": self._either}
                done[item] = rules.get(item.op, self._connected)(item, done)
            elif may_be_adjoint(item):
                done[item] = self._adjoint_or_power(item, done)
            else:
                done[item] = self._checked(item, [done[arg] for arg in item.args], done)
        return done[root]

    def _checked(self, item: Node, args: list[Value], done: Done) -> Value:
        if self.misreadings:
            self.misreadings.before(item, args)
        if item.op in ("name", "call"):
            key = (item.op, item.value, item.op == "call" and is_numbered(item), *map(id, args))
            if key not in done:
                done[key] = (
                    self.scope.lookup(item.value, self.frame)
                    if item.op == "name"
                    else self._call(item, args)
                )
            value = done[key]
        else:
            value = self._operation(item, args)
        if self.misreadings:
            self.misreadings.after(item, args, value)
        return value

    def _operation(self, item: Node, args: list[Value]) -> Value:
        scope = self.scope
        match item.op:
            case "number":
                return self.numbers[item.value]
            case "constant":
                return graph.as_expr(item.value)
            case "group":
                return args[0]
            case "draw":
                shape = [vectors.checked_length(scope.whole(size)) for size in args]
                return scope.random(item.value, shape or [scope.space.length], self.frame)
            case "applied":
                return operate(scope, "mul", args)
            case "reserved":
                return self._reserved(item.value, args)
            case "python":
                step, axis = item.value
                return step.on(
                    *map(values.numeric, args),
                    axis=scope.space.length if axis == graph.UNSIZED else axis,
                )
            case "weights":
                weights = scope.space.weights(scope.space.length)
                return graph.fill(1, scope.space.length) if weights is None else weights
        if item.written.startswith(".") and any(isinstance(arg, Matrix) for arg in args):
            scope.readings.add(outline(item, is_settled=True).digest)
        value = operate(scope, "." * _is_entrywise(item, args) + item.op, args)
        return gap.vector if isinstance(value, Expr) and (gap := scope.gaps.get(value)) else value

    def _reserved(self, name: str, args: list[Value]) -> Value:
        if name not in ("min", "max"):
            return operate(self.scope, name, args)
        if len(args) == 1:
            return operate(self.scope, "least" if name == "min" else "greatest", args)
        return reduce(lambda a, b: operate(self.scope, name, [a, b]), args)

    def _adjoint_or_power(self, item: Node, done: Done) -> Value:
        base, exponent = self.of(item.args[0], done), item.args[1]
        if isinstance(base, Matrix):
            self.scope.adjoints.add(item)
            return operate(
                self.scope,
                "mul",
                [operate(self.scope, "adjoint", [base]), self.of(exponent.args[0], done)],
            )
        return operate(self.scope, "pow", [base, self.of(exponent, done)])

    def _connected(self, item: Node, done: Done) -> Value:
        """`and`, `or`, or an intersection.

        A careful loop skips what follows a condition that settles the matter.
        """
        first = self.of(item.args[0], done)
        if isinstance(first, ConvexSet):
            return operate(
                self.scope, item.op, [first, *(self.of(arg, done) for arg in item.args[1:])]
            )
        result = values.numeric(first)
        for arg in item.args[1:]:
            with self.scope.only_where(
                ONE if result.axis else result != 0 if item.op == "all" else result == 0
            ):
                following = self.of(arg, done)
            result = graph.elementwise(
                "and" if item.op == "all" else "or", *values.alike([result, following])
            )
        return result

    def _either(self, item: Node, done: Done) -> Value:
        """Only the calls of the part that is taken count, unless components differ in it."""
        condition = values.simplest(self.of(item.args[0], done))
        parts = []
        for part, reached in zip(item.args[1:], (condition != 0, condition == 0), strict=True):
            with self.scope.only_where(ONE if condition.axis else reached):
                parts.append(self.of(part, done))
        return operate(self.scope, "where", [condition, *parts])

    def _rarely(self, item: Node, done: Done) -> Value:
        condition, costly, otherwise = item.args
        done[condition], done[otherwise] = self.of(condition, done), self.of(otherwise, done)
        with self.scope.counted_where(values.numeric(done[condition]) != 0):
            return operate(
                self.scope, "rarely", [done[condition], self.of(costly, done), done[otherwise]]
            )

    def _call(self, item: Node, given: list[Value]) -> Value:
        name, keywords = item.value
        args = given[: len(given) - len(keywords)]
        named: Mapping[str, Value] = dict(zip(keywords, given[len(args) :], strict=True))
        if is_numbered(item):
            named = {**named, NUMBERED: graph.N}
        if name in APPLIED and len(args) == 1 and not named and not self._is_defined_function(name):
            return self.scope.applied_entry(name, args[0], self.frame)
        callee = self.scope.callee(name, self.frame)
        if isinstance(callee, Function):
            return callee.call(args, named)
        if isinstance(callee, Matrix) and len(args) == 1 and not named:
            if item.args[0].op == "list" and all(part.op == "number" for part in item.args[0].args):
                self.scope.warn(
                    f"{name}([…]) is the product {name}*[…], and no index. Write the *."
                )
            return self._applied_matrix(name, callee, args[0])
        if name in builtin_functions.LIBRARY and not named:  # a product could not look like this
            return library_call(self.scope, name, args)
        if (
            name in self.scope.sealed.own.formulas
            and name not in self.frame.local
            and isinstance(callee, Expr)
        ):
            raise self.scope.value_for_function(name)
        raise InputError(
            f"{name} is {values.described(callee)}, and takes no such arguments. Check the name."
        )

    def _is_defined_function(self, name: str) -> bool:
        names, frame = self.scope.names, self.frame
        is_defined = name in self.scope.sealed.own or (
            frame.definition is not None and name in frame.local
        )
        return is_defined and name not in names.seen_from(frame.side)

    def _applied_matrix(self, name: str, matrix: Matrix, argument: Value) -> Value:
        if not isinstance(argument, Expr):
            return operate(self.scope, "mul", [matrix, argument])
        if not argument.axis and graph.is_steady(argument) and argument is not graph.ZERO:
            raise InputError(
                f"{name}(…) of a number is ambiguous, and a matrix takes no index. For a constant "
                f"vector write {name}*ones(m), and for a multiple, 2*{name}."
            )
        return matrix.times(argument)


def _is_entrywise(item: Node, args: Sequence[Value]) -> bool:
    """2.*A and A^2./3 are multiples of a matrix, whether the point belongs to the
    number or to the sign.
    """
    if not item.is_dotted or item.written.startswith("."):
        return item.is_dotted
    factors = {"mul": args, "div": args[1:]}.get(item.op, ())
    return not any(isinstance(factor, Expr) and not factor.axis for factor in factors)
