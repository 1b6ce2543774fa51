"""The functions that any formula may call. Their names are not reserved: a user's own name of that
spelling wins.

The kinds that each takes are in the table of `algebra`.
"""

import inspect
import math
from collections.abc import Sequence

from fixsweep.errors import InputError
from fixsweep.language.binding.ledger import Ledger
from fixsweep.language.binding.values import Value, alike, scalar, simplest, spoiled
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import ONE, ZERO, Expr
from fixsweep.language.graphs.interpreter import is_arithmetic
from fixsweep.language.graphs.operations import INVERSES
from fixsweep.language.spaces import matrices, sets, vectors
from fixsweep.language.spaces.matrices import Matrix
from fixsweep.status import Cause

_SETS: dict[str, tuple[type[sets.Basic], str]] = {
    "ball": (sets.Ball, "Give a radius of 0 or more."),
    "l1ball": (sets.L1Ball, "Give a radius of 0 or more."),
    "box": (sets.Box, "Each lower bound must be at most the upper one."),
    "interval": (sets.Interval, "Give its lower end first."),
    "halfspace": (sets.HalfSpace, ""),
    "hyperplane": (sets.Hyperplane, "Give a normal that is not 0."),
    "affine": (sets.Affine, "Its equations contradict each other."),
    "simplex": (sets.Simplex, "Give a total of 0 or more."),
    "point": (sets.Point, ""),
    "polyhedron": (sets.Polyhedron, ""),
}
"""Each with what to do if it is empty."""

OTHER_NAMES = {"ln": "log", **INVERSES}

LIBRARY: dict[str, Sequence[str]] = {
    **dict.fromkeys(("floor", "ceil", "round", "log10", "cbrt", "erf", "gammafn", "not"), ("v",)),
    **dict.fromkeys(("sinh", "cosh", "tanh", *INVERSES.values()), ("v",)),
    **dict.fromkeys(OTHER_NAMES, ("v",)),
    **dict.fromkeys(("mean", "prod", "diff", "argmin", "argmax"), ("v",)),
    "grad": ("g", "x"),
    "randi": ("N",),
    "mod": ("a", "b"),
    "clip": ("v", "lower", "upper"),
    "soft": ("v", "threshold"),
    **dict.fromkeys(("sum", "cumsum", "flip", "length", "integral", "diag"), ("v",)),
    **dict.fromkeys(("zeros", "ones", "eye"), ("m",)),
    "solve": ("M", "v"),
    "expm": ("M",),
    **{
        name: [argument for argument in inspect.signature(kind).parameters if argument != "origin"]
        for name, (kind, _) in _SETS.items()
    },
    "project": ("onto", "v"),
}
"""The names of each one's arguments."""


def check_count(name: str, parameters: Sequence[str], given: int) -> None:
    if given != len(parameters):
        wanted = f"{len(parameters)} argument{'s' * (len(parameters) != 1)}"
        raise InputError(
            f"{name} takes {wanted}, not {given}. Write {name}({', '.join(parameters)})."
        )


# Vectors


def clip(ledger: Ledger, *args: Expr) -> Expr:
    v, lower, upper = alike(args)
    doubt = ledger.require(
        sets.everywhere(lower <= upper), "clip has its lower bound above its upper one. Swap them."
    )
    return spoiled(vectors.clip(v, lower, upper), doubt)


def soft(ledger: Ledger, *args: Expr) -> Expr:
    v, threshold = alike(args)
    doubt = ledger.require(
        sets.everywhere(threshold >= 0), "the threshold of soft is negative. Give 0 or more."
    )
    return spoiled(v - vectors.clip(v, -threshold, threshold), doubt)


def integral(ledger: Ledger, v: Expr) -> Expr:
    space = ledger.space
    if space.weights(v.axis or space.length) is None:
        fix = "Use" if space.interval else 'Set space = "L2[0,1]" in [problem], or use'
        raise InputError(f"integral needs a function. {fix} sum(v).")
    return graph.total(space.weighted(graph.fill(v, space.length)))


def mean(ledger: Ledger, v: Expr) -> Expr:
    """Of a function, over its interval."""
    space = ledger.space
    if space.interval and v.axis == space.length:
        return integral(ledger, v) / (space.interval[1] - space.interval[0])
    return graph.total(v) / (v.axis or 1)


