"""Step curves of the share of runs solved. A run that did not converge keeps a curve below 100%."""

import numpy as np
import xarray as xr

from fixsweep.errors import InputError, counted, listed
from fixsweep.results.dataset import copies, grid, grouping, runs
from fixsweep.results.dataset.boxes import Flat, flat_boxes
from fixsweep.results.dataset.labels import Level, value_text
from fixsweep.results.dataset.loading import per_run
from fixsweep.results.dataset.metrics import CONVERGED, Kind, Metric
from fixsweep.results.statistics.profiles import performance_profile
from fixsweep.views.plots.arrangement import arrange
from fixsweep.views.plots.axes import share_axis
from fixsweep.views.plots.by_problem import by_values
from fixsweep.views.plots.chart import Axis, Chart, Line, Panel
from fixsweep.views.plots.scales import metric_axis
from fixsweep.views.plots.style import algorithm_style

_MOST_STEPS = 400


def distribution(
    ds: xr.Dataset, by: grid.Names = None, panels: grid.Names = None, metric: str | None = None
) -> Chart:
    """The share of runs that converge within each number of iterations, or that end better than
    each value.
    """
    ds = per_run(ds)
    chosen = runs.ranking_metric(ds, metric)
    if chosen.variable == CONVERGED:  # each line then ends at that share
        chosen = runs.ranking_metric(ds, "iterations")
    arrangement = arrange(ds, by, panels if by or panels or ds.sizes["algorithm"] == 1 else [])
    keys, numbered = grouping.groups(ds, arrangement.names)
    of_boxes = [_costs(flat, ds, chosen) for flat in flat_boxes(ds, numbered)]
    costs, rows, numbers = map(np.concatenate, zip(*of_boxes, strict=True))
    if not (costs < np.inf).any():
        raise InputError(
            f"Every finished run {_miss(chosen)}, so there is no distribution to draw."
        )
    records = keys.to_dict("records")
    scales = [arrangement.scale(key) for key in records]
    of_scale = {
        scale: costs[np.array([own == scale for own in scales])[rows]]
        for scale in dict.fromkeys(scales)
    }
    axes = {
        scale: _value_axis(ds, chosen, own)
        for scale, own in of_scale.items()
        if (own < np.inf).any()
    }
    blank = [
        value_text(scale)
        for scale, own in of_scale.items()
        if scale not in axes and np.isposinf(own).any()
    ]
    lines: dict[tuple[str, Level], list[Line]] = {}
    on_log_axis = np.array([scale in axes and axes[scale].log for scale in scales])[rows]
    for row, (key, scale) in enumerate(zip(records, scales, strict=True)):
        ordered = np.sort(chosen.sign * costs[rows == row])
        if ordered.size and scale in axes:
            points = _steps(ordered, np.arange(1, len(ordered) + 1) / len(ordered), axes[scale])
            if chosen.higher_is_better:
                points[:, 1] = 1 - points[:, 1]
            line = Line(arrangement.label(key), arrangement.style(key), points, steps=True)
            lines.setdefault((arrangement.title(key), scale), []).append(line)
    beyond = "runs above" if chosen.higher_is_better else "runs at or below"
    y = share_axis("runs converged" if chosen.is_cost else beyond)
    notes = [
        *_distribution_notes(numbers, costs, chosen, (costs == 0) & on_log_axis),
        *runs.metric_notes(ds, chosen),
    ]
    notes.append(f"Not drawn, as every run {_miss(chosen)}: {listed(blank)}." if blank else "")
    notes += [copies.pooling_note(ds, arrangement.names), *runs.caveats(ds)]
    drawn = [Panel(title, axes[scale], y, layers) for (title, scale), layers in lines.items()]
    return Chart(f"Distribution of {chosen.label}", drawn, notes)


def _costs(flat: Flat, ds: xr.Dataset, metric: Metric) -> tuple[np.ndarray, ...]:
    """Of the runs that have one; with their rows, and their numbers."""
    box, measured = flat.box, runs.measured(ds, metric)
    is_measured = measured.set_dims(box["status"].dims).values
    costs = runs.costs(
        metric, box["status"].values, box[metric.variable].values, is_measured
    ).ravel()
    kept = flat.is_original & ~np.isnan(costs)
    return costs[kept], flat.rows[kept], flat.numbers[kept]


def _value_axis(ds: xr.Dataset, metric: Metric, costs: np.ndarray) -> Axis:
    limit = (
        [runs.limit(ds) or 1] if metric.kind is Kind.ITERATIONS and np.isinf(costs).any() else []
    )
    return metric_axis(metric.label, metric, [metric.sign * costs, np.array(limit)], margin=0.02)


def profile(ds: xr.Dataset, metric: str | None = None, panels: grid.Names = None) -> Chart:
    """Dolan and Moré's performance profile, of all the cases or for each value of `panels`."""
    ds = per_run(ds)
    if names := [name for name in grid.resolved_all(ds, panels) if name != "algorithm"]:
        return by_values(ds, lambda part: profile(part, metric), names)
    shares = performance_profile(ds, metric)
    tau, chosen = shares.index.to_numpy(), runs.chosen_metric(ds, shares.attrs["metric"])
    x = Axis(f"τ: {chosen.label} relative to the best", (1, max(2, tau[-1]) ** 1.05), log=True)
    lines = [
        Line(name, algorithm_style(ds, name), _steps(tau, shares[name].to_numpy(), x), steps=True)
        for name in shares
    ]
    notes = shares.attrs["notes"]
    return Chart(
        "Performance profile", [Panel("", x, share_axis("cases solved within τ"), lines)], notes
    )


def _steps(ordered: np.ndarray, shares: np.ndarray, x: Axis) -> np.ndarray:
    """The corners of a step curve across the whole axis, or its values on a fine grid if there are
    too many.
    """
    spaced = np.geomspace if x.log else np.linspace
    between = spaced(*x.limits, 50)  # where markers can sit
    at = np.unique([*between, *np.unique(ordered[np.isfinite(ordered)]).clip(*x.limits)])
    if len(at) > _MOST_STEPS:
        at = spaced(*x.limits, _MOST_STEPS)
    return np.column_stack(
        [at, np.concatenate([[0], shares])[np.searchsorted(ordered, at, side="right")]]
    )


def _miss(metric: Metric) -> str:
    if metric.kind is Kind.RECORDED:
        return "counted as worst"
    return "failed to converge" if metric.is_cost else "diverged"


def _distribution_notes(
    numbers: np.ndarray, costs: np.ndarray, metric: Metric, off_axis: np.ndarray
) -> list[str]:
    total, missed, zeros = (
        len(np.unique(own)) for own in (numbers, numbers[np.isposinf(costs)], numbers[off_axis])
    )
    notes = []
    if missed:
        notes.append(
            f"{missed:,} of {counted(total, 'run')} {_miss(metric)}, "
            f"so a line may {'start' if metric.higher_is_better else 'end'} below 100%."
        )
    if zeros:
        notes.append(f"Exactly 0, and counted from the left edge: {counted(zeros, 'run')}.")
    return notes
