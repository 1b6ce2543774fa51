"""The runs as a tidy table, in which an entry is blank for an algorithm that does not read it."""

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.results.dataset import boxes, grid, grouping, outline, own_values, problems, variables
from fixsweep.results.dataset.attributes import description, entry_name
from fixsweep.results.dataset.dependence import reading_tables
from fixsweep.results.dataset.loading import loaded
from fixsweep.results.dataset.outcomes import STATUS_NAMES
from fixsweep.results.dataset.own_values import Fixed, Swept
from fixsweep.status import Status


def run_table(ds: xr.Dataset) -> pd.DataFrame:
    """A row for each run and none for its copies, one algorithm after another."""
    ds = loaded(ds)
    entries, frames = entry_columns(ds), []
    by_algorithm = grouping.groups(ds, ["algorithm"]).rows
    for flat in boxes.flat_boxes(ds, by_algorithm):
        box, sizes = flat.box, grid.sizes(flat.box)
        places = list(map(outline.labels(ds).index, outline.labels(box)))
        kept = np.flatnonzero(flat.is_original)
        kept = kept[np.argsort(flat.rows[kept], kind="stable")]
        at = dict(zip(sizes, np.unravel_index(kept, tuple(sizes.values())), strict=True))
        columns = {
            name: _picked(own_values.stacked([own[place] for place in places], "algorithm"), at)
            for name, own in entries.items()
        }
        status = box["status"].values.ravel()[kept].astype(int)
        columns["status"] = pd.Categorical.from_codes(status, STATUS_NAMES)
        for name in result_names(box):
            values = _picked(box.variables[name], at)
            # What a pending run holds is not yet a result.
            columns[name] = pd.Series(values).mask(status == Status.PENDING)
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True).infer_objects()


def _picked(variable: xr.Variable, at: dict[str, np.ndarray]) -> np.ndarray:
    values = variable.values[tuple(at[str(dim)] for dim in variable.dims)]
    return np.broadcast_to(values, len(at["algorithm"]))


def result_names(ds: xr.Dataset) -> list[str]:
    """All that has one value for each run, the user's own variables too, but not the stamps."""
    stamps = {
        *variables.STAMPS,
        variables.BATCH,
        *map(variables.stamp, variables.recorded_metrics(ds)),
    }
    names = dict.fromkeys([*variables.one_a_run(ds), *map(str, ds.data_vars)])
    dims = {*grid.dimensions(ds)}
    return [
        name
        for name in names
        if {*ds.variables[name].dims} <= dims and name not in {"status", *stamps}
    ]


def entry_columns(ds: xr.Dataset) -> dict[str, list[xr.Variable]]:
    """By plain name: for each algorithm, the value that it ran with, or None."""
    tables, several = reading_tables(ds), problems.dimension(ds)
    labels, records = outline.labels(ds), description(ds).algorithms
    nothing = own_values.constant(None)

    def values_from(source: own_values.Source, place: int, problem: int) -> xr.Variable:
        if isinstance(source, Fixed):
            return own_values.constant(source.value)
        if source is None:
            return nothing
        values = ds.variables[source.coordinate].to_base_variable().astype(object)
        if not values.dims or values.size == 1:  # fixed by a selection, so only the record can tell
            entry, record = entry_name(ds, source.coordinate), records.get(labels[place])
            is_swept = entry in description(ds).swept
            is_read = not is_swept or record is None or entry in record.coordinates
            return values.squeeze() if is_read else nothing
        if any(dim in tables and not tables[dim][place, problem] for dim in map(str, values.dims)):
            return nothing
        at = {"algorithm": place, several: problem}
        return values.isel(at, missing_dims="ignore")

    columns = {}
    for name in own_values.plain_names(ds, grid.coordinates(ds)):
        sources = own_values.sources_of_column(ds, name)
        on_each = [
            [
                values_from(sources.get((place, problem), Swept(name)), place, problem)
                for problem in range(ds.sizes[several] if several else 1)
            ]
            for place in range(len(labels))
        ]
        columns[name] = [own_values.stacked(own, several) if several else own[0] for own in on_each]
    return columns
