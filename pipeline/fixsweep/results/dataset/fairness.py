"""Whether all methods ran on one problem, and were measured alike."""

import xarray as xr

from fixsweep.errors import listed, shortened
from fixsweep.results.dataset.attributes import description
from fixsweep.sweep.description.records import Swept, Value


def unlike_problems(ds: xr.Dataset) -> list[str]:
    """A note for each value of a method's table that reaches the problem, unless all methods have
    the same.
    """
    records = description(ds).algorithms
    labels = ds["algorithm"].values.ravel().tolist() if "algorithm" in ds.coords else []
    own = {label: records[label].in_problem for label in labels if label in records}
    notes = []
    for name in dict.fromkeys(name for values in own.values() for name in values):
        first, *others = (values.get(name) for values in own.values())
        if all(other == first for other in others):
            continue
        given = {label: values[name] for label, values in own.items() if name in values}
        who = listed([f"{label} ({_text(item.value)})" for label, item in given.items()])
        if any(item.measured for item in given.values()):
            notes.append(
                f"The methods differ in {name}, which the problem or its error reads: {who}."
            )
        else:
            notes.append(
                f"Ran on a problem with its own {name}: {who}. All are measured on the sweep's "
                "problem."
            )
    return notes


def _text(value: Value) -> str:
    if isinstance(value, Swept):
        return "swept"
    return f"{value:g}" if isinstance(value, float) else shortened(value, 30)
