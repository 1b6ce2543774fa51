"""The explorer's page: it keeps the view in step with the controls, and with a sweep
that is running.
"""

import asyncio
import time
from collections.abc import Callable
from functools import partial
from html import escape
from typing import Any

import panel as pn

from fixsweep.errors import counted
from fixsweep.status import Status
from fixsweep.views.explorer import look
from fixsweep.views.explorer.card import Card, Content, content, message
from fixsweep.views.explorer.cells import Cell, cell_title, curves_behind
from fixsweep.views.explorer.controls import Controls
from fixsweep.views.explorer.snapshot import Snapshot
from fixsweep.views.explorer.source import Source
from fixsweep.views.explorer.troubles import explained
from fixsweep.views.explorer.view import View

_POLL_MILLISECONDS = 1000
_REST = 4  # times the length of a refresh, so that watching takes little from the sweep
_CELL_WIDTH, _CELL_HEIGHT = 560, 300
_OUTCOMES = {
    Status.CONVERGED: "converged",
    Status.MAX_ITERATIONS: "at the limit",
    Status.DIVERGED: "diverged",
    Status.FAILED: "failed",
}
_HINT = (
    "Pick values to keep only those. Colour and Panel tell them apart in the curves and the table."
)


class Page:
    """One visitor's controls and cards.

    The server makes one for each session, and a notebook for each call of `explore`.
    """

    def __init__(self, source: Source) -> None:
        self._source, self._version = source, -1
        self._turn = asyncio.Lock()
        self._cell: Cell | None = None
        self._shown: View | None = None
        self._next_refresh = 0.0
        self._controls = Controls(source.snapshot.ds, self._changed)
        self._card = Card(source, **look.wide("view", (12, 0, 0, 0)))
        close = _button("Close", lambda _: self._close_cell())
        self._cell_card = Card(
            source, close, visible=False, **look.styled("cell", width=_CELL_WIDTH)
        )
        self._progress = look.markup(
            _progress(source.snapshot), "progress", sizing_mode="stretch_width"
        )
        self._content = Content("", [look.text("Reading the runs…", "hint")])
        self._card.show(self._content)
        self.layout = self._laid_out()

    def _laid_out(self) -> Any:
        controls = self._controls
        name = look.text(self._source.store or "Dataset", "store")
        header = pn.Row(
            name, self._progress, _button("Reload", self._reload), **look.wide("header", 0)
        )
        dimensions = [item.layout for item in controls.dimensions]
        hint = look.text(_HINT, "hint", sizing_mode="stretch_width", margin=(8, 0))
        sidebar = pn.Column(*dimensions, hint, **look.styled("sidebar", width=310))
        settings = pn.Row(*controls.settings, margin=(10, 0, 0, 0))
        main = pn.Column(
            controls.kind,
            settings,
            self._card.layout,
            self._cell_card.layout,
            **look.wide("main", 0),
        )
        return pn.Column(
            header, pn.Row(sidebar, main, sizing_mode="stretch_width"), **look.wide("page", 0)
        )

    def start(self) -> None:
        pn.state.execute(self._update)
        self.watch()

    def draw_now(self) -> None:
        """A notebook's output must hold its first view: a later one reaches only a page that is
        already listening.
        """
        view = self._controls.view()
        self._shown, self._version = view, self._source.version
        self._content = _or_message(partial(content, self._source, view, self._clicked))
        self._card.show(self._content)

    def watch(self) -> None:
        pn.state.add_periodic_callback(self._poll, _POLL_MILLISECONDS)  # type: ignore[arg-type]

    def _changed(self) -> None:
        self._close_cell()
        self._card.dim()
        pn.state.execute(self._update)

    async def _update(self) -> None:
        """Changes that pile up during a slow view are answered once, as they stand at the end."""
        async with self._turn:
            try:
                view, version = self._controls.view(), self._source.version
            except ValueError as error:
                self._shown = None
                self._card.show(Content("", [message(explained(error))]))
                return
            if (view, version) != (self._shown, self._version):
                self._content = await self._made(lambda: content(self._source, view, self._clicked))
                self._shown, self._version = view, version
            if self._is_current(view):
                self._card.show(self._content)

    def _is_current(self, view: View) -> bool:
        try:
            return view == self._controls.view()
        except ValueError:
            return False

    async def _made(self, make: Callable[[], Content]) -> Content:
        return await self._source.work(_or_message, make)

    def _clicked(self, cell: Cell, is_left: bool) -> None:
        self._cell = cell
        self._cell_card.show(Content(cell_title(cell), [look.text("Reading the runs…", "hint")]))
        self._cell_card.layout.param.update(
            visible=True, css_classes=["cell", "right" if is_left else "left"]
        )
        pn.state.execute(self._update_cell)

    async def _update_cell(self) -> None:
        cell, heatmap, source = self._cell, self._shown, self._source
        if cell is None or heatmap is None:
            return
        curves = await self._made(
            lambda: content(
                source, curves_behind(source.snapshot.ds, heatmap, cell), None, _CELL_HEIGHT
            )
        )
        if cell is self._cell:
            self._cell_card.show(curves._replace(title=cell_title(cell)))

    def _close_cell(self) -> None:
        self._cell, self._cell_card.layout.visible = None, False

    async def _poll(self) -> None:
        is_behind = self._source.may_grow or self._version != self._source.version
        if is_behind and not self._turn.locked() and time.monotonic() >= self._next_refresh:
            await self._refresh(always=False)

    async def _reload(self, _event: Any) -> None:
        self._card.dim()
        await self._refresh(always=True)

    async def _refresh(self, always: bool) -> None:
        start, self._next_refresh = time.monotonic(), float("inf")
        try:
            await self._source.work(self._source.refresh, always)
            self._progress.object = _progress(self._source.snapshot)
        except Exception as error:
            self._progress.object = escape(f"The store cannot be read again: {explained(error)}")
        if always or self._version != self._source.version:
            await self._update()
            await self._update_cell()
        self._next_refresh = time.monotonic() + _REST * (time.monotonic() - start)


def _or_message(make: Callable[[], Content]) -> Content:
    try:
        return make()
    except Exception as error:  # whatever went wrong, the page must say so and go on
        return Content("", [message(explained(error))])


def _button(label: str, on_click: Callable[[Any], Any]) -> Any:
    return pn.widgets.Button(
        label=label, on_click=on_click, **look.styled("button", margin=(0, 0, 0, 6))
    )


def _progress(snapshot: Snapshot) -> str:
    if snapshot.trouble:
        return escape(snapshot.trouble)
    counts = snapshot.counts
    ended = sum(counts[status] for status in _OUTCOMES)
    total = ended + counts[Status.PENDING]
    outcomes = ", ".join(
        f"{counts[status]:,} {word}" for status, word in _OUTCOMES.items() if counts[status]
    )
    detail = f": {outcomes}" * bool(outcomes)
    if ended == total:
        return f"{counted(total, 'run')}{detail}"
    return (
        f'<progress value="{ended}" max="{total}"></progress>{ended:,} of {counted(total, "run")} '
        f"done{detail}"
    )
