"""The places on the page: header, notices, controls and cards."""

from collections.abc import Callable
from html import escape
from typing import Any

import panel as pn

from fixsweep.views.explorer import look
from fixsweep.views.explorer.browser import Browser
from fixsweep.views.explorer.card import Card
from fixsweep.views.explorer.content import waiting
from fixsweep.views.explorer.controls import Controls
from fixsweep.views.explorer.progress import progress_html, stop_notice
from fixsweep.views.explorer.source import Source

_HINT = (
    "Pick values to keep only those. Colour and Panel tell them apart in the curves and the table."
)


class Frame:
    """It decides nothing: `Page` tells it what to show."""

    def __init__(self, source: Source, on_reload: Callable[[Any], Any]) -> None:
        self._source = source
        self.browser = Browser(is_served=source.store is not None)
        close = look.button("Close", lambda _: self.browser.param.update(cell=""))
        self.cell_card = Card(source, "cell", [close], [], visible=False)
        self.card = Card(source, "view", [], [self.cell_card.layout])
        self.card.show(waiting())
        self._progress = look.markup("", "progress", sizing_mode="stretch_width")
        self._notice, self._stop_notice = look.message("", "notice"), look.message("", "stopped")
        self._notice.visible = self._stop_notice.visible = False
        self._sidebar = pn.Column(**look.styled("sidebar", width=310))
        self._top = pn.Column(sizing_mode="stretch_width")
        name = look.text(source.store or "Dataset", "store")
        header = pn.Row(
            name, self._progress, look.button("Reload", on_reload), **look.wide("header", 0)
        )
        main = pn.Column(
            self._stop_notice, self._notice, self._top, self.card.layout, **look.wide("main", 0)
        )
        below = pn.Row(self._sidebar, main, sizing_mode="stretch_width")
        self.layout = pn.Column(self.browser, header, below, **look.wide("page", 0))

    def show_controls(self, controls: Controls) -> None:
        hint = look.text(_HINT, "hint", sizing_mode="stretch_width", margin=(8, 0))
        self._sidebar.objects = [*(item.layout for item in controls.dimensions), hint]
        settings = pn.Row(*controls.settings.values(), **look.wide("settings", (10, 0, 0, 0)))
        self._top.objects = [controls.kind, settings]

    def show_progress(self) -> None:
        self._progress.object = progress_html(self._source)
        _say(self._stop_notice, stop_notice(self._source))

    def show_notice(self, words: str) -> None:
        _say(self._notice, words)


def _say(message: Any, words: str) -> None:
    message.param.update(object=escape(words), visible=bool(words))
