"""What a card holds: a view's answer, drawn, with its files and what they are called."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from fixsweep.results.dataset.labels import settings, value_text
from fixsweep.views.explorer import look
from fixsweep.views.explorer.answers import images
from fixsweep.views.explorer.cells import Cell, cell_title, curves_behind, span_text
from fixsweep.views.explorer.drawing import drawn_best, drawn_chart, drawn_table, recipe
from fixsweep.views.explorer.snapshot import Snapshot
from fixsweep.views.explorer.troubles import explained
from fixsweep.views.explorer.view import View
from fixsweep.views.plots.chart import Chart

_CELL_HEIGHT = 240
_LONGEST_NAME = 150  # bytes; file systems take 255


@dataclass(frozen=True, eq=False)
class Content:
    title: str = ""
    parts: list[Any] = field(default_factory=list)
    notes: list[Any] = field(default_factory=list)
    """Beneath the parts, and beneath an open cell."""
    files: Mapping[str, Callable[[], bytes]] = field(default_factory=dict)
    name: str = "view"
    """Of each file, before its suffix."""
    heatmap: Chart | None = None


def waiting(title: str = "") -> Content:
    return Content(title, [look.text("Reading the runs…", "hint")])


def refusal(words: str) -> Content:
    return Content(parts=[look.message(words)])


def or_refusal(make: Callable[..., Content], *arguments: Any) -> Content:
    try:
        return make(*arguments)
    except Exception as error:  # whatever went wrong, the page must say so and go on
        return refusal(explained(error))


def of_view(snapshot: Snapshot, view: View, store: str | None) -> Content:
    shown, files, best = snapshot.answer(view)
    parts = [] if best is None else [drawn_best(best)]
    notes, name = [recipe(view, store)], _file_name(view, _selected(view))
    if not isinstance(shown, Chart):
        return Content("Results", [*parts, drawn_table(shown)], notes, files, name)
    figures, caption = drawn_chart(shown)
    heatmap = shown if view.kind == "heatmap" else None
    return Content(shown.title, [*parts, figures], [caption, *notes], files, name, heatmap)


def of_cell(snapshot: Snapshot, heatmap: View, cell: Cell, store: str | None) -> Content:
    view, title = curves_behind(snapshot.ds, heatmap, cell), cell_title(cell)
    chart, files, _ = snapshot.answer(view)
    assert isinstance(chart, Chart)
    others = {name: text for name, text in _selected(heatmap).items() if name not in cell}
    chart = replace(chart, notes=[f"Selected: {settings(others)}." * bool(others), *chart.notes])
    figures, caption = drawn_chart(chart, _CELL_HEIGHT)
    # A file has no card around it to say which cell it shows.
    titled = replace(chart, panels=[replace(panel, title=title) for panel in chart.panels])
    name = _file_name(view, {name: span_text(own) for name, own in cell.items()} | others)
    files = {**files, **images(titled)}
    return Content(title, [figures], [caption, recipe(view, store)], files, name)


def _selected(view: View) -> dict[str, str]:
    return {name: ", ".join(map(value_text, values)) for name, values in view.selection}


def _file_name(view: View, selected: Mapping[str, str]) -> str:
    """Says what is shown, in letters that every system and shell takes."""
    words = [
        view.kind,
        *filter(None, [view.metric]),
        *(text if name == "algorithm" else f"{name}={text}" for name, text in selected.items()),
        *([] if view.tolerance is None else [f"tolerance={view.tolerance:g}"]),
        *["best"] * view.tuned,
    ]
    name = "_".join(re.sub(r"[^\w.,=+-]+", "-", word.replace(" ", "")).strip("-") for word in words)
    return name.encode()[:_LONGEST_NAME].decode(errors="ignore")
