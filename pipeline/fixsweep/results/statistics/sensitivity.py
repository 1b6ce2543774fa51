"""Sobol indices of each parameter, or of groups of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.errors import InputError, counted, listed, shortened
from fixsweep.results.dataset import copies, grid, outline, own_values, runs
from fixsweep.results.dataset.dependence import reading_tables
from fixsweep.results.dataset.labels import settings, symbol
from fixsweep.results.dataset.loading import per_run
from fixsweep.results.dataset.metrics import Metric
from fixsweep.results.dataset.outcomes import finished
from fixsweep.results.dataset.panels import each_value
from fixsweep.results.dataset.specimens import specimens
from fixsweep.results.statistics.answer import answer
from fixsweep.results.statistics.factors import Factors, Groups, factor_notes, factors_of
from fixsweep.results.statistics.response import Remark, response
from fixsweep.results.statistics.sample_members import member_indices
from fixsweep.results.statistics.variance import Variance
from fixsweep.status import Status

_MOST_PARTS = 200

Further = Callable[[xr.Dataset, str], Factors]
"""Gives an algorithm's further rows, by its label."""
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
    further: Further | None = None,
) -> pd.DataFrame:
    """The share of each algorithm's variance that a dimension explains alone, and with all its
    interactions.

    Each of `groups` takes the place of its members. `by` gives indices for each value of these
    entries.
    """
    ds = per_run(ds)
    runs.require_results(ds)
    chosen = runs.chosen_metric(ds, metric)
    factors = factors_of(ds, groups or {})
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


def _of_whole(
    ds: xr.Dataset, metric: Metric, factors: Factors, further: Further | None
) -> pd.DataFrame:
    if not grid.swept(ds):
        raise InputError(
            "Nothing but the algorithm varies. Sensitivity needs a grid entry with two or more "
            "values."
        )
    values, remarks = response(ds, metric)
    tables, counts = reading_tables(ds), np.zeros(len(remarks), int)
    rows, aliases = dict[_Row, _Indices](), dict[_Row, _Indices]()
    notes, on_rows = list[str](), factor_notes(ds, factors)
    names = {dim: own_values.plain_names(ds, grid.members(ds, dim)) for dim in grid.swept(ds)}
    labels = {dim: "+".join(own) for dim, own in names.items()}
    grouped = {dim for dims in factors.values() for dim in dims}
    for place, label in enumerate(outline.labels(ds)):
        own = [dim for dim in labels if dim not in tables or tables[dim][place].any()]
        found = Variance(ds, label, own, values)
        coverage, used = _coverage(ds.isel(algorithm=[place]), found, remarks)
        counts += used
        shares = _shares(ds, found, labels, factors)
        for name, dims in (further(ds, label) if further else {}).items():
            if name not in shares.named and grouped.isdisjoint(dims):
                shares.named[name] = found.indices(dims)
                on_rows += factor_notes(ds, {name: dims})
        rows |= {(label, name): indices for name, indices in shares.named.items()}
        aliases |= {(label, name): item for name, item in shares.aliased.items() if item != (0, 0)}
        notes += [coverage, *(f"{label}, {note}" for note in shares.notes)]
    worded = (remark.worded(int(count)) for remark, count in zip(remarks, counts, strict=True))
    notes = [*worded, *notes, *on_rows, *_design_notes(ds), *runs.caveats(ds)]
    # Programs may know `variant_eta` by that name, so its rows follow, for the algorithm that reads
    # it.
    index = pd.MultiIndex.from_tuples(rows | aliases, names=["algorithm", "parameter"])
    frame = pd.DataFrame((rows | aliases).values(), index, ["first_order", "total"])
    repeated = {"aliases": sorted({name for _, name in aliases})} if aliases else {}
    return answer(frame, notes, metric=metric.variable, **repeated)


def _shares(
    ds: xr.Dataset, found: Variance, labels: Mapping[str, str], factors: Factors
) -> _Shares:
    shares = _Shares()
    group_of = {dim: name for name, dims in factors.items() for dim in dims}
    read = {name for dim in found.dims for name in labels.get(dim, "").split("+")}
    for dim, label in labels.items():
        if dim in group_of:
            if group_of[dim] not in shares.named:
                shares.named[group_of[dim]] = found.indices(factors[group_of[dim]])
            continue
        names, indices = grid.members(ds, dim), found.indices([dim])
        # A 0 for another algorithm's η would read as if this one's own had no effect.
        if dim in found.dims or read.isdisjoint(label.split("+")):
            shares.named[label] = indices
        if label != "+".join(names):
            shares.aliased["+".join(names)] = indices
        if indices[1] > 0 and len(names) > 1 and grid.is_sampled(ds, dim):
            estimates, note = member_indices(ds, found, dim)
            plain = dict(zip(names, own_values.plain_names(ds, names), strict=True))
            shares.named |= {plain[name]: (share, np.nan) for name, share in estimates.items()}
            shares.notes.append(f"{symbol(label)}: {note}")
    return shares


def without_aliases(indices: pd.DataFrame) -> pd.DataFrame:
    """Each factor once."""
    return indices[
        ~indices.index.get_level_values("parameter").isin(indices.attrs.get("aliases", []))
    ]


def _coverage(one: xr.Dataset, found: Variance, remarks: Sequence[Remark]) -> tuple[str, list[int]]:
    """A note on which of an algorithm's runs were used, and how many of those each remark is on."""
    (label,) = outline.labels(one)
    if not found.has_runs:
        return f"{label} has no indices: too few of its runs have a result.", [0] * len(remarks)
    part = one.isel({dim: grid.indexer(at.tolist()) for dim, at in found.kept.items()})
    every, kept = specimens(one), specimens(part)
    total = copies.tally(every, every["status"] != Status.LEFT_OUT)
    used = copies.tally(kept, finished(kept))
    note = f"{label}: from a finished sub-grid of {used:,} of its {total:,} runs." * (used < total)
    if not found.varies:
        note = f"{label} has no indices: its result is the same in all {counted(used, 'run')} used."
    return note, [remark.count(kept) for remark in remarks]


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
