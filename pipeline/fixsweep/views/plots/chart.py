"""What a plot shows, decided once for all ways of drawing it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any

import numpy as np

from fixsweep.errors import shortened
from fixsweep.views.plots.style import Style
from fixsweep.views.tables.widths import width

# Both back ends overflow while placing ticks near the ends of the floating-point range.
SMALLEST, LARGEST = 1e-200, 1e200
_LONGEST_TICK = 24


@dataclass(frozen=True)
class Axis:
    label: str
    limits: tuple[float, float]
    log: bool = False
    ticks: dict[float, str] = field(default_factory=dict)
    whole: bool = False  # only whole numbers make sense as ticks

    @property
    def labels(self) -> dict[float, str]:
        """The ticks to write; none if the back end should choose.

        A short log axis gets plain numbers.
        """
        low, high = self.limits
        if self.ticks or not self.log or low < 1e-3 or high > min(1e5, 1e4 * low):
            return _short_but_distinct(self.ticks)
        steps = (
            (1, 1.5, 2, 3, 4, 5, 7) if high < 8 * low else (1, 2, 5) if high < 300 * low else (1,)
        )
        round_numbers = [step * 10.0**power for power in range(-3, 6) for step in steps]
        inside = [number for number in round_numbers if low <= number <= high]
        return {number: f"{number:g}" for number in inside} if len(inside) > 1 else {}

    def is_crowded(self, columns: int) -> bool:
        """Whether the ticks' names would collide if written side by side, with
        `columns` panels abreast.
        """
        if not self.ticks:
            return False
        letters = len(self.ticks) * (max(map(width, self.labels.values())) + 1)
        return letters > 54 / columns**0.5


def _short_but_distinct(ticks: dict[float, str]) -> dict[float, str]:
    """Names that begin alike keep the part in which they differ."""
    short = {at: shortened(text, _LONGEST_TICK) for at, text in ticks.items()}
    for text, uses in Counter(short.values()).items():
        if uses > 1:
            alike = {at: ticks[at] for at in ticks if short[at] == text}
            places = zip(*alike.values(), strict=False)
            shared = takewhile(lambda letters: len({*letters}) == 1, places)
            start = max(len(list(shared)) - 6, 0)
            ends = {
                at: shortened(f"…{whole[start:]}", _LONGEST_TICK) for at, whole in alike.items()
            }
            are_distinct = len({*ends.values()} - {*short.values()}) == uses
            short |= ends if are_distinct else alike
    return short


@dataclass(frozen=True)
class Line:
    label: str
    style: Style
    points: np.ndarray  # (point, axis); NaN leaves a gap
    band: np.ndarray | None = None  # (point, low and high)
    steps: bool = False
    mark_every_point: bool = False


@dataclass(frozen=True)
class Marks:
    label: str
    style: Style
    points: np.ndarray
    hollow: bool = False


@dataclass(frozen=True)
class Bars:
    """Horizontal bars at heights 0, 1, …"""

    label: str
    colour: str
    lengths: np.ndarray
    pale: bool


@dataclass(frozen=True)
class Cells:
    """A heat map with cells at whole positions. Infinite cells are grey and NaN cells empty."""

    values: np.ndarray  # (y, x)
    texts: np.ndarray | None  # None for a fine map, which is drawn as an image
    scale: Axis
    entries: Mapping[str, Sequence[Sequence[Any]]] = field(default_factory=dict)
    """The grid entries across and up, each with the values that lie in each column or row."""

    @property
    def has_room_for_text(self) -> bool:
        if self.texts is None:
            return False
        rows, columns = self.values.shape
        return rows <= 12 and columns * (1 + max(map(len, self.texts.ravel()))) <= 48

    def is_dark(self) -> np.ndarray:
        """Where the colour map needs white text."""
        low, high = self.scale.limits
        middle = np.sqrt(low) * np.sqrt(high) if self.scale.log else (low + high) / 2
        return np.isfinite(self.values) & (self.values < middle)


@dataclass(frozen=True)
class Picture:
    """Fills its panel, with square pixels and no axes."""

    # (row from the top, column), or with a last axis for red, green and blue; in [0, 1]
    pixels: np.ndarray


Layer = Line | Marks | Bars | Cells | Picture


@dataclass(frozen=True)
class Panel:
    title: str
    x: Axis
    y: Axis
    layers: Sequence[Layer]
    z: Axis | None = None
    key: Mapping[str, Any] = field(default_factory=dict)
    """Of a heat map: its algorithm, and its problem if there are several."""

    @property
    def picture(self) -> Picture | None:
        return self.layers[0] if isinstance(self.layers[0], Picture) else None


@dataclass(frozen=True)
class Chart:
    title: str
    panels: Sequence[Panel]
    notes: Sequence[str]
    strips: bool = False  # wide, low panels over one axis

    @property
    def caption(self) -> str:
        return " ".join(note for note in dict.fromkeys(self.notes) if note)

    @property
    def is_gallery(self) -> bool:
        return all(panel.picture for panel in self.panels)

    @property
    def columns(self) -> int:
        count = len(self.panels)
        if self.strips:
            return 1 if count <= 5 else 2
        if self.is_gallery:
            return 3 if count in (5, 6, 9) else min(count, 4)
        return 2 if count == 4 else min(count, 3)


def drawable(values: np.ndarray) -> np.ndarray:
    """For a logarithmic axis: zeros and overflow become gaps, since any stand-in would draw a false
    plunge.
    """
    return np.where((values >= SMALLEST) & (values <= LARGEST), values, np.nan)


def marked_points(line: Line, x: Axis, order: int) -> np.ndarray:
    """A few points of a line, evenly spaced on the page and staggered between lines, and the end of
    a curve.
    """
    visible = np.flatnonzero(np.isfinite(line.points).all(axis=1))
    if not line.style.marker:
        return visible[:0]
    if line.mark_every_point or visible.size == 0:
        return visible
    if line.points.shape[1] == 3 or (np.diff(line.points[visible, 0]) < 0).any():
        return visible[np.unique(np.geomspace(1, len(visible), 12).round().astype(int)) - 1]
    along = (np.arange(7) + 0.2 + 0.37 * order % 0.8) / 7
    low, high = x.limits
    targets = low ** (1 - along) * high**along if x.log else low + (high - low) * along
    marked = np.searchsorted(line.points[visible, 0], [*targets, np.inf]).clip(max=len(visible) - 1)
    return visible[np.unique(marked[marked < len(visible) - 1] if line.steps else marked)]
