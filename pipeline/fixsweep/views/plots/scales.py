"""Whether a metric or a cost is drawn on a logarithmic axis or on a linear one."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from fixsweep.results.dataset import boxes, problems
from fixsweep.results.dataset.loading import per_run
from fixsweep.results.dataset.metrics import Kind, Metric
from fixsweep.results.dataset.outcomes import finished
from fixsweep.views.plots.axes import linear_axis, log_axis
from fixsweep.views.plots.chart import LARGEST, Axis, drawable

_NARROW = 10  # values within this ratio gain nothing from a logarithm


def is_logarithmic(metric: Metric, values: Sequence[np.ndarray]) -> bool:
    """An error that reaches exactly 0 keeps its logarithm; for a count or a recorded metric, 0 is a
    usual value.
    """
    joined = np.concatenate([np.ravel(part) for part in values])
    finite = joined[np.isfinite(joined)]
    if not finite.size:
        return True
    if metric.kind is Kind.SHARE:
        return False
    if metric.has_any_scale:
        return bool(0 < finite.min() < finite.max() / _NARROW)
    return bool(finite.min() > 0 if metric.kind is Kind.CALLS else finite.min() >= 0)


def needs_log_x(ds: xr.Dataset, apart: Sequence[str] = ()) -> bool:
    """Whether, on a linear axis of iterations, some curve of a problem would end within the first
    tenth. There is a curve for each algorithm and each value of the entries `apart`.
    """
    box = boxes.sampled(per_run(ds))
    if "iterations" not in box:
        return False
    problem = problems.dimension(box)
    kept = {"algorithm", problem, *(dim for name in apart for dim in box[name].dims)}
    lengths = box["iterations"].where(finished(box))
    lengths = lengths.median([dim for dim in lengths.dims if dim not in kept])
    longest = lengths.max([dim for dim in lengths.dims if dim != problem])
    # A logarithmic axis starts at 1, so a curve of one update would be a dot.
    return bool(((lengths >= 2) & (_NARROW * lengths < longest)).any())


def metric_axis(label: str, metric: Metric, values: Sequence[np.ndarray], margin: float) -> Axis:
    return (log_axis if is_logarithmic(metric, values) else linear_axis)(label, values, margin)


def on_axis(values: np.ndarray, axis: Axis) -> np.ndarray:
    """With gaps for what the axis cannot show."""
    return drawable(values) if axis.log else np.where(np.abs(values) <= LARGEST, values, np.nan)
