"""`x(0.5)` and `integral(k(t, s)*x(s), s, a, b)`.

While s is bound, a function's value at a point that depends on it is a node "at". The integral
resolves those: as a matrix that is computed once if the integrand is a sum of terms
kernel(t, s)·g(s), and else as a weighted sum over its points.
"""

from collections.abc import Sequence
from typing import NamedTuple

from fixsweep.errors import InputError
from fixsweep.language.binding import values
from fixsweep.language.binding.families import Formula, pass_on_faults
from fixsweep.language.binding.ledger import Ledger
from fixsweep.language.binding.values import Value
from fixsweep.language.graphs import binders, graph
from fixsweep.language.graphs.graph import ONE, Expr, Routine
from fixsweep.language.graphs.operations import Kind
from fixsweep.language.spaces import matrices, vectors
from fixsweep.language.spaces.interpolation import integral_operator, interpolation
from fixsweep.language.spaces.kernels import separated
from fixsweep.language.spaces.quadrature import FEWEST_POINTS, Rule, gauss_rule, is_inside, rule_of
from fixsweep.language.spaces.sets import everywhere

MAX_INTERPOLATED = 400
"""Nodes, where each t has points of its own: the work grows as their cube."""
_NOT_SMOOTH = ("lt", "le", "abs", "sign", "min", "max", "larger", "smaller")
_SETTLED = 0.01


def value_at(
    ledger: Ledger, name: str, function: Expr, given: Value, is_guarded: bool = True
) -> Expr:
    """Outside the interval it is NaN, which only a guard such as `where` can drop."""
    point, t = values.simplest(given), ledger.space.nodes
    if point is t:
        return function
    bound = point.symbols & {item.value for item in ledger.integrating}
    is_fixed = graph.is_steady(graph.substitute(point, dict.fromkeys(bound, ONE)))
    if not is_fixed or (point.op in ("add", "sub") and not (bound or point.axis)):
        raise InputError(
            f"{name}(…) is ambiguous. For a product write {name}*(…); for a value, give a point "
            f"that is fixed or a formula in t, as in {name}(0.5) or {name}(t - 1)."
        )
    if point.axis not in (None, function.axis):
        raise InputError(f"{name} is taken at one point, or at a formula in t, and not at a list.")
    if _is_formula_in(function, t):
        return graph.replaced([function], {t: point} if t is not None else {})[0]
    if bound:
        return graph.node("at", function, point, axis=point.axis)
    inside = is_inside(ledger.space, point)
    ledger.require(
        graph.largest(inside) if point.axis and is_guarded else everywhere(inside),
        f"{name}(…) is taken outside the space's interval. Check the point; for a delay, write "
        f"{name}(t - 1) if t > 1 else ….",
    )
    found = _interpolated(ledger, function, point)
    if point.axis:
        return found
    ledger.point_values.add(found)
    return vectors.element(found, 1)


def _is_formula_in(function: Expr, t: Expr | None) -> bool:
    """Then it has a value anywhere, exactly."""
    numbers = {item for item in graph.walk([function]) if not item.axis}
    parts = [item for item in graph.walk([function], stop=numbers) if item.axis]
    is_plain = all(
        item is t or (item.kind in (Kind.ELEMENTWISE, Kind.MARK) and item.op != "fill")
        for item in parts
    )
    return is_plain and t not in {*graph.walk(numbers)}


def _interpolated(ledger: Ledger, function: Expr, points: Expr) -> Expr:
    space = ledger.space
    node = Routine(interpolation, (space,), numeric=False).on(points)
    return matrices.stored(node, points.axis or 1, space.length).times(function)


