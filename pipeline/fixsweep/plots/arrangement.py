"""Which grid entries get a line each, and which a panel each."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import xarray as xr

from fixsweep.analysis import grid
from fixsweep.analysis.labels import listed, settings
from fixsweep.errors import InputError
from fixsweep.plots.style import Style, algorithm_style, value_styles

_MOST_LINES, _MOST_PANELS = 24, 18
_MOST_DEFAULT_LINES, _MOST_DEFAULT_PANELS = 10, 6


@dataclass(frozen=True)
class Arrangement:
    lines: list[str]
    panels: list[str]
    styles: dict[tuple[Any, ...], Style]

    @property
    def names(self) -> list[str]:
        return [*self.panels, *self.lines]

    def title(self, key: Mapping[str, Any]) -> str:
        return settings({name: key[name] for name in self.panels})

    def label(self, key: Mapping[str, Any]) -> str:
        return settings({name: key[name] for name in self.lines})

    def style(self, key: Mapping[str, Any]) -> Style:
        return self.styles[tuple(key[name] for name in self.lines)]


def arrange(ds: xr.Dataset, by: grid.Names, panels: grid.Names) -> Arrangement:
    """Algorithms are never mixed: they get the lines, or else the panels. A lone parameter is shown unasked."""
    line_names, panel_names = grid.resolved_all(ds, by), grid.resolved_all(ds, panels)
    if by is None and panels is None and len(dims := grid.parameters(ds)) == 1:
        if ds.sizes["algorithm"] == 1 and ds.sizes[dims[0]] <= _MOST_DEFAULT_LINES:
            line_names = grid.members(ds, dims[0])
        elif ds.sizes[dims[0]] <= _MOST_DEFAULT_PANELS:
            panel_names = grid.members(ds, dims[0])
    line_names = line_names or ["algorithm"]
    if "algorithm" not in [*line_names, *panel_names]:
        panel_names = ["algorithm", *panel_names]
    require_few(ds, panel_names, _MOST_PANELS, "panels")
    keys = require_few(ds, line_names, _MOST_LINES, "lines")
    styles = [algorithm_style(ds, name) for (name,) in keys] if line_names == ["algorithm"] else value_styles(len(keys))
    return Arrangement(line_names, panel_names, dict(zip(keys, styles, strict=True)))


def require_few(ds: xr.Dataset, names: list[str], most: int, things: str) -> list[tuple[Any, ...]]:
    keys, _ = grid.groups(ds, names)
    if len(keys) > most:
        raise InputError(
            f"{listed(names)} would give {len(keys):,} {things}, and {most} fit. "
            "Select fewer values, or use the 'parameter' or 'heatmap' plot."
        )
    return list(keys.itertuples(index=False, name=None))
