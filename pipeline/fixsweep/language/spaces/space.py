"""Rⁿ; or L²[a, b] or C[a, b], by a function's values at nodes."""

from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np

from fixsweep.errors import InputError
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.frozen import frozen_as, frozen_text
from fixsweep.language.graphs.graph import Expr, Operand
from fixsweep.language.spaces import rescue

_FEWEST_GRADED = 32


@dataclass(frozen=True)
class Space:
    """Where x lives. In L², a vector as long as x is a function; any other is Euclidean."""

    length: int
    interval: tuple[float, float] | None = None
    graded: bool = True
    is_continuous: bool = False
    """C[a, b], whose norm is the supremum."""
    is_even: bool = False
    """Whether its nodes are evenly spaced, for the trapezoid rule."""

    is_abstract: ClassVar[bool] = False
    """Whether its vectors are unknown, as those of the worst case are."""

    @property
    def frozen_text(self) -> str:
        return (
            f"Space(length={frozen_text(self.length)}, interval={frozen_text(self.interval)}, "
            f"graded={self.graded}{', continuous' * self.is_continuous}{', even' * self.is_even})"
        )

    @property
    def is_crowded(self) -> bool:
        return self.graded and self.length >= _FEWEST_GRADED

    def require_inner_product(self, axis: int | None, what: str) -> None:
        if self.is_continuous and axis == self.length:
            raise InputError(
                f'{what} needs an inner product, and C[a,b] has none. Set space = "L2[a,b]".'
            )

    @property
    def nodes(self) -> Expr | None:
        return graph.node("data", value="t", axis=self.length) if self.interval else None

    def weights(self, axis: int | None) -> Expr | None:
        """Of the inner product of vectors along this axis; None if it is Euclidean."""
        is_function = self.interval and axis == self.length
        return graph.node("data", value="quadrature", axis=axis) if is_function else None

    def weighted(self, vector: Expr) -> Expr:
        weights = self.weights(vector.axis)
        return vector if weights is None else weights * vector

    def inner(self, u: Operand, v: Operand) -> Expr:
        return graph.total(self.weighted(graph.elementwise("mul", u, v)))

    def norm(self, vector: Expr) -> Expr:
        if self.is_continuous and vector.axis == self.length:
            return graph.largest(abs(vector))
        return rescue.norm(vector, self.inner(vector, vector), self.weights(vector.axis))

    def arrays(self) -> dict[str, np.ndarray]:
        if self.interval is None:
            return {}
        if self.is_even:
            t, spacing = np.linspace(*self.interval, self.length, retstep=True)
            return {"t": t, "quadrature": spacing * np.r_[0.5, np.ones(self.length - 2), 0.5]}
        start, end = self.interval
        points, weights = gauss_legendre(self.length, self.graded)
        place, stretch = grading(points, self.is_crowded)
        half = (end - start) / 2
        # Rounding must not put a node on an end, where log(t - a) is infinite.
        t = np.clip(start + half * place, np.nextafter(start, end), np.nextafter(end, start))
        return {"t": t, "quadrature": half * weights * stretch}

    @frozen_as("integration_matrix")
    def integration_matrix(self) -> np.ndarray:
        """From the values of x to those of its integral from the start, through the interpolating
        polynomial.
        """
        assert self.interval is not None
        if self.is_even:
            below = np.tri(self.length) - np.eye(self.length) / 2
            below[:, 0] -= 0.5
            return below * (self.interval[1] - self.interval[0]) / (self.length - 1)
        points, _ = gauss_legendre(self.length, self.graded)
        legendre = np.polynomial.legendre.legvander(points, self.length)
        # (2k + 1)·∫P_k = P_(k+1) − P_(k−1), and the coefficient of P_k is (2k + 1)/2·Σ w·x·P_k.
        integrals = legendre[:, 1:] - np.column_stack([-np.ones(self.length), legendre[:, :-2]])
        return integrals @ (legendre[:, :-1].T * self.arrays()["quadrature"]) / 2


@lru_cache(maxsize=8)
def gauss_legendre(count: int, graded: bool) -> tuple[np.ndarray, np.ndarray]:
    if not graded:  # Example 3.1's stores are known by the last bits of these
        return np.polynomial.legendre.leggauss(count)
    from scipy.special import roots_legendre

    return roots_legendre(count)


def grading(points: np.ndarray, is_crowded: bool) -> tuple[np.ndarray, np.ndarray | float]:
    """A map of [−1, 1] onto [0, 2], and its derivative.

    Crowding the ends lets log t and 1/∛t be integrated well.
    """
    if not is_crowded:
        return points + 1, 1.0
    s = (points + 1) / 2
    return 2 * s**3 * (4 - 3 * s), 12 * s**2 * (1 - s)
