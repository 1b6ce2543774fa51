"""Tuning each algorithm on some repetitions, and scoring it on the others."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.errors import InputError, counted
from fixsweep.results.dataset import copies, grid, origin, own_values, problems, runs
from fixsweep.results.dataset.attributes import entry_name, with_notes
from fixsweep.results.dataset.dependence import reads
from fixsweep.results.dataset.labels import Level, listed, symbol
from fixsweep.results.dataset.loading import loaded, per_run
from fixsweep.results.dataset.metrics import FINAL_ERROR, Metric
from fixsweep.results.dataset.outcomes import finished
from fixsweep.results.dataset.own_values import Fixed, Swept
from fixsweep.results.dataset.selection import select
from fixsweep.results.statistics.answer import answer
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
    keys = grid.occupied(ds, [*names, "algorithm"])
    swept = grid.entries(ds, tuning.dims)
    tuned_names = own_values.plain_names(ds, swept)
    # Programs may know `variant_eta` by that name.
    columns = list(dict.fromkeys([*tuned_names, *swept]))
    rows = [
        key | _best_row(select(ds, _given(key)), tuning, columns, ds)
        for key in keys.to_dict("records")
    ]
    frame = pd.DataFrame(rows, dtype=object)
    frame = frame.assign(**frame.drop(columns=columns).infer_objects()).set_index(
        [*names, "algorithm"]
    )
    notes = [tuning.note, _doubt(ds, tuning, tune), *runs.metric_notes(ds, tuning.metric)]
    notes += [copies.pooling_note(ds, [*names, *tuning.dims]), *runs.caveats(ds)]
    return answer(frame, notes, metric=tuning.metric.variable, tuned=tuned_names)


def _given(key: dict[str, Level]) -> dict[str, Level]:
    return {name: value for name, value in key.items() if value is not None}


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
    ds, parts, choices = grid.in_order_of_repetition(ds), [], {}
    for position, algorithm in enumerate(grid.values_of(ds, "algorithm")):
        one = ds.isel(algorithm=[position])
        choice = _choose(one.isel(tuning.training), tuning)
        if choice is None and finished(one).any():
            raise InputError(
                f"{algorithm} has no result in the first half of the repetitions, on which "
                "parameters are chosen. Finish the sweep, or select the seeds that every "
                "algorithm has."
            )
        choices[algorithm] = choice = choice or dict.fromkeys(tuning.dims, 0)
        chosen = [
            name
            for name, coordinate in ds.coords.items()
            if set(coordinate.dims) & set(tuning.dims)
        ]
        parts.append(one.isel(choice | tuning.held_out).drop_vars(chosen))
    result = xr.concat(
        parts, "algorithm", data_vars="minimal", coords="minimal", compat="override", join="exact"
    )
    names = listed(map(symbol, own_values.plain_names(ds, grid.entries(ds, tuning.dims))))
    notes = [
        *origin.notes(ds),
        f"Each algorithm at its best {names}. {tuning.note}",
        _doubt(ds, tuning, tune),
    ]
    return Tuned(
        with_notes(result, *filter(None, [*notes, runs.never_calling_note(ds, tuning.metric)])),
        choices,
    )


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
        return _Tuning(
            metric,
            [],
            {},
            {},
            "No parameter of an algorithm varies, so there was nothing to choose.",
        )
    median = f"{'highest ' * metric.higher_is_better}median {metric.label}"
    rule = f"Chosen by {'share converged, then ' * metric.needs_convergence}{median}"
    rule += ", averaging each setting's place on the problems," * (
        problems.dimension(ds) not in (None, *apart)
    )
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


def _choose(training: xr.Dataset, tuning: _Tuning) -> dict[str, int] | None:
    """The position of one algorithm's best parameters; None if it has no results."""
    shape = [training.sizes[dim] for dim in tuning.dims]
    numbers = xr.Variable(tuning.dims, np.arange(np.prod(shape, dtype=int)).reshape(shape))
    several = problems.dimension(training)
    parts = (
        [training.isel({several: [at]}) for at in range(training.sizes[several])]
        if several
        else [training]
    )
    places = [
        found for part in parts if (found := _places(part, numbers, tuning.metric)) is not None
    ]
    if not places:
        return None
    # Problems have no common scale, so each one gives its order.
    means = pd.concat(places, axis=1).mean(axis=1)
    tied = dict(
        zip(
            tuning.dims,
            np.unravel_index(means.index[means == means.min()], shape or 1),
            strict=False,
        )
    )
    # The lowest values win a tie, wherever the file lists them.
    ranks = [
        grid.ranks(training, dim)[tied[dim]]
        for dim in sorted(tied, key=lambda dim: _name(training, dim), reverse=True)
    ]
    return {dim: int(at[np.lexsort(ranks)[0]]) for dim, at in tied.items()}


def _name(ds: xr.Dataset, dim: str) -> str:
    return min(own_values.plain_names(ds, grid.members(ds, dim)))


def _places(training: xr.Dataset, numbers: xr.Variable, metric: Metric) -> pd.Series | None:
    """Of each setting on one problem, from 1 for the best; None without results."""
    if not finished(training).any():
        return None
    rows = numbers.set_dims(dict(training["status"].sizes)).values.ravel()
    scores = statistics(training, rows, list({metric, FINAL_ERROR}))
    missed = -scores["converged"] if metric.needs_convergence else scores["diverged"]
    # In a half-finished store, a setting that has met only the easy cases so far must not win.
    keys = [-scores["runs"], missed, metric.sign * scores[metric.variable], scores["final_error"]]
    return scores.groupby(keys, dropna=False).ngroup().rank()


def _best_row(
    one: xr.Dataset, tuning: _Tuning, names: list[str], whole: xr.Dataset
) -> dict[str, Level]:
    (algorithm,) = grid.values_of(one, "algorithm")
    choice = _choose(one.isel(tuning.training), tuning)
    chosen = one.isel(dict.fromkeys(tuning.dims, 0) if choice is None else choice)
    if choice is None and tuning.dims:  # nothing was chosen, so nothing is scored
        chosen = chosen.assign(status=xr.zeros_like(chosen["status"]))
    values = {
        name: None if choice is None else _value(chosen, name, algorithm, whole) for name in names
    }
    training, held_out = (
        _scores(chosen.isel(part), tuning.metric) for part in (tuning.training, tuning.held_out)
    )
    score = tuning.metric.variable
    return values | {
        "training": training[score],
        "score": held_out[score],
        "score_q1": held_out[f"{score}_q1"],
        "score_q3": held_out[f"{score}_q3"],
        "converged": held_out["converged"],
        "diverged": held_out["diverged"],
        "runs": held_out["runs"],
    }


def _value(chosen: xr.Dataset, name: str, algorithm: str, whole: xr.Dataset) -> Level:
    """That the algorithm ran with; None if it has no such parameter."""
    source = (own_values.sources(chosen, name) or {}).get((0, 0), Swept(name))
    if isinstance(source, Fixed):
        return source.value
    if source is None or not reads(whole, algorithm, source.coordinate):
        return None
    return grid.values_of(chosen, source.coordinate)[0]


def _scores(ds: xr.Dataset, metric: Metric) -> dict[str, Level]:
    return statistics(ds, np.zeros(ds["status"].size, dtype=int), (metric,)).to_dict("records")[0]