def integral(ledger: Ledger, name: str, formula: Formula, ends: Sequence[Value]) -> Expr:
    lower, upper = map(values.simplest, ends)
    ledger.require(
        graph.is_finite(upper - lower), "the ends of an integral must be finite. Cut its tail off."
    )
    s = binders.variable()
    ledger.integrating.append(s)
    try:
        with ledger.recording() as calls:
            integrand = values.simplest(formula(s))
    finally:
        ledger.integrating.pop()
    ledger.note(call for call in calls if s.value not in call.result.symbols | call.made.symbols)
    if integrand.axis and name == "t":
        raise InputError("with t as its variable, the integrand is a number. Write x(t) for x.")
    if integrand.axis and s.value not in integrand.symbols:
        ledger.warn(f"the integrand does not depend on {name}. For x at {name} write x({name}).")
    whole = _Integral(s, integrand, lower, upper)
    found = _of_outer_variable(ledger, whole)
    pass_on_faults(ledger, integrand, found)
    return found


class _Integral(NamedTuple):
    s: Expr
    integrand: Expr
    lower: Expr
    upper: Expr

    @property
    def nodes(self) -> list[Expr]:
        """Those that depend on s."""
        return [item for item in graph.walk([self.integrand]) if self.s.value in item.symbols]

    @property
    def values_at(self) -> list[Expr]:
        return [item for item in self.nodes if item.op == "at"]

    def at(self, point: Expr, functions: dict[Expr, Expr]) -> Expr:
        """The integrand, given the value of each node "at"."""
        if point.axis:
            unchanging = {*graph.walk([self.integrand])} - {*self.nodes}
            for item in graph.walk([self.integrand], stop={*functions, *unchanging}):
                is_plain = item.kind in (Kind.ELEMENTWISE, Kind.MARK, Kind.LEAF)
                if not (is_plain or item in functions or item in unchanging):
                    raise InputError(
                        "where its range or its kink moves with t, an integral takes arithmetic "
                        "in its variable, but no list, norm, family or Python. Write those out."
                    )
        return graph.replaced([self.integrand], functions | {self.s: point})[0]


def _of_outer_variable(ledger: Ledger, whole: _Integral) -> Expr:
    """An integral inside another is computed as a function of the outer one's variable."""
    parts = [whole.integrand, whole.lower, whole.upper]
    outer = [item for item in ledger.integrating if any(item.value in at.symbols for at in parts)]
    if not outer or not whole.values_at:
        return _split(ledger, whole)
    t = ledger.space.nodes
    if len(outer) > 1 or any(part.axis for part in parts) or t is None:
        raise InputError(
            "an inner integral may depend on the variable of the outer one, or on t, but not on "
            "both. Exchange their order."
        )

    def of_t(item: Expr) -> Expr:
        if item.op != "at":
            return t if item is outer[0] else item
        if whole.s.value in item.symbols:
            return graph.node("at", *item.args, axis=item.args[1].axis)
        return value_at(ledger, "a function", item.args[0], item.args[1])

    function = _split(ledger, _Integral(whole.s, *graph.rewrite(parts, of_t)))
    return graph.node("at", function, outer[0])


def _split(ledger: Ledger, whole: _Integral) -> Expr:
    """At s = t, where a Green's function has its kink."""
    space, lower, upper = ledger.space, whole.lower, whole.upper
    has_kink = any(item.op in _NOT_SMOOTH and item.axis == space.length for item in whole.nodes)
    t = space.nodes
    if t is None or not has_kink or (space.is_even and whole.values_at):
        return _smooth(ledger, whole)
    middle = vectors.clip(t, graph.minimum(lower, upper), graph.maximum(lower, upper))
    halves = whole._replace(upper=middle), whole._replace(lower=middle)
    return _smooth(ledger, halves[0]) + _smooth(ledger, halves[1])


