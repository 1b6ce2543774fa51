"""Fewer passes over a vector whose components are picked or rearranged. No bit changes."""

from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.spaces import vectors


def picked(total: Expr) -> Expr:
    """An index that changes is bound as sums over all places, of which one at most is its own."""
    (terms,) = total.args
    is_choice = terms.op == "where" and terms.args[2] is graph.ZERO
    here, vector = terms.args[:2] if is_choice else (terms, graph.ONE)
    if here.op != "eq" or here.args[0].op != "index" or here.args[1].axis:
        return total
    place = here.args[1]
    safe = graph.minimum(graph.maximum(graph.elementwise("floor", place), 1), terms.axis or 1)
    found = vectors.part(vector, safe - 1) if vector.axis else vector
    return graph.where(safe == place, found + 0, 0)


def joined(join: Expr) -> Expr:
    """A slice in it is copied straight from its vector."""
    if not any(part.op == "slice" for part in join.args):
        return join
    ranges = tuple(
        (*(part.value if part.op == "slice" else (0, 1)), part.axis or 1) for part in join.args
    )
    sources = (part.args[0] if part.op == "slice" else part for part in join.args)
    return graph.node("joined_ranges", *sources, value=ranges, axis=join.axis)
