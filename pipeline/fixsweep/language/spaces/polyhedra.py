"""The nearest point in an intersection of half-spaces and balls, for one run.

Here vectors are Euclidean: a function's values come multiplied by the roots of the quadrature's
weights.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from fixsweep.language.graphs.frozen import frozen_as
from fixsweep.language.spaces.linear_algebra import DenseOrSparse, check_entries, dense

_ROUNDING = 8 * np.finfo(float).eps
_FEASIBLE = 1e-9  # relative to the sizes of the point and the bounds


class Inequalities(NamedTuple):
    """normals·x ≤ bounds."""

    normals: np.ndarray
    bounds: np.ndarray


class Ball(NamedTuple):
    centre: np.ndarray
    radius: float


Constraint = Inequalities | Ball


def _both_ways(normals: np.ndarray, bounds: np.ndarray) -> list[Constraint]:
    return [Inequalities(normals, bounds), Inequalities(-normals, -bounds)]


def _half_space(root: np.ndarray, normal: Any, bound: float) -> list[Constraint]:
    return [Inequalities((root * normal)[None], np.array([bound]))] if np.any(normal) else []


def _box(
    root: np.ndarray, lower: np.ndarray | float, upper: np.ndarray | float
) -> list[Constraint]:
    check_entries(2 * len(root), len(root))
    sides: list[Constraint] = []
    for sign, bound in ((-1, lower), (1, upper)):
        bounds = sign * root * bound
        bounded = np.flatnonzero(bounds != np.inf)
        sides.append(
            Inequalities(sign * (bounded[:, None] == np.arange(len(root))), bounds[bounded])
        )
    return sides


def _polyhedron(root: np.ndarray, matrix: Any, bounds: Any) -> Inequalities:
    return Inequalities(dense(matrix) / root, np.broadcast_to(bounds, matrix.shape[:1]))


CONSTRAINTS: dict[str, Callable[..., Sequence[Constraint]]] = {
    "halfspace": _half_space,
    "hyperplane": lambda root, normal, bound: _both_ways((root * normal)[None], np.array([bound])),
    "box": _box,
    "point": lambda root, point: _box(root, point, point),
    "simplex": lambda root, total: [
        *_box(root, 0, np.inf),
        *_both_ways(root[None], np.array([total])),
    ],
    "polyhedron": lambda *args: [_polyhedron(*args)],
    "affine": lambda *args: _both_ways(*_polyhedron(*args)),
    "ball": lambda root, centre, radius: [Ball(root * centre, radius)],
    "cuts": lambda _, earlier: earlier,
}
"""For each kind of set: from the roots of the weights, and the set's arguments."""

Outline = tuple[tuple[str, int], ...]
"""Each set's kind and number of arguments. Its origin follows them."""


def _constraints(
    outline: Outline, root: np.ndarray, arguments: Sequence[DenseOrSparse]
) -> Iterator[Constraint]:
    remaining = iter(arguments)
    for kind, count in outline:
        *own, origin = (next(remaining) for _ in range(count + 1))
        for item in CONSTRAINTS[kind](root, *own):
            if isinstance(item, Ball):
                yield Ball(item.centre + origin * root, item.radius)
            elif origin:
                yield Inequalities(item.normals, item.bounds + origin * (item.normals @ root))
            else:
                yield item


@frozen_as("gathered")
def gathered(outline: Outline, weights: np.ndarray, *arguments: DenseOrSparse) -> list[Constraint]:
    """The sets' constraints, to carry to the next update."""
    found = list(_constraints(outline, np.sqrt(weights), arguments))
    return [*(item for item in found if isinstance(item, Ball)), _joined(found, len(weights))]


@frozen_as("projection")
def projection(
    outline: Outline, point: np.ndarray, weights: np.ndarray, *arguments: DenseOrSparse
) -> np.ndarray:
    """NaN if the sets do not meet."""
    *others, linear = gathered(outline, weights, *arguments)
    assert isinstance(linear, Inequalities)
    balls = [item for item in others if isinstance(item, Ball)]
    root = np.sqrt(weights)
    return _nearest(root * point, _normalised(linear), balls) / root


