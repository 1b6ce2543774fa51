"""Undoing what xarray's operations do to a store's names and dimensions.

Nothing here loads the runs.
"""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.errors import InputError
from fixsweep.results.dataset import outline
from fixsweep.results.dataset.variables import inner_dimensions

_FIXED_NAMES = ("algorithm", *outline.INNER)


def standardised(ds: xr.Dataset) -> xr.Dataset:
    """The dataset with an `algorithm` dimension, its coordinates read, and every variable over the
    whole grid.
    """
    if outline.is_outline(ds):
        return ds
    if any(isinstance(index, pd.MultiIndex) for index in ds.indexes.values()):
        ds = ds.unstack()
    ds = _with_fixed_names(
        ds.set_coords([name for name, values in ds.items() if _was_coordinate(values)])
    )
    if "status" not in ds or "algorithm" not in ds.coords:
        raise InputError(
            "This dataset has no 'status' or no 'algorithm'. Open a store with fixsweep.open, "
            "and keep both."
        )
    if ds["status"].size == 0:
        raise InputError("The selection holds no runs. Select values that were swept.")
    ds = ds.reset_coords([name for name in inner_dimensions(ds) if name in ds.coords])
    ds = ds.assign_coords(
        {name: _narrowed(ds, name) for name in ds.coords if name not in ds.xindexes}
    )
    return _over_one_grid(_along_algorithm(ds))


def _was_coordinate(values: xr.DataArray) -> bool:
    """Before `reset_coords`."""
    return (
        values.ndim <= 1 and (values.attrs.get("entry") or values.attrs.get("role")) == values.name
    )


def _with_fixed_names(ds: xr.Dataset) -> xr.Dataset:
    for fixed in _FIXED_NAMES:
        renamed = [
            name for name, coordinate in ds.coords.items() if coordinate.attrs.get("role") == fixed
        ]
        if renamed and fixed not in ds.coords and fixed not in ds.dims:
            ds = ds.rename({renamed[0]: fixed})
            ds = ds.assign_coords({fixed: ds[fixed].assign_attrs(alias=renamed[0]).variable})
    return ds


def _narrowed(ds: xr.Dataset, name: Hashable) -> xr.Variable:
    """A coordinate in memory, without the dimensions along which a join only repeated it."""
    coordinate = ds[name].variable.compute()
    for dim in sorted(coordinate.dims, key=lambda dim: "design" in ds[dim].attrs):
        if coordinate.ndim > 1:
            others = [other for other in coordinate.dims if other != dim]
            table = pd.DataFrame(
                coordinate.transpose(dim, ...).values.astype(object).reshape(ds.sizes[dim], -1)
            )
            if (table.nunique() <= 1).all():
                first = np.array(table.bfill().iloc[0].infer_objects().to_numpy())
                coordinate = xr.Variable(
                    others, first.reshape([ds.sizes[other] for other in others]), coordinate.attrs
                )
    if coordinate.ndim > 1 and any("design" in ds[dim].attrs for dim in coordinate.dims):
        axis = next(dim for dim in coordinate.dims if "design" in ds[dim].attrs)
        raise InputError(
            f"The joined sweeps give '{name}' different values at the same place of '{axis}', so "
            f"their runs do not pair up. Join them along '{axis}', or run both with the same "
            "points."
        )
    return coordinate


def _along_algorithm(ds: xr.Dataset) -> xr.Dataset:
    """`.sel()` may have taken the dimension away, and `concat` given it another name."""
    dims = ds["algorithm"].dims
    if len(dims) > 1:
        raise InputError(
            "'algorithm' varies along several dimensions. Join the sweeps along 'algorithm'."
        )
    if not all(isinstance(label, str) for label in np.ravel(ds["algorithm"].values)):
        ds = ds.assign_coords(algorithm=ds["algorithm"].variable.astype(str))
    if not dims:
        return ds.expand_dims("algorithm")
    return ds if "algorithm" in dims else ds.swap_dims({dims[0]: "algorithm"})


def _over_one_grid(ds: xr.Dataset) -> xr.Dataset:
    inner_dims = inner_dimensions(ds)
    variables = {name: _without_copies(ds, name, own) for name, own in inner_dims.items()}
    sizes = {dim: ds.sizes[dim] for variable in variables.values() for dim in variable.dims}
    grid = {dim: size for dim, size in sizes.items() if dim not in outline.INNER}
    for name, variable in variables.items():
        inner = {dim: sizes[dim] for dim in inner_dims[name] if dim in variable.dims}
        variables[name] = (
            variable if variable.dims == (*grid, *inner) else variable.set_dims(grid | inner)
        )
    return ds.assign(variables)


def _without_copies(ds: xr.Dataset, name: str, own: tuple[str, ...]) -> xr.Variable:
    """`where` and `concat` spread every variable along the dimensions that they work on."""
    variable = ds[name].variable
    for dim in outline.INNER:
        if dim in variable.dims and dim not in own:
            first = variable.isel({dim: 0})
            if (
                name == "status"
                and not ((variable == first) | (variable.isnull() & first.isnull())).all()
            ):
                raise InputError(
                    f"'status' varies along '{dim}', as after `where` with a condition on it. "
                    "Mask whole runs, or only the one variable, as in "
                    "ds.assign(error=ds.error.where(…))."
                )
            variable = first
    return variable
