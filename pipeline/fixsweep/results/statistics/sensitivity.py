"""Sobol indices of each parameter, or of groups of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.errors import InputError, counted, located, shortened
from fixsweep.results.dataset import copies, grid, outline, own_values, runs
from fixsweep.results.dataset.dependence import reading_tables
from fixsweep.results.dataset.labels import listed, percent, settings, symbol
from fixsweep.results.dataset.loading import per_run
from fixsweep.results.dataset.metrics import Metric
from fixsweep.results.dataset.outcomes import finished
from fixsweep.results.dataset.panels import each_value
from fixsweep.results.dataset.specimens import specimens
from fixsweep.results.statistics import surrogate
from fixsweep.results.statistics.answer import answer
from fixsweep.results.statistics.response import Remark, response
from fixsweep.results.statistics.variance import Variance
from fixsweep.status import Status

_FEWEST_SAMPLES = 16
_POOREST_FIT = 0.25
_MOST_PARTS = 200

Groups = Mapping[str, grid.Names]
"""The entries that each name stands for."""
_Row = tuple[str, str]  # an algorithm and a parameter
_Indices = tuple[float, float]  # first order and total


@dataclass
class _Shares:
    """One algorithm's indices."""

    named: dict[str, _Indices] = field(default_factory=dict)
    aliased: dict[str, _Indices] = field(default_factory=dict)
    """By names such as `variant_eta`."""
    notes: list[str] = field(default_factory=list)


def sensitivity(
    ds: xr.Dataset,
    metric: str | None = None,
    groups: Groups | None = None,
    by: grid.Names = None,
    further: Callable[[xr.Dataset, str], Groups] | None = None,
) -> pd.DataFrame:
    """The share of each algorithm's variance that a dimension explains alone, and with all its
    interactions.

    Each of `groups` takes the place of its members. Those that `further` gives for an algorithm's
    label follow as further rows. `by` gives indices for each value of these entries.
    """
    ds = per_run(ds)
    runs.require_results(ds)
    chosen = runs.chosen_metric(ds, metric)
    factors = _factors(ds, groups or {})
    if not (names := [name for name in grid.resolved_all(ds, by) if name != "algorithm"]):
        return _of_whole(ds, chosen, factors, further)
    frames, notes = [], dict[str, list[str]]()
    parts = each_value(ds, names, _MOST_PARTS, "sets of indices")
    for key, part in parts:
        found = _of_whole(part, chosen, factors, further)
        frames.append(found.reset_index().assign(**key))
        for note in found.attrs["notes"]:
            notes.setdefault(note, []).append(settings(grid.shown(ds, key)))
    common = [note for note, where in notes.items() if len(where) == len(parts)]
    own = [
        f"At {shortened('; '.join(where))}: {note}"
        for note, where in notes.items()
        if note not in common
    ]
    frame = pd.concat(frames).set_index([*names, "algorithm", "parameter"])
    attrs = {key: value for key, value in found.attrs.items() if key != "notes"}
    return answer(frame, [*common, *own], **attrs)


def _factors(ds: xr.Dataset, groups: Groups) -> dict[str, list[str]]:
    """The dimensions of each group."""
    if not isinstance(groups, Mapping):
        raise InputError('groups: give each a name, as in groups={"xi": ["c", "q"]}.')
    found: dict[str, list[str]] = {}
    for label, words in groups.items():
        with located(f"groups: {shortened(label)}"):
            names = grid.resolved_all(ds, words)
            dims = list(
                dict.fromkeys(dim for name in names for dim in own_values.dimensions_of(ds, name))
            )
            others = {*own_values.plain_names(ds, grid.entries(ds, dims))} - {
                *own_values.plain_names(ds, names)
            }
            if not dims or "algorithm" in dims:
                raise InputError("name one or more swept parameters, and not the algorithm.")
            if others:
                raise InputError(
                    f"{listed(sorted(others))} cannot be told apart from these, as they vary "
                    "together. Add them."
                )
            if twice := [other for other, own in found.items() if {*own} & {*dims}]:
                raise InputError(f"it shares a parameter with {twice[0]}. Put each in one group.")
        found[str(label)] = dims
    alone = [dim for dim in grid.swept(ds) if not any(dim in own for own in found.values())]
    for label in found.keys() & {*own_values.plain_names(ds, grid.entries(ds, alone))}:
        raise InputError(
            f"groups: {label} is also a swept parameter. Put it in the group, or choose "
            "another name."
        )
    return found


