"""How the result changes with one parameter, or with two."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from numbers import Real

import numpy as np
import xarray as xr

from fixsweep.errors import InputError, listed, shortened
from fixsweep.results.dataset import copies, grid, grouping, own_values, problems, runs
from fixsweep.results.dataset.dependence import who_sweeps
from fixsweep.results.dataset.labels import capitalised, settings, symbol, value_texts
from fixsweep.results.dataset.loading import per_run
from fixsweep.results.dataset.metrics import Kind, Metric
from fixsweep.results.statistics.grouped import rounding_note
from fixsweep.views.plots.arrangement import MOST_PANELS, along_an_axis
from fixsweep.views.plots.axes import category_axis, linear_axis, log_axis, share_axis
from fixsweep.views.plots.blank import explained_if_blank
from fixsweep.views.plots.by_problem import by_problem
from fixsweep.views.plots.chart import Axis, Cells, Chart, Line, Panel
from fixsweep.views.plots.levels import Levels, chosen_entries, levels_of, quantiles
from fixsweep.views.plots.scales import is_logarithmic, metric_axis, on_axis

_MOST_TEXTS = 10_000


def parameter(
    ds: xr.Dataset,
    x: str | None = None,
    metric: str | None = None,
    by: grid.Names = None,
    panels: grid.Names = None,
) -> Chart:
    """The median and quartiles of a metric against one parameter."""
    build = partial(_parameter, by=by, panels=panels)
    return _of_each_problem(ds, build, [x], metric, [by, panels], lines=by)


def heatmap(
    ds: xr.Dataset,
    x: str | None = None,
    y: str | None = None,
    metric: str | None = None,
    by: grid.Names = None,
    panels: grid.Names = None,
) -> Chart:
    """The median of a metric over two parameters, with a panel for each algorithm that reads either
    and for each value of `by` or `panels`.
    """
    return _of_each_problem(ds, partial(_heatmap, apart=[by, panels]), [x, y], metric, [by, panels])


def _of_each_problem(
    ds: xr.Dataset,
    build: Callable[[xr.Dataset, Metric, list[str]], Chart],
    axis_words: list[str | None],
    metric_word: str | None,
    apart: list[grid.Names],
    lines: grid.Names = None,
) -> Chart:
    """The same entries and metric for every problem, unless the problems are themselves along an
    axis or give the lines.
    """
    ds = per_run(ds)
    metric = runs.ranking_metric(ds, metric_word)
    names = chosen_entries(ds, axis_words, _all_of(ds, apart))

    def of(part: xr.Dataset) -> Chart:
        return build(part, runs.ranking_metric(part, metric.variable), names)

    is_one_scale = problems.dimension(ds) in (*names, *grid.resolved_all(ds, lines))
    return of(ds) if is_one_scale else by_problem(ds, of, metric)


def _all_of(ds: xr.Dataset, options: list[grid.Names]) -> list[str]:
    return list(dict.fromkeys(name for words in options for name in grid.resolved_all(ds, words)))


def _parameter(
    ds: xr.Dataset, chosen: Metric, names: list[str], by: grid.Names, panels: grid.Names
) -> Chart:
    levels, arrangement = levels_of(ds, names[0]), along_an_axis(ds, by, panels)
    groups = grouping.groups(ds, arrangement.names)
    quartiles = quantiles(ds, chosen, groups, [levels], [0.25, 0.5, 0.75])
    y = _value_axis(chosen, quartiles)
    positions, axis = _parameter_axis(levels)
    has_own_values = own_values.sources(ds, levels.name) is not None
    lines: dict[str, list[Line]] = {}
    notes: list[str] = []
    for row, key in grouping.with_runs(ds, groups).to_dict("index").items():
        values, label, title = quartiles[row], arrangement.label(key), arrangement.title(key)
        # Another's value is no gap in this line.
        own = ~np.isnan(values[:, 1]) if has_own_values else np.full(len(values), True)
        points, band = _shape(positions, values, y)
        line = Line(label, arrangement.style(key), points[own], None if band is None else band[own])
        lines.setdefault(title, []).append(replace(line, mark_every_point=len(positions) <= 20))
        notes += _gap_notes(", ".join(filter(None, (label, title))), values[:, 1], chosen, y)
    if any(line.band is not None for own in lines.values() for line in own):
        notes.insert(0, "Bands: the middle 50% of the runs.")
    chart = Chart(
        f"{capitalised(chosen.label)} against {symbol(levels.name)}",
        [Panel(title, axis, y, own) for title, own in lines.items()],
        [*notes, *_common_notes(ds, [levels], chosen, arrangement.names)],
    )
    medians = quartiles[..., 1][~np.isnan(quartiles[..., 1])]
    is_worst = (medians == chosen.worst).all()
    reason = _beyond_scale(chosen.worst, chosen) if is_worst else "no median lies on the axes"
    return explained_if_blank(chart, reason, _other_metrics(chosen) * bool(is_worst))


def _other_metrics(metric: Metric) -> str:
    return "Try the metric converged or final_error." * metric.needs_convergence


def _value_axis(metric: Metric, values: np.ndarray) -> Axis:
    label = metric.average + metric.label
    if metric.kind is Kind.SHARE:
        return share_axis(label)
    return metric_axis(label, metric, [values], 0.06)


def _shape(
    positions: np.ndarray, quartiles: np.ndarray, y: Axis
) -> tuple[np.ndarray, np.ndarray | None]:
    points = np.column_stack([positions, on_axis(quartiles[:, 1], y)])
    band = quartiles[:, [0, 2]].clip(*y.limits)
    band[np.isnan(points[:, 1])] = np.nan
    return points, band if (band[:, 0] < band[:, 1]).any() else None


def _gap_notes(name: str, medians: np.ndarray, metric: Metric, y: Axis) -> Iterator[str]:
    for value in (np.inf, -np.inf, 0.0) if y.log else (np.inf, -np.inf):
        if gaps := int((medians == value).sum()):
            reason = _beyond_scale(value, metric)
            yield f"{name}: no point at {gaps} of {len(medians)} values, where {reason}."


def _heatmap(whole: xr.Dataset, chosen: Metric, names: list[str], apart: list[grid.Names]) -> Chart:
    told_apart = _all_of(whole, apart)
    idle = [] if "algorithm" in told_apart else _reading_none(whole, names)
    ds = whole.drop_sel(algorithm=idle) if idle else whole
    across, up = (levels_of(ds, name) for name in names)
    told_apart = [name for name in told_apart if name not in ("algorithm", problems.coordinate(ds))]
    groups = grouping.groups(ds, [*told_apart, "algorithm"])
    keys = grouping.with_runs(ds, groups)
    if told_apart and len(keys) > MOST_PANELS:
        raise InputError(
            f"{listed(groups.keys)} would give {len(keys):,} panels, and {MOST_PANELS} fit. "
            "Select fewer values."
        )
    medians = quantiles(ds, chosen, groups, [up, across], [0.5])[keys.index, ..., 0]
    scale = _colour_scale(chosen, medians)
    # Grey is for the worst alone.
    coloured = np.where(medians == -chosen.worst, medians.clip(*scale.limits), medians)
    axes = [category_axis(symbol(levels.name), levels.texts) for levels in (across, up)]
    members = {levels.name: levels.members for levels in (across, up)}
    panels = [
        Panel(
            settings(grid.shown(ds, key)),
            axes[0],
            axes[1],
            [Cells(colours, _texts(values, chosen), scale, members)],
            key=key,
        )
        for key, values, colours in zip(keys.to_dict("records"), medians, coloured, strict=True)
    ]
    is_grey = medians == chosen.worst
    notes = [
        f"Grey: {_beyond_scale(chosen.worst, chosen)}." if is_grey.any() else "",
        _other_metrics(chosen) if (is_grey | np.isnan(medians)).all() else "",
        "Empty: no finished run." if np.isnan(medians).any() else "",
        "Exact zeros take the lowest colour." if scale.log and (medians == 0).any() else "",
        f"Not drawn, as neither axis is read: {shortened(listed(idle), 200)}." if idle else "",
    ]
    title = f"{capitalised(chosen.label)} over {symbol(across.name)} and {symbol(up.name)}"
    return Chart(title, panels, [*notes, *_common_notes(ds, [across, up], chosen, told_apart)])


def _reading_none(ds: xr.Dataset, names: list[str]) -> list[str]:
    """The algorithms that read none of these entries, unless that is all of them."""
    readers = {label for name in names for label in who_sweeps(ds, name)}
    return [label for label in grid.values_of(ds, "algorithm") if readers and label not in readers]


def _texts(values: np.ndarray, metric: Metric) -> np.ndarray | None:
    brief = replace(metric, digits=2) if metric.kind is Kind.ERROR else metric

    def text(value: float) -> str:
        return "" if np.isnan(value) else brief.text(value).replace("unconverged", "unconv.")

    return np.vectorize(text)(values) if values.size <= _MOST_TEXTS else None


def _beyond_scale(median: float, metric: Metric) -> str:
    endings = {
        "diverged": "diverged",
        "unconverged": "did not converge",
        "no value": "count as worst",
    }
    text = metric.text(median)
    return f"half the runs or more {endings[text]}" if text in endings else f"the median is {text}"


def _parameter_axis(levels: Levels) -> tuple[np.ndarray, Axis]:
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
    label = metric.average + metric.label
    if metric.kind is Kind.SHARE:
        return replace(share_axis(label), limits=(0, 1))
    scale = log_axis(label, [medians], margin=0)
    spans_decades = is_logarithmic(metric, [medians]) and scale.limits[1] > 10 * scale.limits[0]
    return scale if spans_decades else linear_axis(label, [medians], margin=0)


def _common_notes(
    ds: xr.Dataset, entries: list[Levels], metric: Metric, apart: list[str]
) -> list[str]:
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
        copies.pooling_note(ds, [*names, *apart]),
        rounding_note(ds),
        *runs.metric_notes(ds, metric),
        *runs.caveats(ds),
    ]
