"""A method's own constants that a shift of the problem leaves behind, as the 0 of max(v, 0)."""

import math

from fixsweep.language.binding.binder import Binder
from fixsweep.language.binding.translation import gains
from fixsweep.language.binding.values import nodes_of
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.graphs.loops import nested
from fixsweep.language.graphs.operations import INVERSES, INVERTIBLE
from fixsweep.language.syntax.statements import Step
from fixsweep.studies.audit.update_reads import working_statements

# A contraction may be one of these, and then pulls toward the origin as 0.9x does.
_SMOOTH = ("exp", "log", "erf", *INVERTIBLE, *INVERSES.values())


def unmovable_step(binder: Binder) -> Step | None:
    """Of a method that is bound to a shifted problem: the first step that sets a point against a
    constant, or measures it from the origin.
    """
    steps = [item for item in working_statements(binder) if item in binder.tracer.values]
    known = _known_gains(binder)
    for step in steps:
        assert isinstance(step, Step)
        weights = gains(nodes_of(binder.tracer.values[step]), known)
        if any(_is_pinned(item, weights) for item in weights if item not in known):
            return step
    return None


def _known_gains(binder: Binder) -> dict[Expr, float]:
    """The problem's functions take the shift off their point, and put it back on their value."""
    recurrence, shift = binder.recurrence, binder.recurrence.shift
    known = {binder.x: 1.0, recurrence.x_prev: 1.0}
    for item in graph.walk(recurrence.roots):
        if item.op in ("add", "sub") and item.args[1] is shift:
            known[item] = float(item.op == "add")
    for start in (recurrence.start, *(loop.start for loop in nested(recurrence.loops))):
        for state, first in start.items():
            known.setdefault(state, gains([first], known)[first])
    return known


def _is_pinned(item: Expr, weights: dict[Expr, float]) -> bool:
    points = {arg for arg in item.args if math.isclose(weights[arg], 1)}
    others = [arg for arg in item.args if arg not in points]
    is_constant = all(graph.is_steady(arg) and weights[arg] == 0 for arg in others)
    return math.isnan(weights[item]) and len(points) == 1 and is_constant and item.op not in _SMOOTH
