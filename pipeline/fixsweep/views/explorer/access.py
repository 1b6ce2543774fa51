"""Whose requests the server answers: its own page's, for its owner or whoever has the secret."""

import re
import secrets
from urllib.parse import unquote_plus

from bokeh.server.tornado import BokehTornado
from tornado.httputil import HTTPServerRequest
from tornado.routing import Matcher, Rule
from tornado.web import RequestHandler

from fixsweep.views.explorer.peer import is_owner

ADDRESS = "127.0.0.1"
_NAMES = (ADDRESS, "localhost")
_KEY = "token"


def guard(application: BokehTornado, port: int) -> str:
    """Returns the address that opens the page."""
    secret = _Secret()
    rules = [
        Rule(_Foreign(), _Refusal, {"reason": "its own page, at localhost or 127.0.0.1"}),
        Rule(_Arriving(secret), _Welcome, {"secret": secret}),
        Rule(
            _Stranger(secret),
            _Refusal,
            {"reason": f"its owner. Open the whole address that it printed, with ?{_KEY}=…"},
        ),
    ]
    application.add_handlers(".*", rules)
    application.websocket_origins.update(_NAMES)
    return f"http://{ADDRESS}:{port}/?{_KEY}={secret.value}"


class _Secret:
    def __init__(self) -> None:
        self.value = secrets.token_hex(24)
        # Cookies know no ports, so each explorer names its own.
        self.cookie = f"fixsweep-{secrets.token_hex(4)}"

    def is_in_address(self, request: HTTPServerRequest) -> bool:
        return any(map(self._equals, request.query_arguments.get(_KEY, ())))

    def is_in_cookie(self, request: HTTPServerRequest) -> bool:
        cookie = request.cookies.get(self.cookie)
        return cookie is not None and self._equals(cookie.value.encode())

    def _equals(self, offered: bytes) -> bool:
        return secrets.compare_digest(offered, self.value.encode())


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


class _Arriving(Matcher):
    """A browser that opens the printed address. A script, which keeps no cookie, is just served."""

    def __init__(self, secret: _Secret) -> None:
        self.secret = secret

    def match(self, request: HTTPServerRequest) -> dict[str, object] | None:
        wants_page = request.path == "/" and "text/html" in request.headers.get("Accept", "")
        return {} if wants_page and self.secret.is_in_address(request) else None


class _Stranger(Matcher):
    """Requests without the secret, from anyone who is not known to be the owner."""

    def __init__(self, secret: _Secret) -> None:
        self.secret = secret

    def match(self, request: HTTPServerRequest) -> dict[str, object] | None:
        if self.secret.is_in_cookie(request) or self.secret.is_in_address(request):
            return None
        connection = request.connection.stream.socket  # type: ignore[union-attr]
        return None if connection and is_owner(connection) else {}


class _Welcome(RequestHandler):
    """Moves the secret into a cookie, so that a copied address or a bookmark does not hold it."""

    def initialize(self, secret: _Secret) -> None:
        self.secret = secret

    def get(self) -> None:
        self.set_cookie(self.secret.cookie, self.secret.value, httponly=True, samesite="Lax")
        parts = self.request.query.split("&")
        view = "&".join(part for part in parts if unquote_plus(part.partition("=")[0]) != _KEY)
        self.redirect(f"/?{view}" if view else "/")


class _Refusal(RequestHandler):
    def initialize(self, reason: str) -> None:
        self.reason = reason

    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(f"The explorer answers only {self.reason}.\n")
