"""For the worst case: steps must be linear in their points, and a measure must be one norm."""

from collections.abc import Callable, Iterator, Mapping

from fixsweep.errors import InputError
from fixsweep.language.binding.lookup import Lookup
from fixsweep.language.binding.values import Function, Value, nodes_of
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.graphs.interpreter import constant_value, is_arithmetic
from fixsweep.language.graphs.operations import Kind
from fixsweep.language.spaces.abstract import LENGTH, NORM, question_of
from fixsweep.language.syntax.formula import Formula
from fixsweep.language.syntax.tree import Node

LINEAR_FORM = "linear form"
_SUMS = ("add", "sub", "neg")
_CHOICES = ("where", "choice", "rarely", "only_if")


def _is_point(item: Expr) -> bool:
    return item.axis == LENGTH


def _is_offset(term: Expr) -> bool:
    if term.axis:
        return False
    return "n" in term.symbols or (is_arithmetic(term) and bool(constant_value(term).any()))


def _is_linear(item: Expr) -> bool:
    """Of one operation. An entry's number in a point's place is found by a rehearsal."""
    points = [place for place, arg in enumerate(item.args) if _is_point(arg)]
    if not _is_point(item):
        return not points
    if item.op in (*_SUMS, "fill") and any(map(_is_offset, item.args)):
        return False
    if item.kind is Kind.BINDER:
        return item.value.rule not in ("max", "prod")
    if item.op in _CHOICES:
        return 0 not in points
    return (
        item.op in (*_SUMS, "symbol")
        or (item.op, item.value) == ("data", "solution")
        or item.kind is Kind.MARK
        or (item.op == "mul" and len(points) == 1)
        or (item.op == "div" and points == [0])
        or question_of(item) is not None
    )


def _offenders(value: Value) -> list[Expr]:
    if isinstance(value, Function):
        return []
    return [item for item in graph.within(graph.walk(nodes_of(value))) if not _is_linear(item)]


def require_linear(
    scope: Lookup, formula: Formula, root: Node, parts: Mapping[Node, Value]
) -> None:
    """`parts` holds the values of the formula's tree."""
    if not (offenders := _offenders(parts[root])):
        return
    reads_norm = question_of(offenders[0]) == NORM
    cause = "this reads a norm" if reads_norm else "this is not linear in the points"
    rule = "The worst case needs sums of points, with weights that depend on n alone"
    arm = next(_linear_arms(root, lambda part: part in parts and not _offenders(parts[part])), None)
    if (
        arm is not None
        and not scope.names.from_library
        and (text := formula.text[arm.start : arm.end])
    ):
        rule += f", as in {text}; that leaves the rest out, and is another method"
    raise scope.lacking(LINEAR_FORM, f"{cause}. {rule}.")


def _linear_arms(item: Node, is_linear: Callable[[Node], bool]) -> Iterator[Node]:
    """What a min or a choice comes to where its cap does not bind."""
    name = item.value if item.op == "reserved" else item.op
    arms = {"min": item.args, "group": item.args, "where": item.args[1:], "either": item.args[1:]}
    for arm in arms.get(name, ()):
        yield from [arm] if is_linear(arm) else _linear_arms(arm, is_linear)


def one_norm(whole: Expr) -> Expr:
    """The largest sum or ratio of two norms is not that of their largest values.

    Nor is the largest negative multiple of one, which is NaN.
    """
    measure = whole

    def reads_points(item: Expr) -> bool:
        return any(map(_is_point, graph.walk([item])))

    while reads_points(measure) and question_of(measure) != NORM:
        inner = [arg for arg in measure.args if reads_points(arg)]
        grows = measure.op in ("square", "sqrt", "mul") or measure.kind is Kind.MARK
        is_numerator = measure.op == "div" and inner[0] is measure.args[0]
        if len(inner) > 1 or not (grows or is_numerator) or _is_point(inner[0]):
            raise _no_norm()
        measure = inner[0]
    if question_of(measure) == NORM and _offenders(measure.args[1]):
        raise _no_norm()
    is_multiple = whole is not measure and question_of(measure) == NORM
    return graph.where(whole < 0, graph.NAN, whole) if is_multiple else whole


def _no_norm() -> InputError:
    return InputError(
        "the worst case measures one norm of a sum of points, its square or a multiple. Write it "
        "as in norm(x - solution)."
    )
