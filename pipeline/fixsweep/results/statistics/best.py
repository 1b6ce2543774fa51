"""Tuning each algorithm on some repetitions, and scoring it on the others."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.errors import InputError, counted, listed
from fixsweep.results.dataset import (
    copies,
    grid,
    grouping,
    origin,
    outline,
    own_values,
    problems,
    runs,
)
from fixsweep.results.dataset.attributes import entry_name, with_notes
from fixsweep.results.dataset.dependence import who_reads
from fixsweep.results.dataset.grouping import Groups
from fixsweep.results.dataset.labels import Level, symbol
from fixsweep.results.dataset.loading import loaded, per_run
from fixsweep.results.dataset.metrics import Metric
from fixsweep.results.dataset.outcomes import any_finished
from fixsweep.results.dataset.own_values import Fixed, Swept
from fixsweep.results.statistics.answer import answer
from fixsweep.results.statistics.choosing import Settings, best_settings
from fixsweep.results.statistics.grouped import rounding_note
from fixsweep.results.statistics.summary import statistics


@dataclass(frozen=True)
class _Tuning:
    metric: Metric
    dims: list[str]
    training: dict[str, slice]
    held_out: dict[str, slice]
    note: str


def best(
    ds: xr.Dataset, metric: str | None = None, by: grid.Names = None, tune: grid.Names = None
) -> pd.DataFrame:
    """Each algorithm's best values of `tune`, for each value of `by`, with their score on held-out
    repetitions.
    """
    ds = grid.in_order_of_repetition(per_run(ds))
    names = [name for name in grid.resolved_all(ds, by) if name != "algorithm"]
    tuning = _tuning(ds, metric, tune, names)
    groups, settings = grouping.groups(ds, [*names, "algorithm"]), Settings(ds, tuning.dims)
    chosen = np.full(len(groups.keys), -1 if tuning.dims else 0)
    if tuning.dims:
        found = best_settings(ds, groups.rows, settings, tuning.metric, tuning.training)
        chosen[found.index] = found
    swept = grid.entries(ds, tuning.dims)
    tuned_names = own_values.plain_names(ds, swept)
    # Programs may know `variant_eta` by that name.
    values = {name: _values(ds, name, groups, settings, chosen) for name in (*tuned_names, *swept)}
    parts = [
        groups.keys.infer_objects(),
        pd.DataFrame(values, dtype=object),
        _scores(ds, groups, settings, chosen, tuning),
    ]
    frame = pd.concat(parts, axis=1).loc[grouping.with_runs(ds, groups).index]
    notes = [tuning.note, _doubt(ds, tuning, tune), *runs.metric_notes(ds, tuning.metric)]
    notes += [copies.pooling_note(ds, [*names, *tuning.dims]), rounding_note(ds), *runs.caveats(ds)]
    frame = frame.set_index([*names, "algorithm"])
    return answer(frame, notes, metric=tuning.metric.variable, tuned=tuned_names)


def _values(
    ds: xr.Dataset, name: str, groups: Groups, settings: Settings, chosen: np.ndarray
) -> list[Level]:
    """That each group's algorithm ran with; None if it has no such parameter, or no choice."""
    labels, sources = outline.labels(ds), own_values.sources_of_column(ds, name)
    coordinates = own_values.swept_coordinates(sources) or [name]
    readers = {other: who_reads(ds, other, labels) for other in coordinates}
    listed_values = {other: grid.values_of(ds, other) for other in coordinates}
    several, found = problems.dimension(ds), list[Level]()
    for key, number in zip(groups.keys.to_dict("records"), chosen.tolist(), strict=True):
        place = labels.index(key["algorithm"])
        problem = problems.labels(ds).index(key[several]) if several in key else 0
        source = sources.get((place, problem), Swept(name))
        if number < 0 or source is None:
            found.append(None)
        elif isinstance(source, Fixed):
            found.append(source.value)
        elif key["algorithm"] not in readers[source.coordinate]:
            found.append(None)
        else:
            at = settings.places(place, number)
            along = ds.variables[source.coordinate].dims
            found.append(listed_values[source.coordinate][at.get(str(along[0]), 0) if along else 0])
    return found


def _scores(
    ds: xr.Dataset, groups: Groups, settings: Settings, chosen: np.ndarray, tuning: _Tuning
) -> pd.DataFrame:
    rows = [
        own.where(settings.numbers(place) == own.copy(data=chosen[own.values]), -1)
        for place, own in enumerate(groups.rows)
    ]
    training, held_out = (
        statistics(ds, rows, len(chosen), [tuning.metric], within)
        for within in (tuning.training, tuning.held_out)
    )
    score = tuning.metric.variable
    scores = {f"score{suffix}": held_out[score + suffix] for suffix in ("", "_q1", "_q3")}
    counts = {name: held_out[name] for name in ("converged", "diverged", "runs")}
    return pd.DataFrame({"training": training[score], **scores, **counts})


class Tuned(NamedTuple):
    dataset: xr.Dataset
    choices: dict[str, dict[str, int]]
    """By algorithm, its best position along each dimension that was tuned."""


