"""The points and weights of an integral between two ends, as formulas in a counter."""

from typing import NamedTuple

import numpy as np

from fixsweep.language.graphs import binders, graph
from fixsweep.language.graphs.frozen import frozen_as
from fixsweep.language.graphs.graph import NAN, Expr, Routine, where
from fixsweep.language.graphs.interpreter import constant_value, is_arithmetic
from fixsweep.language.spaces import vectors
from fixsweep.language.spaces.interpolation import ROUNDING
from fixsweep.language.spaces.space import Space

FEWEST_POINTS = 128


class Rule(NamedTuple):
    counter: Expr
    terms: int
    point: Expr
    """A function of t if an end is."""
    weight: Expr
    is_of_nodes: bool = False
    """Whether its points are the space's own."""

    def weighted(self, value: Expr) -> Expr:
        """A point without weight may be one at which the integrand is not defined."""
        if self.weight.op == "part_of_data":  # the nodes' own, which are positive
            return self.weight * value
        return where(self.weight == 0, 0, self.weight * value)


def is_inside(space: Space, point: Expr) -> Expr:
    assert space.interval is not None
    start, end = space.interval
    return abs(point - (start + end) / 2) <= (0.5 + ROUNDING) * (end - start)


@frozen_as("unit_rule")
def _unit_rule(name: str, terms: int) -> np.ndarray:
    return Space(terms, (0.0, 1.0)).arrays()[name]


def gauss_rule(lower: Expr, upper: Expr, terms: int) -> Rule:
    """Crowded toward both ends, as the nodes are."""
    counter, terms = binders.variable(), max(terms, FEWEST_POINTS)
    share, weight = (
        vectors.part(Routine(_unit_rule, (name, terms)).on(axis=terms), counter)
        for name in ("t", "quadrature")
    )
    point = lower + (upper - lower) * share
    # Rounding may put a point on an end, where (t − s)^(−1/2) is infinite.
    is_on_end = graph.either(point == lower, point == upper)
    return Rule(counter, terms, point, where(is_on_end, 0, (upper - lower) * weight))


def rule_of(space: Space, lower: Expr, upper: Expr) -> Rule:
    """For an integrand that takes values of the space's functions."""
    nodes, weights, counter = space.nodes, space.weights(space.length), binders.variable()
    assert space.interval is not None and nodes is not None and weights is not None
    point = vectors.part(nodes, counter)
    ends = tuple(is_arithmetic(end) and constant_value(end).item() for end in (lower, upper))
    if is_arithmetic(upper - lower) and ends == space.interval:
        return Rule(counter, space.length, point, vectors.part(weights, counter), True)
    if not space.is_even:
        return gauss_rule(lower, upper, space.length)
    spacing = (space.interval[1] - space.interval[0]) / (space.length - 1)

    def hat_up_to(end: Expr) -> Expr:
        """The integral, from this node, of the function that is 1 here and 0 at the others."""
        reach = vectors.clip((end - point) / spacing, -graph.ONE, graph.ONE)
        return where(is_inside(space, end), spacing * (reach - reach * abs(reach) / 2), NAN)

    return Rule(counter, space.length, point, hat_up_to(upper) - hat_up_to(lower), True)
