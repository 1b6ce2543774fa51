"""Which settings to try next: a Sobol sample, then CMA-ES from the best tries so far.

So few generations would not let CMA-ES learn its scale and shape, so it starts again from those
tries every second generation, and the best two always stay in its population.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count, islice, product

import numpy as np
from cmaes import CMA, get_warm_start_mgd
from scipy.stats import qmc

from fixsweep.studies.search.ranges import Choice, Range

Setting = tuple[float, ...]
"""A value of each range, or the number of a choice."""

_FEWEST = 6  # tries in a generation
_LEADERS, _KEPT = 8, 2
_RESTART = 2  # generations
_NARROWING = 0.01  # of the least spread, from the first try to the last
_EXPLORING = 0.2  # the share of choices that ignore the leaders
_PATIENCE = 200  # draws for one new setting


@dataclass
class Search:
    """The tries of one method. Its caller runs each generation, and ranks all the tries."""

    ranges: Sequence[Range | Choice]
    tries: int
    seed: int
    generations: int = 11
    """After the first."""
    spread: float = 0.1
    """The least at first, as a share of each range."""
    allows: Callable[[Setting], bool] = lambda setting: True
    tried: dict[Setting, np.ndarray] = field(default_factory=dict)
    """In order, each with its position in the unit cube."""

    def __post_init__(self) -> None:
        self._random = np.random.default_rng(self.seed)
        self._is_number = np.array([isinstance(item, Range) for item in self.ranges])
        # The first is the size of two, unless its tries are given.
        share = (self.tries - len(self.tried)) / (self.generations + 2 * (not self.tried))
        self._size = max(_FEWEST, math.ceil(share))
        self._strategy: CMA | None = None

    def first(self) -> list[Setting]:
        """All the settings, if they are no more than the tries."""
        if math.prod(item.count for item in self.ranges) <= self.tries:
            self.tries = 0
            return list(product(*(item.every for item in self.ranges)))
        sobol = qmc.Sobol(len(self.ranges), rng=self._random)
        sample = (sobol.random(1)[0] for _ in count())
        size = max(self.tries - self.generations * self._size, 2 * _FEWEST)
        return self._new(sample, min(size, self.tries))

    def after(self, ranks: np.ndarray) -> list[Setting]:
        """`ranks` are of all the tries so far, the best being lowest. Empty at the end."""
        if (size := min(self._size, self.tries - len(self.tried))) <= 0:
            return []
        points, order = np.array(list(self.tried.values())), np.argsort(ranks, kind="stable")
        if self._is_number.any():
            self._learn(points[:, self._is_number], order)
        return self._new(self._draws(points[order[:_LEADERS]]), size)

    def _learn(self, points: np.ndarray, order: np.ndarray) -> None:
        if self._strategy and self._strategy.generation + 1 < _RESTART:
            latest = len(points) - self._size
            kept = [at for place, at in enumerate(order) if place < _KEPT or at >= latest]
            self._strategy.tell(
                [(points[at], place) for place, at in enumerate(kept[: self._size])]
            )
            return
        leaders = points[order[:_LEADERS]]
        # With their mirror images, the best try is the centre.
        around = [(point, 0.0) for point in (*leaders, *(2 * leaders[0] - leaders))]
        least = self.spread * _NARROWING ** (len(points) / self.tries)
        mean, sigma, shape = get_warm_start_mgd(around, gamma=1, alpha=least)
        seed = int(self._random.integers(2**31))
        self._strategy = CMA(mean, sigma, seed=seed, population_size=self._size, cov=shape)

    def _draws(self, leaders: np.ndarray) -> Iterator[np.ndarray]:
        """They stray further the longer no new setting turns up."""
        known, misses = len(self.tried), 0
        while True:
            misses, known = (misses + 1) * (known == len(self.tried)), len(self.tried)
            anywhere = self._random.random(len(self.ranges))
            point = leaders[self._random.integers(len(leaders))].copy()
            point = np.where(self._random.random(len(point)) < _EXPLORING, anywhere, point)
            if self._strategy:
                point[self._is_number] = self._strategy.ask()
            yield point + min(1, (misses / (_PATIENCE / 2)) ** 3) * (anywhere - point)

    def _new(self, points: Iterator[np.ndarray], size: int) -> list[Setting]:
        found = []
        for point in islice(points, size * _PATIENCE):
            point = point.clip(0, 1)  # so that a bound itself is tried
            setting = tuple(item.at(at) for item, at in zip(self.ranges, point, strict=True))
            if setting not in self.tried and self.allows(setting):
                self.tried[setting] = point
                found.append(setting)
            if len(found) == size:
                return found
        self.tries = len(self.tried)
        return found
