"""The projection on an intersection, as `language/spaces/polyhedra.py` defines it."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from fixsweep.engine.lowering import multipliers
from fixsweep.engine.lowering.callbacks import Helper, Unsupported, unless_in_doubt
from fixsweep.engine.lowering.entries import entries, identity, in_each_row, product, view_of
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import NAN, ZERO, Expr
from fixsweep.language.graphs.interpreter import constant_value, is_arithmetic
from fixsweep.language.spaces import polyhedra, sets, vectors
from fixsweep.language.spaces.space import Space

_MOST_ENTRIES = 4_000_000  # of all the normals
_FAR = 2.0**16  # from its projection, which then inherits too much of a point's rounding
_CLOSED_FORMS: dict[str, type[sets.Basic]] = {
    kind.kind: kind
    for kind in (sets.Ball, sets.Box, sets.Point, sets.Simplex, sets.HalfSpace, sets.Hyperplane)
}


class Faces(NamedTuple):
    """normals·x ≤ bounds, for x measured from the origin; or equations."""

    normals: Expr
    bounds: Expr
    origin: Expr
    are_equations: bool = False


class Cuts(NamedTuple):
    """Those that a shrinking set has gathered, by their number."""

    number: Expr


Part = sets.Basic | Faces | Cuts


def _parts(routine: Expr, arguments: Sequence[Expr], length: int) -> Iterator[tuple[int, Part]]:
    """Each with the place of its first argument."""
    (outline,), heights, place = routine.value.constants, iter(routine.value.sizes), 0
    for kind, count in outline:
        *own, origin = arguments[place : place + count + 1]
        if kind in _CLOSED_FORMS:
            yield place, _CLOSED_FORMS[kind](*own, origin=origin)
        elif kind in ("polyhedron", "affine"):
            rows = next(heights)
            normals = entries(view_of(own[0], rows, length))
            yield place, Faces(normals, graph.fill(own[1], rows), origin, kind == "affine")
        elif kind == "cuts" and origin is ZERO:
            yield place, Cuts(*own)
        else:
            raise Unsupported
        place += count + 1


def _space_of(weights: Expr) -> Space:
    """For its inner product alone."""
    return Space(weights.axis or 1, (0, 1) if weights.op == "data" else None)


def projection(item: Expr) -> Expr:
    v, weights, *arguments = item.args
    parts = dict(_parts(item, arguments, v.axis or 1))
    by_entries, cuts_at = [], None
    for place, part in parts.items():
        if isinstance(part, Faces) and not graph.is_steady(arguments[place]):
            arguments[place] = part.normals
            by_entries.append(place)
        elif isinstance(part, Cuts):
            cuts_at = 2 + place
    routine = Helper(_carefully, (*item.value.constants, tuple(by_entries)))
    careful = routine.on(v, weights, *arguments, axis=v.axis or 1)
    return unless_in_doubt(_nearest([*parts.values()], _space_of(weights), v), careful, cuts_at)


def appended(gathering: Expr, state: Expr) -> Expr:
    """The number of a shrinking set's cuts after an update, which also keeps the new ones."""
    weights, *arguments = gathering.args
    space = _space_of(weights)
    parts = [part for _, part in _parts(gathering, arguments, space.length)]
    earlier = [part.number for part in parts if isinstance(part, Cuts)]
    if len(earlier) != 1 or earlier[0] is not state:
        raise Unsupported
    if any(isinstance(part, sets.Ball) for part in parts):
        raise Unsupported
    normals, bounds = _inequalities(parts, space)
    return graph.node("appended", state, normals, bounds, value=bounds.axis)


def _carefully(
    outline: polyhedra.Outline,
    by_entries: tuple[int, ...],
    point: np.ndarray,
    weights: np.ndarray,
    *given: np.ndarray,
) -> np.ndarray:
    arguments = (
        value.reshape(-1, len(point)) if place in by_entries else value
        for place, value in enumerate(given)
    )
    return polyhedra.projection(outline, point, weights, *arguments)


