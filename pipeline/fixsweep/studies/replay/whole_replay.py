"""`ds.fixsweep.replay`: from a selection to the same runs with their whole traces."""

import warnings
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import xarray as xr

from fixsweep.engine.compiled.availability import obstacle
from fixsweep.engine.names import EngineName
from fixsweep.errors import InputError, SweepWarning, WorkError, counted
from fixsweep.running.store.addresses import locate
from fixsweep.running.store.layout import Layout, read_layouts
from fixsweep.running.store.location import Location
from fixsweep.running.store.metadata import find_store
from fixsweep.running.store.store import Store
from fixsweep.running.store.zarr_metadata import variable_attributes
from fixsweep.running.store_contents import coordinates_of
from fixsweep.running.work.process_wide import one_blas_thread
from fixsweep.status import CAUSE, FINISHED, Status
from fixsweep.studies.replay.attempts import MOST_VALUES, Attempts
from fixsweep.studies.replay.cells import OWN_STORE, Cells, coordinate_name
from fixsweep.studies.replay.evidence import Evidence, Match, has_other_fingerprints
from fixsweep.studies.replay.own_sweep import own_sweep
from fixsweep.sweep.batches import Runs
from fixsweep.sweep.description.attributes import read_description
from fixsweep.sweep.description.records import Description
from fixsweep.sweep.load import Source
from fixsweep.sweep.plan.engine_choice import usable_here
from fixsweep.sweep.plan.fingerprints import hashes_computed_data
from fixsweep.sweep.validated import Sweep
from fixsweep.version import __version__

MATCHES = "matches_"
NONE_FINISHED = "The selection holds no finished run. Select one by its status."
_OF_MATCHES = {"long_name": "whether the run came out as in the store"}
_BLANKS = {"status": Status.PENDING, CAUSE: -1, MATCHES: False}
_MOST_CELLS = 100_000
_NEEDED = ("status", "iterations", "final_error")
_INNER = ("iteration", "component")
_CALLER = 4  # past the accessor's method and its wrapper


def replay(ds: xr.Dataset, iterates: bool = True, sweep: Source | None = None) -> xr.Dataset:
    """Of a box, or of one group of a tree with the root's attributes."""
    _check_selection(ds, iterates)
    ds = ds.assign(status=ds["status"].variable.compute())  # once, as a sweep may be running
    description, layouts = read_description(ds.attrs), read_layouts(ds.attrs["layout"])
    status = ds["status"].values
    cells = Cells(ds, np.flatnonzero(np.isin(status, FINISHED)))
    if not len(cells.numbers):
        raise InputError(NONE_FINISHED)
    _require_one_origin(cells, description)
    longest = _checked_length(ds, layouts[0], iterates, cells.values("iterations").max())
    location = _location(ds)
    own = own_sweep(description, location, sweep)
    selected = list(cells.runs(own))
    _require_same_fingerprints(selected, _stores(ds, location), description)
    evidence = Evidence.of(cells, layouts[0], own.stop.tolerance or 0.0)
    seconds = np.zeros(len(cells.numbers))
    if "seconds" in ds:
        seconds = np.nan_to_num(cells.values("seconds"))
    while True:
        rules = replace(own.rules, recorded=np.arange(longest + 1), iterates=iterates)
        attempts = Attempts(own, rules, layouts, evidence, seconds)
        with one_blas_thread():
            for rows, runs in selected:
                attempts.compute(rows, runs, _engines(runs, description))
        # Only a run that does not match can outlast the trace.
        if (reached := attempts.results.arrays["iterations"].max()) <= longest:
            break
        longest = _checked_length(ds, layouts[0], iterates, reached)
    for message in filter(None, [_on_blanks(status), _on_mismatches(attempts, description)]):
        warnings.warn(message, SweepWarning, _CALLER)
    return _as_dataset(cells, attempts, own, layouts[0])


def _check_selection(ds: xr.Dataset, iterates: object) -> None:
    """Without reading it."""
    if not isinstance(iterates, bool | np.bool_):
        raise InputError("iterates: give True or False. A sweep is given as sweep=.")
    if not {"sweep", "layout"} <= ds.attrs.keys():
        raise InputError(
            "This dataset lacks the attributes of its store, which say how to compute its runs. "
            "Select from what fixsweep.open gives."
        )
    if lacking := [name for name in _NEEDED if name not in ds]:
        raise InputError(f"A replay is checked against '{lacking[0]}'. Keep it in the selection.")
    for inner in _INNER:
        if coordinate_name(ds, inner) in ds["status"].dims:
            raise InputError(f"'status' varies along '{inner}'. Select or mask whole runs.")
    require_few_cells(ds["status"].size)


def require_few_cells(size: int) -> None:
    if size > _MOST_CELLS:
        raise InputError(
            f"The selection has {size:,} cells, and a replay takes at most {_MOST_CELLS:,}. "
            "Select fewer, with sel or isel."
        )


def _checked_length(ds: xr.Dataset, layout: Layout, iterates: bool, longest: float) -> int:
    if not np.isfinite(longest):
        raise InputError("Some finished runs have no 'iterations'. Mask whole runs, with status.")
    traced = 1 + len(layout.metrics) + layout.components * iterates
    points = layout.components * (1 + len(layout.references))
    values = ds["status"].size * ((int(longest) + 1) * traced + points)
    if values > MOST_VALUES:
        fix = ", or give iterates=False" if iterates else ""
        raise InputError(
            f"A replay of {counted(ds['status'].size, 'cell')} with up to {int(longest):,} "
            f"iterations holds {values:,} numbers, and the limit is {MOST_VALUES:,}. Select fewer "
            f"runs{fix}."
        )
    return int(longest)


