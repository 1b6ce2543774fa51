"""`fixsweep.run`, `submit`, `open`, `audit`, `tune`, `boundary` and `solve`."""

import math
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

import fixsweep.accessor  # noqa: F401
from fixsweep.engine.compiled.availability import obstacle
from fixsweep.engine.names import EngineChoice
from fixsweep.errors import InputError, WorkError, shortened
from fixsweep.language.methods.method import Method
from fixsweep.language.problems.python_calls import keywords
from fixsweep.running.background import SweepJob, complain_of_failures
from fixsweep.running.clusters.current import current_client, past_asynchronous_client
from fixsweep.running.clusters.placement import Placement
from fixsweep.running.runner import Runner
from fixsweep.running.store.addresses import locate
from fixsweep.running.store.location import Location
from fixsweep.running.store.opening import open_dataset
from fixsweep.running.store.zarr_metadata import variable_attributes
from fixsweep.running.store_contents import coordinates_of, history_of, layouts_of
from fixsweep.running.work.progress import Reporter
from fixsweep.running.work.watchdog import watched_load
from fixsweep.sweep.batches import Runs
from fixsweep.sweep.description.attributes import attributes_of
from fixsweep.sweep.load import Loaded, Source, load_sweep
from fixsweep.sweep.plan.blocks import plans_of
from fixsweep.sweep.plan.engine_choice import choose_engines

if TYPE_CHECKING:
    from fixsweep.running.clusters.placement import Client

PathOrUrl = str | os.PathLike[str]


def run(
    sweep: Source,
    store: PathOrUrl,
    client: "Client | None" = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    scheduler_file: PathOrUrl | None = None,
    cluster: PathOrUrl | None = None,
    wait: float | None = None,
    reuse: PathOrUrl | Sequence[PathOrUrl] | None = None,
    overwrite: bool = False,
    verify: bool = False,
    engine: EngineChoice = "auto",
    progress: bool = True,
) -> xr.Dataset | xr.DataTree:
    """Run a sweep (a TOML file, or a dict of the same structure) into a Zarr store, and open it.

    On a store of the same sweep only the missing runs are computed. `client` is a
    `distributed.Client`, which is left open. `reuse` is a store or a list of them. The other
    arguments are the options of `fixsweep run`.

    Raises InputError before any work, and WorkError if the sweep had to stop. Failed runs give a
    SweepWarning.
    """
    placement = Placement(client, workers, scheduler, _text(scheduler_file), _text(cluster), wait)
    location, reporter = locate(store), Reporter(quiet=not progress)
    old = _locations(reuse)
    if not placement.is_named and (current := current_client()) and not current.asynchronous:
        reporter.say(
            "The current Dask client is not used. To run on it, pass client=, or use "
            "fixsweep.submit."
        )
    summary = Runner(
        watched_load(sweep), location, placement, reporter, engine, overwrite, verify, old
    ).run()
    reporter.say(str(summary))
    complain_of_failures(summary)
    return open_dataset(location)


def submit(
    sweep: Source,
    store: PathOrUrl,
    client: "Client | None" = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    scheduler_file: PathOrUrl | None = None,
    cluster: PathOrUrl | None = None,
    wait: float | None = None,
    reuse: PathOrUrl | Sequence[PathOrUrl] | None = None,
    overwrite: bool = False,
    verify: bool = False,
    engine: EngineChoice = "auto",
    progress: bool = True,
) -> SweepJob:
    """Start a sweep as `run` does, and return once it is checked and its store is open.

    It runs on the current Dask client unless another place is named, and otherwise on local
    workers. The job has `done()`, `progress` (0 to 1), `dataset` (the store so far), `cancel()` and
    `result(timeout)`, which returns, raises or warns as `run` does. In Jupyter it shows a live bar.
    """
    placement = Placement(client, workers, scheduler, _text(scheduler_file), _text(cluster), wait)
    location, reporter = locate(store), Reporter(quiet=not progress, is_background=True)
    old = _locations(reuse)
    loaded = watched_load(sweep)
    placement.move_to_background()
    return SweepJob(Runner(loaded, location, placement, reporter, engine, overwrite, verify, old))