def tuned(ds: xr.Dataset, metric: str | None = None, tune: grid.Names = None) -> xr.Dataset:
    """The held-out runs of each algorithm at its best parameters, as a dataset for
    any other analysis.
    """
    return at_best(loaded(ds), metric, tune).dataset


def at_best(ds: xr.Dataset, metric: str | None = None, tune: grid.Names = None) -> Tuned:
    """Of a loaded dataset."""
    tuning = _tuning(ds, metric, tune, [])
    if not tuning.dims:
        return Tuned(ds, {})
    ds = grid.in_order_of_repetition(ds)
    choices = _choices(ds, tuning)
    held_out = ds.isel(tuning.held_out)
    parts = {
        label: {
            name: item.isel(at, missing_dims="ignore")
            for name, item in outline.part(held_out, label).items()
        }
        for label, at in choices.items()
    }
    frame = outline.frame_of(held_out).drop_dims(tuning.dims)
    dims = [dim for dim in grid.dimensions(ds) if dim not in tuning.dims]
    if outline.is_outline(ds):
        result = loaded(outline.outline(frame, dims, parts, outline.parts_of(ds).copies))
    else:
        result = frame.assign(outline.stacked(list(parts.values()), dims.index("algorithm")))
    names = listed(map(symbol, own_values.plain_names(ds, grid.entries(ds, tuning.dims))))
    notes = [
        *origin.notes(ds),
        f"Each algorithm at its best {names}. {tuning.note}",
        _doubt(ds, tuning, tune),
        runs.never_calling_note(ds, tuning.metric),
    ]
    return Tuned(with_notes(result, *filter(None, notes)), choices)


def _choices(ds: xr.Dataset, tuning: _Tuning) -> dict[str, dict[str, int]]:
    settings, labels = Settings(ds, tuning.dims), outline.labels(ds)
    rows = grouping.groups(ds, ["algorithm"]).rows
    found = best_settings(ds, rows, settings, tuning.metric, tuning.training)
    for place, label in enumerate(labels):
        if place not in found and any_finished(ds.isel(algorithm=[place])):
            raise InputError(
                f"{label} has no result in the first half of the repetitions, on which "
                "parameters are chosen. Finish the sweep, or select the seeds that every "
                "algorithm has."
            )
    first = dict.fromkeys(tuning.dims, 0)
    return {
        label: first | (settings.places(place, found[place]) if place in found else {})
        for place, label in enumerate(labels)
    }


def _doubt(ds: xr.Dataset, tuning: _Tuning, tune: grid.Names) -> str:
    unknown = [
        symbol(name) for name in grid.entries(ds, tuning.dims) if "role" not in ds[name].attrs
    ]
    if tune is not None or not unknown:
        return ""
    return (
        "Taken for the method's to choose, though the dataset does not say so: "
        f"{listed(unknown)}. See --tune."
    )


def _tuning(ds: xr.Dataset, word: str | None, tune: grid.Names, apart: list[str]) -> _Tuning:
    metric = runs.ranking_metric(ds, word)
    dims = grid.tunable(ds) if tune is None else _dimensions_to_tune(ds, tune)
    dims = [
        dim for dim in dims if not any(dim in own_values.dimensions_of(ds, name) for name in apart)
    ]
    if not dims:
        note = "No parameter of an algorithm varies, so there was nothing to choose."
        return _Tuning(metric, [], {}, {}, note)
    median = f"{'highest ' * metric.higher_is_better}{metric.average}{metric.label}"
    rule = f"Chosen by {'share converged, then ' * metric.needs_convergence}{median}"
    if problems.dimension(ds) not in (None, *apart):
        rule += ", averaging each setting's place on the problems,"
    repeated = {
        dim: own_values.plain_names(ds, grid.members(ds, dim))[0] for dim in grid.repetitions(ds)
    }
    if nouns := [noun for noun in repeated.values() if noun not in apart]:
        noun = min(nouns, key=lambda noun: entry_name(ds, noun) != "seed")
        halves = {dim: (ds.sizes[dim] + 1) // 2 for dim in repeated if repeated[dim] == noun}
        (dim, half), *_ = halves.items()
        note = (
            f"{rule} on the first {counted(half, noun)}; scored on the other "
            f"{ds.sizes[dim] - half:,}."
        )
        training = {dim: slice(at) for dim, at in halves.items()}
        held_out = {dim: slice(at, None) for dim, at in halves.items()}
        return _Tuning(metric, dims, training, held_out, note)
    note = (
        f"{rule.rstrip(',')}, and scored on the same runs, which flatters: sweep seed or instance "
        "to hold some out."
    )
    return _Tuning(metric, dims, {}, {}, note)


def _dimensions_to_tune(ds: xr.Dataset, tune: grid.Names) -> list[str]:
    dims = [
        str(dim)
        for name in grid.resolved_all(ds, tune)
        for dim in own_values.dimensions_of(ds, name)
    ]
    for dim in dims:
        if dim in ("algorithm", problems.dimension(ds)) or dim in grid.repetitions(ds):
            raise InputError(f"tune: '{dim}' is not a parameter. Name one that an algorithm reads.")
    return list(dict.fromkeys(dims))
