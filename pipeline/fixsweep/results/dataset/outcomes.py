"""Which cells of the grid hold a run, and which runs have a result."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from fixsweep.errors import InputError
from fixsweep.status import Status

ROUNDING = 1e-9  # by which the engines may differ
SOUND = (Status.CONVERGED, Status.MAX_ITERATIONS)  # finished, and not diverged


def present(ds: xr.Dataset) -> xr.DataArray:
    """`where`, outer joins and problems that cannot serve an algorithm leave cells
    without a run.
    """
    status = ds["status"].values
    return ds["status"].copy(deep=False, data=status < Status.LEFT_OUT)


def finished(ds: xr.Dataset) -> xr.DataArray:
    """Runs with a result, good or bad."""
    status = ds["status"].values
    return ds["status"].copy(
        deep=False, data=(status >= Status.CONVERGED) & (status <= Status.DIVERGED)
    )


def count(ds: xr.Dataset, status: Status) -> int:
    return int((ds["status"].values == status).sum())


def distinct(ds: xr.Dataset, name: str) -> list[float]:
    """The values that a variable takes among the finished runs, or among all if none
    has finished.
    """
    if name not in ds:
        return []
    done = finished(ds).values
    values = ds[name].values[done if done.any() else present(ds).values]
    return values[:1].tolist() if (values == values[:1]).all() else np.unique(values).tolist()


def varies_along(ds: xr.Dataset, names: Sequence[str], dim: str) -> bool:
    """Whether two finished runs that differ only along `dim` differ in any of these variables."""
    axis, done = ds["status"].get_axis_num(dim), finished(ds).values
    return any(differ_along(ds[name].values, done, axis) for name in names if name in ds)


def differ_along(values: np.ndarray, done: np.ndarray, axis: int) -> bool:
    if (values == values.take([0], axis)).all():
        return False
    values = np.where(done, values, np.nan)
    return not np.allclose(
        np.fmin.reduce(values, axis), np.fmax.reduce(values, axis), ROUNDING, 0, True
    )


def require_variables(ds: xr.Dataset, *names: str) -> None:
    for name in names:
        if name not in ds:
            raise InputError(
                f"This needs the variable '{name}', which was dropped or renamed. Keep it, by "
                "that name."
            )
