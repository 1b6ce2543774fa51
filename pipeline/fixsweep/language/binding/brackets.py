"""Whether each `name(` of a formula is a call or a product, by the kind of the name's value."""

from fixsweep.errors import InputError
from fixsweep.language.binding import values
from fixsweep.language.binding.frame import Frame
from fixsweep.language.binding.kinds import Kind, kind_of
from fixsweep.language.binding.lookup import Lookup
from fixsweep.language.binding.values import Value
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.syntax.formula import Formula, Reading

_ANY = graph.symbol("@any")


def read(scope: Lookup, formula: Formula, frame: Frame) -> Reading:
    """With each name before a bracket taken as a call or as a factor."""
    for doubt in formula.doubts:
        if doubt.refuses:
            raise InputError(doubt.message)
        scope.warn(doubt.message)
    callees = _callees(scope, formula, frame)
    reading = formula.read_with(
        frozenset(name for name in callees if _takes_arguments(scope, callees[name]))
    )
    for name in sorted(reading.factors):
        factor = values.numeric(callees[name])
        holds_bound = any(
            item.name == name and item.holds in item.bound for item in formula.brackets
        )
        if factor.axis or holds_bound or (name in reading.indexed and "n" in factor.symbols):
            if name in scope.sealed.own.formulas and "x" in scope.sealed.own.formulas[name].names:
                raise scope.value_for_function(name)
            raise ambiguous_bracket(scope, name, factor)
    if reading.factors != formula.factors and not frame.in_piece:
        scope.readings.add(reading.expr.digest)
    scope.read_as[formula] = reading
    return reading


def _callees(scope: Lookup, formula: Formula, frame: Frame) -> dict[str, Value]:
    """Only their kinds matter, so any number may stand for a bound name, as for the j of T_j."""
    found = {}
    for item in sorted(formula.brackets):
        if item.name in item.bound or item.name in found:
            continue
        if item.bound:
            with scope.recording():
                inner = frame.binding(dict.fromkeys(item.bound, _ANY))
                found[item.name] = scope.callee(item.name, inner)
        else:
            found[item.name] = scope.callee(item.name, frame)
    return found


def _takes_arguments(scope: Lookup, callee: Value) -> bool:
    return bool(kind_of(callee, scope.space) & (Kind.MAP | Kind.LINEAR | Kind.FUNCTION_OF_T))


def ambiguous_bracket(scope: Lookup, name: str, factor: Expr) -> InputError:
    index = f", {name}[…] for a component" if factor.axis and scope.space.nodes is None else ""
    return InputError(
        f"{name}(…) is ambiguous. Write {name} alone for its value{index}, {name}*(…) for a "
        "product."
    )
