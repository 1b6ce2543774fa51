"""A formula's value: its names are looked up, and its operations taken from the table."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

from fixsweep.errors import InputError
from fixsweep.language.binding import (
    builtin_functions,
    families,
    indexing,
    integrals,
    operators,
    values,
)
from fixsweep.language.binding.algebra import library_call, operate
from fixsweep.language.binding.brackets import ambiguous_bracket, read
from fixsweep.language.binding.frame import Frame
from fixsweep.language.binding.kinds import Kind, kind_of
from fixsweep.language.binding.linearity import require_linear
from fixsweep.language.binding.lookup import Lookup
from fixsweep.language.binding.misreadings import Misreadings
from fixsweep.language.binding.resolution import Source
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
from fixsweep.status import Cause

_CONDITIONAL = ("all", "any", "rarely", "either")
"""Some of their arguments are not reached in every run."""
_BINDING = ("over", "integral", "iterated")

Done = dict[Any, Value]
"""By node; and by name or call, so that equal ones are made once."""


def value_of(scope: Lookup, formula: Formula, frame: Frame) -> Value:
    reading = read(scope, formula, frame)
    return with_numbers(
        scope, reading, frame, [graph.as_expr(number) for number in formula.numbers]
    )


def ends_of(scope: Lookup, span: Formula, frame: Frame) -> list[Value]:
    """The first, step and last of a range."""
    reading = read(scope, span, frame)
    evaluation = _Evaluation(scope, frame, list(map(graph.as_expr, span.numbers)), reading)
    return [evaluation.of(end, {}) for end in reading.tree.args]


def check_index(scope: Lookup, name: str) -> None:
    if name == "k" and scope.names.uses_k:
        raise InputError("k counts the updates in this sweep, and cannot be bound. Write j.")


def with_numbers(scope: Lookup, reading: Reading, frame: Frame, numbers: Sequence[Expr]) -> Value:
    done = _Evaluation(scope, frame, numbers, reading).with_parts(reading.tree, {})
    if scope.space.is_abstract and not frame.measuring:
        require_linear(scope, reading.formula, reading.tree, done)
    return done[reading.tree]


class _Evaluation:
    """One walk over a formula's tree, with that formula's numbers and the frame in which its names
    are looked up.
    """

    def __init__(
        self, scope: Lookup, frame: Frame, numbers: Sequence[Expr], reading: Reading
    ) -> None:
        self.scope, self.frame, self.numbers, self.reading = scope, frame, numbers, reading
        self.misreadings = (
            None if frame.in_piece else Misreadings(scope, frame, reading.formula.text)
        )

    def of(self, root: Node, known: Done) -> Value:
        return self.with_parts(root, known)[root]

    def with_parts(self, root: Node, known: Done) -> Done:
        done = dict(known)
        special = (
            item
            for item in tree.walk(root, done)
            if item.op in (*_CONDITIONAL, *_BINDING) or may_be_adjoint(item)
        )
        for item in tree.walk(root, {*done, *special}):
            if item in done:
                continue
            self.scope.count_operation()
            if item.op in _CONDITIONAL:
                rules = {"rarely": self._rarely, "either": self._either}
                done[item] = rules.get(item.op, self._connected)(item, done)
            elif item.op in _BINDING:
                done[item] = self._bound(item, done)
            elif may_be_adjoint(item):
                done[item] = self._adjoint_or_power(item, done)
            else:
                done[item] = self._watched(item, [done[arg] for arg in item.args], done)
        return done

    def _bound(self, item: Node, done: Done) -> Value:
        scope, (function, *others) = self.scope, item.args
        (name,), (body,) = function.value, function.args

        def formula(value: Expr) -> Value:
            if value.axis and any(it.name == name for it in self.reading.formula.brackets):
                raise ambiguous_bracket(scope, name, value)
            frame = self.frame.binding({name: value})
            return _Evaluation(scope, frame, self.numbers, self.reading).of(body, {})

        check_index(scope, name)
        if item.op == "over" and others[0].op == "span":
            ends = [self.of(end, done) for end in others[0].args]
            return families.over_range(scope, item.value, families.range_of(scope, ends), formula)
        args = [self.of(arg, done) for arg in others]
        if item.op == "over":
            return families.over_set(scope, item.value, args[0], formula)
        if item.op == "iterated":
            return families.iterated(scope, args[0], args[1], formula)
        if "integral" in scope.sealed.own:  # an entry is parsed without the sweep's names
            call = Node("call", value=("integral", ()))
            return self._call(call, [self.of(body, done), scope.lookup(name, self.frame), *args])
        return integrals.integral(scope, name, formula, args)

    def _watched(self, item: Node, args: list[Value], done: Done) -> Value:
        """One node's value, under the eye of `Misreadings`."""
        if self.misreadings:
            self.misreadings.before(item, args)
        if item.op == "call" and item.value == ("randi", ()) and self._is_of_library("randi"):
            value: Value = self._whole_draw(item, args)
        elif item.op in ("name", "call"):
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
            case "applied" if isinstance(args[0], Function):
                return args[0].call(args[1:], {})
            case "nabla":
                if not isinstance(args[0], Function):
                    raise InputError(
                        f"∇ takes a function, and not {values.described(args[0])}. Define g(x) = …."
                    )
                return operators.gradient(scope, args[0], values.numeric(args[1]), *args[2:])
            case "block":
                middle = 1 + item.value[0]
                return indexing.block(scope, args[0], args[1:middle], args[middle:])
            case "end" if item.value is not None:
                return indexing.size(args[0], item.value)
            case "list" | "rows" if item.written and any(isinstance(arg, Matrix) for arg in args):
                return self._blocks(item, args)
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
        value = operate(scope, f".{item.op}" if _is_entrywise(item, args) else item.op, args)
        return gap.vector if isinstance(value, Expr) and (gap := scope.gaps.get(value)) else value

    def _blocks(self, item: Node, args: list[Value]) -> Value:
        """An outline does not tell [A, B] from [A; B]."""
        if self.frame.entry is not None:
            raise InputError("a block matrix is data of the problem. Build it in problem.define.")
        op = "rows" if item.op == "rows" else "beside" if item.written == "," else "above"
        if item.op == "rows" and item.written == ",":
            raise InputError("[[A], [B]] is ambiguous. Write [A, B] or [A; B].")
        self.scope.blocks.add(item)
        value = operate(self.scope, op, args)
        self.scope.readings.add(values.nodes_of(value)[0].digest)
        return value

    def _is_of_library(self, name: str) -> bool:
        return next(self.scope.resolver.meanings(name, self.frame)).source is Source.LIBRARY

    def _whole_draw(self, item: Node, args: list[Value]) -> Expr:
        """randi(N)."""
        builtin_functions.check_count("randi", ["N"], len(args))
        most = values.scalar(args[0], "Write randi(N), for one of 1 to N.")
        is_whole = most == graph.maximum(graph.elementwise("floor", most), 1)
        doubt = self.scope.require(is_whole, "randi takes a whole number from 1.", Cause.INDEX)
        calls = (
            it for it in tree.walk(self.reading.tree) if it.op == "call" and it.value == item.value
        )
        share = self.scope.random(f"rand:whole {[*calls].index(item)}", [1], self.frame)
        return values.spoiled(graph.elementwise("floor", most * values.scalar(share)) + 1, doubt)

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
            adjoint = operate(self.scope, "adjoint", [base])
            return operate(self.scope, "mul", [adjoint, self.of(exponent.args[0], done)])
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
        result, op = values.numeric(first), "and" if item.op == "all" else "or"
        for arg in item.args[1:]:
            is_unsettled = result != 0 if op == "and" else result == 0
            with self.scope.only_where(ONE if result.axis else is_unsettled):
                following = self.of(arg, done)
            result = graph.elementwise(op, *values.alike([result, following]))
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
        is_function_of_t = kind_of(callee, self.scope.space) & Kind.FUNCTION_OF_T
        if is_function_of_t and len(args) == 1 and not named:
            is_guarded = any(
                it.op == "either" or it.value == "where" for it in tree.walk(self.reading.tree)
            )
            return integrals.value_at(self.scope, name, values.numeric(callee), args[0], is_guarded)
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
