"""The error or a metric against iteration: the median of each group, with a quantile band."""

from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr

from fixsweep.analysis import grid, metrics, runs
from fixsweep.analysis.curves import Curve, median_curve
from fixsweep.analysis.labels import listed
from fixsweep.analysis.loading import loaded
from fixsweep.analysis.metrics import Kind, Metric
from fixsweep.analysis.traces import SAMPLE_SIZE, Traces, sample_traces, sampling_note
from fixsweep.errors import InputError, counted
from fixsweep.plots.arrangement import Arrangement, arrange
from fixsweep.plots.chart import LARGEST, SMALLEST, Axis, Chart, Line, Panel, drawable, linear_axis, log_axis
from fixsweep.plots.scales import is_logarithmic, on_axis
from fixsweep.status import Status

_HEADROOM = 1e8  # over the first error: a run on its way to overflow must not flatten the others
_LINEAR_HEADROOM = 100
_MOST_NAMED = 4


def convergence(
    ds: xr.Dataset,
    by: grid.Names = None,
    panels: grid.Names = None,
    band: float = 0.5,
    log_x: bool = False,
    sample: int = SAMPLE_SIZE,
    metric: str | None = None,
) -> Chart:
    """The error or a metric against iteration, with a band that holds the middle `band` of the runs."""
    if not 0 <= band <= 1:
        raise InputError(f"band: {band} is not a share of the runs. Give 0.5 for the quartiles, or 1 for all.")
    ds = loaded(ds)
    arrangement = arrange(ds, by, panels)
    samples = sample_traces(ds, arrangement.names, sample, metrics.traced(ds, metric))
    return convergence_of(ds, arrangement, samples, band, log_x)


def convergence_of(
    ds: xr.Dataset, arrangement: Arrangement, samples: Sequence[Traces], band: float = 0.5, log_x: bool = False
) -> Chart:
    sampling = sampling_note(samples)
    samples = [traces for traces in samples if traces.values.size]
    curves = [median_curve(traces, band) for traces in samples]
    metric = samples[0].metric
    if metric.kind is Kind.RECORDED and not any(np.isfinite(traces.values).any() for traces in samples):
        raise InputError(f"metric: {metric.subject} is not a finite number at any iteration. Check its formula.")
    logarithmic = is_logarithmic(metric, _parts(curves))
    y = _log_value_axis(metric, curves) if logarithmic else _linear_value_axis(metric, curves, samples)
    lines: dict[str, list[Line]] = {}
    for traces, curve in zip(samples, curves, strict=True):
        line = Line(arrangement.label(traces.key), arrangement.style(traces.key), *_shape(curve, y, log_x))
        lines.setdefault(arrangement.title(traces.key), []).append(line)
    panels = [Panel(title, _iteration_axis(layers, log_x), y, layers) for title, layers in lines.items()]
    names = [", ".join(filter(None, (arrangement.label(t.key), arrangement.title(t.key)))) for t in samples]
    notes = [
        metrics.definition_note(ds, metric),
        *_median_notes(samples, band),
        sampling,
        grid.pooling_note(ds, arrangement.names),
        *_gap_notes(dict(zip(names, curves, strict=True)), y, metric),
        *runs.caveats(ds),
    ]
    return Chart("Convergence" if metric.kind is Kind.ERROR else f"Convergence of {metric.subject}", panels, notes)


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
    settled = [size for size, t in zip(peaks, samples, strict=True) if np.mean(t.status == Status.CONVERGED) > 0.5]
    usual = max(*map(peak, starts), *settled, min(filter(None, peaks), default=1.0))
    near = [part for part in _parts(curves) if peak(part) / _LINEAR_HEADROOM <= usual]
    return linear_axis(metric.subject, [*starts, *near])


def _iteration_axis(lines: Sequence[Line], log: bool) -> Axis:
    values = [line.points[np.isfinite(line.points[:, 1]), 0] for line in lines]
    if log:
        return log_axis("iteration n", [np.ones(1), *values], margin=0.02)
    return linear_axis("iteration n", [np.array([0, 1]), *values], margin=0.02, whole=True)


def _shape(curve: Curve, y: Axis, log_x: bool) -> tuple[np.ndarray, np.ndarray | None]:
    shown = curve.iteration >= (1 if log_x else 0)
    points = np.column_stack([curve.iteration, on_axis(curve.median, y)])[shown]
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
    size = counted(most, "run") if all(traces.population == most for traces in samples) else f"up to {most:,} runs"
    notes = [f"Lines: median of {size}." + (f" Bands: the middle {band:.0%}." if band else "")]
    is_error = samples[0].metric.kind is Kind.ERROR
    if (status == Status.CONVERGED).any():
        last = "error" if is_error else "value"
        notes.append(f"A converged run keeps its last {last}, and a line ends once most of its runs have converged.")
    if diverged := int((status == Status.DIVERGED).sum()):
        rank = "infinite" if is_error else "worst"
        notes.append(f"Diverged, and counted as {rank} from then on: {diverged:,} of {counted(len(status), 'run')}.")
    return notes


def _gap_notes(curves: dict[str, Curve], y: Axis, metric: Metric) -> list[str]:
    """Says why a line stops where the axis cannot follow it."""
    low, high = y.limits
    lost = "Diverged" if metric.kind is Kind.ERROR else "Diverged, or without a value"
    events: dict[str, Callable[[Curve], np.ndarray]] = {
        "Exactly 0, which the axis cannot show": lambda curve: y.log & (curve.median == 0),
        f"Below {SMALLEST:g}": lambda curve: y.log & (curve.median > 0) & (curve.median < SMALLEST),
        "Above the top of the plot": lambda curve: np.isfinite(curve.median) & (curve.median > high),
        "Below the bottom of the plot": lambda curve: (not y.log) & np.isfinite(curve.median) & (curve.median < low),
        lost: lambda curve: (curve.median == metric.worst) | (np.isnan(curve.median) & (curve.iteration > 0)),
        f"Equal to {-metric.worst}": lambda curve: curve.median == -metric.worst,
    }
    notes = []
    for event, test in events.items():
        hits = [
            f"{name} at n = {curve.iteration[test(curve).argmax()]:.0f}"
            for name, curve in curves.items()
            if test(curve).any()
        ]
        if len(hits) > _MOST_NAMED:
            hits[_MOST_NAMED:] = [f"{len(hits) - _MOST_NAMED} more"]
        if hits:
            notes.append(f"{event}: {listed(hits)}.")
    return notes
