"""The value that an entry had in each algorithm's own runs.

An algorithm's or a problem's table may fix an entry that the grid sweeps, or sweep it along a
dimension of its own, such as `variant_eta`. For each, `eta` then means the η that it ran with.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from fixsweep.results.dataset import problems
from fixsweep.results.dataset.attributes import description, entry_name
from fixsweep.results.dataset.labels import Level
from fixsweep.sweep.description.records import AlgorithmRecord, Swept, Value
from fixsweep.sweep.description.sweep_tables import LONE


class Fixed(NamedTuple):
    value: Level


Source = Swept | Fixed | None
"""Where an algorithm takes an entry from on a problem; None if it has no such entry."""


def sources(ds: xr.Dataset, name: str) -> dict[tuple[int, int], Source] | None:
    """By the place of each algorithm and problem.

    None if all that have the entry take it from this coordinate.
    """
    coordinates, entry = _coordinates(ds), entry_name(ds, name)
    if entry not in coordinates or entry in ("algorithm", "problem"):
        return None
    records, found = description(ds).algorithms, dict[tuple[int, int], Source]()
    of_problems = _of_problems(ds, entry)
    for place, label in enumerate(np.ravel(ds.variables["algorithm"].values).tolist()):
        values = records.get(label, AlgorithmRecord()).values or {entry: Swept(entry)}
        for problem, (reads, own) in enumerate(of_problems):
            stated = values.get(entry)
            if own is not None and _stated_dimension(ds, name) not in reads.get(label, []):
                stated = own if stated in (None, Swept(entry)) else stated
            found[place, problem] = _source(stated, coordinates, ds.variables[name])
    return None if {*found.values()} <= {None, Swept(name)} else found


def sources_of_column(ds: xr.Dataset, name: str) -> dict[tuple[int, int], Source]:
    """One method's own numbers stay numbers, though another has a formula by that name."""
    found = sources(ds, name) or {}
    if entry_name(ds, name) in description(ds).tables.grid or ds[name].dtype.kind not in "iuf":
        return found
    return {at: None if _is_formula(source) else source for at, source in found.items()}


def _is_formula(source: Source) -> bool:
    return isinstance(source, Fixed) and isinstance(source.value, str)


def _coordinates(ds: xr.Dataset) -> dict[str, str]:
    """Those of the attributes' sweep, by its names for them.

    A constant that a join made a dimension is none.
    """
    stated = description(ds)
    swept = {
        *stated.sizes,
        *(name for record in stated.algorithms.values() for name in record.coordinates),
    }
    found = {entry_name(ds, str(name)): str(name) for name in reversed(list(ds.coords))}
    return {
        entry: entry if entry in ds.coords else name
        for entry, name in found.items()
        if entry in swept
    }


def _stated_dimension(ds: xr.Dataset, name: str) -> str:
    return entry_name(ds, str(next(iter(ds.variables[name].dims), name)))


def _of_problems(
    ds: xr.Dataset, entry: str
) -> list[tuple[Mapping[str, Sequence[str]], Value | None]]:
    """For each problem, what each algorithm reads on it, and its own table's value
    for the entry.
    """
    tables, records = description(ds).tables.problems, problems.described(ds)
    # The starts of all problems share one dimension.
    if LONE in tables or not records or entry == "initial_point":
        return [({}, None)] * max(len(problems.labels(ds)), 1)
    own = [tables[label] for label in problems.labels(ds)]
    return [
        (record.reads or {}, table[entry] if np.isscalar(table.get(entry)) else None)
        for record, table in zip(records, own, strict=True)
    ]


def _source(stated: Value | None, coordinates: dict[str, str], plain: xr.Variable) -> Source:
    if isinstance(stated, Swept):
        return Swept(coordinates[stated.coordinate]) if stated.coordinate in coordinates else None
    if stated is None:
        return None
    if plain.dtype.kind in "iuf" and isinstance(stated, int | float):
        return Fixed(float(stated) if plain.dtype.kind == "f" else stated)
    spellings = {str(value).replace(" ", ""): value for value in np.ravel(plain.values).tolist()}
    return Fixed(spellings.get(str(stated).replace(" ", ""), str(stated)))


def swept_coordinates(found: dict[tuple[int, int], Source]) -> list[str]:
    return list(
        dict.fromkeys(source.coordinate for source in found.values() if isinstance(source, Swept))
    )


def as_run(ds: xr.Dataset, name: str) -> list[xr.Variable]:
    """For each algorithm, the entry's value as objects over as few dimensions as it needs.

    An algorithm without the entry repeats under each swept value. If no one dimension has them all,
    it has None.
    """
    places = range(ds.variables["algorithm"].size)
    if (found := sources(ds, name)) is None:
        values = _objects(ds, name)
        return [
            values[{"algorithm": at}] if "algorithm" in values.dims else values for at in places
        ]
    swept = {other: _objects(ds, other) for other in swept_coordinates(found)}
    every = {value for values in swept.values() for value in values.values.flat}
    spare = next((item for item in swept.values() if {*item.values.flat} == every), constant(None))

    def values_from(source: Source) -> xr.Variable:
        if isinstance(source, Fixed):
            return constant(source.value)
        return spare if source is None else swept[source.coordinate]

    if (several := problems.dimension(ds)) is None:
        return [values_from(found[at, 0]) for at in places]
    on_each = ([values_from(found[at, on]) for on in range(ds.sizes[several])] for at in places)
    return [stacked(own, several) for own in on_each]


def stacked(items: Sequence[xr.Variable], dim: str) -> xr.Variable:
    sizes = {other: size for item in items for other, size in item.sizes.items()}
    return xr.Variable((dim, *sizes), np.stack([item.set_dims(sizes).values for item in items]))


def constant(value: Level) -> xr.Variable:
    return xr.Variable((), np.array(value, object))


def _objects(ds: xr.Dataset, name: str) -> xr.Variable:
    return xr.Variable(ds.variables[name].dims, ds.variables[name].values.astype(object))


def all_values(ds: xr.Dataset, name: str) -> list[Level]:
    """That some algorithm ran with."""
    each_once = {id(own): own for own in as_run(ds, name)}.values()
    values = dict.fromkeys(value for own in each_once for value in own.values.flat)
    return [value for value in values if value is not None]


def dimensions_of(ds: xr.Dataset, name: str) -> list[str]:
    """Those along which the entry is swept, for any algorithm."""
    coordinates = [name, *swept_coordinates(sources(ds, name) or {})]
    return list(dict.fromkeys(str(dim) for other in coordinates for dim in ds[other].dims))


def plain_names(ds: xr.Dataset, names: Iterable[str]) -> list[str]:
    """With `eta` for `variant_eta`, and each once."""
    coordinates, plain = _coordinates(ds), {}
    for record in description(ds).algorithms.values():
        for entry, value in record.values.items():
            if (
                isinstance(value, Swept)
                and entry in coordinates
                and value.coordinate in coordinates
            ):
                plain[coordinates[value.coordinate]] = coordinates[entry]
    return list(dict.fromkeys(plain.get(name, name) for name in names))