def _of_whole(
    ds: xr.Dataset,
    metric: Metric,
    factors: Mapping[str, list[str]],
    further: Callable[[xr.Dataset, str], Groups] | None,
) -> pd.DataFrame:
    if not grid.swept(ds):
        raise InputError(
            "Nothing but the algorithm varies. Sensitivity needs a grid entry with two or more "
            "values."
        )
    values, remarks = response(ds, metric)
    tables, counts = reading_tables(ds), np.zeros(len(remarks), int)
    rows, aliases, notes, added = (
        dict[_Row, _Indices](),
        dict[_Row, _Indices](),
        [],
        dict[str, None](),
    )
    labels = {
        dim: "+".join(own_values.plain_names(ds, grid.members(ds, dim))) for dim in grid.swept(ds)
    }
    for place, label in enumerate(outline.labels(ds)):
        own = [dim for dim in labels if dim not in tables or tables[dim][place].any()]
        found = Variance(ds, label, own, values)
        coverage, used = _coverage(ds.isel(algorithm=[place]), found, remarks)
        counts += used
        shares = _shares(ds, found, labels, factors)
        for name, members in (further(ds, label) if further else {}).items():
            dims = [dim for member in members or () for dim in map(str, ds[member].dims)]
            if name not in shares.named and not any(
                {*dims} & {*taken} for taken in factors.values()
            ):
                shares.named[name] = found.indices(dims)
                together = listed(map(symbol, own_values.plain_names(ds, members or ())))
                added[f"The row {symbol(name)} is {together} together, which only it reads."] = None
        rows |= {(label, name): indices for name, indices in shares.named.items()}
        aliases |= {(label, name): item for name, item in shares.aliased.items() if item != (0, 0)}
        notes += [coverage, *(f"{label}, {note}" for note in shares.notes)]
    worded = (remark.worded(int(count)) for remark, count in zip(remarks, counts, strict=True))
    notes = [
        *worded,
        *notes,
        *_group_notes(ds, factors),
        *added,
        *_design_notes(ds),
        *runs.caveats(ds),
    ]
    # Programs may know `variant_eta` by that name, so its rows follow, for the algorithm that reads
    # it.
    index = pd.MultiIndex.from_tuples(rows | aliases, names=["algorithm", "parameter"])
    frame = pd.DataFrame((rows | aliases).values(), index, ["first_order", "total"])
    repeated = {"aliases": sorted({name for _, name in aliases})} if aliases else {}
    return answer(frame, notes, metric=metric.variable, **repeated)


def _shares(
    ds: xr.Dataset, found: Variance, labels: Mapping[str, str], factors: Mapping[str, list[str]]
) -> _Shares:
    shares = _Shares()
    group_of = {dim: name for name, dims in factors.items() for dim in dims}
    for dim, label in labels.items():
        if dim in group_of:
            if group_of[dim] not in shares.named:
                shares.named[group_of[dim]] = found.indices(factors[group_of[dim]])
            continue
        names, indices = grid.members(ds, dim), found.indices([dim])
        if dim in found.dims or label not in shares.named:
            shares.named[label] = indices
        if label != "+".join(names):
            shares.aliased["+".join(names)] = indices
        if indices[1] > 0 and len(names) > 1 and grid.is_sampled(ds, dim):
            estimates, note = _member_indices(ds, found, dim)
            plain = dict(zip(names, own_values.plain_names(ds, names), strict=True))
            shares.named |= {plain[name]: (share, np.nan) for name, share in estimates.items()}
            shares.notes.append(f"{symbol(label)}: {note}")
    return shares


