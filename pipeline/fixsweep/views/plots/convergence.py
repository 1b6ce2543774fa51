"""The error or a metric against iterations, calls or time: the median of each group, with a
quantile band.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from fixsweep.errors import InputError, MetricError, counted, listed
from fixsweep.results.dataset import copies, grid, metrics, runs, variables
from fixsweep.results.dataset.effort import Effort, cost_named, effort, estimate_notes
from fixsweep.results.dataset.labels import Level, percent
from fixsweep.results.dataset.loading import loaded
from fixsweep.results.dataset.metrics import ITERATIONS, Kind, Metric
from fixsweep.results.dataset.traces import (
    SAMPLE_SIZE,
    Traces,
    count_among,
    measured,
    sample_traces,
    sampling_note,
)
from fixsweep.results.statistics.curves import (
    Curve,
    curve_at_equal_cost,
    median_curve,
    require_band,
)
from fixsweep.status import Status
from fixsweep.views.plots.arrangement import Arrangement, arrange
from fixsweep.views.plots.axes import linear_axis, log_axis
from fixsweep.views.plots.blank import explained_if_blank
from fixsweep.views.plots.chart import LARGEST, SMALLEST, Axis, Chart, Line, Panel, drawable
from fixsweep.views.plots.scales import is_logarithmic, on_axis
from fixsweep.views.plots.shares import distribution

_HEADROOM = 1e8  # over the first error: a run on its way to overflow must not flatten the others
_LINEAR_HEADROOM = 100
_MOST_NAMED, _MOST_UNCONVERGED = 4, 8


class _Drawn(NamedTuple):
    name: str
    curve: Curve
    y: Axis
    traces: Traces


def convergence(
    ds: xr.Dataset,
    by: grid.Names = None,
    panels: grid.Names = None,
    band: float = 0.5,
    log_x: bool = False,
    sample: int = SAMPLE_SIZE,
    metric: str | None = None,
    x: str | None = None,
) -> Chart:
    """The error or a metric against the cost `x`, with a band that holds the middle
    `band` of the runs.
    """
    require_band(band)
    ds = loaded(ds)
    if metric == metrics.CONVERGED and metric not in variables.metrics(ds):
        return distribution(ds, by, panels, cost_named(ds, x).variable)  # the share by each cost
    cost, arrangement = cost_named(ds, x), arrange(ds, by, panels)
    samples = sample_traces(ds, arrangement.names, sample, metrics.traced(ds, metric))
    return convergence_of(ds, arrangement, samples, band, log_x, cost)


def convergence_of(
    ds: xr.Dataset,
    arrangement: Arrangement,
    samples: Sequence[Traces],
    band: float = 0.5,
    log_x: bool = False,
    cost: Metric = ITERATIONS,
) -> Chart:
    sampling, metric = sampling_note(samples), samples[0].metric
    samples, unmeasured = measured(ds, [traces for traces in samples if traces.values.size])
    if metric.kind is Kind.RECORDED and not any(
        np.isfinite(traces.values).any() for traces in samples
    ):
        raise MetricError(
            f"{metric.subject} is not a finite number at any iteration. Check its formula."
        )
    cost_notes: list[str] = []
    if cost.kind is Kind.ITERATIONS:
        pairs = [(traces, median_curve(traces, band)) for traces in samples]
    else:
        pairs, cost_notes = _at_equal_cost(ds, arrangement, samples, band, cost)
    axes = _value_axes(arrangement, pairs)
    lines: dict[tuple[str, Level], list[Line]] = {}
    drawn = []
    for traces, curve in pairs:
        title, label = arrangement.title(traces.key), arrangement.label(traces.key)
        scale = arrangement.scale(traces.key)
        line = Line(label, arrangement.style(traces.key), *_shape(curve, axes[scale], log_x))
        lines.setdefault((title, scale), []).append(line)
        drawn.append(_Drawn(", ".join(filter(None, (label, title))), curve, axes[scale], traces))
    panels = [
        Panel(title, _cost_axis(own, cost, log_x), axes[scale], own)
        for (title, scale), own in lines.items()
    ]
    notes = [
        metrics.definition_note(ds, metric),
        unmeasured,
        *_median_notes([traces for traces, _ in pairs], band),
        _unconverged_note(drawn),
        *cost_notes,
        sampling,
        copies.pooling_note(ds, arrangement.names),
        *_gap_notes(drawn, metric, cost),
        *runs.caveats(ds),
    ]
    title = "Convergence" if metric.kind is Kind.ERROR else f"Convergence of {metric.subject}"
    if cost.kind is not Kind.ITERATIONS:
        title += f" against {cost.label}"
    return explained_if_blank(Chart(title, panels, notes), "no median lies on the axes", "")


def _at_equal_cost(
    ds: xr.Dataset, arrangement: Arrangement, samples: Sequence[Traces], band: float, cost: Metric
) -> tuple[list[tuple[Traces, Curve]], list[str]]:
    """The curves of the groups whose updates cost something, and notes on them and on
    the others.
    """
    spending: list[tuple[Traces, Effort]] = []
    idle: dict[str, list[Traces]] = {}
    for traces in samples:
        spent = effort(traces, cost)
        if spent.rate.any() or not traces.stopped_at.any():
            spending.append((traces, spent))
        else:
            cause = "called only at the start" if spent.at_start else "never called"
            idle.setdefault(cause, []).append(traces)
    causes = [
        f"{cost.subject} is {cause} by {_named(arrangement, own, samples)}"
        for cause, own in idle.items()
    ]
    if not spending:
        raise InputError(f"x: {'; '.join(causes)}. Name another count, iterations or time.")
    notes = estimate_notes(
        ds, cost, [(str(t.key["algorithm"]), spent) for t, spent in spending if spent.rate.any()]
    )
    curves = [(traces, curve_at_equal_cost(traces, spent, band)) for traces, spent in spending]
    return curves, [*notes, *(f"Not drawn, as {cause}." for cause in causes)]


def _named(arrangement: Arrangement, some: Sequence[Traces], everyone: Sequence[Traces]) -> str:
    """An algorithm by its name alone, if all its groups are among them."""
    others = {
        traces.key["algorithm"] for traces in everyone if not any(traces is one for one in some)
    }
    names = (
        f"{arrangement.label(key)} ({arrangement.title(key)})"
        if key["algorithm"] in others
        else str(key["algorithm"])
        for key in (traces.key for traces in some)
    )
    return listed(dict.fromkeys(names))


def _value_axes(
    arrangement: Arrangement, pairs: Sequence[tuple[Traces, Curve]]
) -> dict[Level, Axis]:
    axes, metric = {}, pairs[0][0].metric
    for scale in dict.fromkeys(arrangement.scale(traces.key) for traces, _ in pairs):
        samples, curves = zip(
            *(pair for pair in pairs if arrangement.scale(pair[0].key) == scale), strict=True
        )
        if is_logarithmic(metric, _parts(curves)):
            axes[scale] = _log_value_axis(metric, curves)
        else:
            axes[scale] = _linear_value_axis(metric, curves, samples)
    return axes


def _parts(curves: Sequence[Curve]) -> list[np.ndarray]:
    return [part for curve in curves for part in (curve.low, curve.median, curve.high)]


def _opening(values: np.ndarray) -> np.ndarray:
    """The first finite value, if there is one."""
    return values[np.isfinite(values)][:1]


def _log_value_axis(metric: Metric, curves: Sequence[Curve]) -> Axis:
    starts = drawable(np.concatenate([_opening(curve.high) for curve in curves]))
    highest = LARGEST if metric.higher_is_better else np.nanmax(starts, initial=1.0) * _HEADROOM
    return log_axis(metric.subject, _parts(curves), 0.04, highest)


def _linear_value_axis(metric: Metric, curves: Sequence[Curve], samples: Sequence[Traces]) -> Axis:
    """Over the starts, the medians that converge, and whatever else stays near their size."""

    def peak(values: np.ndarray) -> float:
        return float(np.abs(values[np.isfinite(values)]).max(initial=0))

    starts = [_opening(part) for part in _parts(curves)]
    peaks = [peak(curve.median) for curve in curves]
    settled = [
        size
        for size, t in zip(peaks, samples, strict=True)
        if np.mean(t.status == Status.CONVERGED) > 0.5
    ]
    usual = max(*map(peak, starts), *settled, min(filter(None, peaks), default=1.0))
    near = [part for part in _parts(curves) if peak(part) / _LINEAR_HEADROOM <= usual]
    return linear_axis(metric.subject, [*starts, *near])


def _is_drawn(line: Line) -> np.ndarray:
    has_point = np.isfinite(line.points[:, 1])
    return has_point if line.band is None else has_point | (line.band[:, 0] < line.band[:, 1])


def _cost_axis(lines: Sequence[Line], cost: Metric, log: bool) -> Axis:
    values = [line.points[_is_drawn(line), 0] for line in lines]
    label = {Kind.ITERATIONS: "iteration n", Kind.TIME: "time (s)"}.get(cost.kind, cost.label)
    is_count = cost.kind is not Kind.TIME
    first = np.ones(1 if is_count else 0)
    if log:
        return log_axis(label, [first, *values], margin=0.02)
    return linear_axis(label, [np.zeros(1), first, *values], margin=0.02, whole=is_count)


def _shape(curve: Curve, y: Axis, log_x: bool) -> tuple[np.ndarray, np.ndarray | None]:
    shown = curve.iteration > 0 if log_x else curve.iteration >= 0
    points = np.column_stack([curve.iteration, on_axis(curve.median, y)])[shown]
    points[np.searchsorted(points[:, 0], curve.settled) + 1 :, 1] = np.nan
    band = np.column_stack([curve.low, curve.high]).clip(*y.limits)[shown]
    band[np.isinf(curve.median[shown])] = np.nan
    if not y.log:  # a renderer cannot draw toward a point that lies astronomically far off the page
        room = _LINEAR_HEADROOM * (y.limits[1] - y.limits[0])
        points[:, 1] = points[:, 1].clip(y.limits[0] - room, y.limits[1] + room)
    return points, band if (band[:, 0] < band[:, 1]).any() else None


def _median_notes(samples: Sequence[Traces], band: float) -> list[str]:
    most = max(traces.population for traces in samples)
    if most == 1:
        return []
    status = np.concatenate([traces.status for traces in samples])
    size = (
        counted(most, "run")
        if all(traces.population == most for traces in samples)
        else f"up to {most:,} runs"
    )
    notes = [f"Lines: median of {size}." + (f" Bands: the middle {band:.0%}." if band else "")]
    is_error = samples[0].metric.kind is Kind.ERROR
    if (status == Status.CONVERGED).any():
        last = "error" if is_error else "value"
        notes.append(
            f"A converged run keeps its last {last}, and a line ends once most of its runs have "
            "converged."
        )
    if diverged := count_among(samples, lambda traces: traces.status == Status.DIVERGED):
        rank = "infinite" if is_error else "worst"
        total = count_among(samples, lambda traces: traces.status > Status.PENDING)
        notes.append(
            f"Diverged, and counted as {rank} from then on: {diverged:,} of "
            f"{counted(total, 'run')}."
        )
    return notes


def _unconverged_note(drawn: Sequence[_Drawn]) -> str:
    """A median says nothing of them. The lines with the most come first."""
    shares = {item.name: float(np.mean(item.traces.status != Status.CONVERGED)) for item in drawn}
    mixed = sorted(((-share, name) for name, share in shares.items() if 0 < share < 1))
    if not mixed:
        return ""
    parts = [
        f"{percent(-share)} of the runs of {name}" for share, name in mixed[:_MOST_UNCONVERGED]
    ]
    parts += [f"fewer of {len(mixed) - len(parts)} other lines"] * (len(mixed) > len(parts))
    goes_on = any(item.curve.iteration[-1] > item.curve.settled for item in drawn)
    return (
        f"Never converged: {listed(parts)}."
        + " A band that holds such runs goes on past its line." * goes_on
    )


def _gap_notes(drawn: Sequence[_Drawn], metric: Metric, cost: Metric) -> list[str]:
    """Says why a line stops where the axis cannot follow it."""
    lost = "Diverged" if metric.kind is Kind.ERROR else "Diverged, or without a value"
    events: dict[str, Callable[[Curve, Axis], np.ndarray]] = {
        "Exactly 0, which the axis cannot show": lambda c, y: y.log & (c.median == 0),
        f"Below {SMALLEST:g}": lambda c, y: y.log & (c.median > 0) & (c.median < SMALLEST),
        "Above the top of the plot": lambda c, y: np.isfinite(c.median) & (c.median > y.limits[1]),
        "Below the bottom of the plot": lambda c, y: (
            (not y.log) & np.isfinite(c.median) & (c.median < y.limits[0])
        ),
        lost: lambda c, _: (c.median == metric.worst) | (np.isnan(c.median) & (c.iteration > 0)),
        f"Equal to {-metric.worst}": lambda c, _: c.median == -metric.worst,
    }
    place = {Kind.ITERATIONS: "n = {:.0f}", Kind.TIME: "{:.3g} s"}.get(cost.kind, "call {:.0f}")
    notes = []
    for event, test in events.items():
        hits = [
            f"{name} at {place.format(curve.iteration[test(curve, y).argmax()])}"
            for name, curve, y, _ in drawn
            if test(curve, y).any()
        ]
        if len(hits) > _MOST_NAMED:
            hits[_MOST_NAMED:] = [f"{len(hits) - _MOST_NAMED} more"]
        if hits:
            notes.append(f"{event}: {listed(hits)}.")
    return notes
