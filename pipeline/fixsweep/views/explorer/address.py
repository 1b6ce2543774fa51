"""The page's choices as the query of its address, and back. Anyone may have written a query."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple
from urllib.parse import urlencode

import panel as pn
import xarray as xr

from fixsweep.errors import InputError, shortened
from fixsweep.results.dataset.selection import select
from fixsweep.results.statistics.factors import factors_of
from fixsweep.views.explorer.controls import Controls
from fixsweep.views.explorer.dimension import COLOUR, PANEL, POOL

Choices = Mapping[str, Sequence[str]]
"""The values of each key of the query."""

_KEEP, _CELL = "keep.", "cell."  # before an entry's name, which may be any word
_ROLES = {"colour": COLOUR, "panel": PANEL}


def from_request(arguments: Mapping[str, Sequence[bytes]]) -> Choices:
    """Tornado has read the keys as Latin-1. The secret is no choice."""
    return {
        key.encode("latin-1").decode(errors="replace"): [
            value.decode(errors="replace") for value in values
        ]
        for key, values in arguments.items()
        if key != "token"
    }


def query(choices: Choices) -> str:
    return f"?{urlencode(choices, doseq=True)}" if choices else ""


class Restored(NamedTuple):
    controls: Controls
    cell: dict[str, str]
    """The name of the open cell."""
    opening: Choices
    """Of the controls before they were set."""


def choices_of(controls: Controls, cell: Mapping[str, str], opening: Choices) -> Choices:
    """Empty for the opening view. Otherwise they include all that another store might open with
    differently.
    """
    every = _every_choice(controls)
    if every == opening and not cell:
        return {}
    stated = {"view", *_ROLES, *(("x", "y") if controls.kind.value == "heatmap" else ())}
    found = {
        key: words
        for key, words in every.items()
        if words and (key in stated or words != opening[key])
    }
    return found | {_CELL + name: [word] for name, word in cell.items()}


def restored(ds: xr.Dataset, choices: Choices) -> Restored:
    """Refuses choices that the controls do not offer, or that select nothing."""
    controls = Controls(ds)
    opening = _every_choice(controls)
    cell = {key: words for key, words in choices.items() if key.startswith(_CELL)}
    # In this order, as the view decides which metrics there are.
    for key, widget in _widgets(controls).items():
        if key in choices:
            _set(widget, choices[key])
    if choices.keys() & _ROLES.keys():
        roles = {dim: role for key, role in _ROLES.items() for dim in choices.get(key, ())}
        for item in reversed(controls.dimensions):  # the algorithm's follows the others
            _set(item.role, [roles.get(item.name, POOL)])
    met = _every_choice(controls)
    if controls.kind.value == "heatmap":
        met |= {key: [*words[:1]] for key, words in cell.items()}
    for key, words in choices.items():
        if key not in met or sorted(filter(None, words)) != sorted(met[key]):
            asked = f"{shortened(key, 40)} = {shortened(', '.join(words))}"
            raise InputError(f"The page has no {asked}.")
    view = controls.view()
    factors_of(select(ds, dict(view.selection)), dict(view.groups))
    name = {key.removeprefix(_CELL): words[0] for key, words in cell.items()}
    return Restored(controls, name, opening)


def _widgets(controls: Controls) -> dict[str, Any]:
    pickers = {
        _KEEP + name: picker
        for item in controls.dimensions
        for name, picker in item.pickers.items()
    }
    return {"view": controls.kind, **controls.settings, **pickers}


def _every_choice(controls: Controls) -> dict[str, list[str]]:
    found = {key: _words(widget.value) for key, widget in _widgets(controls).items()}
    return found | {
        key: [item.name for item in controls.dimensions if item.role.value == role]
        for key, role in _ROLES.items()
    }


def _words(value: str | list[str] | None) -> list[str]:
    return [*value] if isinstance(value, list) else [value] if value else []


def _set(widget: Any, words: Sequence[str]) -> None:
    """As far as the widget offers them."""
    if isinstance(widget, pn.widgets.TextInput):
        widget.value = words[0]
    elif isinstance(widget.value, list):
        widget.value = [word for word in widget.values if word in words]
    elif words[0] in widget.values:
        widget.value = words[0]
