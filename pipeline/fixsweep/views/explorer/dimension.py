"""The control of one dimension: which of its values are kept, and how they are told apart."""

from collections import Counter
from contextlib import suppress
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from html import escape
from typing import Any

import panel as pn
import xarray as xr

from fixsweep.errors import listed, shortened
from fixsweep.results.dataset import grid
from fixsweep.results.dataset.dependence import who_reads
from fixsweep.results.dataset.labels import Level, as_texts, settings, symbol
from fixsweep.views.explorer import look
from fixsweep.views.explorer.troubles import READING_ERRORS
from fixsweep.views.explorer.view import Selection, exact_text

POOL, COLOUR, PANEL = "Pool", "Colour", "Panel"
_MOST_BUTTONS, _MOST_NUMBER_BUTTONS = 60, 12


class Dimension:
    """A block of the sidebar: a button for each value or a field for each entry, and a role."""

    def __init__(self, ds: xr.Dataset, dim: str, role: str) -> None:
        self.name, self.entries = dim, grid.members(ds, dim)
        roles = [COLOUR, PANEL] if dim == "algorithm" else [POOL, COLOUR, PANEL]
        self.role = pn.widgets.RadioButtonGroup(
            options=roles, value=role, **look.styled("role", margin=0)
        )
        self._values: dict[str, Level] = {}
        """By what each button stands for in the page's address."""
        self.pickers: dict[str, Any] = {}
        # The points of a paired axis are picked whole, by their number.
        picked = self.entries[0] if len(self.entries) == 1 else dim
        is_numeric = len(self.entries) == 1 and ds[picked].dtype.kind in "iuf"
        most = _MOST_NUMBER_BUTTONS if is_numeric else _MOST_BUTTONS
        if picked in ds.coords and ds.sizes[dim] <= most and not grid.is_sampled(ds, dim):
            words = _words(ds, self.entries)
            self._values = dict(zip(words, grid.values_of(ds, picked), strict=True))
            options = dict(zip(_labels(ds, self.entries), words, strict=True))
            self.pickers[picked] = pn.widgets.CheckButtonGroup(
                options=options, **look.wide("values")
            )
        else:
            self.pickers = {
                name: _field(ds, name, labelled=len(self.entries) > 1) for name in self.entries
            }
        title = look.markup(_title(ds, dim, self.entries), "name", sizing_mode="stretch_width")
        heading = pn.Row(title, self.role, sizing_mode="stretch_width")
        self.layout = pn.Column(
            heading, *self.pickers.values(), **look.wide(f"dimension dimension-{dim}", (6, 0))
        )

    @property
    def selection(self) -> Selection:
        """With nothing picked, all values are kept."""
        if self._values:
            ((name, buttons),) = self.pickers.items()
            values = tuple(value for word, value in self._values.items() if word in buttons.value)
            return ((name, values),) if values else ()
        return tuple(
            (name, (field.value.strip(),))
            for name, field in self.pickers.items()
            if field.value.strip()
        )


def _title(ds: xr.Dataset, dim: str, entries: list[str]) -> str:
    """A parameter that only some algorithms read names them."""
    title, labels = escape(symbol("+".join(entries))), grid.values_of(ds, "algorithm")
    readers = labels
    with suppress(*READING_ERRORS):  # a store of format 1 shows it only in its runs
        readers = labels if dim == "algorithm" else who_reads(ds, dim, labels)
    if not 0 < len(readers) < len(labels):
        return title
    return f"{title} <small>{escape(shortened(listed(map(str, readers)), 40))}</small>"


def _words(ds: xr.Dataset, entries: list[str]) -> list[str]:
    """Values, not places, which in the next store may hold others."""
    points = zip(*(grid.values_of(ds, name) for name in entries), strict=True)
    return _distinct([";".join(map(exact_text, own)) for own in points])


def _labels(ds: xr.Dataset, entries: list[str]) -> list[str]:
    points = list(zip(*(as_texts(grid.values_of(ds, name)) for name in entries), strict=True))
    texts = [
        own[0] if len(own) == 1 else settings(dict(zip(entries, own, strict=True)))
        for own in points
    ]
    return _distinct([shortened(text, 40) for text in texts])


def _distinct(texts: list[str]) -> list[str]:
    uses = Counter(texts)
    return [text if uses[text] == 1 else f"{text} (#{at + 1})" for at, text in enumerate(texts)]


def _field(ds: xr.Dataset, name: str, labelled: bool) -> Any:
    values = ds[name].values
    if values.dtype.kind in "iuf":
        low, high = values.min().item(), values.max().item()
        example = f"{_end(low, ROUND_FLOOR)}..{_end(high, ROUND_CEILING)}"
    else:
        example = min(map(str, values), key=len)
    hint = f"all {values.size:,}, or type: {example}"
    return pn.widgets.TextInput(
        label=symbol(name) * labelled, placeholder=hint, **look.wide("values")
    )


def _end(value: float, rounding: str) -> str:
    """Of a range that holds every value: short, and rounded outward."""
    if isinstance(value, float):
        value = float(Context(prec=3, rounding=rounding).create_decimal(Decimal(repr(value))))
    return exact_text(value)
