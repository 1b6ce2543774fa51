"""Makes the labels of a Matplotlib figure fit a given room, by measuring them.

Lengths are in the figure's pixels.
"""

import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import combinations, pairwise
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator, NullFormatter

from fixsweep.views.plots.chart import Axis, Panel
from fixsweep.views.plots.printed_panel import CELL_TEXT, plain

ROUNDS = 3
"""Of mending and laying out: labels take room from the panels, whose size decides the labels."""

_LEAST_POINTS = 5.5
_LONG_NAME = 12  # letters
_NUMBER = re.compile(r"[-+–\d.e%]+")


class _Wrapper(textwrap.TextWrapper):
    """Also breaks a formula, after a comma or an operator, and Chinese or Japanese anywhere."""

    wordsep_re = re.compile(r"(\s+|(?<=[,/*–\u3001-\u9fff])|(?<=\)[-+]))")


def _filled(words: str, letters: int) -> str:
    wrapper = _Wrapper(max(1, letters), break_long_words=False)
    return "\n".join(map(wrapper.fill, words.split("\n")))


def em(text: Any) -> float:
    return text.get_fontsize() * text.figure.dpi / 72


def _length(text: Text) -> float:
    box = text.get_window_extent()
    return box.height if text.get_rotation() == 90 else box.width


def wrap(text: Text, words: str, room: float) -> None:
    """Sets the words in lines no longer than the room, as far as they can be broken."""
    text.set_text(_filled(words, 1))
    room = max(room, _length(text))
    text.set_text(words)
    letters = len(words)
    while letters > 1 and (length := _length(text)) > room:
        letters = min(letters - 1, int(1.1 * letters * room / length))
        text.set_text(_filled(words, letters))


def lay_out(figure: Figure) -> None:
    with warnings.catch_warnings():
        # `is_legible` finds that out, and the caller names the fix.
        warnings.filterwarnings("ignore", ".*layout not applied")
        if engine := figure.get_layout_engine():
            engine.execute(figure)


@contextmanager
def places_kept(figure: Figure) -> Iterator[None]:
    """Undoes any laying out, which is left to the figure's owner."""
    places = [
        (axes, axes.get_position(original=True), axes.get_in_layout()) for axes in figure.axes
    ]
    try:
        yield
    finally:
        for axes, place, in_layout in places:
            axes.set_position(place)
            axes.set_in_layout(in_layout)


class Labels:
    """Those of some panels and their colour bars."""

    def __init__(
        self, panels: Sequence[tuple[Any, Panel]], bars: Sequence[tuple[Axes, Axis]]
    ) -> None:
        self._panels = panels
        flat = [(axes, panel) for axes, panel in panels if not panel.z and not panel.picture]
        rulers = [(axes.xaxis, panel.x) for axes, panel in flat]
        rulers += [(axes.yaxis, panel.y) for axes, panel in flat]
        rulers += [(axes.yaxis, scale) for axes, scale in bars]
        for ruler, axis in rulers:
            if axis.log and not axis.labels:
                _fix_log_ticks(ruler, *axis.limits)
        self._rulers = [(ruler, axis, ruler.get_major_locator()) for ruler, axis in rulers]
        self._titles = [
            axes.xaxis.label if panel.picture else axes.set_title("", loc="left")
            for axes, panel in panels
        ]
        self._title_points = self._titles[0].get_fontsize()

    def mend(self) -> None:
        """For the axes' present size. It starts afresh, so that room gained is used."""
        for (axes, panel), title in zip(self._panels, self._titles, strict=True):
            axes.apply_aspect()
            self._mend_title(title, axes, panel)
            if panel.z:
                _mend_solid(axes)
        for ruler, _, locator in self._rulers:  # all first, since axes may share one
            ruler.set_major_locator(locator)
        for ruler, axis, _ in self._rulers:
            if ruler.label.get_text():
                wrap(ruler.label, plain(axis.label), _span(ruler) + 2 * em(ruler.label))
            _mend_ticks(ruler, axis)

    def _mend_title(self, title: Text, axes: Axes, panel: Panel) -> None:
        room = axes.get_position(original=True).width * axes.figure.bbox.width
        title.set_fontsize(self._title_points)
        wrap(title, plain(panel.title), room)
        if panel.picture and title.get_text() != plain(panel.title):  # a line for each metric
            wrap(title, plain(panel.title).replace(", ", "\n"), room)
        if (length := _length(title)) > room:
            title.set_fontsize(max(_LEAST_POINTS, self._title_points * room / length))


def _span(ruler: Any) -> float:
    return ruler.axes.bbox.width if ruler.axis_name == "x" else ruler.axes.bbox.height


def _ticks(ruler: Any, minor: bool = False) -> dict[float, Text]:
    """The labels that are drawn, by place."""
    low, high = sorted(ruler.get_view_interval())
    places, labels = ruler.get_ticklocs(minor=minor), ruler.get_ticklabels(minor=minor)
    pairs = zip(places, labels, strict=False)
    return {at: label for at, label in pairs if low <= at <= high and label.get_text()}


