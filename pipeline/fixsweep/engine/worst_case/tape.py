"""One run's calls of its unknown operators, and the largest norm that a vector can have."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from fixsweep.engine.worst_case.inequalities import (
    SAMPLES,
    Inequality,
    Intersection,
    Sampled,
    of_normal_cone,
)
from fixsweep.engine.worst_case.programme import NoBound, largest_norm
from fixsweep.language.problems.assumptions import Property
from fixsweep.language.spaces.abstract import (
    AT_SOLUTION,
    CONSTANT,
    FIRST_CALL,
    LENGTH,
    SOLUTION,
    START,
)

MAX_CALLS = 64
"""On which one norm depends. The time of a programme grows as their fifth power."""
_ROUNDING = 2e-14
_CANCELLATION = 1e-3
_UNIT = np.eye(LENGTH)
_MONOTONE = Intersection([Property.of("monotone")])
_SHUFFLE = np.random.default_rng(0).permutation(SAMPLES)
# The slopes of a resolvent fill this circle; a projection has the two at its ends.
_OF_RESOLVENTS = ((1 + np.exp(1j * np.linspace(0, np.pi, SAMPLES))) / 2)[_SHUFFLE]
_OF_PROJECTIONS = (np.arange(SAMPLES) % 4 > 0) + 0j


class TooLong(NoBound):
    """The horizon is past the limit."""


class NotLinear(NoBound):
    """A number stands where a point belongs."""


class _Call(NamedTuple):
    """Each has one unknown vector of its own."""

    relation: str
    """The operator whose graph has `sample`: F, which stands for T too, J or C."""
    step: float
    argument: np.ndarray
    result: np.ndarray
    sample: Sampled


class Tape:
    """One run's calls so far, each with an unknown vector for its value.

    `language/spaces/abstract.py` calls its public methods by name.
    `is_wanted` says for which n a norm is solved; any other is given as 1.
    """

    def __init__(self, is_wanted: Callable[[int], bool]) -> None:
        self._is_wanted = is_wanted
        self._calls: list[_Call] = []
        self._norms: dict[bytes, float] = {}
        self._in_plane = np.zeros((LENGTH, SAMPLES), complex)
        """Each unknown vector, for some linear operators of the plane."""
        self._sizes = np.ones(LENGTH)
        """A guess at each one's norm in the worst case, by which the programme is scaled."""
        self.calls_by_update: dict[int, int] = {}

    @property
    def updates(self) -> int:
        """Those whose error was within the limit."""
        return max(self.calls_by_update, default=1) - 1

    def begin(self, subject: str, origin: float, *constants: float) -> np.ndarray:
        operator, beside, *kinds = subject.split(" ")
        self._class = Intersection(list(map(Property.of, kinds, constants)))
        is_constrained = bool(operator == "F" and kinds and beside)
        self._force = _UNIT[AT_SOLUTION] * is_constrained
        """What the set or the resolvent has to balance at the solution."""
        self._at_solution = _UNIT[SOLUTION] if operator == "T" else self._force
        self._in_plane[START], self._in_plane[SOLUTION] = 1, origin * 1j
        self._sizes[SOLUTION] = origin
        return _UNIT[SOLUTION] + _UNIT[START]

    def image(self, x: np.ndarray) -> np.ndarray:
        if (known := self._known("F", 0, x)) is not None:
            return known
        point = _cleaned(x - _UNIT[SOLUTION])
        value = self._moved(point, self._class.members)
        return self._noted("F", 0, x, value + self._at_solution, Sampled(point, value))

    def resolvent(self, of: str, v: np.ndarray, step: float) -> np.ndarray:
        if step <= 0:
            return v if step == 0 else np.nan * v
        if (known := self._known(of, step, v)) is not None:
            return known
        force = self._force if of == "F" else -self._force
        apart = _cleaned(v - _UNIT[SOLUTION] - step * force)
        slopes = 1 / (1 + step * self._class.members) if of == "F" else _OF_RESOLVENTS
        point = self._moved(apart, slopes)
        sample = Sampled(point, (apart - point) / step)
        return self._noted(of, step, v, point + _UNIT[SOLUTION], sample)

    def projection(self, v: np.ndarray) -> np.ndarray:
        if (known := self._known("C", 0, v)) is not None:
            return known
        apart = _cleaned(v - _UNIT[SOLUTION])
        point = self._moved(apart, _OF_PROJECTIONS, centre=0)
        return self._noted("C", 0, v, point + _UNIT[SOLUTION], Sampled(point, apart - point))

    def _known(self, relation: str, step: float, argument: np.ndarray) -> np.ndarray | None:
        """Two unknowns for one value would leave the programme no interior."""
        if not np.isfinite(argument).all() or not np.isfinite(step):
            return np.nan * argument
        weights = np.where(self._sizes > 0, self._sizes, 1)
        for call in self._calls:
            if (call.relation, call.step) == (relation, step):
                size = (abs(call.sample.point) * weights).max()
                for other in (call.argument, *[call.result] * (relation == "C")):
                    if (abs(argument - other) * weights).max() <= _ROUNDING * size:
                        return call.result
        return None

    def _moved(
        self, apart: np.ndarray, slopes: np.ndarray, centre: float | None = None
    ) -> np.ndarray:
        """A multiple of `apart`, and a new unknown for the rest.

        With the middle slope as the multiple, a small iterate is no difference of large vectors.
        """
        if (place := FIRST_CALL + len(self._calls)) == LENGTH:
            raise TooLong
        if centre is None:
            choices = np.linspace(slopes.real.min(), slopes.real.max(), 33)
            centre = choices[abs(slopes - choices[:, None]).max(axis=1).argmin()]
        self._in_plane[place] = (slopes - centre) * (apart @ self._in_plane)
        self._sizes[place] = abs(slopes - centre).max() * self._size(apart)
        return centre * apart + _UNIT[place]

    def _size(self, vector: np.ndarray) -> float:
        """Another operator of the class may undo what cancels for the linear ones."""
        least = _CANCELLATION * np.linalg.norm(vector * self._sizes)
        return max(abs(vector @ self._in_plane).max(), least)

    def _noted(
        self, relation: str, step: float, argument: np.ndarray, result: np.ndarray, sample: Sampled
    ) -> np.ndarray:
        self._calls.append(_Call(relation, step, argument.copy(), result, sample))
        return result

    def largest_norm(self, vector: np.ndarray, n: float) -> float:
        if not np.isfinite(vector).all():
            return np.nan
        vector = _cleaned(vector)
        calls = self._needed_for(vector)
        if vector[CONSTANT] or any(call.argument[CONSTANT] for call in calls.values()):
            raise NotLinear
        if len(calls) > MAX_CALLS or n > MAX_CALLS + 1:
            raise TooLong
        self.calls_by_update[int(n)] = len(calls)
        if not self._is_wanted(int(n)):
            return 1.0
        if (key := vector.tobytes()) not in self._norms:
            inequalities = list(self._inequalities(list(calls.values())))
            self._norms[key] = largest_norm(vector, self._size(vector), inequalities, self._sizes)
        return self._norms[key]

    def _needed_for(self, vector: np.ndarray) -> dict[int, _Call]:
        """The others were made for another norm, and must not change this one."""
        reads, needed = vector != 0, {}
        for place, call in reversed(list(enumerate(self._calls, FIRST_CALL))):
            if reads[place]:
                needed[place] = call
                reads |= call.argument != 0
        return needed

    def _inequalities(self, calls: list[_Call]) -> Iterator[Inequality]:
        def samples(relation: str, value: np.ndarray) -> list[Sampled]:
            own = (call.sample for call in calls if call.relation == relation)
            return [Sampled(zero, value), *own]

        zero = np.zeros(LENGTH)
        if self._class.classes:
            yield from self._class.inequalities(samples("F", zero))
        yield from _MONOTONE.inequalities(samples("J", zero))
        yield from of_normal_cone(samples("C", -self._force))


def _cleaned(vector: np.ndarray) -> np.ndarray:
    """Weights that sum to 1 may miss it by rounding, and leave a trace of x* or F(x*)."""
    vector, places = vector.copy(), [SOLUTION, AT_SOLUTION]
    is_trace = abs(vector[places]) < _ROUNDING * max(abs(vector).max(), 1)
    vector[places] = np.where(is_trace, 0, vector[places])
    return vector
