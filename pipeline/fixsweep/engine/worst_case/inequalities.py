"""What a class says of points and their images, as inner products that are not negative."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from fixsweep.language.problems.assumptions import Pairs, Property

SAMPLES = 128
_FAR = 1e6  # a half-plane is a disc so many times wider than the class


class Sampled(NamedTuple):
    """A point and an operator's value there, as coefficients, less those at the solution."""

    point: np.ndarray
    value: np.ndarray


class Inequality(NamedTuple):
    """Σ⟨u, v⟩ over its products is at least 0; for a gradient, at least f(xᵢ) − f(xⱼ)."""

    products: Sequence[tuple[np.ndarray, np.ndarray]]
    between: tuple[int, int] | None = None


@dataclass(frozen=True)
class Intersection:
    """The operators that are of several classes at once."""

    classes: Sequence[Property]

    @cached_property
    def _range(self) -> tuple[float, float]:
        return max(item.low for item in self.classes), min(item.high for item in self.classes)

    @cached_property
    def _is_gradient(self) -> bool:
        return any(item.pairs is Pairs.CYCLES for item in self.classes)

    def inequalities(self, samples: Sequence[Sampled]) -> Iterator[Inequality]:
        """The first sample is the solution."""
        classes = self.classes
        if self._is_gradient:
            general = Intersection([it for it in classes if it.pairs is not Pairs.WITH_SOLUTION])
            yield from _of_gradient(samples, *general._range)
            classes = [item for item in classes if item.pairs is Pairs.WITH_SOLUTION]
        for item in classes:
            for a, b in combinations(samples, 2):
                if item.pairs is not Pairs.WITH_SOLUTION or a is samples[0]:
                    apart, moved = a.point - b.point, a.value - b.value
                    upper = apart if item.is_one_sided else item.high * apart - moved
                    yield Inequality([(moved - item.low * apart, upper)])

    @cached_property
    def members(self) -> np.ndarray:
        """Complex numbers z on the edge of those for which x ↦ z·x, in the plane, is a member."""
        low, high = self._range
        high = low + max(abs(low), 1) if math.isinf(high) else high
        if self._is_gradient:
            return np.linspace(low, high, SAMPLES) + 0j
        middle, rays = (low + high) / 2, np.exp(1j * np.linspace(0, np.pi, SAMPLES))
        reach = np.inf if math.isfinite(self._range[1]) else high - middle
        for item in self.classes:
            radius = min(item.high - item.low, _FAR * (high - item.low)) / 2
            off = middle - (item.low + radius)
            across = np.sqrt(np.maximum(radius**2 - (off * rays.imag) ** 2, 0))
            reach = np.minimum(reach, across - off * rays.real)
        return middle + reach * rays


def _of_gradient(samples: Sequence[Sampled], low: float, high: float) -> Iterator[Inequality]:
    """Of f − low·‖x‖²/2, which is convex with a gradient of slope up to high − low."""
    if low == high:  # which leaves only low·x
        return
    for (i, a), (j, b) in permutations(enumerate(samples), 2):
        apart = a.point - b.point
        slope, moved = a.value - low * a.point, a.value - b.value - low * apart
        yield Inequality([(slope, apart), (-moved / (2 * (high - low)), moved)], (i, j))


def of_normal_cone(samples: Sequence[Sampled]) -> Iterator[Inequality]:
    """Of points in a convex set, each with an outward normal in full."""
    for a, b in permutations(samples, 2):
        yield Inequality([(a.value, a.point - b.point)])
