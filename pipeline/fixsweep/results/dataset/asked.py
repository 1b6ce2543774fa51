"""Making a metric of the share converged, or of a variable that the user added."""

import numpy as np
import xarray as xr

from fixsweep.errors import MetricError
from fixsweep.results.dataset import metrics, outline, variables
from fixsweep.results.dataset.metrics import CONVERGED, IS_SHARE
from fixsweep.results.dataset.outline import Part
from fixsweep.results.dataset.standard_form import standardised
from fixsweep.results.dataset.variables import ASKED, TRACE
from fixsweep.status import Status

_FROM_STATUS = "from_status_"


def with_asked(ds: xr.Dataset, *words: str | None) -> xr.Dataset:
    """With those of these metrics among the numbers of each run that are not there already."""
    for word in filter(None, words):
        if word in variables.recorded_metrics(ds) or word in variables.asked(ds):
            continue
        if word in metrics.added_variables(ds) or (word == CONVERGED and word not in ds.variables):
            ds = _with_metric(standardised(ds), word)
    return ds


def with_share_renewed(ds: xr.Dataset) -> xr.Dataset:
    """After the statuses have changed."""
    if CONVERGED in ds and _FROM_STATUS in ds[CONVERGED].attrs:
        return _with_metric(ds.drop_vars(CONVERGED), CONVERGED)
    return ds


def _with_metric(ds: xr.Dataset, word: str) -> xr.Dataset:
    recorded = ds["iteration"].values if "iteration" in ds.coords else None
    if not outline.is_outline(ds):
        whole = {str(name): item for name, item in ds.data_vars.variables.items()}
        return ds.assign(_metric(whole, word, recorded))
    parts = {label: outline.part(ds, label) for label in outline.labels(ds)}
    return outline.with_parts(
        ds, {label: own | _metric(own, word, recorded) for label, own in parts.items()}
    )


def _metric(part: Part, word: str, recorded: np.ndarray | None) -> Part:
    status = part["status"]
    if word not in part:
        marks = {ASKED: word, IS_SHARE: 1, _FROM_STATUS: 1}
        return {
            word: xr.Variable(status.dims, (status == Status.CONVERGED).astype(float).data, marks)
        }
    values = part[word]
    if strangers := [dim for dim in values.dims if dim not in (*status.dims, "iteration")]:
        raise MetricError(
            f"{word} varies along {strangers[0]}, and a metric has one number for each run. Reduce "
            f'it first, as in ds.{word}.mean("{strangers[0]}").'
        )
    marks = {key: value for key, value in values.attrs.items() if key == "better"}
    if "iteration" in values.dims and recorded is not None:
        last, name = _last(values, part["iterations"], recorded), variables.final(word)
        return {
            name: xr.Variable(
                status.dims, last.set_dims(status.sizes).data, marks | {ASKED: name, TRACE: word}
            )
        }
    is_share = values.dtype == bool or values.attrs.get("dtype") == "bool"
    marks |= {ASKED: word, IS_SHARE: int(is_share)}
    return {word: xr.Variable(status.dims, values.astype(float).set_dims(status.sizes).data, marks)}


def _last(trace: xr.Variable, iterations: xr.Variable, recorded: np.ndarray) -> xr.Variable:
    """Each run's value at the last recorded iteration that it reached."""
    reached = xr.Variable("iteration", recorded) <= iterations
    latest = xr.Variable("iteration", recorded).where(reached).fillna(-1).max("iteration")
    is_last = xr.Variable("iteration", recorded) == latest
    return trace.where(is_last, 0).sum("iteration", skipna=False).where(latest >= 0)
