"""Empirical convergence rates: error ≈ C·n^(−order), or error ≈ C·factor^n."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.analysis import grid, runs
from fixsweep.analysis.answer import answer
from fixsweep.analysis.loading import loaded
from fixsweep.analysis.traces import SAMPLE_SIZE, Traces, sample_traces, sampling_note
from fixsweep.status import Status

_FEWEST_POINTS = 4
_ROUNDING_FLOOR = 1e-13  # of the first error; below it a trace shows rounding, not the method
_METHOD_NOTE = (
    "Each run is fitted over the last three quarters of its updates, before rounding takes over. "
    "Power: error ∝ n^(−order). Linear: error ∝ factor^n. The model is the one that fits most runs better. "
    "Diverged and very short runs are not fitted."
)


def rates(ds: xr.Dataset, by: grid.Names = None, sample: int = SAMPLE_SIZE) -> pd.DataFrame:
    """The better model of each algorithm and value of `by`, with the medians of both fits."""
    ds = loaded(ds)
    names = [*(name for name in grid.resolved_all(ds, by) if name != "algorithm"), "algorithm"]
    return rates_of(ds, sample_traces(ds, names, sample))


def rates_of(ds: xr.Dataset, samples: Sequence[Traces]) -> pd.DataFrame:
    names = list(samples[0].key)
    frame = pd.DataFrame([traces.key | _group_rate(traces) for traces in samples]).set_index(names)
    return answer(frame, [_METHOD_NOTE, sampling_note(samples), grid.pooling_note(ds, names), *runs.caveats(ds)])


def _group_rate(traces: Traces) -> dict[str, object]:
    window = _window(traces)
    fitted = (window.sum(axis=1) >= _FEWEST_POINTS) & (traces.status != Status.DIVERGED)
    counts = {"fitted": int(fitted.sum()), "runs": len(fitted)}
    if not fitted.any():
        return {"model": "none", **dict.fromkeys(["order", "factor", "r_squared", "agreement"], np.nan), **counts}
    window = window[fitted]
    log_error = np.log(np.where(window, traces.error[fitted], 1))
    power_slope, power_fit = _regress(np.log(np.maximum(traces.iteration, 1)), log_error, window)
    linear_slope, linear_fit = _regress(traces.iteration, log_error, window)
    linear_share = float(np.mean(linear_fit > power_fit))
    return {
        "model": "linear" if linear_share > 0.5 else "power",
        "order": 0.0 - np.median(power_slope),
        "factor": np.exp(np.median(linear_slope)),
        "r_squared": np.median(linear_fit if linear_share > 0.5 else power_fit),
        "agreement": max(linear_share, 1 - linear_share),
        **counts,
    }


def _window(traces: Traces) -> np.ndarray:
    """Which recorded errors of each run enter its fit."""
    usable = np.isfinite(traces.error) & (traces.error > _ROUNDING_FLOOR * traces.error[:, :1])
    usable = np.logical_and.accumulate(usable & (traces.iteration <= traces.stopped_at[:, None]), axis=1)
    last = np.where(usable, traces.iteration, 0).max(axis=1, keepdims=True, initial=0)
    return usable & (traces.iteration >= np.maximum(last / 4, 1))


def _regress(x: np.ndarray, y: np.ndarray, window: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The slope and R² of each row's least-squares line, over that row's window."""
    dx, dy = (
        window * (v - (v * window).sum(axis=1, keepdims=True) / window.sum(axis=1, keepdims=True)) for v in (x, y)
    )
    xx, xy, yy = (dx * dx).sum(axis=1), (dx * dy).sum(axis=1), (dy * dy).sum(axis=1)
    return xy / xx, np.divide(xy**2, xx * yy, out=np.zeros_like(xy), where=yy > 0)
