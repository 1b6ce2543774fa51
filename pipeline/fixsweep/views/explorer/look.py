"""How the page looks, and the one way in which text gets on it."""

from html import escape
from importlib.resources import files
from typing import Any

import panel as pn

STYLESHEET = (files(__package__) / "explorer.css").read_text(encoding="utf-8")


def styled(classes: str, **options: Any) -> dict[str, Any]:
    """Each component lives in a shadow DOM, and so needs the stylesheet itself."""
    return {"css_classes": classes.split(), "stylesheets": [STYLESHEET], **options}


def wide(classes: str, margin: Any = (2, 0)) -> dict[str, Any]:
    return styled(classes, sizing_mode="stretch_width", margin=margin)


def field(name: str) -> dict[str, Any]:
    return styled(f"field {name}", width=140, margin=(0, 12, 0, 0))


def switch(name: str) -> dict[str, Any]:
    return styled(f"switch {name}", align="end", margin=(0, 14, 8, 2))


def markup(html: str, classes: str, **options: Any) -> pn.pane.HTML:
    return pn.pane.HTML(html, disable_math=True, **styled(classes, **{"margin": 0, **options}))


def text(words: str, classes: str, **options: Any) -> pn.pane.HTML:
    return markup(escape(words), classes, **options)
