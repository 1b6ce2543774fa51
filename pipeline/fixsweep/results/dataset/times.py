"""What the runs' `seconds` are: shares of a batch's time, or times alone; and from
which engines.
"""

import numpy as np
import xarray as xr

from fixsweep.errors import MetricError, counted, listed
from fixsweep.results.dataset import copies, grid, problems
from fixsweep.results.dataset.attributes import description
from fixsweep.results.dataset.outcomes import distinct, finished
from fixsweep.results.dataset.specimens import specimens
from fixsweep.results.dataset.variables import BATCH, TIMING

_IN_BATCHES = (
    "Times are each run's share of its batch's CPU time, not the time of a run on its own."
)
_ALONE = (
    "Times are the CPU time of each run on its own: the median of several turns, after a warm-up."
)
_MIXED = (
    "Some of the joined sweeps were timed alone and others in batches, so their times do not "
    "compare."
)
_MOST_NAMED = 6


def is_alone(ds: xr.Dataset) -> bool:
    if TIMING not in ds:
        return description(ds).is_timed_alone
    return distinct(ds, TIMING) == [1]


def is_mixed(ds: xr.Dataset) -> bool:
    return 1 in distinct(ds, TIMING) and not is_alone(ds)


def require_comparable(ds: xr.Dataset) -> None:
    if is_mixed(ds):
        raise MetricError(f"{_MIXED} Select the runs of one, or run them as one sweep.")
    if note := _untimed_note(ds):
        raise MetricError(note)


def notes(ds: xr.Dataset) -> list[str]:
    """What a reader of any time must know."""
    kind = _MIXED if is_mixed(ds) else _ALONE if is_alone(ds) else _IN_BATCHES
    reused = (
        "Some runs were reused, and keep the times that they took in another sweep, perhaps on "
        "another engine."
    )
    return [
        kind,
        _untimed_note(ds),
        _engine_note(ds),
        reused if description(ds).history.has_reused_times else "",
    ]


def _untimed_note(ds: xr.Dataset) -> str:
    ds = specimens(ds)
    untimed = copies.tally(ds, finished(ds) & ds["seconds"].isnull()) if "seconds" in ds else 0
    if not untimed:
        return ""
    return (
        f"No time yet for {counted(untimed, 'run')}: runs are timed alone once all have ended. "
        "Finish the sweep."
    )


def _engine_note(ds: xr.Dataset) -> str:
    stated = description(ds)
    users: dict[str, list[str]] = {}
    for label in grid.values_of(ds, "algorithm"):
        selected = stated.engines_of(label, problems.labels(ds))
        for engine in selected or stated.engines_of(label, stated.problems):
            users.setdefault(engine, []).append(label)
    if len(users) < 2:
        return ""
    parts = (
        f"{listed(labels) if len(labels) <= _MOST_NAMED else counted(len(labels), 'algorithm')} "
        f"on the {engine} engine"
        for engine, labels in sorted(users.items())
    )
    return (
        f"The runs were made by different engines, which differ in speed: {'; '.join(parts)}. "
        'For a fair race, run with timing = "alone", or with one --engine.'
    )


def update_seconds(ds: xr.Dataset) -> xr.DataArray:
    """The time of one update, which the runs of a batch share."""
    found = ds["seconds"] / (ds["iterations"] + 1)
    return ds[BATCH].fillna(found) if BATCH in ds else found


def batch_numbers(ds: xr.Dataset) -> np.ndarray:
    """Over the grid.

    Runs with one number were timed together, so that their times are one measurement.
    """
    if "iterations" not in ds:
        return np.zeros(ds["status"].shape, int)
    each = np.nan_to_num(update_seconds(ds).transpose(*grid.dimensions(ds)).values)
    ordered, places = np.unique(each, return_inverse=True)
    is_another = np.diff(ordered, prepend=0) > 1e-12 * ordered
    return np.cumsum(is_another)[places].reshape(each.shape)
