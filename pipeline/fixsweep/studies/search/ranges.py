"""What a search may try for one entry, as a function of a position from 0 to 1."""

import math
from dataclasses import dataclass

import numpy as np

_WIDE = 100  # times
_DIGITS = 4


@dataclass(frozen=True)
class Choice:
    """One of `count` things without an order, by its number."""

    count: int

    @property
    def every(self) -> range:
        return range(self.count)

    def at(self, position: float) -> int:
        return min(int(position * self.count), self.count - 1)


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    is_whole: bool = False
    offset: float | None = None
    """For a log scale: what is added first, so that the range may begin at 0."""

    @staticmethod
    def of(swept: np.ndarray) -> "Range":
        """From the least to the greatest of these."""
        low, high, offset = swept.min().item(), swept.max().item(), None
        if low > 0 and high >= _WIDE * low:
            offset = 0
        elif low == 0 and len(swept) > 2 and high >= 10 * np.median(swept):  # as in 0, 0.001, … 1
            offset = swept[swept > 0].min().item()
        return Range(low, high, swept.dtype.kind == "i", offset)

    @property
    def count(self) -> float:
        return self.high - self.low + 1 if self.is_whole else math.inf

    @property
    def every(self) -> range:
        """Of a whole one."""
        return range(int(self.low), int(self.high) + 1)

    def at(self, position: float) -> float:
        """With few digits, since it goes into a sweep file."""
        low, high = map(self._scaled, self._ends)
        value = low + position * (high - low)
        value = value if self.offset is None else math.exp(value) - self.offset
        if self.is_whole:
            return int(min(max(round(value), self.low), self.high))
        width = self.high - self.low if self.offset is None else value + self.offset
        value = round(value, _DIGITS - math.ceil(math.log10(width)))
        value = {0: self.low, 1: self.high}.get(position, value)  # type: ignore[call-overload]
        return float(min(max(value, self.low), self.high))

    def position(self, value: float) -> float:
        low, high = map(self._scaled, (self.low, self.high))
        return (self._scaled(value) - low) / (high - low)

    @property
    def _ends(self) -> tuple[float, float]:
        """The first and last whole numbers get as much room as the others."""
        return self.low - 0.5 * self.is_whole, self.high + 0.5 * self.is_whole

    def _scaled(self, value: float) -> float:
        return value if self.offset is None else math.log(value + self.offset)