def _smooth(ledger: Ledger, whole: _Integral) -> Expr:
    space, s, lower, upper = ledger.space, whole.s, whole.lower, whole.upper
    if not whole.values_at:
        _require_settled(ledger, whole)
        return _weighted_sum(ledger, whole, gauss_rule(lower, upper, _nodes(ledger)))
    if not graph.is_steady(lower, upper):
        raise InputError(
            "an integral of x(s) has ends that are fixed for a run, or formulas in t. Remove n and "
            "x from them."
        )
    for end in (end for end in (lower, upper) if not end.axis):
        ledger.require(
            is_inside(space, end),
            "the integral reaches outside the space's interval. Check its ends.",
        )
    rule = rule_of(space, lower, upper)
    if rule.point.axis and space.length > MAX_INTERPOLATED:
        raise InputError(
            f"an integral whose range or kink moves with t takes up to {MAX_INTERPOLATED} nodes. "
            'Give fewer, or quadrature = "trapezoid".'
        )
    if (terms := separated(whole.integrand, s)) is None:
        return _weighted_sum(ledger, whole, rule)
    total = None
    for outside, kernel, inside in terms:
        value = _by_matrix(ledger, whole._replace(integrand=kernel), inside, rule)
        value = value if outside is ONE else outside * value
        total = value if total is None else total + value
    assert total is not None
    return total


def _by_matrix(ledger: Ledger, kernel: _Integral, inside: Expr, rule: Rule) -> Expr:
    space, t = ledger.space, ledger.space.nodes
    assert t is not None
    # Few nodes are inexact on purpose, as in a study of their number.
    if not rule.is_of_nodes or (space.length >= FEWEST_POINTS and not space.is_even):
        _require_settled(ledger, kernel)
    weight = rule.weighted(kernel.at(rule.point, {}))
    tables = (binders.table(rule.counter, rule.terms, item) for item in (rule.point, weight))
    node = Routine(integral_operator, (space, rule.terms), numeric=False).on(*tables)
    factor = kernel._replace(integrand=inside)
    at_nodes = factor.at(t, {item: item.args[0] for item in factor.values_at})
    found = matrices.stored(node, weight.axis or 1, space.length).times(at_nodes)
    return found if weight.axis else vectors.element(found, 1)


def _weighted_sum(ledger: Ledger, whole: _Integral, rule: Rule) -> Expr:
    functions = {}
    for item in whole.values_at:
        function, point = item.args
        if whole.s.value in function.symbols or not graph.is_steady(
            graph.substitute(point, {whole.s.value: ONE})
        ):
            raise InputError("this function is not known at that point. Simplify the integral.")
        if point is whole.s and rule.is_of_nodes:
            functions[item] = vectors.part(function, rule.counter)
        else:
            point = whole._replace(integrand=point).at(rule.point, {})
            points = binders.table(rule.counter, rule.terms, point)
            found = _interpolated(ledger, function, points)
            functions[item] = vectors.part(found, rule.counter, point.axis)
    term = rule.weighted(whole.at(rule.point, functions))
    return binders.family("sum", rule.counter, graph.as_expr(rule.terms), term)


def _nodes(ledger: Ledger) -> int:
    return ledger.space.length if ledger.space.interval else 0


def _require_settled(ledger: Ledger, whole: _Integral) -> None:
    """Of an integrand that is known before the run: twice the points must give about the same."""
    size = whole._replace(integrand=abs(whole.integrand))
    if not graph.is_steady(whole.lower, whole.upper, whole.at(ONE, {})):
        return
    terms = gauss_rule(whole.lower, whole.upper, _nodes(ledger)).terms
    rules = [gauss_rule(whole.lower, whole.upper, count) for count in (terms, 2 * terms)]
    coarse, fine = (_weighted_sum(ledger, whole, rule) for rule in rules)
    gap, scale = abs(coarse - fine), abs(_weighted_sum(ledger, size, rules[1]))
    if gap.axis:  # where a guard drops the integral, it may be NaN
        gap, scale = (graph.largest(graph.maximum(part, 0)) for part in (gap, scale))
    ledger.require(
        ~(gap > _SETTLED * scale),
        "the integral changes by over 1% with twice the points. Split it at a jump, take a strong "
        "singularity out, or give more nodes.",
    )
