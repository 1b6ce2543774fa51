"""Serving the page to this machine alone."""

import asyncio
import re
from collections.abc import Callable

import dask
import panel as pn
from panel.io.server import get_server
from panel.viewable import Viewable
from tornado.httputil import HTTPServerRequest
from tornado.routing import Matcher, Rule
from tornado.web import RequestHandler

from fixsweep.errors import InputError
from fixsweep.views.explorer.page import Page
from fixsweep.views.explorer.source import Source

_ADDRESS = "127.0.0.1"
_NAMES = (_ADDRESS, "localhost")
# Each holds a chunk of traces several times over, and a login node may have a hundred cores.
_READERS = 2


class _Foreign(Matcher):
    """Requests that another site made, or that came under its name.

    Any port will do, as an SSH tunnel changes it.
    """

    def match(self, request: HTTPServerRequest) -> dict[str, object] | None:
        headers, host = request.headers, request.headers.get("Host", "").lower()
        is_own = (
            re.sub(r":\d+$", "", host) in _NAMES
            and headers.get("Origin", f"http://{host}") == f"http://{host}"
        )
        # A script tag or a frame sends no Origin. A link may be followed from anywhere.
        from_elsewhere = headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
        is_embedded = from_elsewhere and headers.get("Sec-Fetch-Dest") != "document"
        return None if is_own and not is_embedded else {}


class _Refusal(RequestHandler):
    def prepare(self) -> None:
        self.set_status(403)
        self.finish("The explorer answers only its own page, at localhost or 127.0.0.1.\n")


def serve(source: Source, port: int, on_listening: Callable[[str], None]) -> None:
    """Until it is interrupted. Port 0 takes a free one."""

    def session() -> Viewable:
        page = Page(source)
        pn.state.onload(page.start)
        return page.layout

    dask.config.set(num_workers=_READERS)
    asyncio.set_event_loop(asyncio.new_event_loop())
    try:
        server = get_server(session, port=port, address=_ADDRESS, title="fixsweep", location=False)
    except OSError as error:
        raise InputError(
            f"--port {port}: {error.strerror}. Give another, or leave it out."
        ) from None
    application = server._tornado
    application.add_handlers(".*", [Rule(_Foreign(), _Refusal)])
    application.websocket_origins.update(_NAMES)
    server.start()
    on_listening(f"http://{_ADDRESS}:{server.port}/")
    try:
        server.io_loop.start()
    finally:
        source.close()