def without_aliases(indices: pd.DataFrame) -> pd.DataFrame:
    """Each factor once."""
    return indices[
        ~indices.index.get_level_values("parameter").isin(indices.attrs.get("aliases", []))
    ]


def _member_indices(ds: xr.Dataset, found: Variance, dim: str) -> tuple[dict[str, float], str]:
    """The first-order index of each member of a sample, and how far to trust them."""
    effect, variance, names = found.effect(dim), found.whole, grid.members(ds, dim)
    sample = {name: ds[name].values[found.kept[dim]] for name in names}
    if len(effect) < _FEWEST_SAMPLES:
        return (
            {},
            f"the members have no indices of their own, which need {_FEWEST_SAMPLES} points or "
            "more.",
        )
    if effect.var() <= 1e-20 * variance:
        return dict.fromkeys(names, 0.0), "no member has an effect alone."
    varied = [
        name for name in names if sample[name].dtype.kind in "if" and np.ptp(sample[name]) > 0
    ]
    points = np.array([surrogate.uniform(sample[name]) for name in varied]).T
    unknown = dict.fromkeys(names, np.nan)
    if len(varied) < 2 or not surrogate.independent(points):
        return (
            unknown,
            "the members do not vary independently in this selection, so none has an index of "
            "its own.",
        )
    split = surrogate.split_variance(points, effect)
    fit = (
        f"the fit predicts {percent(round(split.quality, 4))} of the variance at points it has "
        "not seen"
    )
    if split.quality < _POOREST_FIT:
        return (
            unknown,
            f"{fit}, too little to give the members indices. Sample more points, or use a grid.",
        )
    # The fit knows the sample's part better than its points do.
    whole = split.variance + variance - effect.var()
    margin = np.ceil(100 * split.margin * split.variance / whole) / 100
    # None explains more than all do.
    shares = np.minimum((split.alone / whole).round(4), effect.var() / variance)
    estimates = unknown | dict(zip(varied, shares, strict=True))
    return estimates, f"{fit}, so trust the members' indices to about ±{margin:.2f}."


def _coverage(one: xr.Dataset, found: Variance, remarks: Sequence[Remark]) -> tuple[str, list[int]]:
    """A note on which of an algorithm's runs were used, and how many of those each remark is on."""
    (label,) = outline.labels(one)
    if not found.has_runs:
        return f"{label} has no indices: too few of its runs have a result.", [0] * len(remarks)
    part = one.isel({dim: grid.indexer(at.tolist()) for dim, at in found.kept.items()})
    every, kept = specimens(one), specimens(part)
    total, used = (
        copies.tally(every, every["status"] != Status.LEFT_OUT),
        copies.tally(kept, finished(kept)),
    )
    note = f"{label}: from a finished sub-grid of {used:,} of its {total:,} runs." * (used < total)
    if not found.varies:
        note = f"{label} has no indices: its result is the same in all {counted(used, 'run')} used."
    return note, [remark.count(kept) for remark in remarks]


def _group_notes(ds: xr.Dataset, factors: Mapping[str, list[str]]) -> list[str]:
    members = {
        name: own_values.plain_names(ds, grid.entries(ds, dims)) for name, dims in factors.items()
    }
    return [
        f"The row {symbol(name)} is {listed(map(symbol, own))} together."
        for name, own in members.items()
        if len(own) > 1
    ]


def _design_notes(ds: xr.Dataset) -> list[str]:
    notes = []
    for dim in grid.varied(ds):
        if len(names := own_values.plain_names(ds, grid.members(ds, dim))) > 1:
            notes.append(f"{listed(map(symbol, names))} vary together, so they are one factor.")
            if grid.is_sampled(ds, dim):
                notes.append(
                    "A sampled member's own index is estimated from a polynomial fit; it has no "
                    "total."
                )
    return notes