def _text(path: PathOrUrl | None) -> str | None:
    return None if path is None else os.fspath(path)


def _locations(stores: PathOrUrl | Sequence[PathOrUrl] | None) -> list[Location]:
    if stores is None:
        return []
    if isinstance(stores, Sequence) and not isinstance(stores, str):
        return [locate(store) for store in stores]
    return [locate(stores)]


def open(store: PathOrUrl) -> xr.Dataset | xr.DataTree:
    """Open a store lazily, finished or not. One with `layout = "tree"` is a DataTree."""
    return open_dataset(locate(store))


def audit(
    sweep: Source,
    folder: PathOrUrl,
    claim: str | None = None,
    *,
    metric: str | None = None,
    budget: float = 120,
    workers: int | None = None,
    reuse: PathOrUrl | Sequence[PathOrUrl] | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> pd.DataFrame:
    """Test the claim that this algorithm, by default the winner, beats the others.

    It returns a row for each check. The sweep, its variations and report.html go in the folder. The
    other arguments are the options of `fixsweep audit`.
    """
    from fixsweep.studies.audit.bench import Bench
    from fixsweep.studies.audit.whole_audit import run_audit
    from fixsweep.studies.workplace import local_folder

    if not 0 < budget < math.inf:
        raise InputError(f"budget: {budget} is not a time. Give a positive number of seconds.")
    placement = Placement(workers=workers)
    bench = Bench(local_folder(folder), placement, Reporter(quiet=not progress), budget)
    with past_asynchronous_client(), placement.kept():
        return run_audit(watched_load(sweep), bench, claim, metric, overwrite, _locations(reuse))


def tune(
    sweep: Source,
    folder: PathOrUrl,
    tries: int = 256,
    *,
    metric: str | None = None,
    seed: int = 0,
    client: "Client | None" = None,
    workers: int | None = None,
    scheduler: str | None = None,
    scheduler_file: PathOrUrl | None = None,
    cluster: PathOrUrl | None = None,
    wait: float | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> pd.DataFrame:
    """Search each method's swept parameters between their least and greatest values, and return
    rows as `ds.fixsweep.best` does.

    The folder gets tries.zarr, tries.png and tuned.toml. The other arguments are the options of
    `fixsweep tune`, and the `client` of `run`.
    """
    from fixsweep.studies.tune.whole_tuning import Tuning
    from fixsweep.studies.workplace import local_folder

    placement = Placement(client, workers, scheduler, _text(scheduler_file), _text(cluster), wait)
    place = local_folder(folder), placement, Reporter(quiet=not progress)
    with past_asynchronous_client(), placement.kept():
        return Tuning(*place, watched_load(sweep), metric, overwrite).tune(tries, seed)


def boundary(
    sweep: Source,
    folder: PathOrUrl,
    name: str,
    *,
    client: "Client | None" = None,
    workers: int | None = None,
    scheduler: str | None = None,
    scheduler_file: PathOrUrl | None = None,
    cluster: PathOrUrl | None = None,
    wait: float | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> xr.DataArray:
    """The value of this swept entry at which half of the runs converge, for each setting of the
    other dimensions.

    Its coordinates `converges` and `beyond` say on which side they do and what the others do, and
    `reason` why a value is NaN. The folder gets the stores and boundary.png. The other arguments
    are as for `run`.
    """
    from fixsweep.studies.boundary.whole_boundary import Boundary
    from fixsweep.studies.workplace import local_folder

    placement = Placement(client, workers, scheduler, _text(scheduler_file), _text(cluster), wait)
    place = local_folder(folder), placement, Reporter(quiet=not progress)
    with past_asynchronous_client(), placement.kept():
        return Boundary(*place, watched_load(sweep), overwrite).find(name)


def solve(
    T: Callable[[np.ndarray], ArrayLike],
    x0: ArrayLike,
    algorithm: str | Method = "MIMVA",
    *,
    max_iterations: int = 1000,
    tolerance: float | None = None,
    solution: ArrayLike | Callable[..., ArrayLike] | None = None,
    error: str | Callable[[np.ndarray], float] | None = None,
    iterates: bool = False,
    **parameters: Any,
) -> xr.Dataset:
    """One run of an algorithm on the operator T, in this process and without a store.

    `parameters` are the algorithm's: numbers, formulas, or vectors such as `anchor` and
    `previous_point`. The error is the residual unless `solution` or `error` is given. The result
    has the variables of a store, for that one run.
    """
    start = _start_of(x0)
    if isinstance(parameters.get("args"), tuple) and "args" not in keywords(T, 1):
        raise InputError("args: give T's other arguments by name, as in solve(T, x0, gain=0.5).")
    grid = {name.rstrip("_"): value for name, value in parameters.items()}
    grid["initial_point"] = start
    points = {f"the {name}": value for name, value in grid.items() if np.ndim(value)}
    grid |= {label.removeprefix("the "): label for label in points}
    problem = {"name": "custom", "operator": T, "dim": len(start), "solution": solution}
    stop: dict[str, object] = {"max_iterations": max_iterations, "tolerance": tolerance}
    if callable(error):
        problem["error"] = error
    else:
        stop["error"] = error
    loaded = _load_in_solves_terms(
        {
            "problem": problem,
            "grid": {"algorithm": algorithm} | grid,
            "points": points,
            "stop": stop,
            "record": {"iterates": iterates},
        }
    )
    sweep = loaded.sweep
    if sweep.cells > 1:
        raise InputError("solve makes one run. Give single values, or use fixsweep.run for a grid.")
    (chosen,) = sweep.algorithms
    run = Runs(sweep, chosen, {name: np.zeros(1, int) for name in sweep.sizes}, 1)
    engine = choose_engines(sweep)[chosen.name]
    if engine == "compiled" and obstacle():
        engine = "numpy"
    results = run.compute(engine)
    if results.failures:
        raise WorkError(results.failures[0])
    (layout,) = layouts_of(plans_of(sweep))
    inner = {name: list(array.inner) for name, array in layout.arrays.items()}
    variables = {
        name: (["algorithm", *inner[name]], item, variable_attributes(name, layout))
        for name, item in results.arrays.items()
    }
    description = replace(loaded.description, history=history_of({chosen.label: engine}))
    for name, stamp in description.stamps.items():
        variables[name] = (["algorithm"], np.full(1, stamp), variable_attributes(name, layout))
    dataset = xr.Dataset(variables, coordinates_of(sweep), attributes_of(description))
    return dataset.isel(algorithm=0, iteration=slice(int(results.arrays["iterations"][0]) + 1))


def _start_of(x0: ArrayLike) -> np.ndarray:
    if callable(x0):
        raise InputError(
            "x0: this is a function. The order is solve(T, x0): the operator, then the start."
        )
    try:
        start = np.atleast_1d(x0)
    except ValueError:
        raise InputError(
            "x0: its parts differ in length. Join them into one vector, and split it inside T."
        ) from None
    if start.dtype.kind == "c":
        raise InputError(
            "x0: complex numbers are not supported. Put the real and imaginary parts in one real "
            "vector."
        )
    if start.dtype.kind not in "fiu" or not start.size:
        raise InputError(
            f"x0: {shortened(repr(x0))} is not a start. Give a real number, or a vector of them."
        )
    if start.ndim != 1:
        raise InputError(
            f"x0: it has shape {start.shape}, and a start is a vector. Flatten it, and reshape "
            "inside T."
        )
    return start


def _load_in_solves_terms(source: Source) -> Loaded:
    """Messages name solve's arguments, and not the sections of a sweep."""
    try:
        return load_sweep(source)
    except InputError as error:
        message = re.sub(r"^(grid|stop|problem|record)\.(?=\w)", "", str(error))
        message = re.sub("^operator:", "T:", message).replace(", and belongs in [stop]", "")
        raise InputError(message) from None
