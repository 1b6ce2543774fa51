"""An axis of each kind, from the values that it shows."""

from collections.abc import Iterable, Sequence

import numpy as np

from fixsweep.views.plots.chart import LARGEST, SMALLEST, Axis

_MOST_COARSE_NAMES, _FINE_TICKS = 100, 5


def log_axis(
    label: str, values: Iterable[np.ndarray], margin: float = 0.04, highest: float = LARGEST
) -> Axis:
    """A logarithmic axis over the positive, finite values.

    Neither back end finds such limits alone.
    """
    joined = np.concatenate([np.ravel(part) for part in values])
    positive = joined[np.isfinite(joined) & (joined > 0)]
    usable = np.log10(positive.clip(SMALLEST, np.clip(highest, SMALLEST, LARGEST)))
    low, high = (usable.min(), usable.max()) if usable.size else (0.0, 0.0)
    room = (high - low) * margin if high > low else 0.5
    return Axis(label, (float(10 ** (low - room)), float(10 ** (high + room))), log=True)


def linear_axis(
    label: str, values: Iterable[np.ndarray], margin: float = 0.04, whole: bool = False
) -> Axis:
    joined = np.concatenate([np.ravel(part) for part in values]).astype(float)
    usable = joined[np.isfinite(joined)].clip(-LARGEST, LARGEST)
    low, high = (usable.min(), usable.max()) if usable.size else (0.0, 1.0)
    room = (high - low) * margin if high > low else max(1.0, abs(high) * margin)
    return Axis(label, (float(low - room), float(high + room)), whole=whole)


def category_axis(label: str, names: Sequence[str], most: int = 12) -> Axis:
    """Names at 0, 1, …; of many, only some are written."""
    limits = (-0.5, len(names) - 0.5)
    if len(names) > max(most, _MOST_COARSE_NAMES):
        return Axis(label, limits, ticks=_fine_ticks(names))
    step = -(-len(names) // most)
    return Axis(label, limits, ticks={at: names[at] for at in range(0, len(names), step)})


def _fine_ticks(names: Sequence[str]) -> dict[float, str]:
    """A few, evenly spread. Among numbers, each moves a little to the roundest one nearby."""
    places = np.linspace(0, len(names) - 1, _FINE_TICKS).round().astype(int).tolist()
    try:
        numbers = np.array(names, dtype=float)
    except ValueError:
        return {at: names[at] for at in places}
    return dict(_round_tick(numbers, at) or (at, names[at]) for at in places)


def _round_tick(numbers: np.ndarray, near: int) -> tuple[int, str] | None:
    if not np.isfinite(numbers).all():
        return None
    for digits in range(1, 7):
        rounded = float(f"{numbers[near]:.{digits}g}")
        at = int(np.abs(numbers - rounded).argmin())
        if numbers.min() <= rounded <= numbers.max() and abs(at - near) <= len(numbers) / 40:
            return at, f"{rounded:g}"
    return None


def share_axis(label: str) -> Axis:
    return Axis(label, (-0.02, 1.02), ticks={at / 4: f"{25 * at}%" for at in range(5)})
