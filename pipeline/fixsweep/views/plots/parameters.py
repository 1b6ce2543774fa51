"""How the result changes with one parameter, or with two."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.errors import InputError
from fixsweep.results.dataset import copies, grid, own_values, problems, roles, runs
from fixsweep.results.dataset.labels import (
    Level,
    as_texts,
    capitalised,
    listed,
    range_texts,
    symbol,
    value_texts,
)
from fixsweep.results.dataset.loading import per_run
from fixsweep.results.dataset.metrics import Kind, Metric
from fixsweep.results.statistics.summary import metric_quantiles
from fixsweep.views.plots.by_problem import by_problem
from fixsweep.views.plots.chart import (
    Axis,
    Cells,
    Chart,
    Line,
    Panel,
    category_axis,
    linear_axis,
    log_axis,
)
from fixsweep.views.plots.scales import is_logarithmic, metric_axis, on_axis
from fixsweep.views.plots.style import algorithm_style

_MOST_BINS = 8
_MOST_CELLS_ACROSS = 100


@dataclass(frozen=True)
class _Levels:
    """The values of a grid entry, or ranges of them where it has too many to show."""

    name: str
    values: list[Level]
    of_run: np.ndarray
    """Each cell's place among them; one past the last for an algorithm that stands
    under none of them.
    """
    bins: list[list[Level]] | None = None
    """The values in each range."""

    @property
    def members(self) -> list[list[Any]]:
        return self.bins or [[value] for value in self.values]

    @property
    def texts(self) -> list[str]:
        return as_texts(self.values)


def parameter(ds: xr.Dataset, x: str | None = None, metric: str | None = None) -> Chart:
    """The median and quartiles of a metric against one parameter."""
    return _of_each_problem(ds, _parameter, [x], metric)


def heatmap(
    ds: xr.Dataset, x: str | None = None, y: str | None = None, metric: str | None = None
) -> Chart:
    """The median of a metric over two parameters, with a panel for each algorithm."""
    return _of_each_problem(ds, _heatmap, [x, y], metric)


def _of_each_problem(
    ds: xr.Dataset,
    build: Callable[[xr.Dataset, Metric, list[_Levels]], Chart],
    words: list[str | None],
    word: str | None,
) -> Chart:
    """The same entries and metric for every problem, unless the problems are
    themselves along an axis.
    """
    ds = per_run(ds)
    metric, names = runs.ranking_metric(ds, word), _chosen_entries(ds, words)

    def of(part: xr.Dataset) -> Chart:
        return build(
            part,
            runs.ranking_metric(part, metric.variable),
            [_levels(part, name) for name in names],
        )

    return of(ds) if problems.dimension(ds) in names else by_problem(ds, of, metric)


def _parameter(ds: xr.Dataset, chosen: Metric, entries: list[_Levels]) -> Chart:
    (levels,) = entries
    quartiles = _quantiles(ds, chosen, [levels], [0.25, 0.5, 0.75])
    y = metric_axis(f"median {chosen.label}", chosen, [quartiles], margin=0.06)
    positions, axis = _parameter_axis(levels)
    lines, has_own_values = [], own_values.sources(ds, levels.name) is not None
    for name, values in zip(grid.values_of(ds, "algorithm"), quartiles, strict=True):
        points, band = (
            np.column_stack([positions, on_axis(values[:, 1], y)]),
            values[:, [0, 2]].clip(*y.limits),
        )
        band[np.isnan(points[:, 1])] = np.nan
        spread = band if (band[:, 0] < band[:, 1]).any() else None
        # another's value is no gap in this line
        own = ~np.isnan(values[:, 1]) if has_own_values else slice(None)
        style, band_of_own = algorithm_style(ds, name), None if spread is None else spread[own]
        lines.append(
            Line(name, style, points[own], band_of_own, mark_every_point=len(positions) <= 20)
        )
    notes = [
        "Bands: the middle 50% of the runs." if any(line.band is not None for line in lines) else ""
    ]
    for name, medians in zip(grid.values_of(ds, "algorithm"), quartiles[..., 1], strict=True):
        for value in (np.inf, -np.inf, 0.0) if y.log else (np.inf, -np.inf):
            if gaps := int((medians == value).sum()):
                reason = _beyond_scale(value, chosen)
                notes.append(
                    f"{name}: no point at {gaps} of {len(medians)} values, where {reason}."
                )
    title = f"{capitalised(chosen.label)} against {symbol(levels.name)}"
    return Chart(title, [Panel("", axis, y, lines)], [*notes, *_common_notes(ds, [levels], chosen)])


def _heatmap(ds: xr.Dataset, chosen: Metric, entries: list[_Levels]) -> Chart:
    across, up = entries
    medians = _quantiles(ds, chosen, [up, across], [0.5])[..., 0]
    scale = _colour_scale(chosen, medians)
    brief = replace(chosen, digits=2) if chosen.kind is Kind.ERROR else chosen
    text = np.vectorize(
        lambda value: "" if np.isnan(value) else brief.text(value).replace("unconverged", "unconv.")
    )
    # Grey is for the worst alone.
    coloured = np.where(medians == -chosen.worst, medians.clip(*scale.limits), medians)
    axes = [category_axis(symbol(levels.name), levels.texts) for levels in (across, up)]
    members = {levels.name: levels.members for levels in (across, up)}
    panels = [
        Panel(
            name,
            axes[0],
            axes[1],
            [Cells(colours, text(values), scale, members)],
            key={"algorithm": name},
        )
        for name, values, colours in zip(
            grid.values_of(ds, "algorithm"), medians, coloured, strict=True
        )
    ]
    notes = [
        f"Grey: {_beyond_scale(chosen.worst, chosen)}." if (medians == chosen.worst).any() else "",
        "Empty: no finished run." if np.isnan(medians).any() else "",
        "Exact zeros take the lowest colour." if scale.log and (medians == 0).any() else "",
    ]
    title = f"{capitalised(chosen.label)} over {symbol(across.name)} and {symbol(up.name)}"
    return Chart(title, panels, [*notes, *_common_notes(ds, [across, up], chosen)])


def _beyond_scale(median: float, metric: Metric) -> str:
    endings = {
        "diverged": "diverged",
        "unconverged": "did not converge",
        "no value": "count as worst",
    }
    text = metric.text(median)
    return f"half the runs or more {endings[text]}" if text in endings else f"the median is {text}"


def axis_entries(ds: xr.Dataset) -> list[str]:
    """The parameters that an axis may show, the likeliest first."""
    unread = [
        dim
        for dim in grid.unread(ds)
        if roles.role(ds, grid.members(ds, dim)[0]) != roles.REPETITION
    ]
    names = own_values.plain_names(
        ds, grid.entries(ds, [*grid.tunable(ds), *grid.parameters(ds), *unread])
    )
    return sorted(names, key=lambda name: name == problems.dimension(ds))


def _chosen_entries(ds: xr.Dataset, words: list[str | None]) -> list[str]:
    """The entries asked for; where none was, the first parameters of the sweep."""
    given = [grid.resolved(ds, word) for word in words if word is not None]
    spare = [name for name in axis_entries(ds) if name not in given]
    if len(given) + len(spare) < len(words):
        raise InputError(
            f"This plot needs {len(words)} swept parameter(s), and has {len(given) + len(spare)}."
        )
    if "algorithm" in given or len(set(given)) < len(given):
        raise InputError(
            "x and y must be two different parameters; the algorithms are told apart already."
        )
    return [spare.pop(0) if word is None else given.pop(0) for word in words]


def _levels(ds: xr.Dataset, name: str) -> _Levels:
    shown = grid.members(ds, name) if name in ds.dims else [name]
    shown = [name] if name in shown else shown
    if len(shown) > 1:
        raise InputError(
            f"'{name}' is a paired or sampled axis. Name one of its members: {listed(shown)}."
        )
    keys, rows = grid.groups(ds, shown)
    has_value = keys[shown[0]].notna().to_numpy()
    values = keys[shown[0]][has_value].infer_objects()

    def of_runs(places: np.ndarray) -> np.ndarray:
        every = np.full(len(keys), places.max() + 1)
        every[has_value] = places
        return every[rows]

    if not pd.api.types.is_numeric_dtype(values):
        return _Levels(shown[0], values.tolist(), of_runs(np.arange(len(values))))
    ordered, rank = np.unique(values, return_inverse=True)
    if len(ordered) <= (_MOST_BINS if grid.is_sampled(ds, name) else _MOST_CELLS_ACROSS):
        return _Levels(shown[0], ordered.tolist(), of_runs(rank))
    count = int(np.clip(np.sqrt(len(ordered)) // 2, 2, _MOST_BINS))
    edges = np.linspace(0, len(ordered), count + 1).astype(int)
    bins = [ordered[start:stop].tolist() for start, stop in pairwise(edges)]
    ranges = range_texts([(own[0], own[-1]) for own in bins])
    return _Levels(shown[0], ranges, of_runs(np.searchsorted(edges, rank, side="right") - 1), bins)


def _quantiles(
    ds: xr.Dataset, metric: Metric, entries: list[_Levels], levels: list[float]
) -> np.ndarray:
    """As (algorithm, value of each entry, level).

    An algorithm without an entry has the same at each of its values.
    """
    shape = [ds.sizes["algorithm"], *(len(entry.values) + 1 for entry in entries)]
    cells = np.ravel_multi_index(
        [grid.groups(ds, ["algorithm"])[1], *(entry.of_run for entry in entries)], shape
    )
    occupied, rows = np.unique(cells, return_inverse=True)
    result = np.full((np.prod(shape), len(levels)), np.nan)
    result[occupied] = metric_quantiles(ds, metric, rows, levels)
    result = result.reshape(*shape, len(levels))
    for axis in range(1, len(shape)):
        at_values, without = np.split(result, [-1], axis)
        result = np.where(np.isnan(at_values), without, at_values)
    return result


def _parameter_axis(levels: _Levels) -> tuple[np.ndarray, Axis]:
    if not all(isinstance(value, Real) for value in levels.values):
        return np.arange(len(levels.values)), category_axis(symbol(levels.name), levels.texts)
    values = np.array(levels.values, dtype=float)
    spans_decades = values[0] > 0 and values[-1] > 20 * values[0]
    axis = (log_axis if spans_decades else linear_axis)(symbol(levels.name), [values])
    across = np.log(values) if spans_decades else values
    if len(values) > 1 and np.diff(across).min() < 0.06 * np.ptp(across):
        return values, axis
    return values, replace(axis, ticks=value_texts(values.tolist(), 3))


def _colour_scale(metric: Metric, medians: np.ndarray) -> Axis:
    label = f"median {metric.label}"
    scale = log_axis(label, [medians], margin=0)
    spans_decades = is_logarithmic(metric, [medians]) and scale.limits[1] > 10 * scale.limits[0]
    return scale if spans_decades else linear_axis(label, [medians], margin=0)


def _common_notes(ds: xr.Dataset, entries: list[_Levels], metric: Metric) -> list[str]:
    names = [entry.name for entry in entries]
    dims = {dim for name in names for dim in own_values.dimensions_of(ds, name)}
    along = own_values.plain_names(ds, grid.entries(ds, sorted(dims)))
    companions = [symbol(name) for name in along if name not in own_values.plain_names(ds, names)]
    return [
        *(
            f"{symbol(entry.name)} is grouped into ranges with equally many values."
            for entry in entries
            if entry.bins
        ),
        f"Varying along with it: {listed(companions)}." if companions else "",
        copies.pooling_note(ds, names),
        *runs.metric_notes(ds, metric),
        *runs.caveats(ds),
    ]