def _nearest(parts: Sequence[Part], space: Space, v: Expr) -> Expr:
    simple = [part for part in parts if isinstance(part, sets.Basic)]
    if len(parts) == 1 and simple:
        return simple[0].project(v, space)

    def without(part: Part) -> multipliers.Projection:
        return partial(_nearest, [other for other in parts if other is not part], space)

    for part in simple:
        if isinstance(part, sets.Ball):
            return multipliers.in_ball(part, without(part), v, space)
    for part in simple if len(parts) == len(simple) == 2 else ():
        if isinstance(part, sets.Hyperplane):
            return multipliers.in_plane(part, without(part), v, space)
    nearest = _by_active_set(parts, v, space)
    for part in simple:  # so that no rounding leaves a component below 0
        if isinstance(part, sets.Box | sets.Simplex):
            box = part if isinstance(part, sets.Box) else _orthant(part)
            nearest = box.project(nearest, space)
    return nearest


def _orthant(simplex: sets.Simplex) -> sets.Box:
    return sets.Box(ZERO, graph.as_expr(math.inf), origin=simplex.origin)


def _faces(part: Part, space: Space) -> Iterator[Faces]:
    length = space.length
    match part:
        case Faces():
            yield part
        case sets.Hyperplane(normal):
            _, plane = part.rescaled(graph.fill(0, length))
            offset, is_equation = plane.offset, part.kind == "hyperplane"
            if not is_equation:  # without a normal, it is the whole space
                offset = graph.where(sets.everywhere(normal == 0), 0, offset)
            weighted = space.weighted(graph.fill(plane.normal, length))
            yield Faces(weighted, graph.fill(offset, 1), part.origin, is_equation)
        case sets.Simplex(total):
            yield from _faces(_orthant(part), space)
            yield from _faces(sets.Hyperplane(graph.ONE, total, origin=part.origin), space)
        case sets.Point(point):
            yield from _faces(sets.Box(point, point, origin=part.origin), space)
        case sets.Box(lower, upper):
            for sign, bound in ((-1, lower), (1, upper)):
                if not _is_infinite(bound, sign):
                    if length * length > _MOST_ENTRIES:
                        raise Unsupported
                    normals = vectors.held(sign * identity(length))
                    yield Faces(normals, graph.fill(sign * bound, length), part.origin)


def _is_infinite(bound: Expr, sign: int) -> bool:
    return is_arithmetic(bound) and bool((sign * constant_value(bound) == math.inf).all())


def _inequalities(parts: Sequence[Part], space: Space) -> tuple[Expr, Expr]:
    """Normals and bounds, but for the cuts; 0·x ≤ 0 if there are none.

    They are in Euclidean coordinates, which are a function's values times the roots of the weights.
    """
    normals, bounds, length = [], [], space.length
    for faces in (faces for part in parts for faces in _faces(part, space)):
        moved = faces.bounds
        if faces.origin is not ZERO:
            moved += faces.origin * product(faces.normals, graph.fill(1, length), length)
        normals += [faces.normals, -faces.normals][: 1 + faces.are_equations]
        bounds += [moved, -moved][: 1 + faces.are_equations]
    all_normals = vectors.join(normals or [graph.fill(0, length)])
    all_bounds = vectors.join(bounds or [graph.fill(0, 1)])
    if (weights := space.weights(length)) is not None:
        all_normals *= in_each_row(1 / graph.sqrt(weights), all_bounds.axis or 1)
    return all_normals, all_bounds


def _by_active_set(parts: Sequence[Part], v: Expr, space: Space) -> Expr:
    length, weights = space.length, space.weights(space.length)
    point = v if weights is None else v * graph.sqrt(weights)
    size = Space(length).norm(point)
    cuts = [part.number for part in parts if isinstance(part, Cuts)]
    nearest = graph.node("nearest", point, size, *_inequalities(parts, space), *cuts, axis=length)
    is_near = size < _FAR * (1 + graph.largest(abs(nearest)))
    return graph.where(is_near, nearest if weights is None else nearest / graph.sqrt(weights), NAN)
