"""`backward(v, lambda)`: the problem's resolvent or its projection, so that one method serves both
kinds of problem.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from fixsweep.language.binding import builtin_functions
from fixsweep.language.binding.frame import Frame
from fixsweep.language.binding.lookup import Lookup
from fixsweep.language.binding.resolution import BACKWARD
from fixsweep.language.binding.values import Function, Value
from fixsweep.language.graphs.graph import N


def backward(scope: Lookup, frame: Frame) -> Function:
    outside = replace(frame, local={})
    resolvent = _of_problem(scope, "J", 2, outside)
    projection = scope.function("P_C", outside) or _of_problem(scope, "P", 1, outside)
    if resolvent is None and projection is None and not scope.space.is_abstract:
        raise scope.lacking(
            "C or J",
            "the problem has neither a set C nor a resolvent J. Add a line such as C = ball(0, "
            "1) or J(v, lambda) = … to problem.define; C = box(-inf, inf) is no constraint.",
        )

    def call(args: Sequence[Value], named: Mapping[str, Value]) -> Value:
        builtin_functions.check_count(BACKWARD, ["v", "lambda"], len(args))
        if resolvent is None:
            return projection.call(args[:1], named) if projection else args[0]
        with scope.recording() as calls:
            value = resolvent.call(args, named)
        if projection and all(item.name != projection.name for item in calls):
            raise scope.lacking(
                "J that includes C",
                f"the problem has both J and {projection.name}, and this step would drop one. Use "
                "DavisYin, or let J be the resolvent of both, by a formula that calls "
                f"{projection.name}.",
            )
        scope.note(calls)
        return value

    return Function(BACKWARD, call)


def has_resolvent_beside_set(scope: Lookup) -> bool:
    """Whether a method that only projects would solve another problem."""
    resolvent, projection = _of_problem(scope, "J", 2, Frame()), scope.function("P_C", Frame())
    if resolvent is None or projection is None:
        return False
    with scope.recording():
        return resolvent.call([scope.x, N], {}) is not projection.call([scope.x], {})


def _of_problem(scope: Lookup, name: str, count: int, frame: Frame) -> Function | None:
    """With other arguments it is something else, such as a cost J(x)."""
    definition = scope.sealed.own.formulas.get(name)
    fits = definition is None or definition.may_take(count)
    return scope.function(name, frame) if fits and name in scope.sealed.known else None
