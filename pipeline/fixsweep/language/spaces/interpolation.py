"""A function between its nodes, as matrices that act on its values there."""

import numpy as np

from fixsweep.language.graphs.frozen import frozen_as
from fixsweep.language.spaces.space import Space, gauss_legendre, grading

ROUNDING = 1e-12
"""Of the interval's length: a point may lie that far outside."""
_ROWS_AT_ONCE = 4096


@frozen_as("interpolation")
def interpolation(space: Space, points: np.ndarray) -> np.ndarray:
    """A row for each point, which is NaN outside the interval."""
    assert space.interval is not None
    start, end = space.interval
    shares = (np.atleast_1d(points) - start) / (end - start)
    is_inside = np.abs(shares - 0.5) <= 0.5 + ROUNDING
    shares = np.where(is_inside, shares, 0).clip(0, 1)
    rows = _linear(space.length, shares) if space.is_even else _polynomial(space, shares)
    rows[~is_inside] = np.nan
    return rows


def _linear(length: int, shares: np.ndarray) -> np.ndarray:
    places = shares * (length - 1)
    nearest = places.round()
    places = np.where(np.abs(places - nearest) < ROUNDING * length, nearest, places)
    return (1 - np.abs(places[:, None] - np.arange(length))).clip(0, None)


def _polynomial(space: Space, shares: np.ndarray) -> np.ndarray:
    """By the barycentric formula, in the variable in which the nodes are Gauss's."""
    nodes, weights = gauss_legendre(space.length, space.graded)
    signed = (-1.0) ** np.arange(space.length) * np.sqrt((1 - nodes**2) * weights)
    low, width = np.full(len(shares), -1.0), 2.0
    for _ in range(54):  # the grading is undone by halving
        width /= 2
        low += width * (grading(low + width, space.is_crowded)[0] <= 2 * shares)
    gaps = low[:, None] - nodes
    terms = signed / np.where(gaps == 0, 1e-200, gaps)
    return terms / terms.sum(axis=1, keepdims=True)


def space_with(nodes: np.ndarray) -> Space | None:
    """The space that has these nodes, which is all that a store says of it."""
    for graded, is_even in ((True, True), (True, False), (False, False)):
        unit = Space(len(nodes), (0.0, 1.0), graded, is_even=is_even).arrays()["t"]
        width = (nodes[-1] - nodes[0]) / (unit[-1] - unit[0])
        start = nodes[0] - width * unit[0]
        if np.allclose(start + width * unit, nodes, rtol=0, atol=1e-9 * width):
            return Space(len(nodes), (start, start + width), graded, is_even=is_even)
    return None


@frozen_as("integral_operator")
def integral_operator(
    space: Space, terms: int, points: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """From a function's values to Σ weight·value at the points, for each t.

    Both are tables of `terms` parts, and each part is one number or one for each t.
    """
    points, weights = points.reshape(terms, -1), weights.reshape(terms, -1)
    if points.shape[1] == 1:
        is_node = np.array_equal(points[:, 0], space.arrays()["t"])
        return weights.T.copy() if is_node else weights.T @ interpolation(space, points[:, 0])
    matrix = np.zeros((points.shape[1], space.length))
    together = max(_ROWS_AT_ONCE // terms, 1)
    for first in range(0, len(matrix), together):
        part = slice(first, first + together)
        rows = interpolation(space, points[:, part].T.ravel()).reshape(-1, terms, space.length)
        matrix[part] = np.matmul(weights[:, part].T[:, None, :], rows)[:, 0]
    return matrix
