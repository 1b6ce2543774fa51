"""Any dataset made from stores -> the one that a single sweep of its runs would give.

Traces stay where they are, and so do the numbers of more runs than memory should hold.
"""

import numpy as np
import xarray as xr

from fixsweep.errors import InputError, counted
from fixsweep.results.dataset import (
    copies,
    grid,
    origin,
    outline,
    roles,
    stopping,
    times,
    variables,
)
from fixsweep.results.dataset.attributes import description, entry_name
from fixsweep.results.dataset.dependence import with_unread_marked
from fixsweep.results.dataset.memory import require_memory
from fixsweep.results.dataset.number_reading import read
from fixsweep.results.dataset.outcomes import SOUND, finished, present
from fixsweep.results.dataset.pruning import pruned
from fixsweep.results.dataset.specimens import specimens
from fixsweep.results.dataset.splitting import split
from fixsweep.results.dataset.standard_form import standardised
from fixsweep.status import Status

# A box is quicker than an outline up to so many cells, or to so many for each run.
_FEW_CELLS, _FEW_COPIES = 100_000, 4


def loaded(ds: xr.Dataset) -> xr.Dataset:
    """A box with its few numbers a run in memory; or an outline, where that would be too large or
    mostly copies.
    """
    if not outline.is_outline(ds):
        ds = _in_sweep_order(_labelled(standardised(ds)))
        if not _is_large(ds) or (taken_apart := split(ds)) is None:
            return in_memory(ds)
        ds = taken_apart
    if not outline.is_left_on_disk(ds):
        ds = _with_parts_read(ds)
    few = max(_FEW_CELLS, _FEW_COPIES * outline.cells_in_parts(ds))
    if outline.cells(ds) <= min(few, outline.MOST_IN_MEMORY) or _is_unusual(ds):
        return in_memory(ds)
    _require_values(specimens(ds))
    return with_unread_marked(_with_roles(pruned(ds)))


def _is_large(ds: xr.Dataset) -> bool:
    return outline.cells(ds) > outline.MOST_IN_MEMORY


def in_memory(ds: xr.Dataset, is_pruned: bool = True) -> xr.Dataset:
    """The box of a dataset in standard form or of an outline, if it fits."""
    is_outline = outline.is_outline(ds)
    if is_outline or ds.variables["status"].chunks:
        require_memory(outline.cells(ds))
    ds = outline.box(_with_parts_read(ds)) if is_outline else with_numbers_read(ds)
    ds = _with_status(ds, ds["status"].variable)
    _require_values(ds)
    return with_unread_marked(stopping.stamped(_with_roles(pruned(ds) if is_pruned else ds)))


def _is_unusual(ds: xr.Dataset) -> bool:
    """Whether an outline has runs that only a box can mend or refuse."""
    facts = specimens(ds)
    status = facts["status"].variable
    stamps = [facts.get(name, np.nan) for name in (stopping.TOLERANCE, stopping.LIMIT)]
    lacks_rule = present(facts) & (np.isnan(stamps[0]) | np.isnan(stamps[1]))
    if lacks_rule.any():
        return True
    return not _with_status(facts, status)["status"].variable.equals(status)


def _with_parts_read(ds: xr.Dataset) -> xr.Dataset:
    names, labels = variables.one_a_run(ds), outline.labels(ds)
    numbers = [outline.part(ds, label, names) for label in labels]
    if all(item.chunks is None for own in numbers for item in own.values()):
        return ds
    found = zip(labels, read(numbers), strict=True)
    return outline.with_parts(ds, {label: outline.part(ds, label) | own for label, own in found})


