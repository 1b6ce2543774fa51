"""Serving the page to this machine alone."""

import asyncio
from collections.abc import Callable

import dask
import panel as pn
from panel.io.server import get_server
from panel.viewable import Viewable

from fixsweep.errors import InputError
from fixsweep.views.explorer.access import ADDRESS, guard
from fixsweep.views.explorer.address import from_request
from fixsweep.views.explorer.page import Page
from fixsweep.views.explorer.source import Source

# Each holds a chunk of traces several times over, and a login node may have a hundred cores.
_READERS = 2


def serve(source: Source, port: int, on_listening: Callable[[str], None]) -> None:
    """Until it is interrupted. Port 0 takes a free one."""

    def session() -> Viewable:
        page = Page(source, from_request(pn.state.session_args))
        _leave_reconnecting_to_the_user()
        pn.state.onload(page.start)
        return page.layout

    dask.config.set(num_workers=_READERS)
    asyncio.set_event_loop(asyncio.new_event_loop())
    try:
        server = get_server(session, port=port, address=ADDRESS, title="fixsweep", location=False)
    except OSError as error:
        raise InputError(
            f"--port {port}: {error.strerror}. Give another, or leave it out."
        ) from None
    address = guard(server._tornado, server.port or port)
    server.start()
    on_listening(address)
    try:
        server.io_loop.start()
    finally:
        source.close()


def _leave_reconnecting_to_the_user() -> None:
    """From 3.8, Bokeh would join a session that has missed the changes since, or a new one."""
    if config := getattr(pn.state.curdoc, "config", None):
        config.update(reconnect_session=False, notify_connection_status=False)
