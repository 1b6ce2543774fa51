"""One view on the page: its title, downloads, drawing and recipe, or the reason why
there is none.
"""

import io
from collections.abc import Callable
from functools import partial
from html import escape
from typing import Any, NamedTuple

import panel as pn

from fixsweep.views.explorer import look
from fixsweep.views.explorer.answers import FILE_KINDS
from fixsweep.views.explorer.drawing import OnCell, drawn_chart, drawn_table, recipe
from fixsweep.views.explorer.source import Source
from fixsweep.views.explorer.troubles import explained
from fixsweep.views.explorer.view import View
from fixsweep.views.plots.chart import Chart


class Content(NamedTuple):
    title: str
    parts: list[Any]
    kind: str = ""
    files: dict[str, Callable[[], bytes]] = {}  # noqa: RUF012


def message(words: str) -> Any:
    return look.text(words, "message", sizing_mode="stretch_width", margin=(8, 0))


def content(
    source: Source, view: View, on_cell: OnCell | None, height: int | None = None
) -> Content:
    found = source.snapshot.answer(view)
    if isinstance(found.content, Chart):
        title, parts = found.content.title, drawn_chart(found.content, on_cell, height)
    else:
        title, parts = "Results", drawn_table(found.content)
    return Content(title, [*parts, recipe(view, source.store)], view.kind, found.files)


class Card:
    def __init__(self, source: Source, *buttons: Any, **options: Any) -> None:
        self._source, self._content = source, Content("", [])
        self._title = look.markup("", "title", sizing_mode="stretch_width")
        self._downloads = {
            suffix: pn.widgets.FileDownload(
                callback=partial(self._file, suffix),
                filename=f"view.{suffix}",
                label=label,
                visible=False,
                **look.styled("download", margin=(0, 0, 0, 6)),
            )
            for suffix, label in FILE_KINDS.items()
        }
        self._body = pn.Column(**look.wide("body"))
        heading = pn.Row(
            self._title, *self._downloads.values(), *buttons, sizing_mode="stretch_width"
        )
        self.layout = pn.Column(heading, self._body, **options)

    def dim(self) -> None:
        """Until the next `show`: what is there no longer matches the controls."""
        self._body.css_classes = ["body", "busy"]
        for download in self._downloads.values():
            download.disabled = True

    def show(self, shown: Content) -> None:
        self._content = shown
        with pn.io.hold():
            hint = "<small>Click a cell for its curves.</small>" * (shown.kind == "heatmap")
            self._title.object = escape(shown.title) + hint
            for suffix, download in self._downloads.items():
                name = f"{shown.kind}.{suffix}"
                download.param.update(visible=suffix in shown.files, filename=name, disabled=False)
            self._body.param.update(objects=shown.parts, css_classes=["body"])

    async def _file(self, suffix: str) -> io.BytesIO:
        try:
            return io.BytesIO(await self._source.work(self._content.files[suffix]))
        except Exception as error:
            self._body.insert(0, message(explained(error)))
            raise
