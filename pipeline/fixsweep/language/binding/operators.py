"""Functions as values: I − P_Q and its kin, ∇g and g'."""

from collections.abc import Callable, Mapping, Sequence

from fixsweep.errors import InputError
from fixsweep.language.binding import builtin_functions, values
from fixsweep.language.binding.call_counts import Call
from fixsweep.language.binding.ledger import Ledger
from fixsweep.language.binding.values import Function, Value
from fixsweep.language.graphs import binders, graph
from fixsweep.language.graphs.graph import ONE, Expr
from fixsweep.language.spaces import gradients, matrices
from fixsweep.language.spaces.matrices import Matrix
from fixsweep.language.syntax.names import is_plain_name

Operator = Function | Matrix


def _only_argument(
    name: str, parameter: str, args: Sequence[Value], named: Mapping[str, Value]
) -> Expr:
    given = [*args, *named.values()]
    builtin_functions.check_count(name, [parameter], len(given))
    return values.numeric(given[0])


def _of_one(name: str, rule: Callable[[Expr], Expr], multiple: Expr | None = None) -> Function:
    def call(args: Sequence[Value], named: Mapping[str, Value]) -> Value:
        return rule(_only_argument(name, "v", args, named))

    return Function(name, call, is_combined=True, multiple=multiple)


IDENTITY = _of_one("I", lambda v: v, ONE)


def _name(operator: Operator) -> str:
    return operator.name if isinstance(operator, Function) else "A"


def applied(operator: Operator, point: Expr) -> Expr:
    if isinstance(operator, Matrix):
        return operator.times(point)
    return values.numeric(operator.call([point], {}))


def combined(ledger: Ledger, op: str, left: Operator, right: Operator) -> Value:
    """A sum or a difference. Beside a square matrix, I is one too."""
    if matrix := next((item for item in (left, right) if isinstance(item, Matrix)), None):
        a, b = (_as_matrix(ledger, item, matrix.rows) for item in (left, right))
        if a and b:
            return matrices.added(a, b) if op == "add" else matrices.subtracted(a, b)
    return _of_one(
        f"({_name(left)} {'+' if op == 'add' else '-'} {_name(right)})",
        lambda v: graph.elementwise(op, *values.alike([applied(left, v), applied(right, v)])),
    )


def _as_matrix(ledger: Ledger, operator: Operator, rows: int) -> Matrix | None:
    if isinstance(operator, Matrix):
        return operator
    unit = matrices.in_space(matrices.identity(rows), ledger.space)
    return None if operator.multiple is None else matrices.scaled(operator.multiple, unit)


def scaled(factor: Expr, function: Function) -> Function:
    factor = values.scalar(factor)
    multiple = None if function.multiple is None else factor * function.multiple
    return _of_one(function.name, lambda v: factor * applied(function, v), multiple)


def composed(outer: Operator, inner: Operator) -> Function:
    return _of_one(_name(inner), lambda v: applied(outer, applied(inner, v)))


def gradient(ledger: Ledger, function: Function, point: Expr, *others: Value) -> Expr:
    """In its first argument. The others can only be numbers, such as a family's index."""
    name = function.name
    if others and not (point.axis and all(getattr(it, "axis", 1) is None for it in others)):
        raise InputError(
            f"it is unclear in which argument ∇{name} is taken. It takes a vector, and after "
            "that only numbers."
        )
    ledger.space.require_inner_product(point.axis, "a gradient")
    variable = binders.variable(point.axis)
    with ledger.recording():
        value = values.simplest(function.call([variable, *others], {}))
    if value.axis:
        raise InputError(f"{name} gives a vector, and has no gradient. Give it one number.")
    if any(
        item in ledger.point_values and variable.value in item.symbols
        for item in graph.walk([value])
    ):
        raise InputError(f"{name} takes a value at one point, and has no gradient in L².")
    if gradients.has_kink(value, variable):
        ledger.warn(
            f"{name} may have a kink, of abs, min or max. There its gradient is one of its slopes."
        )
    slope = gradients.gradient(value, variable, ledger.space)
    (found,) = graph.replaced([slope], {variable: point})
    if is_plain_name(name):
        ledger.note([Call(f"grad_{name}", found, ONE, True)])
    return found


def derivative(ledger: Ledger, function: Function) -> Function:
    name = function.name

    def call(args: Sequence[Value], named: Mapping[str, Value]) -> Value:
        point = _only_argument(f"{name}'", "a", args, named)
        if (point.axis or 1) > 1:
            raise no_adjoint(name)
        found = gradient(ledger, function, point)
        if name[0].isupper() and graph.is_steady(found) and not graph.is_steady(point):
            raise InputError(
                f"{name}' may be the adjoint or the derivative. Give {name} as a matrix, or write "
                f"grad({name}, x)."
            )
        return found

    return Function(f"{name}'", call)


def no_adjoint(name: str) -> InputError:
    return InputError(
        f"the function {name} has no adjoint. Give it as a matrix, or define its adjoint too; for "
        f"a gradient write grad({name}, x)."
    )
