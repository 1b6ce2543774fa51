"""Whose requests the server answers."""

import re

from bokeh.server.tornado import BokehTornado
from tornado.httputil import HTTPServerRequest
from tornado.routing import Matcher, Rule
from tornado.web import RequestHandler

ADDRESS = "127.0.0.1"
_NAMES = (ADDRESS, "localhost")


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


def guard(application: BokehTornado, port: int) -> str:
    """Returns the address that opens the page."""
    application.add_handlers(".*", [Rule(_Foreign(), _Refusal)])
    application.websocket_origins.update(_NAMES)
    return f"http://{ADDRESS}:{port}/"
