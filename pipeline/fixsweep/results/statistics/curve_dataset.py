"""The curves of the convergence plot, as a Dataset for figures of the user's own."""

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.results.dataset import copies, grid, metrics, problems, runs
from fixsweep.results.dataset.loading import loaded
from fixsweep.results.dataset.memory import require_memory
from fixsweep.results.dataset.traces import measured, sample_traces, sampling_note
from fixsweep.results.statistics.curves import median_curve, require_band


def curves(
    ds: xr.Dataset, by: grid.Names, metric: str | None, band: float, sample: int
) -> xr.Dataset:
    """Over `algorithm`, any `problem`, each entry of `by` and `iteration`.

    They are NaN where the plot's line or band has ended.
    """
    require_band(band)
    ds = loaded(ds)
    apart = ["algorithm", problems.dimension(ds), *grid.resolved_all(ds, by)]
    names, traced = [name for name in dict.fromkeys(apart) if name], metrics.traced(ds, metric)
    every = sample_traces(ds, names, sample, traced)
    samples, unmeasured = measured(ds, [traces for traces in every if traces.values.size])
    found = [median_curve(traces, band) for traces in samples]
    axes = {name: pd.Index(dict.fromkeys(traces.key[name] for traces in samples)) for name in names}
    iteration = np.unique(np.concatenate([curve.iteration for curve in found])).astype(int)
    shape = (*map(len, axes.values()), len(iteration))
    require_memory(int(np.prod(shape)), "points", bytes_each=24)
    arrays = {name: np.full(shape, np.nan) for name in ("median", "lower", "upper")}
    counts = np.zeros(shape[:-1], int)
    for traces, curve in zip(samples, found, strict=True):
        at = tuple(axis.get_indexer([traces.key[name]])[0] for name, axis in axes.items())
        places = np.searchsorted(iteration, curve.iteration)
        drawn = slice(np.searchsorted(curve.iteration, curve.settled) + 1)
        arrays["median"][at][places[drawn]] = curve.median[drawn]
        arrays["lower"][at][places], arrays["upper"][at][places] = curve.low, curve.high
        counts[at] = len(traces.values)
    notes = [
        f"lower and upper hold the middle {band:.0%} of the runs. A converged run keeps its last "
        "value, and one that diverged counts as worst.",
        unmeasured,
        sampling_note(every),
        copies.pooling_note(ds, names),
        *runs.caveats(ds),
    ]
    return xr.Dataset(
        {name: ([*names, "iteration"], values) for name, values in arrays.items()}
        | {"runs": (names, counts)},
        {**{name: axis.to_numpy() for name, axis in axes.items()}, "iteration": iteration},
        {"metric": traced.subject, "notes": list(filter(None, notes))},
    )
