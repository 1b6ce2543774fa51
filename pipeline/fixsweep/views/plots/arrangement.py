"""Which grid entries get a line each, and which a panel each."""

from collections.abc import Mapping
from dataclasses import dataclass

import xarray as xr

from fixsweep.errors import InputError, listed
from fixsweep.results.dataset import grid, own_values, problems
from fixsweep.results.dataset.grouping import occupied
from fixsweep.results.dataset.labels import NOTHING, Level, setting, settings, value_text
from fixsweep.views.plots.style import Style, algorithm_style, value_styles

MOST_LINES, MOST_PANELS = 24, 18
_MOST_DEFAULT_LINES, _MOST_DEFAULT_PANELS = 10, 6


@dataclass(frozen=True)
class Arrangement:
    lines: list[str]
    panels: list[str]
    styles: dict[tuple[Level, ...], Style]
    problem: str | None
    """The dimension of the problems, if there are several."""
    texts: dict[str, dict[Level, str]]
    """Of each value of the entries that are told apart."""

    def _text(self, key: Mapping[str, Level], name: str) -> str:
        return self.texts[name].get(key[name], NOTHING)

    @property
    def names(self) -> list[str]:
        return [*self.panels, *self.lines]

    def title(self, key: Mapping[str, Level]) -> str:
        return ", ".join(
            self._text(key, name) if name == self.problem else setting(name, self._text(key, name))
            for name in self.panels
        )

    def scale(self, key: Mapping[str, Level]) -> Level:
        """Panels for which this is equal share their axes: those of one problem."""
        return key[self.problem] if self.problem and self.problem in self.panels else None

    def label(self, key: Mapping[str, Level]) -> str:
        return settings({name: self._text(key, name) for name in self.lines})

    def style(self, key: Mapping[str, Level]) -> Style:
        return self.styles[tuple(key[name] for name in self.lines)]


def arrange(ds: xr.Dataset, by: grid.Names, panels: grid.Names) -> Arrangement:
    """Algorithms are never mixed: they get the lines, or else the panels. Nor are problems, which
    get the panels.

    A lone parameter is shown unasked.
    """
    line_names, panel_names = grid.resolved_all(ds, by), grid.resolved_all(ds, panels)
    problem = problems.dimension(ds)
    apart = [problem] if problem else []
    dims = [dim for dim in grid.parameters(ds) if dim != problem]
    factors = {tuple(own_values.plain_names(ds, grid.members(ds, dim))) for dim in dims}
    if by is None and panels is None and len(factors) == 1:
        lone = list(factors.pop())
        if ds.sizes["algorithm"] == 1 and ds.sizes[dims[0]] <= _MOST_DEFAULT_LINES:
            line_names = lone
        elif len(occupied(ds, [*apart, *lone])) <= _MOST_DEFAULT_PANELS:
            panel_names = lone
    return _arranged(ds, line_names, panel_names, problem, MOST_LINES)


def along_an_axis(ds: xr.Dataset, by: grid.Names, panels: grid.Names) -> Arrangement:
    """For a plot against a parameter, which takes one problem or has them across. Unasked, every
    algorithm gets a line.
    """
    line_names, panel_names = grid.resolved_all(ds, by), grid.resolved_all(ds, panels)
    return _arranged(ds, line_names, panel_names, None, MOST_LINES if by else ds.sizes["algorithm"])


def _arranged(
    ds: xr.Dataset,
    line_names: list[str],
    panel_names: list[str],
    problem: str | None,
    most_lines: int,
) -> Arrangement:
    line_names = line_names or ["algorithm"]
    apart = [problem, "algorithm"] if problem else ["algorithm"]
    panel_names = [
        *(name for name in apart if name not in [*line_names, *panel_names]),
        *panel_names,
    ]
    if problem in panel_names and (count := len(occupied(ds, panel_names))) > MOST_PANELS:
        raise too_many_problems(ds, f"{count:,}")
    _require_few(ds, panel_names, MOST_PANELS, "panels")
    keys = _require_few(ds, line_names, most_lines, "lines")
    styles = (
        [algorithm_style(ds, name) for (name,) in keys]
        if line_names == ["algorithm"]
        else value_styles(len(keys))
    )
    texts = {name: grid.texts(ds, name) for name in (*line_names, *panel_names)}
    return Arrangement(
        line_names, panel_names, dict(zip(keys, styles, strict=True)), problem, texts
    )


def too_many_problems(ds: xr.Dataset, panels: str) -> InputError:
    labels = [value_text(label) for label in problems.labels(ds)]
    return InputError(
        f"The {len(labels):,} problems are never pooled, and would give {panels} panels, where "
        f"{MOST_PANELS} fit. Select fewer, as in --select problem={labels[0]}; the 'profile' plot "
        "shows them all in one."
    )


def _require_few(
    ds: xr.Dataset, names: list[str], most: int, things: str
) -> list[tuple[Level, ...]]:
    if len(keys := occupied(ds, names)) > most:
        raise InputError(
            f"{listed(names)} would give {len(keys):,} {things}, and {most} fit. "
            "Select fewer values, or use the 'parameter' or 'heatmap' plot."
        )
    return list(keys.itertuples(index=False, name=None))
