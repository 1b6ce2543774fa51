"""Each algorithm's parameters, and whether the theory covers them."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from fixsweep.results.dataset import grid, origin, roles
from fixsweep.results.dataset.attributes import description, entry_name
from fixsweep.results.dataset.labels import symbol, value_text
from fixsweep.results.dataset.loading import per_run
from fixsweep.results.dataset.outcomes import present
from fixsweep.results.dataset.outline import is_outline
from fixsweep.results.dataset.specimens import specimens
from fixsweep.sweep.description.records import AlgorithmRecord, Swept
from fixsweep.theory.conditions import Verdict, verdicts
from fixsweep.theory.requirements import borrows_conditions
from fixsweep.views.report import as_typed


@dataclass(frozen=True)
class Theory:
    holding: list[Verdict]
    doubtful: list[Verdict]
    unjudged: list[str]  # algorithms with no known conditions
    undescribed: list[str]  # algorithms whose parameters the dataset does not give
    own: list[str]  # judged algorithms with the user's steps, of which no theorem speaks


def algorithm_values(ds: xr.Dataset) -> list[tuple[str, str]]:
    """Each algorithm's parameters, defaults included."""
    rows = []
    for label, algorithm in _algorithms(ds).items():
        parts = [
            f"{symbol(name)} swept"
            if isinstance(value, Swept)
            else f"{symbol(name)} = {value_text(value)}"
            for name, value in algorithm.values.items()
            if roles.is_methods(ds, name)
        ]
        rows.append((label, ";  ".join(parts) or "no parameters"))
    described = dict(rows)
    return [
        (label, described.get(label, "not recorded")) for label in grid.values_of(ds, "algorithm")
    ]


def typed_methods(ds: xr.Dataset) -> list[tuple[str, str]]:
    """The steps of each of the user's own algorithms, where the attributes hold those
    that were run.
    """
    tables = description(ds).tables.algorithms
    return [
        (label, steps)
        for label in _algorithms(ds)
        if (steps := as_typed.method_text(tables.get(label, {})))
    ]


def _algorithms(ds: xr.Dataset) -> dict[str, AlgorithmRecord]:
    """The records that hold for all of an algorithm's runs.

    An entry that a join made an axis counts as swept.
    """
    records, found = description(ds).algorithms, {}
    made_axes = [
        name for name in grid.coordinates(ds) if entry_name(ds, name) not in origin.swept_sizes(ds)
    ]
    is_one_sweep = origin.described(ds, origin.METHOD)
    for position, label in enumerate(grid.values_of(ds, "algorithm")):
        if label in records:
            values = records[label].values
            axes = [
                name for name in made_axes if name in values and not isinstance(values[name], Swept)
            ]
            if is_one_sweep or origin.described_apart_from(
                ds.isel(algorithm=[position]), axes, origin.METHOD
            ):
                found[label] = replace(
                    records[label], values={**values, **{name: Swept(name) for name in axes}}
                )
    return found


def theory(ds: xr.Dataset) -> Theory:
    """The verdict on each condition of the convergence theorems; violations first."""
    records, labels = _algorithms(ds), grid.values_of(ds, "algorithm")
    found: dict[Verdict, list[str]] = {}
    undescribed = [label for label in labels if label not in records]
    for group, part in _by_values_run(ds, list(records)):
        names = {
            entry_name(part, name): name
            for name in grid.coordinates(part)
            if not grid.is_unlabelled(part, name)
        }
        coordinates = {entry: np.ravel(part[name].values) for entry, name in names.items()}
        paired = {entry: str(dim) for entry, name in names.items() for dim in part[name].dims}
        known = {
            label: _with_known_values(records[label], coordinates)
            for label in group
            if _swept_by(ds, records[label]) <= coordinates.keys()
        }
        undescribed += [label for label in group if label not in known]
        for row in verdicts(known, coordinates, paired):
            found.setdefault(replace(row, algorithms=()), []).extend(row.algorithms)
    rows = [replace(row, algorithms=tuple(algorithms)) for row, algorithms in found.items()]
    rows.sort(key=lambda row: row.verdict != "violated")
    judged = {name for row in rows for name in row.algorithms}
    return Theory(
        holding=[row for row in rows if row.verdict == "holds"],
        doubtful=[row for row in rows if row.verdict != "holds"],
        unjudged=[label for label in labels if label not in judged and label not in undescribed],
        undescribed=undescribed,
        own=[label for label in labels if label in judged and borrows_conditions(records[label])],
    )


def _by_values_run(ds: xr.Dataset, labels: list[str]) -> list[tuple[list[str], xr.Dataset]]:
    """The algorithms that ran the same values, and their runs: after a mask or a join they need not
    all have.
    """
    if is_outline(ds):  # a part has no copies to tell it from another's
        if present(specimens(ds)).all():
            return [(labels, ds)]
        return [([label], per_run(ds.sel(algorithm=[label]))) for label in labels]
    groups: dict[bytes, list[str]] = {}
    for label in labels:
        groups.setdefault(np.packbits(present(ds).sel(algorithm=label)).tobytes(), []).append(label)
    return [(group, per_run(ds.sel(algorithm=group))) for group in groups.values()]


def _with_known_values(
    record: AlgorithmRecord, coordinates: dict[str, np.ndarray]
) -> AlgorithmRecord:
    known = {
        name: value
        for name, value in record.values.items()
        if not isinstance(value, Swept) or value.coordinate in coordinates
    }
    return replace(record, values=known)


def _swept_by(ds: xr.Dataset, record: AlgorithmRecord) -> set[str]:
    """The coordinates that an algorithm's own parameters take their values from."""
    return {
        value.coordinate
        for name, value in record.values.items()
        if isinstance(value, Swept) and roles.is_methods(ds, name)
    }
