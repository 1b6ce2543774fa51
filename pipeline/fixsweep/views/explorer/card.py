"""One view on the page: its title, downloads, drawing and recipe, or the reason why
there is none.
"""

import io
from functools import partial
from html import escape
from typing import Any

import panel as pn

from fixsweep.views.explorer import look
from fixsweep.views.explorer.answers import FILE_KINDS
from fixsweep.views.explorer.content import Content
from fixsweep.views.explorer.source import Source
from fixsweep.views.explorer.troubles import explained


class Card:
    """Its downloads stay while their content changes, so that a click on one is never lost."""

    def __init__(
        self, source: Source, classes: str, buttons: list[Any], inset: list[Any], **options: Any
    ) -> None:
        """`inset` stands between the drawing and its notes."""
        self._source, self.content = source, Content()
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
        self._parts, self._notes = (pn.Column(**look.wide("body")) for _ in range(2))
        heading = pn.Row(
            self._title, *self._downloads.values(), *buttons, **look.wide("heading", 0)
        )
        self.layout = pn.Column(
            heading,
            self._parts,
            *inset,
            self._notes,
            **look.wide(classes, (12, 0, 0, 0)),
            **options,
        )

    def dim(self) -> None:
        """Until the next `show`: what is there no longer matches the controls."""
        self._parts.css_classes = self._notes.css_classes = ["body", "busy"]
        for download in self._downloads.values():
            download.disabled = True

    def show(self, shown: Content) -> None:
        self.content = shown
        with pn.io.hold():
            hint = "<small>Click a cell for its curves.</small>" * (shown.heatmap is not None)
            self._title.object = escape(shown.title) + hint
            for suffix, download in self._downloads.items():
                name = f"{shown.name}.{suffix}"
                download.param.update(visible=suffix in shown.files, filename=name, disabled=False)
            self._parts.param.update(objects=[*shown.parts], css_classes=["body"])
            self._notes.param.update(objects=[*shown.notes], css_classes=["body"])

    async def _file(self, suffix: str) -> io.BytesIO:
        try:
            return io.BytesIO(await self._source.work(self.content.files[suffix]))
        except Exception as error:
            self._parts.insert(0, look.message(explained(error)))
            raise
