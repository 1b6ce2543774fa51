"""A family's member by its printed name: T_j for T(·, j), C_j for C(j), and w_j for w[j]."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from fixsweep.language.binding import values
from fixsweep.language.binding.algebra import operate
from fixsweep.language.binding.frame import Frame
from fixsweep.language.binding.lookup import Lookup
from fixsweep.language.binding.problem_values import ProblemValues
from fixsweep.language.binding.values import Function, Value
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.syntax.names import projected_set
from fixsweep.language.syntax.vocabulary import USUAL_INDICES, stem_and_index


def member(scope: Lookup, problem: ProblemValues, name: str, frame: Frame) -> Value | None:
    """None unless its stem is a family."""
    stem, written = stem_and_index(name)
    index = graph.as_expr(int(written)) if written.isdigit() else scope.lookup(written, frame)
    if not isinstance(index, Expr) or (index.axis or 1) > 1:
        return None
    index, outside = values.scalar(index), replace(frame, local={})
    if (onto := projected_set(stem)) and _arguments(scope, onto, written) == 0:

        def set_in(inner: Frame) -> Value:
            return _of_function(scope, problem, onto, index, inner)

        return problem.projection_on(stem, set_in, frame)
    if stem not in frame.local and _arguments(scope, stem, written) is not None:
        return _of_function(scope, problem, stem, index, outside)
    vector = scope.find(stem, frame) if written.isalpha() else None
    if isinstance(vector, Expr) and vector.axis and scope.space.weights(vector.axis) is None:
        return operate(scope, "subscript", [vector, index])
    return None


def _arguments(scope: Lookup, stem: str, written: str) -> int | None:
    """How many a family of functions takes before its index; None if it is no such family."""
    own = scope.sealed.own
    if stem in own.functions:
        return 1
    definition = own.families.get(stem) or own.formulas.get(stem)
    parameters = (definition and definition.parameters) or ("",)
    is_family = stem in own.families or parameters[-1] in (*USUAL_INDICES, "k", written)
    return len(parameters) - 1 if is_family else None


def _of_function(
    scope: Lookup, problem: ProblemValues, stem: str, index: Expr, frame: Frame
) -> Value:
    own = scope.sealed.own
    name = own.families[stem].name if stem in own.families else stem
    function = problem.defined(name, frame)
    assert isinstance(function, Function)

    def call(args: Sequence[Value], named: Mapping[str, Value]) -> Value:
        return function.call([*args, index], named)

    is_value = name in own.formulas and len(own.formulas[name].parameters or ()) == 1
    return call([], {}) if is_value else Function(name, call)
