"""For each setting, two values between which the share converged crosses a half."""

from dataclasses import dataclass

import numpy as np

PROBES = 7
_WIDTH = 2e-4  # of a bracket, beside its values: its middle then has three digits
_WIDE = 10  # times; such a bracket is divided on a log scale
_AT_ZERO = 1e-9  # of its first width

NEVER = "under half of the runs converge at every swept value"
ALWAYS = "at least half of the runs converge at every swept value"
SEVERAL = "the share converged crosses a half several times"
UNKNOWN = "some runs failed, or there are none"


@dataclass
class Brackets:
    """Arrays over the settings. Where there is a `reason`, the others mean nothing."""

    low: np.ndarray
    high: np.ndarray
    converges_below: np.ndarray
    reason: np.ndarray
    is_whole: bool

    def __post_init__(self) -> None:
        self._least_width = _AT_ZERO * (self.high - self.low)

    @staticmethod
    def of(values: np.ndarray, shares: np.ndarray, is_whole: bool) -> "Brackets":
        """From ascending values, and the shares converged of the shape (setting, value)."""
        converges = shares >= 0.5
        crosses = converges[:, 1:] != converges[:, :-1]
        count, first = crosses.sum(axis=1), crosses.argmax(axis=1)
        reason = np.select(
            [np.isnan(shares).any(axis=1), count > 1, count == 1, converges[:, 0]],
            [UNKNOWN, SEVERAL, "", ALWAYS],
            NEVER,
        )
        ends = values.astype(float)
        return Brackets(
            ends[first], ends[first + 1], converges[:, 0], reason.astype(object), is_whole
        )

    @property
    def open(self) -> np.ndarray:
        """The settings that need another round."""
        size = np.minimum(abs(self.low), abs(self.high))
        narrow = 1 if self.is_whole else np.maximum(_WIDTH * size, self._least_width)
        return np.flatnonzero((self.reason == "") & (self.high - self.low > narrow))

    def probes(self, settings: np.ndarray) -> np.ndarray:
        """(setting, probe), ascending. Whole ones may repeat."""
        low, high = self.low[settings, None], self.high[settings, None]
        steps = np.arange(1, PROBES + 1) / (PROBES + 1)
        with np.errstate(all="ignore"):
            ratio = high / low
            is_wide = np.isfinite(ratio) & (ratio > 0) & (np.maximum(ratio, 1 / ratio) > _WIDE)
            found = np.where(is_wide, low * ratio**steps, low + (high - low) * steps)
        if self.is_whole:
            return found.round().clip(low + 1, high - 1).astype(int)
        return np.vectorize(lambda value: float(f"{value:.8g}"))(found)

    def narrow(self, settings: np.ndarray, probes: np.ndarray, shares: np.ndarray) -> None:
        """To the span from the first crossing to the last, so that noise near a half does no
        harm.
        """
        values = np.column_stack([self.low[settings], probes, self.high[settings]])
        as_below = (shares >= 0.5) == self.converges_below[settings, None]
        as_below = np.pad(as_below, [(0, 0), (1, 1)], constant_values=[(0, 0), (True, False)])
        first = as_below.argmin(axis=1) - 1
        last = values.shape[1] - as_below[:, ::-1].argmax(axis=1)
        rows = np.arange(len(settings))
        self.low[settings], self.high[settings] = values[rows, first], values[rows, last]
        self.reason[settings[last - first > PROBES - 1]] = SEVERAL
        self.reason[settings[np.isnan(shares).any(axis=1)]] = UNKNOWN

    @property
    def values(self) -> np.ndarray:
        """Of a whole entry, the last value at which half converge."""
        if self.is_whole:
            found = np.where(self.converges_below, self.low, self.high)
        else:
            found = np.where(self.low * self.high <= 0, 0, (self.low + self.high) / 2)
            found = np.array([float(f"{value:.4g}") for value in found])
        return np.where(self.reason == "", found, np.nan)
