"""The control of one dimension: which of its values are kept, and how they are told apart."""

from typing import Any

import panel as pn
import xarray as xr

from fixsweep.errors import shortened
from fixsweep.results.dataset import grid
from fixsweep.results.dataset.labels import Level, as_texts, settings, symbol, value_text
from fixsweep.views.explorer import look
from fixsweep.views.explorer.view import Selection

POOL, COLOUR, PANEL = "Pool", "Colour", "Panel"
_MOST_BUTTONS, _MOST_NUMBER_BUTTONS = 60, 12


class Dimension:
    def __init__(self, ds: xr.Dataset, dim: str, role: str) -> None:
        self.name, self.entries = dim, grid.members(ds, dim)
        roles = [COLOUR, PANEL] if dim == "algorithm" else [POOL, COLOUR, PANEL]
        self.role = pn.widgets.RadioButtonGroup(
            options=roles, value=role, **look.styled("role", margin=0)
        )
        self._values: list[Level] = []
        self.pickers: dict[str, Any] = {}
        # The points of a paired axis are picked whole, by their number.
        picked = self.entries[0] if len(self.entries) == 1 else dim
        is_numeric = len(self.entries) == 1 and ds[picked].dtype.kind in "iuf"
        most = _MOST_NUMBER_BUTTONS if is_numeric else _MOST_BUTTONS
        if picked in ds.coords and ds.sizes[dim] <= most and not grid.is_sampled(ds, dim):
            self._values = grid.values_of(ds, picked)
            options = {label: at for at, label in enumerate(_labels(ds, self.entries))}
            self.pickers[picked] = pn.widgets.CheckButtonGroup(
                options=options, **look.wide("values")
            )
        else:
            self.pickers = {
                name: _field(ds, name, labelled=len(self.entries) > 1) for name in self.entries
            }
        title = look.text(symbol("+".join(self.entries)), "name", sizing_mode="stretch_width")
        heading = pn.Row(title, self.role, sizing_mode="stretch_width")
        self.layout = pn.Column(
            heading, *self.pickers.values(), **look.wide(f"dimension dimension-{dim}", (6, 0))
        )

    @property
    def selection(self) -> Selection:
        """With nothing picked, all values are kept."""
        if self._values:
            ((name, buttons),) = self.pickers.items()
            return (
                ((name, tuple(self._values[at] for at in sorted(buttons.value))),)
                if buttons.value
                else ()
            )
        return tuple(
            (name, (field.value.strip(),))
            for name, field in self.pickers.items()
            if field.value.strip()
        )


def _labels(ds: xr.Dataset, entries: list[str]) -> list[str]:
    points = list(zip(*(as_texts(grid.values_of(ds, name)) for name in entries), strict=True))
    texts = [
        own[0] if len(own) == 1 else settings(dict(zip(entries, own, strict=True)))
        for own in points
    ]
    labels = [shortened(text, 40) for text in texts]
    return [
        label if labels.count(label) == 1 else f"{label} (#{at + 1})"
        for at, label in enumerate(labels)
    ]


def _field(ds: xr.Dataset, name: str, labelled: bool) -> Any:
    values = ds[name].values
    if values.dtype.kind in "iuf":
        example = f"{value_text(values.min().item())}..{value_text(values.max().item())}"
    else:
        example = shortened(values[0], 24)
    hint = f"all {values.size:,}, or type: {example}"
    return pn.widgets.TextInput(
        label=symbol(name) * labelled, placeholder=hint, **look.wide("values")
    )
