"""The least point of a smooth, strongly convex formula on a set, as a loop in the graph.

It is the spectral projected gradient method of Birgin, Martínez and Raydan, with the running mean
of Zhang and Hager as the value that a step must not exceed. Each step gives a subgradient v of the
constrained problem, and the point is then within ‖v‖/μ of the answer, for the modulus μ. The least
curvature that was met stands in for μ, so the loop aims far below the tolerance.
"""

import math
import sys
from collections.abc import Callable
from functools import reduce

from fixsweep.errors import InputError
from fixsweep.language.graphs import binders, graph
from fixsweep.language.graphs.graph import NAN, ONE, ZERO, Expr, both, where
from fixsweep.language.spaces import vectors
from fixsweep.language.spaces.gradients import gradient
from fixsweep.language.spaces.space import Space
from fixsweep.status import MAX_ARGMIN_PASSES

_AIM = 1e-13
# Rounding may keep the bound above the aim. This many passes within the second one will do too.
_ENOUGH, _CALM_PASSES = 2e-12, 10
# Lengths of a move, beside 1 + ‖y‖: the probe; the least that shows a curvature, or its absence.
_PROBE, _INFORMATIVE, _CONCLUSIVE = 1e-4, 1e-12, 1e-6
_MEMORY = 0.9
_FLAT = 1e-9  # of the curvature at the start


def minimiser(cost: Expr, y: Expr, project: Callable[[Expr], Expr], space: Space) -> Expr:
    """Over the symbol y. NaN unless it is found."""
    slope_at_y = gradient(cost, y, space)
    if y.value not in slope_at_y.symbols:
        raise InputError(
            "the formula is linear in its variable, and argmin needs a strongly convex one. Add a "
            "term such as norm(y - x)^2/2."
        )

    def at(place: Expr) -> list[Expr]:
        return graph.replaced([cost, slope_at_y], {y: place})

    def norm(vector: Expr) -> Expr:
        return graph.sqrt(space.inner(vector, vector))

    elsewhere = graph.fill(0.5, y.axis or 1)
    first = project(_centre(cost, y, elsewhere))
    first = where(graph.is_finite(at(first)[0]), first, project(elsewhere))
    first_value, first_slope = at(first)
    uneven = 1 + graph.elementwise("hashed", ONE, vectors.numbering(y.axis or 1))
    probe = _PROBE * (1 + graph.largest(abs(first))) * uneven
    probed = space.inner(at(first + probe)[1] - first_slope, probe) / space.inner(probe, probe)

    point, slope = binders.variable(y.axis), binders.variable(y.axis)
    step, ceiling, modulus, calm, passes = (binders.variable() for _ in range(5))
    trial = project(point - step * slope)
    value, new_slope = at(trial)
    move, change = trial - point, new_slope - slope
    length, size = norm(move), norm(trial)
    curvature = space.inner(change, move) / length**2
    # The second test needs no values, whose differences vanish near the answer.
    is_lower = graph.either(value < ceiling, ~(step * curvature > 1))
    is_taken = both(graph.is_finite(value + norm(new_slope)), is_lower)
    is_curved = both(curvature > 0, length > _INFORMATIVE * (1 + size))
    is_flat = reduce(both, [is_taken, curvature <= 0, length > _CONCLUSIVE * (1 + size)])
    least = where(both(is_taken, is_curved), graph.minimum(modulus, curvature), modulus)
    is_flat = graph.either(is_flat, least < _FLAT * probed)
    residual = norm(change - move / step) + sys.float_info.epsilon * size / step
    distance = where(both(is_taken, least < math.inf), residual / least, math.inf)
    is_near = distance <= _ENOUGH * graph.maximum(1, size)
    spectral = where(curvature > 0, where(length > 0, 1 / curvature, step), step)

    is_hopeless = graph.either(~graph.is_finite(first_value + norm(first_slope)), probed <= 0)
    start = {
        point: first,
        slope: first_slope,
        step: where(probed > 0, 1 / probed, 1),
        ceiling: first_value,
        modulus: where(probed > 0, probed, math.inf),
        calm: ZERO,
        passes: where(is_hopeless, MAX_ARGMIN_PASSES, 0),
    }
    update = {
        point: where(is_taken, trial, point),
        slope: where(is_taken, new_slope, slope),
        step: where(is_taken, spectral, graph.minimum(spectral, step / 3)),
        ceiling: where(is_taken, _MEMORY * ceiling + (1 - _MEMORY) * value, ceiling),
        modulus: least,
        calm: where(distance <= _AIM * size, _CALM_PASSES, calm + is_near),
        passes: where(is_flat, MAX_ARGMIN_PASSES, passes + 1),
    }
    going = both(calm < _CALM_PASSES, passes < MAX_ARGMIN_PASSES)
    return binders.loop(start, update, going, where(calm < _CALM_PASSES, NAN, point))


def _centre(cost: Expr, y: Expr, elsewhere: Expr) -> Expr:
    """Where to begin: the x of the last y − x or y/x, which is mostly that of the proximal term."""
    for item in reversed(graph.walk([cost])):
        if item.op in ("sub", "div") and any(arg is y for arg in item.args):
            for other in item.args:
                if other.axis == y.axis and y.value not in other.symbols:
                    return other
    return elsewhere
