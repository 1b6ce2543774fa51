"""Reading traces without holding them all: a bounded sample, one chunk at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.errors import InputError, counted, listed
from fixsweep.results.dataset import (
    grid,
    grouping,
    origin,
    problems,
    runs,
    stopping,
    variables,
)
from fixsweep.results.dataset.boxes import Flat, flat_boxes
from fixsweep.results.dataset.chunk_reading import traces_at
from fixsweep.results.dataset.labels import value_text
from fixsweep.results.dataset.loading import loaded, lost_values
from fixsweep.results.dataset.metrics import FINAL_ERROR, Metric
from fixsweep.results.dataset.outcomes import finished, require_variables

SAMPLE_SIZE = 1000
_MOST_VALUES = 20_000_000  # 160 MB
_FEW_POINTS, _MANY_POINTS = 200, 1001
_MOST_DETAILED_GROUPS = 20


@dataclass(frozen=True)
class Traces:
    """Some finished runs of one group."""

    key: dict[str, object]
    metric: Metric
    population: int  # finished runs in the group, sampled or not
    untraced: int  # sampled runs that were left out, as they have no trace
    iteration: np.ndarray
    values: np.ndarray  # (run, iteration)
    status: np.ndarray
    stopped_at: np.ndarray
    last: np.ndarray
    totals: dict[str, np.ndarray]  # of the calls and the time, by variable
    numbers: np.ndarray  # which a run shares with its copies in other groups


def count_among(samples: Sequence[Traces], chosen: Callable[[Traces], np.ndarray]) -> int:
    """How many runs are chosen. One that stands in several groups counts once."""
    return len(np.unique(np.concatenate([traces.numbers[chosen(traces)] for traces in samples])))


def with_ordered_traces(ds: xr.Dataset) -> xr.Dataset:
    if "error" not in ds:
        raise InputError(
            "The store has no traces, or the dataset no variable 'error'. "
            'Keep it by that name, or run the sweep with [record] trace = "all" or "log".'
        )
    return by_iteration(ds)


def by_iteration(ds: xr.Dataset) -> xr.Dataset:
    """With each recorded iteration once, and in order."""
    if not ds.sizes.get("iteration") or "iteration" not in ds.coords:
        raise InputError(
            "The selection has no 'iteration' axis, or not its values. Select a range of "
            "iterations, or all of them."
        )
    return ds.isel(
        iteration=grid.indexer(np.unique(ds["iteration"].values, return_index=True)[1].tolist())
    )


def sample_traces(
    ds: xr.Dataset, names: Sequence[str], size: int = SAMPLE_SIZE, metric: Metric = FINAL_ERROR
) -> list[Traces]:
    """At most `size` finished runs of each group; the same ones on every call."""
    if size < 1:
        raise InputError(f"sample: {size} runs are too few. Give 1 or more.")
    ds = with_ordered_traces(loaded(ds))
    runs.require_results(ds)
    require_variables(ds, "iterations", metric.variable, metric.subject)
    stopping.require_one_error(ds)
    keys, rows = grouping.groups(ds, names)
    flats = list(flat_boxes(ds, rows))
    candidates = list(map(_finished_by_row, flats))
    count = sum(map(len, candidates))
    points = _MANY_POINTS if count <= _MOST_DETAILED_GROUPS else _FEW_POINTS
    size = min(size, max(1, _MOST_VALUES // (count * len(thinned(ds.sizes["iteration"], points)))))
    records, by_row = keys.to_dict("records") or [{}], dict[int, Traces]()
    for flat, own in zip(flats, candidates, strict=True):
        if own:
            by_row |= _traces_in(flat, own, records, size, points, metric)
    samples = [by_row[row] for row in sorted(by_row)]
    if not any(traces.values.size for traces in samples):
        raise InputError(
            'None of these runs has a recorded error. Run them with [record] trace = "all" or '
            '"log".'
        )
    return samples


def _finished_by_row(flat: Flat) -> dict[int, np.ndarray]:
    done = np.flatnonzero(finished(flat.box).values.ravel() & flat.is_original)
    by_row = pd.Series(done).groupby(flat.rows[done]).indices
    return {row: done[where] for row, where in by_row.items()}


def _traces_in(
    flat: Flat,
    candidates: dict[int, np.ndarray],
    keys: list[dict[str, object]],
    size: int,
    points: int,
    metric: Metric,
) -> dict[int, Traces]:
    ds, numbers, found = flat.box, flat.numbers, {}
    kept = thinned(ds.sizes["iteration"], points)
    chosen = [_sample(ds, positions, size) for positions in candidates.values()]
    costs = [name for name in ("evaluations", "seconds", *variables.calls(ds)) if name in ds]
    names = ("status", "iterations", metric.variable, *costs)
    per_run = {name: ds[name].values.ravel() for name in names}
    for (row, everyone), part, read in zip(
        candidates.items(), chosen, _read(ds, chosen, kept, metric), strict=True
    ):
        if not read.traced.all() and not origin.joined(ds):
            raise lost_values(ds, "error", np.isin(numbers, numbers[part[~read.traced]]))
        columns, trace = _without_gaps(ds, part, read, kept, points, metric)
        traced = part[read.traced]
        found[row] = Traces(
            key=keys[row],
            metric=metric,
            population=len(everyone),
            untraced=len(part) - len(traced),
            iteration=ds["iteration"].values[columns],
            values=trace[read.traced],
            status=per_run["status"][traced],
            stopped_at=per_run["iterations"][traced],
            last=per_run[metric.variable][traced],
            totals={name: per_run[name][traced] for name in costs},
            numbers=numbers[traced],
        )
    return found


def sampling_note(samples: Sequence[Traces]) -> str:
    notes = []
    if partial := [
        traces for traces in samples if len(traces.values) + traces.untraced < traces.population
    ]:
        size = len(partial[0].values) + partial[0].untraced
        population = max(traces.population for traces in partial)
        notes.append(
            f"From a random sample of {size:,} runs of each group, out of up to {population:,}."
        )
    if untraced := sum(traces.untraced for traces in samples):
        notes.append(f"Left out for want of a trace: {counted(untraced, 'run')}.")
    return " ".join(notes)


def of_each_problem(ds: xr.Dataset, samples: Sequence[Traces]) -> dict[str, list[Traces]]:
    """By label, which is empty if there is one problem. Groups without traces are dropped."""
    dim, groups = problems.dimension(ds), dict[str, list[Traces]]()
    for traces in samples:
        if traces.values.size:
            groups.setdefault(value_text(traces.key[dim]) if dim else "", []).append(traces)
    return groups


def measured(ds: xr.Dataset, samples: Sequence[Traces]) -> tuple[list[Traces], str]:
    """Without the problems that lack a metric which others have, and a note that names them."""
    groups = of_each_problem(ds, samples)
    lacking = [
        label
        for label, own in groups.items()
        if all(np.isnan(traces.values).all() for traces in own)
    ]
    if len(lacking) in (0, len(groups)):
        return list(samples), ""
    kept = [traces for label, own in groups.items() if label not in lacking for traces in own]
    return kept, f"Not measured on {listed(lacking)}."


def thinned(length: int, points: int = _FEW_POINTS) -> np.ndarray:
    """Positions along a trace that are dense enough on a linear axis and on a logarithmic one."""
    linear = np.linspace(0, length - 1, points)
    logarithmic = np.geomspace(1, length, _FEW_POINTS) - 1
    return np.unique(np.concatenate([linear, logarithmic]).round().astype(int))


def _sample(ds: xr.Dataset, positions: np.ndarray, size: int) -> np.ndarray:
    if len(positions) <= size:
        return positions
    places = dict(
        zip(grid.dimensions(ds), np.unravel_index(positions, ds["status"].shape), strict=True)
    )
    by_value = np.lexsort(
        [positions * 0, *(grid.ranks(ds, dim)[places[dim]] for dim in reversed(grid.varied(ds)))]
    )
    # A new generator for each group: complete groups then sample the same starts and parameters.
    return np.random.default_rng(0).choice(positions[by_value], size, replace=False)


class _Read(NamedTuple):
    values: np.ndarray  # (run, kept iteration)
    traced: np.ndarray  # by run: False for one from a sweep without traces
    gaps: set[int]  # places on the iteration axis that some traced run passed without an error


def _read(
    ds: xr.Dataset, groups: list[np.ndarray], kept: np.ndarray, metric: Metric
) -> list[_Read]:
    """The traces at each group's positions of the flattened grid, in one pass over the chunks.

    What was recorded shows in the error, since any other metric may be NaN in a sound run.
    """
    positions, sizes = np.concatenate(groups), [len(group) for group in groups]
    group_of = np.repeat(np.arange(len(groups)), sizes)
    iteration, stopped_at = ds["iteration"].values, ds["iterations"].values.ravel()[positions]
    values, traced = np.empty((len(positions), len(kept))), np.ones(len(positions), bool)
    gaps: list[set[int]] = [set() for _ in groups]
    for rows, error in traces_at(ds, positions):
        values[rows] = error[:, kept]
        passed = np.isnan(error) & (iteration < stopped_at[rows, None])
        traced[rows] = ~(np.isnan(error).all(axis=1) & (passed & (iteration > 0)).any(axis=1))
        passed &= traced[rows, None]
        for group in np.unique(group_of[rows][passed.any(axis=1)]):
            gaps[group].update(np.flatnonzero(passed[group_of[rows] == group].any(axis=0)).tolist())
    if metric.subject != "error":
        for rows, trace in traces_at(ds, positions, metric.subject):
            values[rows] = trace[:, kept]
        gaps = [places - set(np.flatnonzero(iteration == 0).tolist()) for places in gaps]
    cuts = np.cumsum(sizes)[:-1]
    return [
        _Read(*parts)
        for parts in zip(np.split(values, cuts), np.split(traced, cuts), gaps, strict=True)
    ]


def _without_gaps(
    ds: xr.Dataset,
    positions: np.ndarray,
    read: _Read,
    kept: np.ndarray,
    points: int,
    metric: Metric,
) -> tuple[np.ndarray, np.ndarray]:
    """The places that all the runs of a group recorded, and their values there.

    Joined sweeps may have recorded different iterations, and an error that needs a previous point
    has no value at 0.
    """
    shared = np.setdiff1d(np.arange(ds.sizes["iteration"]), list(read.gaps))
    if read.gaps <= {0} or np.isin(shared, kept).all():
        return kept[np.isin(kept, shared)], read.values[:, np.isin(kept, shared)]
    columns = shared[thinned(len(shared), points)]
    return columns, _read(ds, [positions], columns, metric)[0].values
