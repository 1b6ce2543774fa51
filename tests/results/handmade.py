"""Datasets in the store's layout whose traces are closed forms, so that every answer is known."""

import itertools
import json

import fixsweep.accessor  # noqa: F401
import numpy as np
import xarray as xr

PENDING, CONVERGED, AT_LIMIT, DIVERGED, FAILED = range(5)
HOSTILE = ["</script><script>alert(1)</script>", "a_b & 50%", "=1+1", "_{x} $$\\frac{$$ @y", "[η²]#~^ é 中"]


def from_traces(trace, tolerance=None, limit=100, reads=None, **grid):
    """`trace(n, **values)` gives a run's errors; a plain loop stops it as the engine would."""
    grid = {"algorithm": ["A"], **grid}
    shape, n = [len(values) for values in grid.values()], np.arange(limit + 1)
    error, status = np.full([*shape, limit + 1], np.nan), np.zeros(shape, "int8")
    iterations, final = np.zeros(shape), np.zeros(shape)
    for at in itertools.product(*map(range, shape)):
        with np.errstate(all="ignore"):
            errors = trace(
                n.astype(float), **{name: values[i] for (name, values), i in zip(grid.items(), at, strict=True)}
            )
        for k in n:
            if not np.isfinite(errors[k]) or errors[k] < (tolerance or 0):
                status[at] = CONVERGED if np.isfinite(errors[k]) else DIVERGED
                break
        else:
            status[at] = AT_LIMIT
        error[at][: k + 1], iterations[at], final[at] = errors[: k + 1], k, errors[k]
    ds = from_results(iterations, status, final, tolerance, limit, reads, **grid)
    return ds.assign(error=((*grid, "iteration"), error)).assign_coords(iteration=n)


def from_results(iterations, status=CONVERGED, final_error=1e-7, tolerance=1e-6, limit=1000, reads=None, **grid):
    grid = {"algorithm": ["A"], **grid}
    shape = [len(values) for values in grid.values()]
    iterations = np.reshape(iterations, shape).astype(float)
    variables = {
        "iterations": iterations,
        "evaluations": 2 * iterations,
        "seconds": iterations / 1000,
        "status": np.resize(status, shape).astype("int8"),
        "final_error": np.resize(final_error, shape).astype(float),
    }
    algorithms = {
        name: {"method": None, "engine": "numpy", "values": {}, "reads": (reads or {}).get(name, list(grid)[1:])}
        for name in grid["algorithm"]
    }
    attrs = {
        "max_iterations": limit,
        "algorithms": json.dumps(algorithms),
        "problem": json.dumps({"name": "handmade", "solution": None, "anchors": None}),
        "sweep": json.dumps({"grid": {name: np.asarray(values).tolist() for name, values in grid.items()}}),
        **({} if tolerance is None else {"tolerance": tolerance}),
    }
    coords = {
        name: np.array(v, dtype=np.dtypes.StringDType()) if isinstance(v[0], str) else v for name, v in grid.items()
    }
    return xr.Dataset({name: (tuple(grid), values) for name, values in variables.items()}, coords, attrs)


def with_members(ds, dim, design, **members):
    ds = ds.assign_coords({name: (dim, np.asarray(values)) for name, values in members.items()})
    ds[dim].attrs["design"] = design
    return ds


def with_status(ds, status, **where):
    ds = ds.copy(deep=True)
    ds["status"].loc[where] = status
    return ds


def geometric(n, algorithm, seed=0, eta=1, **_):
    """Errors that halve every `eta` updates, or every 2·eta for any algorithm but A."""
    return (1 + seed) * 0.5 ** (n / eta / (1 if algorithm == "A" else 2))
