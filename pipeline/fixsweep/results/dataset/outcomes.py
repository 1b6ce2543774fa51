"""Which cells of the grid hold a run, and which runs have a result."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from fixsweep.errors import InputError
from fixsweep.results.dataset import outline
from fixsweep.results.dataset.specimens import WEIGHT, specimens
from fixsweep.status import Status

ROUNDING = 1e-9  # by which the engines may differ
SOUND = (Status.CONVERGED, Status.MAX_ITERATIONS)  # finished, and not diverged
STATUS_NAMES = [status.name.lower() for status in Status if status is not Status.LEFT_OUT]


def present(ds: xr.Dataset) -> xr.DataArray:
    """`where`, outer joins and problems that cannot serve an algorithm leave cells
    without a run.
    """
    status = ds["status"]
    return status.copy(deep=False, data=status.values < Status.LEFT_OUT)


def finished(ds: xr.Dataset) -> xr.DataArray:
    """Runs with a result, good or bad."""
    status = ds["status"]
    return status.copy(deep=False, data=has_result(status.values))


def has_result(status: np.ndarray) -> np.ndarray:
    return (status >= Status.CONVERGED) & (status <= Status.DIVERGED)


def any_finished(ds: xr.Dataset) -> bool:
    return bool(has_result(specimens(ds).variables["status"].values).any())


def count(ds: xr.Dataset, status: Status) -> int:
    """Of cells, which may be copies of one run."""
    ds = specimens(ds)
    cells = ds.variables["status"].values == status
    return int(ds.variables[WEIGHT].values[cells].sum() if WEIGHT in ds else cells.sum())


def distinct(ds: xr.Dataset, name: str) -> list[float]:
    """The values that a variable takes among the finished runs, or among all if none
    has finished.
    """
    if name not in ds:
        return []
    ds = specimens(ds)
    done = has_result(status := ds.variables["status"].values)
    values = ds.variables[name].values[done if done.any() else status < Status.LEFT_OUT]
    return values[:1].tolist() if (values == values[:1]).all() else np.unique(values).tolist()


def varies_along(ds: xr.Dataset, names: Sequence[str], dim: str) -> bool:
    """Whether two finished runs that differ only along `dim` differ in any of these variables."""
    if outline.is_outline(ds):
        return any(_varies_in_parts(ds, name, dim) for name in names if len(distinct(ds, name)) > 1)
    axis, done = ds["status"].get_axis_num(dim), finished(ds).values
    return any(differ_along(ds[name].values, done, axis) for name in names if name in ds)


def _varies_in_parts(ds: xr.Dataset, name: str, dim: str) -> bool:
    labels = outline.labels(ds)
    if dim == "algorithm":
        return (
            len({str(distinct(ds.sel(algorithm=[label]), name)) for label in labels} - {"[]"}) > 1
        )
    parts = (outline.part(ds, label, ["status", name]) for label in labels)
    return any(
        differ_along(
            own[name].data, has_result(own["status"].data), own["status"].get_axis_num(dim)
        )
        for own in parts
        if dim in own["status"].dims
    )


def differ_along(values: np.ndarray, done: np.ndarray, axis: int) -> bool:
    """Of NumPy's arrays, or of Dask's."""
    if isinstance(values, np.ndarray) and (values == values.take([0], axis)).all():
        return False
    known = done & ~np.isnan(values)
    low = np.where(known, values, np.inf).min(axis)
    high = np.where(known, values, -np.inf).max(axis)
    return bool(((low < high) & ~np.isclose(low, high, ROUNDING, 0)).any())


def require_variables(ds: xr.Dataset, *names: str) -> None:
    for name in names:
        if name not in ds:
            raise dropped(name)


def dropped(variable: str) -> InputError:
    return InputError(
        f"This needs the variable '{variable}', which was dropped or renamed. Keep it, by "
        "that name."
    )