def _power_of_two(sizes: Any) -> Any:
    """Dividing by it brings them near 1, and rounds nothing."""
    return np.ldexp(0.5, np.frexp(sizes)[1])


def _norm(vector: np.ndarray) -> float:
    unit = _power_of_two(np.abs(vector).max())
    return float(unit * np.linalg.norm(vector / unit))


def _joined(constraints: Sequence[Constraint], length: int) -> Inequalities:
    linear = [Inequalities(np.zeros((0, length)), np.zeros(0))]
    linear += [item for item in constraints if isinstance(item, Inequalities)]
    return Inequalities(*(np.concatenate(column) for column in zip(*linear, strict=True)))


def _normalised(linear: Inequalities) -> Inequalities:
    units = _power_of_two(np.abs(linear.normals).max(axis=1))
    lengths = units * np.linalg.norm(linear.normals / units[:, None], axis=1)
    binding = (linear.bounds != np.inf) & ~((lengths == 0) & (linear.bounds >= 0))
    return Inequalities(
        linear.normals[binding] / lengths[binding, None], linear.bounds[binding] / lengths[binding]
    )


def _nearest(point: np.ndarray, linear: Inequalities, balls: list[Ball]) -> np.ndarray:
    """A ball's multiplier draws the point toward its centre, so each ball is one
    search along that line.
    """
    if not balls:
        return _nearest_in_polyhedron(point, linear)
    from scipy.optimize import brentq

    (centre, radius), others = balls[0], balls[1:]

    def drawn(share: float) -> np.ndarray:
        return _nearest(point + share * (centre - point), linear, others)

    def excess(share: float) -> float:
        return _norm(drawn(share) - centre) - radius

    if not (outside := excess(0)) > 0:
        return drawn(0) if outside <= 0 else np.nan * point
    if not (gap := excess(1)) < 0:
        return drawn(1) if gap <= _FEASIBLE * (radius + _norm(centre)) else np.nan * point
    return drawn(brentq(excess, 0, 1, xtol=1e-16, disp=False))


def _nearest_in_polyhedron(point: np.ndarray, linear: Inequalities) -> np.ndarray:
    """Only the inequalities that prove to be violated enter the solver."""
    normals, bounds = linear
    if not all(np.isfinite(part).all() for part in (point, normals, bounds)):
        return np.nan * point
    sizes = np.abs(bounds) + _norm(point)
    nearest, working = point, np.zeros(len(bounds), bool)
    while (violated := (normals @ nearest - bounds > _ROUNDING * sizes) & ~working).any():
        working |= violated
        nearest = _least_distance(
            point, normals[working], bounds[working], _ROUNDING * sizes[working]
        )
    slack = _FEASIBLE * (sizes + _norm(nearest))
    return nearest if (normals @ nearest - bounds <= slack).all() else np.nan * point


def _least_distance(
    point: np.ndarray, normals: np.ndarray, bounds: np.ndarray, slack: np.ndarray
) -> np.ndarray:
    """Lawson and Hanson's reduction to non-negative least squares finds the active inequalities.

    The slack keeps the two sides of an equation from contradicting each other by rounding.
    """
    from scipy.optimize import nnls

    excess = normals @ point - bounds - slack
    system = np.vstack([normals.T, excess / excess.max()])
    last_unit = np.eye(1, len(system), len(point))[0]
    try:
        active = nnls(system, last_unit, maxiter=50 * len(excess) + 100)[0] > 0
    except RuntimeError:
        return np.nan * point
    for _ in range(2):  # the second step removes the rounding of the first
        point = (
            point - np.linalg.lstsq(normals[active], normals[active] @ point - bounds[active])[0]
        )
    return point
