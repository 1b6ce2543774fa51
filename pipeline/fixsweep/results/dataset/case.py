"""One case of a sweep: a problem, a start and parameters, with a run of each algorithm."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.results.dataset import grid, origin, own_values, problems, runs
from fixsweep.results.dataset.attributes import description, entry_name
from fixsweep.results.dataset.labels import Level, settings
from fixsweep.results.dataset.metrics import Metric
from fixsweep.results.dataset.outcomes import finished
from fixsweep.results.dataset.own_values import Fixed
from fixsweep.sweep.description.records import ProblemRecord
from fixsweep.sweep.description.sweep_tables import LONE, Table


def first_case(ds: xr.Dataset) -> xr.Dataset:
    """The first point of the grid among those that the most algorithms have finished."""
    runs.require_results(ds)
    ds = grid.in_order_of_repetition(ds)
    done = finished(ds).sum("algorithm")
    return _at(ds, done, int(done.values.argmax()))


def median_case(ds: xr.Dataset, metric: Metric) -> tuple[xr.Dataset, int]:
    """Among the same points, the one of middle difficulty over all the algorithms; and how many
    there are.
    """
    runs.require_results(ds)
    ds = grid.in_order_of_repetition(ds).isel(dict.fromkeys(grid.unread(ds), slice(1)))
    done = finished(ds).sum("algorithm")
    fullest = np.flatnonzero(done.values == done.values.max())
    cost = runs.cost(ds, metric).transpose("algorithm", *done.dims)
    costs = cost.fillna(np.inf).values.reshape(ds.sizes["algorithm"], -1)
    places = pd.DataFrame(costs[:, fullest].T).rank().to_numpy().sum(axis=1)
    middle = np.sort(places)[(len(places) - 1) // 2]
    return _at(ds, done, int(fullest[(places == middle).argmax()])), len(fullest)


def _at(ds: xr.Dataset, cases: xr.DataArray, position: int) -> xr.Dataset:
    return ds.isel(dict(zip(cases.dims, np.unravel_index(position, cases.shape), strict=True)))


def settings_of(ds: xr.Dataset, case: xr.Dataset) -> str:
    """Where in the grid of `ds` the case lies."""
    dims = [dim for dim in grid.dimensions(ds) if dim not in grid.unread(ds)]
    names = own_values.plain_names(ds, grid.entries(ds, dims))
    return settings(
        {
            name: _value_in(ds, case, name)
            for name in names
            if name not in ("algorithm", problems.coordinate(ds))
        }
    )


def _value_in(ds: xr.Dataset, case: xr.Dataset, name: str) -> str:
    """Each algorithm's own, if they differ."""
    if (sources := own_values.sources(case, name)) is None:
        return grid.shown(ds, {name: grid.values_of(case, name)[0]})[name]
    texts, users = grid.texts(ds, name), dict[Level, list[str]]()
    for (place, _), source in sources.items():
        if source is not None:
            value = (
                source.value
                if isinstance(source, Fixed)
                else grid.values_of(case, source.coordinate)[0]
            )
            users.setdefault(value, []).append(grid.values_of(case, "algorithm")[place])
    parts = (
        texts[value] + f" ({', '.join(labels)})" * (len(users) > 1)
        for value, labels in users.items()
    )
    return " or ".join(parts)


def component_numbers(case: xr.Dataset) -> np.ndarray:
    """Counted from 1, even if the axis has only its bare positions."""
    return case["component"].values + ("component" not in case.coords)


def problem_record(ds: xr.Dataset) -> ProblemRecord:
    """What the attributes say of the dataset's one problem."""
    return next(iter(problems.described(ds)), ProblemRecord())


def problem_tables(ds: xr.Dataset) -> Mapping[str, Table]:
    """The stored sweep's table of each selected problem, by label; `[problem]` has
    the empty one.
    """
    tables = description(ds).tables.problems
    if LONE in tables:
        return tables
    return {label: tables[label] for label in problems.labels(ds) if label in tables}


def shift_of(case: xr.Dataset) -> float | None:
    """None if the dataset does not give it as one number."""
    own = next((table.get("shift", 0) for table in problem_tables(case).values()), 0)
    stated = description(case).tables.grid.get("shift", own)
    swept = [
        case[name].values for name in map(str, case.coords) if entry_name(case, name) == "shift"
    ]
    if not swept and (
        "shift" in description(case).swept or not origin.described(case, origin.CASE)
    ):
        return None
    try:
        (shift,) = np.unique(swept[0]) if swept else [stated]
        return float(shift)
    except (TypeError, ValueError):
        return None
