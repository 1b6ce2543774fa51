"""Empirical convergence rates: the model that fits most runs of each group."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.errors import InputError, counted
from fixsweep.results.dataset import copies, grid, metrics, problems, runs
from fixsweep.results.dataset.loading import loaded
from fixsweep.results.dataset.traces import (
    SAMPLE_SIZE,
    Traces,
    count_among,
    measured,
    sample_traces,
    sampling_note,
)
from fixsweep.results.statistics.answer import answer
from fixsweep.results.statistics.rate_models import MODELS, fit
from fixsweep.status import Status

_ROUNDING = 1e-13  # of the first error; a value that is less below 0 than this is rounding
_METHOD_NOTE = (
    "Each run is fitted before its error levels off: over the last three quarters of its "
    "updates, or else the last third. Power: error ∝ n^(−order). Linear: error ∝ factor^n. "
    "Superlinear: each error ∝ the one before^order. The model is that of most runs, which may "
    "be none. Diverged and very short runs are not fitted."
)


def rates(
    ds: xr.Dataset, by: grid.Names = None, sample: int = SAMPLE_SIZE, metric: str | None = None
) -> pd.DataFrame:
    """The model of each problem, value of `by` and algorithm, with the medians of the
    runs that it fits.
    """
    ds = loaded(ds)
    apart = dict.fromkeys([problems.dimension(ds), *grid.resolved_all(ds, by)])
    names = [*(name for name in apart if name and name != "algorithm"), "algorithm"]
    return rates_of(ds, sample_traces(ds, names, sample, metrics.traced(ds, metric)))


def rates_of(ds: xr.Dataset, samples: Sequence[Traces]) -> pd.DataFrame:
    samples, unmeasured = measured(ds, samples)
    names, metric = list(samples[0].key), samples[0].metric
    negative = count_among(samples, _goes_negative)
    sound = count_among(samples, lambda traces: traces.status != Status.DIVERGED)
    is_recorded = metric.kind is metrics.Kind.RECORDED
    if metric.higher_is_better or (negative and (is_recorded or negative == sound)):
        cause = "is better when higher" if metric.higher_is_better else "takes negative values"
        raise InputError(
            f"A rate is that of a quantity which falls to 0, and {metric.subject} {cause}. "
            "Record its distance from its limit as a metric, and name that with --metric."
        )
    frame = pd.DataFrame([traces.key | _group_rate(traces) for traces in samples]).set_index(names)
    notes = [
        _METHOD_NOTE,
        f"Not fitted, as they take negative values: {counted(negative, 'run')}."
        if negative
        else "",
    ]
    if is_recorded:
        presumption = f"The error here is {metric.subject}, which is taken to tend to 0."
        notes += [presumption, metrics.definition_note(ds, metric), unmeasured]
    return answer(
        frame, [*notes, sampling_note(samples), copies.pooling_note(ds, names), *runs.caveats(ds)]
    )


def _group_rate(traces: Traces) -> dict[str, object]:
    sound = np.flatnonzero((traces.status != Status.DIVERGED) & ~_goes_negative(traces))
    lengths = np.searchsorted(traces.iteration, traces.stopped_at, side="right")
    tried = (
        fit(traces.iteration[: lengths[run]], traces.values[run, : lengths[run]]) for run in sound
    )
    fits = [item for item in tried if item is not None]
    models = [item.model for item in fits]
    model = max(MODELS, key=models.count) if fits else "none"
    agreeing = [item for item in fits if item.model == model]
    medians = {
        name: _median([getattr(item, name) for item in agreeing])
        for name in ("order", "factor", "r_squared")
    }
    return {
        "model": model,
        **medians,
        "agreement": len(agreeing) / len(fits) if fits else np.nan,
        "fitted": len(fits) - models.count("none"),
        "runs": len(traces.status),
        "plateau": _median([item.plateau for item in agreeing]),
    }


def _median(values: list[float]) -> float:
    """NaN unless half of them or more are known."""
    known = [value for value in values if not np.isnan(value)]
    return float(np.median(known)) if known and 2 * len(known) >= len(values) else np.nan


def _goes_negative(traces: Traces) -> np.ndarray:
    opening = traces.values[:, :2]  # a metric may have no value before the first update
    rounding = _ROUNDING * np.abs(
        np.where(np.isnan(opening[:, :1]), opening[:, -1:], opening[:, :1])
    )
    below = (traces.values < -rounding) & (traces.iteration <= traces.stopped_at[:, None])
    return below.any(axis=1) & (traces.status != Status.DIVERGED)
