"""Reading traces without holding them all: a bounded sample, one chunk at a time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.analysis import grid, runs
from fixsweep.errors import InputError

SAMPLE_SIZE = 1000
_MOST_VALUES = 20_000_000  # 160 MB
_FEW_POINTS, _MANY_POINTS = 200, 1001
_MOST_DETAILED_GROUPS = 20


@dataclass(frozen=True)
class Traces:
    """Some finished runs of one group."""

    key: dict[str, object]
    population: int  # finished runs in the group, sampled or not
    iteration: np.ndarray
    error: np.ndarray  # (run, iteration)
    status: np.ndarray
    stopped_at: np.ndarray
    final_error: np.ndarray


def require_traces(ds: xr.Dataset) -> None:
    if "error" not in ds:
        raise InputError('The store has no traces. Run the sweep with [record] trace = "all" or "log".')
    if not ds.sizes.get("iteration"):
        raise InputError("The selection has no 'iteration' axis. Select a range of iterations, or all of them.")


def sample_traces(ds: xr.Dataset, names: Sequence[str], size: int = SAMPLE_SIZE) -> list[Traces]:
    """At most `size` finished runs of each group; the same ones on every call."""
    require_traces(ds)
    if size < 1:
        raise InputError(f"sample: {size} runs are too few. Give 1 or more.")
    ds = runs.loaded(ds)
    runs.require_results(ds)
    keys, rows = grid.groups(ds, names)
    kept = thinned(ds.sizes["iteration"], _MANY_POINTS if len(keys) <= _MOST_DETAILED_GROUPS else _FEW_POINTS)
    size = min(size, max(1, _MOST_VALUES // (len(keys) * len(kept))))
    done = np.flatnonzero(runs.finished(ds).values)
    candidates = {row: done[where] for row, where in pd.Series(done).groupby(rows[done]).indices.items()}
    chosen = [_sample(positions, size) for positions in candidates.values()]
    errors = np.split(_read(ds, np.concatenate(chosen), kept), np.cumsum([len(part) for part in chosen])[:-1])
    records = keys.to_dict("records") or [{}]
    per_run = [ds[name].values.ravel() for name in ("status", "iterations", "final_error")]
    return [
        Traces(records[row], len(everyone), ds["iteration"].values[kept], error, *(v[part] for v in per_run))
        for (row, everyone), part, error in zip(candidates.items(), chosen, errors, strict=True)
    ]


def sampling_note(samples: Sequence[Traces]) -> str:
    partial = [traces for traces in samples if len(traces.error) < traces.population]
    if not partial:
        return ""
    size, population = len(partial[0].error), max(traces.population for traces in partial)
    return f"From a random sample of {size:,} runs of each group, out of up to {population:,}."


def thinned(length: int, points: int = _FEW_POINTS) -> np.ndarray:
    """Positions along a trace that are dense enough on a linear axis and on a logarithmic one."""
    linear = np.linspace(0, length - 1, points)
    logarithmic = np.geomspace(1, length, _FEW_POINTS) - 1
    return np.unique(np.concatenate([linear, logarithmic]).round().astype(int))


def _sample(positions: np.ndarray, size: int) -> np.ndarray:
    # A new generator for each group: complete groups then sample the same starts and parameters.
    return positions if len(positions) <= size else np.random.default_rng(0).choice(positions, size, replace=False)


def _read(ds: xr.Dataset, positions: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """The traces at these positions of the flattened grid. Memory holds one chunk, however many cores there are."""
    error = ds["error"].variable.transpose(*ds["status"].dims, "iteration")
    index = np.unravel_index(positions, ds["status"].shape)
    chunks = error.chunks or [(size,) for size in error.shape]
    blocks = [np.searchsorted(np.cumsum(sizes), at, side="right") for sizes, at in zip(chunks, index, strict=False)]
    block = np.ravel_multi_index(blocks, [len(sizes) for sizes in chunks[:-1]])
    result = np.empty((len(positions), len(kept)))
    for rows in pd.Series(block).groupby(block).indices.values():
        inside = [at[rows] for at in index]
        box = error[tuple(slice(at.min(), at.max() + 1) for at in inside)].compute(scheduler="synchronous").values
        result[rows] = box[tuple(at - at.min() for at in inside)][:, kept]
    return result
