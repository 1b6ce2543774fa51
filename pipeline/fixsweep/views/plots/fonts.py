"""Installed fonts for the characters that Matplotlib's own lacks."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

from fixsweep.errors import shortened
from fixsweep.views.plots.chart import Axis, Cells, Chart, Layer, Panel, Picture
from fixsweep.views.plots.printed_figure import warn

FAMILY = "DejaVu Sans"  # ships with Matplotlib, and has ξₙ
_FILE = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
# These claim characters for which they draw boxes, nothing, or other signs.
_MISLEADING = re.compile(r"last ?resort|blank|^cm\w+10$|NonUnicode", re.IGNORECASE)
_SANS = re.compile(r"sans|hei|gothic|arial|segoe|pingfang", re.IGNORECASE)


class Lettered(NamedTuple):
    """A chart and its notes, and Matplotlib's settings for fonts that have their characters."""

    chart: Chart
    notes: str
    settings: dict[Any, Any]


class _Font(NamedTuple):
    entry: font_manager.FontEntry
    has: frozenset[str]
    is_truetype: bool


def lettered(chart: Chart, notes: str) -> Lettered:
    """A character that no font has becomes its code point, so that labels stay distinct."""
    texts = [notes]

    def noted(text: str) -> str:
        texts.append(text)
        return text

    _reworded(chart, noted)
    own = font_manager.get_font(_FILE)
    used = dict.fromkeys("".join(texts).replace("\n", ""))
    if not (lacking := [letter for letter in used if not own.get_char_index(ord(letter))]):
        return Lettered(chart, notes, {"font.family": [FAMILY]})
    fonts, absent = _fallbacks(frozenset(lacking))
    codes = {ord(letter): _stand_in(letter) for letter in lacking if letter in absent}
    if named := "".join(chr(point) for point, code in codes.items() if code.strip()):
        warn(
            f"No installed font has {shortened(named)!r}, so the image has code points such as "
            f"{codes[ord(named[0])]}. Install a font that has them, such as one of the Noto "
            "family, or save the plot as .html."
        )
    chart = _reworded(chart, lambda text: text.translate(codes))
    settings: dict[Any, Any] = {"font.family": [FAMILY, *(font.entry.name for font in fonts)]}
    if not all(font.is_truetype for font in fonts):
        settings["pdf.fonttype"] = 3  # Matplotlib would embed it as if it were TrueType
    return Lettered(chart, notes.translate(codes), settings)


def _stand_in(letter: str) -> str:
    if unicodedata.category(letter) == "Cf":  # only steers the layout
        return ""
    return " " if letter.isspace() else f"(U+{ord(letter):04X})"


def _reworded(chart: Chart, change: Callable[[str], str]) -> Chart:
    """With each text of its panels changed."""

    def axis(old: Axis) -> Axis:
        ticks = {at: change(text) for at, text in old.ticks.items()}
        return replace(old, label=change(old.label), ticks=ticks)

    def layer(old: Layer) -> Layer:
        if isinstance(old, Cells):
            return replace(old, scale=axis(old.scale))
        return old if isinstance(old, Picture) else replace(old, label=change(old.label))

    def panel(old: Panel) -> Panel:
        x, y, z = axis(old.x), axis(old.y), old.z and axis(old.z)
        return replace(
            old, title=change(old.title), x=x, y=y, z=z, layers=[*map(layer, old.layers)]
        )

    return replace(chart, panels=[*map(panel, chart.panels)])


def _fallbacks(lacking: frozenset[str]) -> tuple[list[_Font], frozenset[str]]:
    """Fonts that have these characters, made known to Matplotlib; and those that none has."""
    fonts = [font for file in _font_files() for font in _with_any(file, lacking)]
    chosen = []
    while fonts := [font for font in fonts if font.has & lacking]:
        best = min(fonts, key=lambda font: (-len(font.has & lacking), *_oddities(font)))
        # Asked for a weight that a family lacks, Matplotlib complains.
        entry = replace(best.entry, weight=400, style="normal", stretch="normal")
        if entry not in (known := font_manager.fontManager.ttflist):
            known.insert(0, entry)
        chosen.append(best)
        lacking -= best.has
        fonts = [font for font in fonts if font.entry.name != entry.name]
    return chosen, lacking


def _font_files() -> set[str]:
    """Matplotlib's cached list lacks the fonts that were installed since it was made."""
    listed = (entry.fname for entry in font_manager.fontManager.ttflist)
    return {*font_manager.findSystemFonts(), *listed}


@cache
def _with_any(file: str, letters: frozenset[str]) -> list[_Font]:
    """The font in a file, if it has some of them and outlines to draw them by."""
    with suppress(OSError, RuntimeError, ValueError):  # removed, damaged, or made of bitmaps
        font = FT2Font(file)
        has = frozenset(letter for letter in letters if font.get_char_index(ord(letter)))
        if has and font.family_name != FAMILY and not _MISLEADING.search(font.family_name):
            profile: Any = font.get_sfnt_table("maxp") or {}
            is_truetype = profile.get("version") == (1, 0)
            return [_Font(font_manager.ttfFontProperty(font), has, is_truetype)]
    return []


def _oddities(font: _Font) -> tuple[object, ...]:
    """The fewer, the better it goes with the rest of the text. The file settles a tie."""
    entry = font.entry
    weight = entry.weight if isinstance(entry.weight, int) else 400
    looks = entry.style != "normal", abs(weight - 400) > 100, not _SANS.search(entry.name)
    return *looks, not font.is_truetype, abs(weight - 400), entry.fname
