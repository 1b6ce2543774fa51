"""Error against iteration: the median of each group, with a quantile band."""

from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr

from fixsweep.analysis import grid, runs
from fixsweep.analysis.curves import Curve, median_curve
from fixsweep.analysis.labels import counted, listed
from fixsweep.analysis.loading import loaded
from fixsweep.analysis.traces import SAMPLE_SIZE, Traces, sample_traces, sampling_note
from fixsweep.errors import InputError
from fixsweep.plots.arrangement import Arrangement, arrange
from fixsweep.plots.chart import SMALLEST, Axis, Chart, Line, Panel, drawable, linear_axis, log_axis
from fixsweep.status import Status

_HEADROOM = 1e8  # over the first error: a run on its way to overflow must not flatten the others
_MOST_NAMED = 4


def convergence(
    ds: xr.Dataset,
    by: grid.Names = None,
    panels: grid.Names = None,
    band: float = 0.5,
    log_x: bool = False,
    sample: int = SAMPLE_SIZE,
) -> Chart:
    """Error against iteration, with a band that holds the middle `band` of the runs."""
    if not 0 <= band <= 1:
        raise InputError(f"band: {band} is not a share of the runs. Give 0.5 for the quartiles, or 1 for all.")
    ds = loaded(ds)
    arrangement = arrange(ds, by, panels)
    return convergence_of(ds, arrangement, sample_traces(ds, arrangement.names, sample), band, log_x)


def convergence_of(
    ds: xr.Dataset, arrangement: Arrangement, samples: Sequence[Traces], band: float = 0.5, log_x: bool = False
) -> Chart:
    sampling = sampling_note(samples)
    samples = [traces for traces in samples if traces.error.size]
    curves = [median_curve(traces, band) for traces in samples]
    y = _error_axis(curves)
    lines: dict[str, list[Line]] = {}
    for traces, curve in zip(samples, curves, strict=True):
        line = Line(arrangement.label(traces.key), arrangement.style(traces.key), *_shape(curve, y, log_x))
        lines.setdefault(arrangement.title(traces.key), []).append(line)
    panels = [Panel(title, _iteration_axis(layers, log_x), y, layers) for title, layers in lines.items()]
    names = [", ".join(filter(None, (arrangement.label(t.key), arrangement.title(t.key)))) for t in samples]
    notes = [
        *_median_notes(samples, band),
        sampling,
        grid.pooling_note(ds, arrangement.names),
        *_gap_notes(dict(zip(names, curves, strict=True)), y),
        *runs.caveats(ds),
    ]
    return Chart("Convergence", panels, notes)


def _error_axis(curves: Sequence[Curve]) -> Axis:
    starts = drawable(np.array([curve.high[0] for curve in curves]))
    highest = np.nanmax(starts, initial=1.0) * _HEADROOM
    return log_axis(
        "error", [part for curve in curves for part in (curve.low, curve.median, curve.high)], 0.04, highest
    )


def _iteration_axis(lines: Sequence[Line], log: bool) -> Axis:
    values = [line.points[np.isfinite(line.points[:, 1]), 0] for line in lines]
    if log:
        return log_axis("iteration n", [np.ones(1), *values], margin=0.02)
    return linear_axis("iteration n", [np.array([0, 1]), *values], margin=0.02, whole=True)


def _shape(curve: Curve, y: Axis, log_x: bool) -> tuple[np.ndarray, np.ndarray | None]:
    shown = curve.iteration >= (1 if log_x else 0)
    points = np.column_stack([curve.iteration, drawable(curve.median)])[shown]
    band = np.column_stack([curve.low, curve.high]).clip(*y.limits)[shown]
    band[np.isinf(curve.median[shown])] = np.nan
    return points, band if (band[:, 0] < band[:, 1]).any() else None


def _median_notes(samples: Sequence[Traces], band: float) -> list[str]:
    most = max(traces.population for traces in samples)
    if most == 1:
        return []
    status = np.concatenate([traces.status for traces in samples])
    size = counted(most, "run") if all(traces.population == most for traces in samples) else f"up to {most:,} runs"
    notes = [f"Lines: median of {size}." + (f" Bands: the middle {band:.0%}." if band else "")]
    if (status == Status.CONVERGED).any():
        notes.append("A converged run keeps its last error, and a line ends once most of its runs have converged.")
    if diverged := int((status == Status.DIVERGED).sum()):
        notes.append(f"Diverged, and counted as infinite from then on: {diverged:,} of {counted(len(status), 'run')}.")
    return notes


def _gap_notes(curves: dict[str, Curve], y: Axis) -> list[str]:
    """Says why a line stops where a logarithmic axis cannot follow it."""
    events: dict[str, Callable[[np.ndarray], np.ndarray]] = {
        "Exactly 0, which the axis cannot show": lambda median: median <= 0,
        f"Below {SMALLEST:g}": lambda median: (median > 0) & (median < SMALLEST),
        "Above the top of the plot": lambda median: np.isfinite(median) & (median > y.limits[1]),
        "Diverged": np.isinf,
    }
    notes = []
    for event, test in events.items():
        hits = [
            f"{name} at n = {curve.iteration[test(curve.median).argmax()]:.0f}"
            for name, curve in curves.items()
            if test(curve.median).any()
        ]
        if len(hits) > _MOST_NAMED:
            hits[_MOST_NAMED:] = [f"{len(hits) - _MOST_NAMED} more"]
        if hits:
            notes.append(f"{event}: {listed(hits)}.")
    return notes
