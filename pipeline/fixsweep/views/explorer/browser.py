"""The page's part in the browser, which browser.js holds."""

from importlib.resources import files

import param
from panel.custom import JSComponent

from fixsweep.views.explorer import look


class Browser(JSComponent):
    """Writes the address, takes clicks on cells, and warns when the server is out of reach.

    `Page` puts one at its top. It outlives every figure, and so does a click that it sends.
    """

    _esm = (files(__package__) / "browser.js").read_text(encoding="utf-8")

    is_served = param.Boolean(doc="In a notebook, the address is not the page's to write.")
    query = param.String(default=None, allow_None=True)
    cell = param.String(doc="The name of the open cell, encoded as a query.")
    asked = param.Integer()
    answered = param.Integer()

    def __init__(self, is_served: bool) -> None:
        super().__init__(is_served=is_served, **look.wide("connection", 0))
        self.param.watch(lambda event: self.param.update(answered=event.new), "asked")