def place_of_extreme(_: Ledger, op: str, v: Expr) -> Expr:
    """The first; NaN if a component is."""
    signed = v if op == "argmax" else -v
    peak, numbers = graph.largest(signed), vectors.numbering(v.axis or 1)
    first = -graph.largest(graph.where(signed == peak, -numbers, -math.inf))
    return graph.where(peak == peak, first, peak)


def filled(ledger: Ledger, op: str, *sizes: Expr) -> Expr | Matrix:
    """MATLAB's zeros(m, 1) is a vector."""
    number = float(op == "ones")
    rows, *columns = (vectors.checked_length(ledger.whole(size)) for size in sizes)
    if columns in ([], [1]):
        return graph.fill(number, rows)
    if ledger.space.weights(columns[0]) is not None:
        raise InputError(f"{op}(m, k) is no kernel. Write {op}(m)*{op}(k)'.")
    return matrices.constant(number, rows, columns[0])


def diff(v: Expr) -> Expr:
    if (length := v.axis or 1) == 1:
        raise InputError("diff needs two components or more, and is no derivative.")
    return vectors.sliced(v, 2, 1, length) - vectors.sliced(v, 1, 1, length - 1)


def p_norm(ledger: Ledger, v: Expr, order: Expr) -> Expr:
    """Scaled by the largest component, so that no power overflows, and p may be infinite."""
    p = scalar(order)
    doubt = ledger.require(p > 0, "the order of a norm must be above 0. Give one such as 1.5.")
    peak = graph.largest(abs(v))
    is_ordinary = (peak > 0) * graph.is_finite(peak)
    found = peak * ledger.space.inner((abs(v) / peak) ** p, ONE) ** (1 / p)
    return spoiled(graph.where(is_ordinary, found, peak), doubt)


def flip(ledger: Ledger, v: Expr) -> Expr:
    if ledger.space.graded and ledger.space.weights(v.axis) is not None:
        raise InputError(
            "flip does not reflect a function, whose nodes are not symmetric. Use it on vectors "
            "only."
        )
    return vectors.sliced(v, v.axis or 1, -1, 1)


# Matrices


def inverse(ledger: Ledger, a: Matrix) -> Matrix:
    result = matrices.inverse(a)
    if graph.is_steady(result.node):
        solved = result.times(ONE)
        ledger.require(
            graph.is_finite(solved),
            "the matrix is singular. Check it, or add a multiple of eye(…).",
        )
    return result


def solve(ledger: Ledger, a: Matrix, right: Expr | Matrix) -> Value:
    inverted = inverse(ledger, a)
    if isinstance(right, Matrix):
        return matrices.multiplied(inverted, right)
    return inverted.times(right)


# Sets


def convex_set(ledger: Ledger, name: str, *args: Expr | Matrix) -> sets.ConvexSet:
    kind, fix = _SETS[name]
    arguments = (arg if isinstance(arg, Matrix) else _shared(simplest(arg)) for arg in args)
    made = kind(*arguments)  # type: ignore[arg-type]
    doubt = ledger.require(made.has_points(ledger.space), f"this {name}(…) is empty. {fix}")
    return made if doubt is ZERO else made.translated(doubt)


def _shared(value: Expr) -> Expr:
    """A function of t alone, such as a ball's centre, is kept once and not for each run."""
    if value.axis and value.args and not (value.symbols or is_arithmetic(value)):
        return vectors.held(value)
    return value


def projection(ledger: Ledger, onto: sets.ConvexSet, point: Expr) -> Expr:
    length = point.axis or onto.length or ledger.space.length
    if onto.length not in (None, length):
        raise InputError(
            f"the set is of vectors of {onto.length:,} components, and this one has {length:,}."
        )
    if not isinstance(onto, sets.Box | sets.Ball | sets.Point):  # the same in any norm
        ledger.space.require_inner_product(length, "this projection")
    if onto.may_be_empty and graph.is_steady(*onto.nodes):
        found = onto.project(graph.fill(0, length), ledger.space)
        found = found if found.symbols else vectors.held(found)
        ledger.require(graph.is_finite(found), "this set is empty. Check its inequalities.")
    point = graph.fill(point, length)
    nearest = onto.project(point, ledger.space)
    if onto.may_be_empty and not graph.is_steady(*onto.nodes):
        ledger.may_fail(nearest, onto.proves_empty(point, ledger.space), Cause.EMPTY_SET)
    if gap := onto.gap(point, ledger.space):
        ledger.gaps[point - nearest] = ledger.gaps[gap.vector] = gap
    return nearest