def _are_spaced(ruler: Any, labels: Sequence[Text]) -> bool:
    is_across = ruler.axis_name == "x"
    for one, other in pairwise(labels):
        gap = em(one) * (0.5 if is_across and not one.get_rotation() else 0.1)
        if one.get_window_extent().padded(gap).overlaps(other.get_window_extent()):
            return False
    return True


def _fix_log_ticks(ruler: Any, low: float, high: float) -> None:
    """Where Matplotlib's own fail on a short axis."""
    round_numbers = MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values
    if high < 4 * low:  # it may have none
        places = [at for at in round_numbers(low, high) if low <= at <= high]
        ruler.set_ticks(places, [f"{at:g}" for at in places])
        ruler.set_minor_formatter(NullFormatter())
    elif high > 1e50 * low:  # the one past the end may overflow
        first, last = np.log10([low, high])
        ruler.set_ticks([10**at for at in round_numbers(first, last) if first <= at <= last])


def _mend_ticks(ruler: Any, axis: Axis) -> None:
    low, high = axis.limits
    is_complete = low == -0.5 and len(axis.ticks) == high - low  # a tick for every category
    has_names = not all(map(_NUMBER.fullmatch, axis.ticks.values()))
    if (is_complete or has_names) and _arrange_names(ruler, axis):
        return
    # A missing number can be told from its neighbours, but a missing name cannot.
    if not (is_complete and has_names):
        _thin(ruler)


def _thin(ruler: Any) -> None:
    ticks = _ticks(ruler)
    if not _are_spaced(ruler, list(_ticks(ruler, minor=True).values())):
        ruler.set_minor_formatter(NullFormatter())
    labels, step = list(ticks.values()), 1
    while not _are_spaced(ruler, labels[::step]):
        step += 1
    if step > 1:
        places = list(ticks)
        # One alone gives no scale.
        ruler.set_ticks(places[::step] if step < len(places) else [places[0], places[-1]])


def _arrange_names(ruler: Any, axis: Axis) -> bool:
    """Level if they can be, in more lines if need be, and else upright. Tells whether they fit."""
    if not _ticks(ruler):
        return True
    longest = max(map(len, axis.labels.values()))
    half = max(_LONG_NAME, longest // 2 + 2)
    if ruler.axis_name == "x":
        ways = [(0, longest), (0, longest // 2 + 2), (0, longest // 3 + 1)]
        ways += [(90, half), (90, longest)]
    else:
        ways = [(0, half), (0, longest)]
    for angle, letters in ways:
        names = [_filled(plain(name), letters) for name in axis.labels.values()]
        ruler.set_ticks(list(axis.labels), names, rotation=angle)
        labels = list(_ticks(ruler).values())
        is_within = ruler.axis_name == "y" or max(map(_length, labels)) < _span(ruler) or angle
        if is_within and _are_spaced(ruler, labels):
            return True
    return False


def _mend_solid(axes: Any) -> None:
    axes.set_box_aspect((1, 1, 0.9), zoom=0.88)
    axes.tick_params(pad=-2)
    for ruler in (axes.xaxis, axes.yaxis, axes.zaxis):
        ruler.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10], prune="both"))
        ruler.labelpad = 2 * ruler.label.get_fontsize() - 19


def fit_cell_texts(axes: Axes) -> None:
    """Where they would be too small to read, the colour bar alone gives the values."""
    if not (texts := [text for text in axes.texts if text.get_label() == CELL_TEXT]):
        return
    cell = np.abs(np.subtract(*axes.transData.transform([(1, 1), (0, 0)])))
    largest = np.max([text.get_window_extent().size for text in texts], axis=0).clip(min=1)
    points = float(texts[0].get_fontsize()) * min(1, *(0.88 * cell / largest))
    for text in texts:
        if points < _LEAST_POINTS:
            text.remove()
        else:
            text.set_fontsize(points)


def _texts(axes: Any) -> list[Text]:
    texts = [
        part for part in axes.get_children() if isinstance(part, Text) and part.get_in_layout()
    ]
    if axes.name == "3d":
        axes.figure.figure.draw_without_rendering()  # only this puts them in their places
        for ruler in (axes.xaxis, axes.yaxis, axes.zaxis):
            low, high = ruler.get_view_interval()
            ticks = ruler.majorTicks[: len(ruler.get_ticklocs())]
            texts += [
                ruler.label,
                *(tick.label1 for tick in ticks if low <= tick.get_loc() <= high),
            ]
        return texts
    axes.get_tightbbox()  # puts them in their places
    for ruler in (axes.xaxis, axes.yaxis):
        texts += [ruler.label, ruler.offsetText]
        texts += [*_ticks(ruler).values(), *_ticks(ruler, minor=True).values()]
    return texts


def is_legible(figure: Figure, own: Sequence[Axes], others: Sequence[Artist] = ()) -> bool:
    """Whether the text of these axes, and the other artists, are apart and within the figure."""
    texts = [
        text for axes in own for text in _texts(axes) if text.get_visible() and text.get_text()
    ]
    boxes = [artist.get_window_extent() for artist in (*texts, *others)]
    page = figure.bbox.padded(1)
    is_inside = all(page.contains(*box.min) and page.contains(*box.max) for box in boxes)
    return is_inside and not any(one.overlaps(other) for one, other in combinations(boxes, 2))
