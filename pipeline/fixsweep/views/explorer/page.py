"""The explorer's page: it keeps what is drawn in step with the choices and with the store."""

import asyncio
import time
from collections.abc import Callable
from typing import Any

import panel as pn

from fixsweep.errors import shortened
from fixsweep.views.explorer import content
from fixsweep.views.explorer.address import Choices
from fixsweep.views.explorer.card import Card
from fixsweep.views.explorer.cells import Cell, cell_title, named_cell
from fixsweep.views.explorer.content import Content
from fixsweep.views.explorer.frame import Frame
from fixsweep.views.explorer.snapshot import Snapshot
from fixsweep.views.explorer.source import Source
from fixsweep.views.explorer.troubles import explained
from fixsweep.views.explorer.visit import Visit

_POLL_MILLISECONDS = 1000
_REST = 4  # times the length of a refresh, so that watching takes little from the sweep


class Page:
    """The server makes one for each session, and a notebook for each call of `explore`."""

    def __init__(self, source: Source, choices: Choices) -> None:
        self._source, self._frame = source, Frame(source, self._reload)
        self._visit = Visit(self._frame, choices, self._controls_changed)
        self._frame.browser.param.watch(self._cell_changed, "cell")
        self._turn, self._changes = asyncio.Lock(), 0
        self._seen: tuple[Snapshot, str] | None = None
        self._made: dict[Card, tuple[object, Content]] = {}
        """The last content of each card, after what it was made of."""
        self._next_refresh = 0.0
        self.layout = self._frame.layout

    def start(self) -> None:
        """With a look at the store, which nobody may have watched until now."""
        self._poll()
        self.watch()

    def draw_now(self) -> None:
        """A notebook's output must hold its first view: a later one reaches only a page that is
        already listening.
        """
        snapshot, card = self._source.snapshot, self._frame.card
        self._visit.move_to(snapshot)
        made_of = (snapshot, self._visit.view(), self._source.store)
        card.show(content.or_refusal(content.of_view, *made_of))
        self._made[card], self._seen = (made_of, card.content), (snapshot, "")
        self._frame.show_progress()

    def watch(self) -> None:
        pn.state.add_periodic_callback(self._poll, _POLL_MILLISECONDS)

    def _poll(self) -> None:
        """Not a coroutine, during which Bokeh would hold back all that the visitor does."""
        if time.monotonic() >= self._next_refresh:
            self._next_refresh = float("inf")
            pn.state.execute(self._refresh)

    async def _reload(self, _event: Any) -> None:
        self._frame.card.dim()
        await self._refresh(always=True)

    async def _refresh(self, always: bool = False) -> None:
        source = self._source
        async with self._turn:
            is_opening, start = self._seen is None, time.monotonic()
            try:
                await source.work(source.refresh, always)
                self._frame.show_progress()
                if always or self._seen != (source.snapshot, source.trouble):
                    await self._draw()
            finally:
                rest = 0 if is_opening or always else _REST * (time.monotonic() - start)
                self._next_refresh = time.monotonic() + rest

    def _controls_changed(self) -> None:
        self._changes += 1
        self._frame.card.dim()
        pn.state.execute(self._update)

    def _cell_changed(self, _event: Any) -> None:
        self._changes += 1
        cell = self._open_cell()
        self._frame.cell_card.show(content.waiting(cell_title(cell)) if cell else Content())
        self._frame.cell_card.layout.visible = cell is not None
        pn.state.execute(self._update)

    async def _update(self) -> None:
        """Changes that pile up during a slow view are answered once, as they stand at the end."""
        async with self._turn:
            await self._draw()

    async def _draw(self) -> None:
        snapshot, trouble = self._seen = (self._source.snapshot, self._source.trouble)
        try:
            if not trouble:
                await self._draw_view(snapshot)
        except Exception as error:  # in the controls
            trouble = explained(error)
        if trouble:
            self._show_instead(content.refusal(trouble))

    async def _draw_view(self, snapshot: Snapshot) -> None:
        frame, store = self._frame, self._source.store
        if not self._visit.fits(snapshot):
            self._show_instead(content.waiting())
            self._visit.move_to(snapshot)
            frame.show_progress()
        view = self._visit.view()
        if not await self._fill(frame.card, content.of_view, snapshot, view, store):
            return
        cell = self._open_cell()
        frame.cell_card.layout.visible = cell is not None
        if cell:
            await self._fill(frame.cell_card, content.of_cell, snapshot, view, cell, store)
        elif self._visit.cell and frame.card.content.heatmap:
            name = shortened(", ".join(map(" = ".join, self._visit.cell.items())), 120)
            self._visit.start_over(snapshot, f"The heat map has no cell with {name}.")
            self._show_instead(content.waiting())
            await self._draw_view(snapshot)

    async def _fill(self, card: Card, make: Callable[..., Content], *made_of: object) -> bool:
        """False if the visitor has chosen otherwise meanwhile, for which an update is waiting."""
        changes = self._changes
        if card not in self._made or self._made[card][0] != made_of:
            self._made[card] = made_of, await self._source.work(content.or_refusal, make, *made_of)
        if changes == self._changes:
            card.show(self._made[card][1])
        return changes == self._changes

    def _show_instead(self, shown: Content) -> None:
        self._frame.cell_card.layout.visible = False
        self._frame.card.show(shown)

    def _open_cell(self) -> Cell | None:
        heatmap = self._frame.card.content.heatmap
        return named_cell(heatmap, self._visit.cell) if heatmap else None
