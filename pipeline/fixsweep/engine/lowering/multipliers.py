"""Project on a set within a ball or a plane, by a search for that constraint's multiplier."""

import math
from collections.abc import Callable
from typing import NamedTuple

from fixsweep.language.graphs import binders, graph
from fixsweep.language.graphs.graph import NAN, ZERO, Expr, where
from fixsweep.language.spaces.sets import Ball, HalfSpace, Hyperplane
from fixsweep.language.spaces.space import Space

Projection = Callable[[Expr], Expr]

_ROUNDING = 2.0**-50
_LOST_TO_CANCELLING = 2.0**12  # at most, in a point far from the set
_MOST_PASSES = 60
_MOST_GROWTH = 16  # of a step over the last, until the multiplier is bracketed


class _Trial(NamedTuple):
    """What one multiplier gives."""

    point: Expr
    excess: Expr
    """It falls as the multiplier grows, and nearly along a line."""
    rounding: Expr
    """An excess that counts as 0."""
    step: Expr
    """To the answer if there were no other set. The true step is no shorter."""


def in_ball(ball: Ball, others: Projection, v: Expr, space: Space) -> Expr:
    centre = graph.fill(ball.centre + ball.origin, v.axis or 1)

    def trial(multiplier: Expr) -> _Trial:
        point = others(where(multiplier == 0, v, centre + (v - centre) * (1 / (1 + multiplier))))
        distance = space.norm(point - centre)
        rounding = _ROUNDING * (1 + space.norm(centre) / ball.radius)
        step = (1 + multiplier) * (distance / ball.radius - 1)
        return _Trial(point, 1 - ball.radius / distance, rounding, step)

    return _searched(trial, is_equation=False)


def in_plane(plane: Hyperplane, others: Projection, v: Expr, space: Space) -> Expr:
    normal = graph.fill(plane.normal, v.axis or 1)

    def trial(multiplier: Expr) -> _Trial:
        point = others(v - multiplier * normal)
        excess, squared = plane.excess(plane.moved(point), space)
        sizes = space.inner(abs(normal), abs(point) + abs(plane.origin))
        # Without a size, the normal is 0 or has underflowed.
        excess = where(space.inner(normal, normal) > 1e-200, excess, NAN)
        return _Trial(point, excess, _ROUNDING * sizes, excess / squared)

    return _searched(trial, is_equation=not isinstance(plane, HalfSpace))


def _searched(trial_of: Callable[[Expr], _Trial], is_equation: bool) -> Expr:
    """The secant method, kept within a bracket. NaN if it does not settle."""
    multiplier, earlier, earlier_excess, low, high, passes = (binders.variable() for _ in range(6))
    trial = trial_of(multiplier)
    below = where(trial.excess > 0, multiplier, low)
    above = where(trial.excess > 0, high, multiplier)
    last_step = multiplier - earlier
    secant = multiplier + trial.excess * last_step / (earlier_excess - trial.excess)
    is_bracketed, longest = above - below < math.inf, _MOST_GROWTH * last_step
    is_usable = graph.both(
        graph.both(below < secant, secant < above),
        graph.either(is_bracketed, abs(secant - multiplier) <= abs(longest)),
    )
    outward = multiplier + where(abs(trial.step) > abs(longest), trial.step, longest)
    following = where(is_usable, secant, where(is_bracketed, (below + above) / 2, outward))
    is_exhausted = above - below <= _ROUNDING * abs(multiplier)
    allowed = trial.rounding * where(is_exhausted, _LOST_TO_CANCELLING, 1)
    is_settled = graph.both(abs(trial.excess) <= allowed, allowed < math.inf)
    if not is_equation:
        is_settled = graph.either(is_settled, graph.both(multiplier == 0, trial.excess <= 0))
    start = {multiplier: ZERO, earlier: ZERO, earlier_excess: NAN, passes: ZERO}
    start |= {low: graph.as_expr(-math.inf), high: graph.as_expr(math.inf)}
    update = {multiplier: following, earlier: multiplier, earlier_excess: trial.excess}
    update |= {low: below, high: above, passes: passes + 1}
    is_hopeful = graph.both(trial.excess == trial.excess, passes < _MOST_PASSES)
    going = graph.both(~is_settled, is_hopeful)
    return binders.loop(start, update, going, where(is_settled, trial.point, NAN))
