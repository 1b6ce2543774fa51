"""Careful formulas that stand in for plain ones, in the rare runs where those overflow, underflow
or cancel.

A run is known by its plain formulas, and keeps their bits wherever they are sound.
"""

import sys

from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import ZERO, Expr, where

HALF_THE_DIGITS = 2.0**26
_SOUND_SUMS = (2.0**-960, sys.float_info.max)
# The squares of a vector whose own have left the range are normal numbers after this.
_INTO_RANGE = 2.0**600
_ORDINARY = 2.0**100


def number(plain: Expr, careful: Expr, needed: Expr) -> Expr:
    return graph.node("rescued", plain, careful, needed)


def vector(plain: Expr, careful: Expr, needed: Expr) -> Expr:
    """The numbers in `careful` are not computed either, unless a run needs them."""
    known = set(graph.walk([plain, needed]))
    numbers = {item for item in graph.walk([careful], stop=known) if not item.axis} | known
    done: dict[Expr, Expr] = {}
    for item in graph.walk([careful], stop=numbers):
        if item in known or not item.args:
            done[item] = item
        elif item in numbers:
            done[item] = number(ZERO, item, needed)
        else:
            done[item] = graph.with_args(item, [done[arg] for arg in item.args])
    return revised(plain, graph.rarely(needed, done[careful], plain))


def revised(released: Expr, value: Expr) -> Expr:
    """`value`, in runs that stores know by `released`."""
    return graph.elementwise("revised", value, released)


def norm(vector: Expr, squared: Expr, weights: Expr | None = None) -> Expr:
    """The root of `squared`, which is the weighted sum of the vector's squares."""
    factor = where(squared < 1, _INTO_RANGE, 1 / _INTO_RANGE)
    terms = (factor * vector) ** 2
    careful = graph.sqrt(graph.total(terms if weights is None else weights * terms)) / factor
    return number(graph.sqrt(squared), careful, graph.elementwise("outside", squared, *_SOUND_SUMS))


def unit_of(vector: Expr) -> Expr:
    """A power of two near its size, so that dividing by it rounds nothing; 1 for the
    zero vector.
    """
    unit = graph.elementwise("binade", graph.total(abs(vector)))
    return where(unit == 0, 1, unit)


def is_extreme(unit: Expr) -> Expr:
    return graph.elementwise("outside", unit, 1 / _ORDINARY, _ORDINARY)
