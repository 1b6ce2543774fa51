"""The shape of a sweep: its dimensions, what each is for, and groups of runs."""

import json
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.analysis.labels import listed, symbol
from fixsweep.errors import InputError, shortened, suggestion
from fixsweep.formula.names import ascii_name

Names = str | Sequence[str] | None

REPETITIONS = ("seed", "instance")
_STARTS = ("initial_point", "previous_point")
_SIZES = ("dim", "balls", "nodes", "rows", "nonzeros")
_PROBLEM_SETTINGS = (*_SIZES, "shift", "radii", "origin_radius", "projection", "penalty", "noise", "angle")
GIVEN = frozenset({*REPETITIONS, *_STARTS, *_PROBLEM_SETTINGS})  # entries that are not a method's to choose


def checked(ds: xr.Dataset) -> xr.Dataset:
    """The dataset with `algorithm` as a dimension, which `.sel()` may have taken away, and its coordinates read."""
    if "status" not in ds or "algorithm" not in ds.coords:
        raise InputError("This dataset has no 'status' or no 'algorithm'. Open a store with fixsweep.open.")
    if ds["status"].size == 0:
        raise InputError("The selection holds no runs. Select values that were swept.")
    ds = ds.assign_coords({name: values.variable.compute() for name, values in ds.coords.items() if values.chunks})
    return ds if "algorithm" in ds.dims else ds.expand_dims("algorithm")


def attribute(ds: xr.Dataset, name: str, default: Any) -> Any:
    """An attribute that is stored as JSON text."""
    return json.loads(ds.attrs[name]) if name in ds.attrs else default


def values_of(ds: xr.Dataset, name: str) -> list[Any]:
    return np.ravel(ds[name].values).tolist()


def dimensions(ds: xr.Dataset) -> list[str]:
    return [str(dim) for dim in ds["status"].dims]


def varied(ds: xr.Dataset) -> list[str]:
    """The dimensions with several values, `algorithm` aside."""
    return [dim for dim in dimensions(ds) if dim != "algorithm" and ds.sizes[dim] > 1]


def design(ds: xr.Dataset, dim: str) -> str | None:
    return ds[dim].attrs.get("design")


def is_sampled(ds: xr.Dataset, name: str) -> bool:
    """Whether this is a Sobol or Latin-hypercube sample, or a member of one."""
    return any(design(ds, str(dim)) not in (None, "paired") for dim in ds[name].dims)


def members(ds: xr.Dataset, dim: str) -> list[str]:
    """The grid entries that vary along a dimension: itself, unless it is paired or sampled."""
    along = [str(name) for name, coordinate in ds.coords.items() if coordinate.dims == (dim,) and name != dim]
    return along if design(ds, dim) and along else [dim]


def entries(ds: xr.Dataset, dims: Sequence[str]) -> list[str]:
    return [name for dim in dims for name in members(ds, dim)]


def repetitions(ds: xr.Dataset) -> list[str]:
    return [dim for dim in varied(ds) if set(members(ds, dim)) <= set(REPETITIONS)]


def parameters(ds: xr.Dataset) -> list[str]:
    """The varied dimensions that are not repetitions."""
    return [dim for dim in varied(ds) if dim not in repetitions(ds)]


def tunable(ds: xr.Dataset) -> list[str]:
    """The parameters that are the method's to choose. Starts and problem settings are the test, not the method."""
    sweep = attribute(ds, "sweep", {})
    starts = [sweep.get("points"), *(sweep.get("grid", {}).get(name) for name in _STARTS)]
    used_by_starts = re.findall(r"[A-Za-z_]\w*", json.dumps(starts))
    given = GIVEN.union(used_by_starts)
    return [dim for dim in parameters(ds) if given.isdisjoint(members(ds, dim))]


def reads(ds: xr.Dataset, algorithm: str, name: str) -> bool:
    """Whether an algorithm's results may change with a grid entry. Along the others they are copies."""
    record = attribute(ds, "algorithms", {}).get(algorithm, {})
    if name not in ds.dims and record.get("values"):  # it may read some members of a paired axis and not others
        return {"coordinate": name} in record["values"].values()
    return "reads" not in record or not {name, *ds[name].dims}.isdisjoint(record["reads"])


def resolved(ds: xr.Dataset, name: str) -> str:
    """The coordinate that a user's word names."""
    known = [str(entry) for entry in ds["status"].coords]
    entry = name if name in known else ascii_name(name.strip())
    if entry not in known:
        raise InputError(f"'{shortened(name)}' was not swept. {suggestion(entry, known)}")
    return entry


def resolved_all(ds: xr.Dataset, names: Names) -> list[str]:
    """The grid entries that a user's words name; a paired or sampled axis stands for its members."""
    words = [names] if isinstance(names, str) else names or []
    return list(dict.fromkeys(entries(ds, [resolved(ds, word) for word in words])))


def groups(ds: xr.Dataset, names: Sequence[str]) -> tuple[pd.DataFrame, np.ndarray]:
    """The combinations of values of `names` in sweep order, and the row of each run of the flattened grid."""
    columns = {name: xr.Variable(ds[name].dims, ds[name].values.astype(object)) for name in names}
    code = xr.Variable((), 0)
    for column in columns.values():
        levels, distinct = pd.factorize(column.values.ravel())
        code = code * len(distinct) + column.copy(data=levels.reshape(column.shape))
        code = code.copy(data=np.unique(code.values, return_inverse=True)[1].reshape(code.shape))
    first = np.unique(code.values, return_index=True)[1]
    keys = {name: column.set_dims(dict(code.sizes)).values.ravel()[first] for name, column in columns.items()}
    rows = code.set_dims(dict(ds["status"].sizes)).values.ravel()
    return pd.DataFrame(keys, index=range(len(first))).infer_objects(), rows


def pooling_note(ds: xr.Dataset, shown: Sequence[str]) -> str:
    """Names the parameters whose values are mixed together when only `shown` are told apart."""
    apart = {dim for name in shown for dim in ds[name].dims}
    pooled = entries(ds, [dim for dim in parameters(ds) if dim not in apart])
    return f"Pooled over {listed(map(symbol, pooled))}." if pooled else ""
