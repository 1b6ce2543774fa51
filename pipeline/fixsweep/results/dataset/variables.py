"""Which of a dataset's variables are results.

Each sweep adds its own counts of calls and its own metrics.
"""

import re

import xarray as xr

from fixsweep.results.dataset.attributes import description
from fixsweep.status import CAUSE

TIMING = "timing_"
"""The stamp of a sweep that is timed alone."""
BATCH = "update_seconds_"
"""Kept where times are recomputed for fewer updates, as they then no longer show which runs shared
a batch.
"""
ASKED = "metric_"
"""An attribute with the variable's own name, which one that is computed from it does not have."""
TRACE = "trace_"
"""An attribute of such a variable: the user's own trace whose last values it holds."""
STAMPS = (
    "tolerance_",
    "max_iterations_",
    "origin_error_",
    "origin_problem_",
    "origin_case_",
    "origin_method_",
)
_METRIC_STAMP = re.compile(r"origin_metric_(.+)_")


def final(metric: str) -> str:
    return f"final_{metric}"


def stamp(metric: str) -> str:
    """A digest of the metric's formula, which is negative if higher is better."""
    return f"origin_metric_{metric}_"


def recorded_metrics(ds: xr.Dataset) -> list[str]:
    """Those that the runs were given, whether or not their variables are still there."""
    names = list(description(ds).metrics)
    for name, values in ds.variables.items():
        if found := _METRIC_STAMP.fullmatch(str(name)):
            names.append(found[1])
        elif values.attrs.get("role") == "final metric":
            names.append(values.attrs.get("long_name", "").removeprefix("last "))
    return list(dict.fromkeys(filter(None, names)))


def metrics(ds: xr.Dataset) -> list[str]:
    """Those with a final value under its own name.

    Attributes alone prove nothing: arithmetic hands them on.
    """
    names = [name for name in recorded_metrics(ds) if final(name) in ds]
    return [
        name for name in names if ds[final(name)].attrs.get("long_name") in (None, f"last {name}")
    ]


def recorded_calls(ds: xr.Dataset) -> list[str]:
    """The variables that count calls, whether or not they are still there."""
    stated = [f"calls_{name}" for name in description(ds).calls]
    marked = [
        str(name) for name, values in ds.variables.items() if values.attrs.get("role") == "calls"
    ]
    return sorted({*stated, *(name for name in marked if name.startswith("calls_"))})


def calls(ds: xr.Dataset) -> list[str]:
    return [name for name in recorded_calls(ds) if name in ds]


def results(ds: xr.Dataset) -> list[str]:
    """What is equal in two copies of a run."""
    usual = ("status", "iterations", "evaluations", "final_error", "residual", CAUSE)
    names = (*usual, *calls(ds), *map(final, metrics(ds)))
    return [*(name for name in names if name in ds), *asked(ds)]


def asked(ds: xr.Dataset) -> list[str]:
    """The user's own, and the share converged, once they were named as a metric."""
    return [str(name) for name, item in ds.variables.items() if item.attrs.get(ASKED) == name]


def own_traces(ds: xr.Dataset) -> dict[str, str]:
    """Of those, the ones that are the last values of a trace, and its name."""
    marks = {name: ds.variables[name].attrs for name in asked(ds)}
    return {name: own[TRACE] for name, own in marks.items() if TRACE in own}


def one_a_run(ds: xr.Dataset) -> list[str]:
    """The variables with one number for each run."""
    others = ("seconds", TIMING, BATCH, *STAMPS, *map(stamp, recorded_metrics(ds)))
    return [*results(ds), *(name for name in others if name in ds)]


def inner_dimensions(ds: xr.Dataset) -> dict[str, tuple[str, ...]]:
    """For each variable of the runs, its dimensions after those of the grid."""
    traces = [name for name in ("error", *recorded_metrics(ds)) if name in ds.data_vars]
    inner: dict[str, tuple[str, ...]] = dict.fromkeys(one_a_run(ds), ())
    traces += own_traces(ds).values()
    inner |= dict.fromkeys(traces, ("iteration",))
    inner |= dict.fromkeys(("x_final", *description(ds).references), ("component",))
    inner |= {"iterates": ("iteration", "component")}
    return {name: dims for name, dims in inner.items() if name in ds}
