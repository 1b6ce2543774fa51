"""Look for points at which a map lacks a property.

Finding them is proof; finding none is only evidence.
"""

from dataclasses import replace

import numpy as np

from fixsweep.engine.batch import Batch
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.graphs.interpreter import Interpreter, of_runs
from fixsweep.language.graphs.operations import Kind
from fixsweep.language.problems.assumptions import Pairs, Property
from fixsweep.theory.properties import IDEMPOTENT, MONOTONE, Sample

_PAIRS = 512
_PYTHON_PAIRS = 64  # a user's operator may be slow
_SAMPLE_VALUES = 2_000_000
_MARGIN = 1e-6  # of the distance between the points
# Of their size; Python may use a solver, or single precision.
_ROUNDING = {False: 1e-12, True: 1e-7}
_CORNERS = 32  # of a circle; they show a rotation that is a tenth of the slope
_WAVES = 4
_BETWEEN_NODES = 0.02  # by which a supremum may exceed the largest value at a node


class Probe:
    """A map of one run's problem: `image`, as a function of `point`.

    `inside` takes a point into its domain.
    """

    def __init__(
        self,
        name: str,
        batch: Batch,
        point: Expr,
        image: Expr,
        inside: Expr | None = None,
        solution: Expr | None = None,
    ) -> None:
        self.name, self.batch, self.point, self.inside = name, batch, point, inside
        self.solution = solution
        recurrence, arrays = batch.program.recurrence, batch.instances[0]
        start = recurrence.start[recurrence.x]
        moving = {"n": graph.ONE, "x": start, "x_prev": start}
        self.image = graph.substitute(
            image, {name: item for name, item in moving.items() if name != point.value}
        )
        nodes = graph.walk([self.image])
        self.in_python = any(
            item.kind is Kind.PYTHON
            for item in graph.within(item for item in nodes if point.value in item.symbols)
        )
        work = batch.program.widest + sum(
            arrays[item.value[0]].size // 50 for item in nodes if item.kind is Kind.MATRIX
        )
        work *= 4 if batch.program.transforms_images else 1  # its many temporaries are all kept
        most = _PYTHON_PAIRS if self.in_python else _PAIRS
        self.count = int(np.clip(_SAMPLE_VALUES // work, 2, most))
        is_function = recurrence.problem.space.weights(point.axis) is not None
        self.weights = arrays["quadrature"][:, None] if is_function else 1.0
        self.waves = None
        """In C[a, b], what the points are made of: noise at each node is no continuous function."""
        if is_function and recurrence.problem.space.is_continuous:
            t = arrays["t"]
            self.waves = np.cos(np.pi * np.outer((t - t[0]) / np.ptp(t), range(_WAVES)))

    def _evaluate(self, root: Expr, points: np.ndarray) -> np.ndarray:
        interpreter = Interpreter(self.batch.instances, np.zeros(points.shape[1], int))
        (found,) = interpreter.evaluate([root], {**self.batch.columns, self.point: points})
        return np.broadcast_to(found, points.shape)

    def _at(self, points: np.ndarray) -> np.ndarray:
        return self._evaluate(self.image, points)

    def _confined(self, points: np.ndarray) -> np.ndarray:
        return points if self.inside is None else self._evaluate(self.inside, points)

    def _inner(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        return (self.weights * u * v).sum(axis=0)

    def _norm(self, vectors: np.ndarray) -> np.ndarray:
        if self.waves is not None:
            return np.abs(vectors).max(axis=0)
        return np.sqrt(self._inner(vectors, vectors))

    def _noise(self, random: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        if self.waves is None:
            return random.normal(size=shape)
        return self.waves @ random.normal(size=(_WAVES, shape[1]))

    def _centres(self) -> tuple[np.ndarray, float]:
        """The start, its image and the problem's own points; and how far they lie apart."""
        recurrence, arrays = self.batch.program.recurrence, self.batch.instances[0]
        if self.point.axis != recurrence.x.axis:
            return np.zeros((self.point.axis or 1, 1)), 1.0
        single = Interpreter(self.batch.instances, np.zeros(1, int))
        start, shift = single.evaluate(
            [recurrence.start[recurrence.x], recurrence.shift], dict(self.batch.columns)
        )
        landmarks = [
            start,
            self._at(start) if self.name != "F" else start,
            np.zeros_like(start) + shift,
        ]
        landmarks += [
            arrays[name][:64].T + shift for name in ("anchors", "centres") if name in arrays
        ]
        centres = np.nan_to_num(np.concatenate(landmarks, axis=1), posinf=0, neginf=0)
        spread = np.ptp(centres[:, 3:] if centres.shape[1] > 4 else centres, axis=1).max()
        return centres, spread or 1.0

    def sample(self, wanted: Property, rounds: int = 0) -> Sample:
        """At many scales.

        With `rounds`, wider, and with each pair turned toward its worst direction.
        """
        random, count = np.random.default_rng(0), self.count
        with np.errstate(all="ignore"):
            centres, spread = self._centres()
            scale = spread * 10 ** random.uniform(-3, 0.5, count)
            if rounds:  # the start says nothing of where a set's boundary is
                scale[::2] = 10 ** random.uniform(-2, 2, len(scale[::2]))
            shape = (len(centres), count)
            near = of_runs(centres, random.integers(centres.shape[1], size=count))
            x = near + scale * self._noise(random, shape)
            if rounds:  # noise alone has almost no mean in many dimensions
                x[:, 1::3] += (scale * random.normal(size=count))[1::3]
            step = scale * 10 ** random.uniform(-2, 0, count) * self._noise(random, shape)
            x = self._confined(x)
            at_x = self._at(x)
            if wanted is IDEMPOTENT:
                return self._judged(wanted, x, at_x, at_x, self._at(at_x), spread)
            if wanted.pairs is Pairs.WITH_SOLUTION:
                return self._against_solution(wanted, x, at_x, spread)
            if rounds:
                step[:, 1::2] = self._along(step, x if wanted.is_one_sided else x - at_x)[:, 1::2]
            if wanted.pairs in (Pairs.SUZUKI, Pairs.ASCENDING):  # near pairs seldom apply
                step[:, ::3] = (np.roll(x, 1, axis=1) - x)[:, ::3]
            found = []
            for _ in range(rounds + 1):
                y = self._confined(x + step)
                at_y = self._at(y)
                found.append(self._judged(wanted, x, y, at_x, at_y, spread))
                step = self._along(step, self._amplified(wanted, y - x, at_y - at_x))
            worst = max(found, key=lambda sample: sample.excess.max())
            if wanted.pairs is Pairs.CYCLES:
                return self._around(wanted, worst, spread)
            return worst

    def _against_solution(
        self, wanted: Property, x: np.ndarray, at_x: np.ndarray, spread: float
    ) -> Sample:
        y = np.nan * x if self.solution is None else self._evaluate(self.solution, x)
        at_y = self._at(y) if self.solution is not None else y
        is_fixed = self._norm(at_y - y) <= _MARGIN * (self._norm(y) + spread)
        return self._judged(wanted, x, y, at_x, np.where(is_fixed, at_y, np.nan), spread)

    def _around(self, wanted: Property, pairs: Sample, spread: float) -> Sample:
        """Both ways round the circle through x and y, in the plane in which the map turns."""
        if pairs.violated.any():
            return replace(pairs, wanted=MONOTONE)
        radius, turned = (pairs.x - pairs.y) / 2, self._at(pairs.x) - self._at(pairs.y)
        across = turned - radius * self._inner(turned, radius) / self._inner(radius, radius)
        across = self._along(radius, across)
        angles = np.linspace(0, 2 * np.pi, _CORNERS, endpoint=False)
        corners = [
            self._confined(pairs.y + (1 + np.cos(at)) * radius + np.sin(at) * across)
            for at in angles
        ]
        images = list(map(self._at, corners))
        sums = [
            sum(
                self._inner(images[k], corners[k] - corners[(k + way) % _CORNERS])
                for k in range(_CORNERS)
            )
            for way in (1, -1)
        ]
        least, size = np.array(sums).min(axis=0), np.max(list(map(self._norm, images)), axis=0)
        noise = _CORNERS * _ROUNDING[self.in_python] * (size + self._norm(pairs.x) + spread)
        violated = -least > (_MARGIN * self._norm(turned) + noise) * pairs.distances
        return replace(pairs, ratios=least / pairs.distances**2, violated=violated)

    def _along(self, step: np.ndarray, direction: np.ndarray) -> np.ndarray:
        turned = direction * self._norm(step) / self._norm(direction)
        return np.where(np.isfinite(turned).all(axis=0), turned, step)

    def _amplified(self, wanted: Property, apart: np.ndarray, moved: np.ndarray) -> np.ndarray:
        """A step of the power method: few random directions are bad ones, in many dimensions."""
        if wanted.is_one_sided:
            beyond = moved - wanted.low * apart
            return apart - beyond * self._norm(apart) / self._norm(beyond) / 2
        return moved if wanted.is_of_norms else (wanted.low + wanted.high) * apart - 2 * moved

    def _judged(
        self,
        wanted: Property,
        x: np.ndarray,
        y: np.ndarray,
        at_x: np.ndarray,
        at_y: np.ndarray,
        spread: float,
    ) -> Sample:
        """Rounding alone must never count as proof."""
        apart, moved = self._norm(x - y), self._norm(at_x - at_y)
        along = self._inner(at_x - at_y, x - y)
        noise = _ROUNDING[self.in_python] * (self._norm(x) + self._norm(at_x) + spread)
        low, high = wanted.low, wanted.high
        if wanted.pairs is Pairs.ASCENDING:
            slack = (_MARGIN * (self._norm(at_x) + self._norm(at_y)) + noise) * apart
            along = np.where(self._inner(at_y, x - y) > slack, self._inner(at_x, x - y), np.nan)
            ratios, violated = along / apart**2, -along > slack
        elif wanted.is_one_sided:
            ratios = along / apart**2
            violated = low * apart**2 - along > (_MARGIN * moved + noise) * apart
        elif not wanted.is_of_norms:
            ratios, scale = ((low + high) * along - moved**2) / apart**2, high * apart
            slack = (_MARGIN * scale + 3 * noise * max(high, 1)) * np.maximum(scale, moved)
            violated = (low * high - ratios) * apart**2 > slack
        else:
            margin = (_MARGIN if self.waves is None else _BETWEEN_NODES) * (high or 1)
            ratios = moved / apart
            violated = moved - high * apart > margin * apart + noise * max(high, 1)
            if wanted.pairs is Pairs.SUZUKI:
                ratios = np.where(self._norm(x - at_x) / 2 < (1 - margin) * apart, ratios, np.nan)
        return Sample(
            self.name, wanted, x, y, apart, ratios, violated & np.isfinite(ratios) & (apart > noise)
        )
