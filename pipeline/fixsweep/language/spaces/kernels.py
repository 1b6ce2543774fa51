"""An integrand as a sum of terms outside(t)·kernel(t, s)·inside(s), whose kernels are steady."""

from itertools import product
from typing import NamedTuple

from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import ONE, Expr
from fixsweep.language.graphs.operations import Kind

_MOST_TERMS = 16
_DEEPEST = 100
_BRANCHING = ("lt", "le", "abs", "sign", "min", "max", "floor", "ceil", "round", "mod")


class Term(NamedTuple):
    outside: Expr = ONE
    kernel: Expr = ONE
    inside: Expr = ONE


def separated(integrand: Expr, s: Expr) -> list[Term] | None:
    """None if it has no such form.

    Its inside is smooth where x is, since it is known only at the nodes.
    """
    points = (item.args[1] for item in graph.walk([integrand]) if item.op == "at")
    if any(point is not s for point in points if s.value in point.symbols):
        return None
    return _Separation(s).of(integrand, 0)


class _Separation:
    def __init__(self, s: Expr) -> None:
        self.s = s
        self._found: dict[Expr, list[Term] | None] = {}

    def of(self, item: Expr, depth: int) -> list[Term] | None:
        if item not in self._found:
            terms = self._terms(item, depth + 1) if depth < _DEEPEST else None
            self._found[item] = terms if terms and len(terms) <= _MOST_TERMS else None
        return self._found[item]

    def _is_known(self, item: Expr) -> bool:
        """At any s, before the run."""
        has_function = any(part.op == "at" for part in graph.walk([item]))
        return not has_function and graph.is_steady(graph.substitute(item, {self.s.value: ONE}))

    def _terms(self, item: Expr, depth: int) -> list[Term] | None:
        if self.s.value not in item.symbols:
            return [Term(outside=item)]
        is_known = self._is_known(item)
        # A swept factor stays outside, so that its values share one matrix.
        is_product = item.op in ("mul", "div", "neg") and (not is_known or len(item.symbols) > 1)
        if is_product and (terms := self._of_product(item, depth)):
            return terms
        if is_known:
            return [Term(kernel=item)]
        if item.op in ("where", "choice") and self._is_known(condition := item.args[0]):
            taken, otherwise = (self.of(arg, depth) for arg in item.args[1:])
            if taken and otherwise and self.s.value in condition.symbols:
                return [
                    *(it._replace(kernel=graph.where(condition, it.kernel, 0)) for it in taken),
                    *(it._replace(kernel=graph.where(condition, 0, it.kernel)) for it in otherwise),
                ]
        if item.op in ("add", "sub"):
            left, right = (self.of(arg, depth) for arg in item.args)
            if left and right:
                return left + (right if item.op == "add" else _negated(right))
        return self._as_inside(item)

    def _as_inside(self, item: Expr) -> list[Term] | None:
        is_of_s = all(
            self._is_of_s(part) for part in graph.walk([item]) if self.s.value in part.symbols
        )
        return [Term(inside=item)] if is_of_s else None

    def _is_of_s(self, item: Expr) -> bool:
        """Whether it can be computed at all nodes at once, and has no kink at a known place."""
        if item.axis or not (
            item.op == "at" or item.kind in (Kind.ELEMENTWISE, Kind.MARK, Kind.LEAF)
        ):
            return False
        return item.op not in _BRANCHING or not self._is_known(item)

    def _of_product(self, item: Expr, depth: int) -> list[Term] | None:
        left, right = self.of(item.args[0], depth), self.of(item.args[-1], depth)
        if item.op == "neg":
            return left and _negated(left)
        if right and len(right) > 1 and item.op == "div":
            right = self._as_inside(item.args[1])
        if not (left and right) or (item.op == "div" and len(right) > 1):
            return None
        return [
            Term(*(_joined(item.op, a, b) for a, b in zip(first, second, strict=True)))
            for first, second in product(left, right)
        ]


def _joined(op: str, a: Expr, b: Expr) -> Expr:
    return a if b is ONE else b if a is ONE and op == "mul" else graph.elementwise(op, a, b)


def _negated(terms: list[Term]) -> list[Term]:
    return [term._replace(outside=-term.outside) for term in terms]
