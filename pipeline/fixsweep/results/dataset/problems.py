"""A dataset of several problems: which runs belong to which, and what each cannot serve."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

from fixsweep.errors import listed
from fixsweep.results.dataset.attributes import description, entry_name
from fixsweep.results.dataset.labels import Level
from fixsweep.status import Status
from fixsweep.sweep.description.records import ProblemRecord
from fixsweep.sweep.description.sweep_tables import LONE

_MOST_REPEATS = 1 << 40  # whole numbers stay exact in their sums


def coordinate(ds: xr.Dataset) -> str | None:
    """The one that labels the problems, whatever it is called now."""
    return next((str(name) for name in ds.coords if entry_name(ds, str(name)) == "problem"), None)


def dimension(ds: xr.Dataset) -> str | None:
    """None unless there are several problems."""
    name = coordinate(ds)
    return name if name and ds.sizes.get(name, 0) > 1 else None


def labels(ds: xr.Dataset) -> list[Level]:
    name = coordinate(ds)
    return [] if name is None else np.ravel(ds.variables[name].values).tolist()


def places(ds: xr.Dataset) -> xr.Variable:
    """Of the problems along their dimension; 0 if there is one."""
    dim = dimension(ds)
    return xr.Variable(dim, np.arange(ds.sizes[dim])) if dim else xr.Variable((), 0)


def described(ds: xr.Dataset) -> list[ProblemRecord]:
    """What the attributes say of each problem of the dataset; nothing if they do not
    know them all.
    """
    records = description(ds).problems
    if LONE in records:
        return [records[LONE]]
    return [records[label] for label in labels(ds)] if {*labels(ds)} <= records.keys() else []


def all_in_problem(ds: xr.Dataset, holds: xr.DataArray, apart: Sequence[str] = ()) -> xr.DataArray:
    """Whether it holds for every cell of each problem, and of each value of the
    dimensions `apart`.
    """
    return holds.all([dim for dim in holds.dims if dim not in (dimension(ds), *apart)])


def left_out_notes(ds: xr.Dataset) -> list[str]:
    """Of a box in memory, or of specimens."""
    if not labels(ds) or not (left_out := ds["status"] == Status.LEFT_OUT).any():
        return []
    served = np.atleast_2d(
        ~all_in_problem(ds, left_out, ["algorithm"]).transpose(..., "algorithm").values
    )
    records = described(ds) or [ProblemRecord()] * len(served)
    by_cause: dict[tuple[str, str], list[str]] = {}
    for label, record, row in zip(labels(ds), records, served, strict=False):
        lacks = record.left_out or {}
        # A selection of another problem's start leaves out every algorithm, and none for a cause of
        # its own.
        names = [name for name in ds["algorithm"].values[~row] if name in lacks or row.any()]
        for needed in dict.fromkeys(map(lacks.get, names)):
            cause = f", for want of {needed}" if needed else ""
            who = listed(name for name in names if lacks.get(name) == needed)
            by_cause.setdefault((who, cause), []).append(str(label))
    return [
        f"Left out of {listed(where)}{cause}: {names}."
        for (names, cause), where in by_cause.items()
    ]


def over_grid(ds: xr.Dataset, table: np.ndarray) -> np.ndarray:
    """An array by (algorithm, problem), with an axis for each dimension of the grid."""
    dim = dimension(ds)
    own = xr.Variable(("algorithm", dim), table) if dim else xr.Variable("algorithm", table[:, 0])
    return own.set_dims(ds["status"].dims).values


def repeats(counts: np.ndarray) -> np.ndarray | None:
    """How often to take each run so that its group has as many of each problem.

    Both are by (group, problem). None if once will do.
    """
    if ((counts == counts.max(axis=1, keepdims=True)) | (counts == 0)).all():
        return None
    common = np.array([min(math.lcm(*filter(None, row)), _MOST_REPEATS) for row in counts.tolist()])
    return np.round(common[:, None] / counts.clip(min=1)).astype(np.int64)


def weighing_note(ds: xr.Dataset) -> str:
    if (dim := dimension(ds)) is None:
        return ""
    return (
        f"Each of the {ds.sizes[dim]:,} problems weighs equally; an algorithm is judged only on "
        "those that it ran."
    )