def _require_one_origin(cells: Cells, description: Description) -> None:
    """`concat` keeps the attributes of its first dataset only."""
    for name, stated in description.stamps.items():
        if name in cells.ds and name not in ("tolerance_", "timing_"):
            values = cells.values(name)
            if (values[~np.isnan(values)] != stated).any():
                raise InputError(
                    "Some selected runs are not of the sweep that the dataset's attributes "
                    f"describe: their {name} differs. {OWN_STORE}"
                )


def _location(ds: xr.Dataset) -> Location | None:
    with suppress(InputError, KeyError):
        return locate(ds.encoding["source"])
    return None


def _stores(ds: xr.Dataset, location: Location | None) -> list[Store]:
    """Empty for a copy or an export, which has no fingerprints, and for a store that is gone."""
    with suppress(InputError, WorkError):
        found = location and find_store(location)
        if found and found.stores[0].id == ds.attrs.get("store_id"):
            return found.stores
    return []


def _require_same_fingerprints(
    selected: Sequence[tuple[np.ndarray, Runs]], stores: Sequence[Store], description: Description
) -> None:
    for _, runs in selected if stores else ():
        # Another machine gives computed data other last bits. Then only the results can tell.
        if any(hashes_computed_data(item.problem) for item in runs.algorithm.recurrences.values()):
            continue
        if has_other_fingerprints(runs, stores):
            raise InputError(
                f"The store's runs of {runs.algorithm.name} are not what its sweep computes now: "
                f"their fingerprints differ. fixsweep {description.history.begun_by} began it. "
                "Run the sweep into a new store."
            )


def _engines(runs: Runs, description: Description) -> list[EngineName]:
    """A reused run may have been made on the other engine."""
    own = description.history.engines[runs.algorithm.name]
    if usable_here({runs.algorithm.name: own})[runs.algorithm.name] != own:
        return ["numpy"]
    # A store that is timed alone does not say whether it reused runs.
    if not description.history.has_reused_times and not description.is_timed_alone:
        return [own]
    if own == "compiled":
        return [own, "numpy"]
    is_compilable = runs.sweep.program(runs.algorithm).compilable
    return [own, "compiled"] if is_compilable and not obstacle() else [own]


def _on_blanks(status: np.ndarray) -> str:
    counts = {kind: int((status == kind).sum()) for kind in (Status.PENDING, Status.FAILED)}
    blanks = [f"{count:,} {kind.name.lower()}" for kind, count in counts.items() if count]
    return f"Cells without a result are left blank: {', '.join(blanks)}." if blanks else ""


def _on_mismatches(attempts: Attempts, description: Description) -> str:
    if not len(wrong := np.flatnonzero(attempts.matches == Match.NONE)):
        return ""
    now, then, first = attempts.results.arrays, attempts.evidence, wrong[0]
    history = description.history
    cause = "the dataset was edited, the code is random, or the method amplifies rounding"
    if history.begun_by != __version__:
        cause = f"fixsweep {history.begun_by} computed them otherwise"
    elif history.has_reused_times:
        cause = "they were reused, and the method amplifies the other store's rounding"
    return (
        f"{len(wrong):,} of {counted(len(attempts.matches), 'replayed run')} did not come out as "
        f"stored, and `{MATCHES}` is False there. The first made {now['iterations'][first]:,.0f} "
        f"updates to an error of {now['final_error'][first]:.7g}, and in the store "
        f"{then.iterations[first]:,.0f} to {then.final_error[first]:.7g}. Perhaps {cause}."
    )


def _as_dataset(cells: Cells, attempts: Attempts, sweep: Sweep, layout: Layout) -> xr.Dataset:
    """The selection, with what it had along `iteration` and `component` replaced."""
    ds, status = cells.ds, cells.ds["status"].variable
    arrays = {**attempts.results.arrays, MATCHES: attempts.matches > Match.NONE}
    del arrays["seconds"]  # the store's were measured with care, and stay
    length = int(arrays["iterations"].max()) + 1  # runs may have stopped sooner than was expected
    inner = {"iteration": np.arange(length), "component": np.arange(sweep.components) + 1}
    replaced = [*arrays, "error", "iterates", *(coordinate_name(ds, name) for name in inner)]
    others = [name for name, item in ds.variables.items() if not {*item.dims} <= {*status.dims}]
    replayed = ds.drop_vars([*filter(None, replaced), *others], errors="ignore").compute()
    replayed.encoding = {}
    full = replace(layout, recorded=1, iterates=True, references=sweep.rules.references)
    variables: dict[Hashable, xr.Variable] = {}
    for name, values in arrays.items():
        dims = (*status.dims, *(full.arrays[name].inner if values.ndim > 1 else ()))
        kept = values[:, :length] if "iteration" in dims else values
        attributes = _OF_MATCHES if name == MATCHES else variable_attributes(name, full)
        variables[name] = xr.Variable(
            dims, cells.spread(kept, _BLANKS.get(name, np.nan)), attributes
        )
    # Cells that were not replayed keep theirs, which is NaN where they are masked.
    variables["status"] = variables["status"].where(variables["status"] != Status.PENDING, status)
    coordinates = {name: (name, labels, {"role": name}) for name, labels in inner.items()}
    if (nodes := coordinates_of(sweep).get("t")) and nodes.dimension == "component":
        coordinates["t"] = ("component", nodes.values, {})
    return replayed.assign(variables).assign_coords(coordinates)
