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


Part = sets.Basic | Faces


def projection(item: Expr) -> Expr:
    (outline,), (v, weights, *arguments) = item.value.constants, item.args
    length = v.axis or 1
    space = Space(length, (0, 1) if weights.op == "data" else None)  # for its inner product alone
    parts: list[Part] = []
    remaining, heights, careful = iter(arguments), iter(item.value.sizes), [v, weights]
    shapes: list[int] = []
    for kind, count in outline:
        *own, origin = (next(remaining) for _ in range(count + 1))
        if kind in _CLOSED_FORMS:
            parts.append(_CLOSED_FORMS[kind](*own, origin=origin))
        elif kind in ("polyhedron", "affine"):
            rows = next(heights)
            normals = entries(view_of(own[0], rows, length))
            parts.append(Faces(normals, graph.fill(own[1], rows), origin, kind == "affine"))
            if not graph.is_steady(own[0]):
                own[0] = normals
                shapes.append(len(careful) - 2)
        else:
            raise Unsupported
        careful += [*own, origin]
    routine = Helper(_carefully, (outline, tuple(shapes)))
    return unless_in_doubt(_nearest(parts, space, v), routine.on(*careful, axis=length))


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
    nearest = _by_active_set([faces for part in parts for faces in _faces(part, space)], v, space)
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
        case sets.Hyperplane(normal, offset):
            normal = space.weighted(graph.fill(normal, length))
            yield Faces(normal, graph.fill(offset, 1), part.origin, part.kind == "hyperplane")
        case sets.Simplex(total):
            yield from _faces(_orthant(part), space)
            yield from _faces(sets.Hyperplane(graph.ONE, total, origin=part.origin), space)
        case sets.Point(point):
            yield from _faces(sets.Box(point, point, origin=part.origin), space)
        case sets.Box(lower, upper):
            if length * length > _MOST_ENTRIES:
                raise Unsupported
            for sign, bound in ((-1, lower), (1, upper)):
                if not (bound.op == "constant" and sign * bound.value == math.inf):
                    normals = vectors.held(sign * identity(length))
                    yield Faces(normals, graph.fill(sign * bound, length), part.origin)


def _by_active_set(every: list[Faces], v: Expr, space: Space) -> Expr:
    """In Euclidean coordinates, which are a function's values times the roots of the weights."""
    normals, bounds, length = [], [], space.length
    for faces in every:
        moved = faces.bounds
        if faces.origin is not ZERO:
            moved += faces.origin * _row_sums(faces.normals, v)
        normals += [faces.normals, -faces.normals][: 1 + faces.are_equations]
        bounds += [moved, -moved][: 1 + faces.are_equations]
    if not normals:
        return v
    all_normals, all_bounds, point = vectors.join(normals), vectors.join(bounds), v
    if (weights := space.weights(length)) is not None:
        point = v * graph.sqrt(weights)
        all_normals *= in_each_row(1 / graph.sqrt(weights), all_bounds.axis or 1)
    size = Space(length).norm(point)
    nearest = graph.node("nearest", point, all_normals, all_bounds, size, axis=length)
    is_near = size < _FAR * (1 + graph.largest(abs(nearest)))
    is_sound = graph.both(is_near, graph.largest(-all_bounds) < math.inf)
    return graph.where(is_sound, nearest if weights is None else nearest / graph.sqrt(weights), NAN)


def _row_sums(normals: Expr, v: Expr) -> Expr:
    return product(normals, graph.fill(1, v.axis or 1), v.axis or 1)