def _require_values(ds: xr.Dataset) -> None:
    """A chunk that is missing reads as NaN, which these never are in a finished run."""
    status, done = ds["status"].values, finished(ds).values
    needed = {"iterations": done, "evaluations": done, "final_error": status == Status.CONVERGED}
    if "iterations" in ds:
        needed["final_error"] = (
            np.isin(status, SOUND) & (ds["iterations"].values > 0) | needed["final_error"]
        )
    if variables.TIMING not in ds and not times.is_alone(ds):
        needed["seconds"] = done
    for name, cells in needed.items():
        if name in ds and (lacking := cells & np.isnan(ds[name].values)).any():
            raise lost_values(ds, name, lacking)


def lost_values(ds: xr.Dataset, name: str, cells: xr.DataArray | np.ndarray) -> InputError:
    return InputError(
        f"'{name}' is NaN for {counted(copies.tally(ds, cells), 'finished run')}. If a file is "
        "lost, `fixsweep status STORE --verify` names it, and running the sweep again with "
        "--verify mends it. To mask runs, mask all their variables, as ds.where does."
    )


def with_numbers_read(ds: xr.Dataset) -> xr.Dataset:
    numbers = {name: ds.variables[name] for name in variables.one_a_run(ds)}
    if all(isinstance(item.data, np.ndarray) for item in numbers.values()):
        return ds
    return ds.assign(read([numbers])[0])


def per_run(ds: xr.Dataset) -> xr.Dataset:
    """Loaded, and without traces and points."""
    ds = loaded(ds)
    longer = [name for name, inner in variables.inner_dimensions(ds).items() if inner]
    return ds.drop_vars(longer).drop_dims(outline.INNER, errors="ignore")


def _labelled(ds: xr.Dataset) -> xr.Dataset:
    """Bare positions would pass for values of the parameter."""
    bare = [
        dim
        for dim in grid.dimensions(ds)
        if dim not in ds.coords and grid.members(ds, dim) == [dim]
    ]
    labels = {
        dim: np.array([f"#{at}" for at in range(ds.sizes[dim])], dtype=object) for dim in bare
    }
    return ds.assign_coords(
        {dim: (dim, values, {"unlabelled": 1}) for dim, values in labels.items()}
    )


def _in_sweep_order(ds: xr.Dataset) -> xr.Dataset:
    """The order of dimensions decides the order of rows, a plot's default axes and which runs are
    sampled.
    """
    # A constant's place counts, since a join may sweep it.
    order = [*description(ds).tables.grid, *origin.swept_sizes(ds)]
    if {entry_name(ds, dim) for dim in grid.dimensions(ds)} <= origin.swept_sizes(ds).keys():
        order = list(origin.swept_sizes(ds))
    places = {
        dim: order.index(name)
        for dim in grid.dimensions(ds)
        if (name := entry_name(ds, dim)) in order
    }
    ordered = iter(sorted(places, key=places.__getitem__))
    dims = [next(ordered) if dim in places else dim for dim in grid.dimensions(ds)]
    return ds if dims == grid.dimensions(ds) else ds.transpose(*dims, ...)


def _with_status(ds: xr.Dataset, status: xr.Variable) -> xr.Dataset:
    if not (np.isin(status.values, list(Status)) | status.isnull().values).all():
        raise InputError(
            "'status' holds values that no run has, as after a mean or a fill value. Keep the "
            "runs as they are: the analyses take medians themselves, and `where` needs no other "
            "value."
        )
    if origin.PROBLEM in ds:
        # Filled with 0, or written to a file as an integer, the status of a masked run reads as
        # pending.
        masked = (status == Status.PENDING) & ~(ds[origin.PROBLEM].variable > 0)
        status = status.where(~masked) if masked.any() else status
    return ds.assign(status=status)


def _with_roles(ds: xr.Dataset) -> xr.Dataset:
    for dim in grid.dimensions(ds):
        for name in grid.members(ds, dim):
            if (
                name != "algorithm"
                and "role" not in ds[name].attrs
                and (role := roles.inferred_role(ds, name, dim))
            ):
                ds = ds.assign_coords({name: ds[name].assign_attrs(role=role).variable})
    return ds
