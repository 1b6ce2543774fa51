"""Look for points at which a map lacks a property.

Finding them is proof; finding none is only evidence.
"""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from fixsweep.engine.batch import Batch
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.graphs.interpreter import Interpreter, of_runs
from fixsweep.language.graphs.operations import Kind

_PAIRS = 512
_PYTHON_PAIRS = 64  # a user's operator may be slow
_SAMPLE_VALUES = 2_000_000
_MARGIN = 1e-6  # of the distance between the points
# Of their size; Python may use a solver, or single precision.
_ROUNDING = {False: 1e-12, True: 1e-7}
_SHOWN = 12
_WAVES = 4
_BETWEEN_NODES = 0.02  # by which a supremum may exceed the largest value at a node


class Property(StrEnum):
    NONEXPANSIVE = "nonexpansive"
    FIRM = "firmly nonexpansive"
    IDEMPOTENT = "idempotent"
    MONOTONE = "monotone"


@dataclass(frozen=True)
class Sample:
    """Pairs of points, with the pair last. For idempotence y is the image of x."""

    name: str
    wanted: Property
    x: np.ndarray
    y: np.ndarray
    distances: np.ndarray
    ratios: np.ndarray
    """The left side of `inequality`, in units of its right side; NaN where the map has no value."""
    violated: np.ndarray

    @property
    def bound(self) -> int:
        return int(self.wanted is Property.NONEXPANSIVE)

    @property
    def excess(self) -> np.ndarray:
        sign = -1 if self.wanted in (Property.FIRM, Property.MONOTONE) else 1
        return np.where(self.violated, sign * (self.ratios - self.bound), 0)

    @property
    def worst(self) -> int:
        return int(np.argmax(self.excess))

    @property
    def inequality(self) -> tuple[str, str]:
        at_x, at_y = (
            f"{self.name}{point}" if len(self.name) == 1 else f"{self.name}({point})"
            for point in "xy"
        )
        moved = f"{at_x} − {at_y}"
        return {
            Property.NONEXPANSIVE: (f"‖{moved}‖", "‖x − y‖"),
            Property.FIRM: (f"⟨{moved}, x − y⟩ − ‖{moved}‖²", "‖x − y‖²"),
            Property.IDEMPOTENT: (f"‖{self.name}({at_x}) − {at_x}‖", f"‖{at_x} − x‖"),
            Property.MONOTONE: (f"⟨{moved}, x − y⟩", "‖x − y‖²"),
        }[self.wanted]

    def witness(self) -> str:
        ratio, (left, right) = self.ratios[self.worst], self.inequality
        factor = f"(1 + {ratio - 1:.3g})" if self.bound and ratio < 1.001 else f"{ratio:.6g}"
        x, y = (_point_text(points[:, self.worst]) for points in (self.x, self.y))
        text = f"{left} = {factor}·{right} for x = {x}"
        if self.wanted is Property.IDEMPOTENT:
            return text
        step = (self.y - self.x)[:, self.worst]
        place = int(np.abs(step).argmax())
        hidden = f", which differ most in component {place + 1}, by {step[place]:.3g}"
        return f"{text} and y = {y}" + hidden * (len(step) > _SHOWN and place >= 3)


def _point_text(point: np.ndarray) -> str:
    shown = point if len(point) <= _SHOWN else point[:3]
    return f"({', '.join(f'{value:.10g}' for value in shown)}{', …' * (len(point) > _SHOWN)})"


class Probe:
    """A map of one run's problem: `image`, as a function of `point`.

    `inside` takes a point into its domain.
    """

    def __init__(
        self, name: str, batch: Batch, point: Expr, image: Expr, inside: Expr | None = None
    ) -> None:
        self.name, self.batch, self.point, self.inside = name, batch, point, inside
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
        self.count = int(
            np.clip(_SAMPLE_VALUES // work, 2, _PYTHON_PAIRS if self.in_python else _PAIRS)
        )
        is_function = recurrence.problem.space.weights(point.axis) is not None
        self.weights = arrays["quadrature"][:, None] if is_function else 1.0
        self.waves = None
        """In C[a, b], what the points are made of: noise at each node is no continuous function."""
        if is_function and recurrence.problem.space.is_continuous:
            t = arrays["t"]
            self.waves = np.cos(np.pi * np.outer((t - t[0]) / np.ptp(t), range(_WAVES)))

    def _evaluate(self, root: Expr, points: np.ndarray) -> np.ndarray:
        interpreter = Interpreter(self.batch.instances, np.zeros(points.shape[1], int))
        return np.broadcast_to(
            interpreter.evaluate([root], {**self.batch.columns, self.point: points})[0],
            points.shape,
        )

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
        return centres, np.ptp(
            centres[:, 3:] if centres.shape[1] > 4 else centres, axis=1
        ).max() or 1.0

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
            x = of_runs(
                centres, random.integers(centres.shape[1], size=count)
            ) + scale * self._noise(random, shape)
            if rounds:  # noise alone has almost no mean in many dimensions
                x[:, 1::3] += (scale * random.normal(size=count))[1::3]
            step = scale * 10 ** random.uniform(-2, 0, count) * self._noise(random, shape)
            x = self._confined(x)
            at_x = self._at(x)
            if wanted is Property.IDEMPOTENT:
                return self._judged(wanted, x, at_x, at_x, self._at(at_x), spread)
            if rounds:
                step[:, 1::2] = self._along(step, x if wanted is Property.MONOTONE else x - at_x)[
                    :, 1::2
                ]
            found = []
            for _ in range(rounds + 1):
                y = self._confined(x + step)
                at_y = self._at(y)
                found.append(self._judged(wanted, x, y, at_x, at_y, spread))
                step = self._along(step, self._amplified(wanted, y - x, at_y - at_x))
            return max(found, key=lambda sample: sample.excess.max())

    def _along(self, step: np.ndarray, direction: np.ndarray) -> np.ndarray:
        turned = direction * self._norm(step) / self._norm(direction)
        return np.where(np.isfinite(turned).all(axis=0), turned, step)

    def _amplified(self, wanted: Property, apart: np.ndarray, moved: np.ndarray) -> np.ndarray:
        """A step of the power method: few random directions are bad ones, in many dimensions."""
        if wanted is Property.MONOTONE:
            return apart - moved * self._norm(apart) / self._norm(moved) / 2
        return apart - 2 * moved if wanted is Property.FIRM else moved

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
        if wanted is Property.MONOTONE:
            ratios, violated = along / apart**2, -along > (_MARGIN * moved + noise) * apart
        elif wanted is Property.FIRM:
            ratios = (along - moved**2) / apart**2
            violated = moved**2 - along > (_MARGIN * apart + 3 * noise) * np.maximum(apart, moved)
        else:
            allowed = apart if wanted is Property.NONEXPANSIVE else 0
            margin = _MARGIN if self.waves is None else _BETWEEN_NODES
            ratios, violated = moved / apart, moved - allowed > margin * apart + noise
        return Sample(
            self.name, wanted, x, y, apart, ratios, violated & np.isfinite(ratios) & (apart > noise)
        )
