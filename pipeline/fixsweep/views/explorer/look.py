"""How the page looks, and the one way in which text gets on it."""

from collections.abc import Callable
from html import escape
from importlib.resources import files
from typing import Any

import panel as pn

STYLESHEET = (files(__package__) / "explorer.css").read_text(encoding="utf-8")


class _Markup(pn.pane.HTML):
    """New text gets a new model. In a notebook, Panel would fetch an updated one's styles from the
    internet.
    """

    _updates = False
    priority = False  # `pn.panel` is not to choose it


def styled(classes: str, **options: Any) -> dict[str, Any]:
    """Each component lives in a shadow DOM, and so needs the stylesheet itself."""
    return {"css_classes": classes.split(), "stylesheets": [STYLESHEET], **options}


def wide(classes: str, margin: Any = (2, 0)) -> dict[str, Any]:
    return styled(classes, sizing_mode="stretch_width", margin=margin)


def field(name: str, width: int = 140) -> dict[str, Any]:
    """Given a `width`, Panel would make room for all of a row's fields, the hidden ones too."""
    size = {"width": None, "styles": {"width": f"{width}px"}}
    return styled(f"field {name}", **size, margin=(0, 12, 0, 0))


def switch(label: str, name: str) -> Any:
    """A group of one, since the words of a lone checkbox cannot be clicked."""
    look = styled(f"switch {name}", align="end", margin=(0, 14, 6, 2))
    return pn.widgets.CheckBoxGroup(options={label: "on"}, **look)


def button(label: str, on_click: Callable[[Any], Any]) -> Any:
    return pn.widgets.Button(
        label=label, on_click=on_click, **styled("button", margin=(0, 0, 0, 6))
    )


def message(words: str, classes: str = "") -> pn.pane.HTML:
    return text(words, f"message {classes}", sizing_mode="stretch_width", margin=(8, 0))


def markup(html: str, classes: str, **options: Any) -> pn.pane.HTML:
    return _Markup(html, disable_math=True, **styled(classes, **{"margin": 0, **options}))


def text(words: str, classes: str, **options: Any) -> pn.pane.HTML:
    return markup(escape(words), classes, **options)
