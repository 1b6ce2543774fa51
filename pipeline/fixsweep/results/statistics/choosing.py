"""The best setting of each group, by one grouped computation."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.results.dataset import grid, grouping, outline, own_values, problems
from fixsweep.results.dataset.grouping import Rows
from fixsweep.results.dataset.memory import require_memory
from fixsweep.results.dataset.metrics import FINAL_ERROR, Metric
from fixsweep.results.statistics.grouped import Column, grouped
from fixsweep.status import Status

_MOST_AT_ONCE = 1_000_000  # settings of an outline
_MERITS = ["unfinished", "missed", "cost", "error"]


class Settings:
    """The combinations of the tuned dimensions, numbered for each algorithm over those that it has.

    The lowest values come first, wherever the file lists them, and win a tie.
    """

    def __init__(self, ds: xr.Dataset, dims: Sequence[str]) -> None:
        names = {dim: min(own_values.plain_names(ds, grid.members(ds, dim))) for dim in dims}
        self.ranks = {dim: grid.ranks(ds, dim) for dim in sorted(dims, key=names.__getitem__)}
        self.shapes = [
            {dim: ds.sizes[dim] for dim in self.ranks if dim in outline.own_dimensions(ds, label)}
            for label in outline.labels(ds)
        ]

    def numbers(self, algorithm: int, within: Mapping[str, slice] = {}) -> xr.Variable:
        found = xr.Variable((), np.int64(0))
        for dim, size in self.shapes[algorithm].items():
            found = found * size + xr.Variable(dim, self.ranks[dim][within.get(dim, slice(None))])
        return found

    def places(self, algorithm: int, number: int) -> dict[str, int]:
        """Along a dimension that the algorithm lacks, that of the lowest value."""
        shape = self.shapes[algorithm]
        ranks = dict(zip(shape, np.unravel_index(number, tuple(shape.values())), strict=True))
        return {dim: int((own == ranks.get(dim, 0)).argmax()) for dim, own in self.ranks.items()}


def best_settings(
    ds: xr.Dataset, rows: Rows, settings: Settings, metric: Metric, training: Mapping[str, slice]
) -> pd.Series:
    """Their numbers, by group. One without a result among the training runs is left out."""
    winners = _winners(ds, rows, settings, metric, dict(training))
    return winners.set_index("group")["setting"]


def _winners(
    ds: xr.Dataset, rows: Rows, settings: Settings, metric: Metric, within: dict[str, slice]
) -> pd.DataFrame:
    """Where the settings are many, the winners of each half meet."""
    spans = {dim: range(ds.sizes[dim])[within.get(dim, slice(None))] for dim in settings.ranks}
    counts = [math.prod(len(spans[dim]) for dim in shape) for shape in settings.shapes]
    if outline.is_outline(ds) and max(counts) > _MOST_AT_ONCE and not problems.dimension(ds):
        dim = max(settings.shapes[int(np.argmax(counts))], key=lambda dim: len(spans[dim]))
        span, middle = spans[dim], spans[dim][len(spans[dim]) // 2]
        halves = (slice(span.start, middle), slice(middle, span.stop))
        found = [_winners(ds, rows, settings, metric, within | {dim: half}) for half in halves]
        return _first_of_groups(pd.concat(found), _MERITS)
    merits = _merits(ds, rows, settings, metric, within)
    if not problems.dimension(ds):
        return _first_of_groups(merits, _MERITS)
    # Problems have no common scale, so each one gives its order.
    order = merits.groupby(_MERITS, dropna=False).ngroup()
    places = order.groupby([merits["group"], merits["problem"]]).rank()
    means = places.groupby([merits["group"], merits["setting"]]).mean()
    return _first_of_groups(means.rename("place").reset_index(), ["place"])


def _first_of_groups(frame: pd.DataFrame, merits: list[str]) -> pd.DataFrame:
    """NaN ranks last."""
    for name in (*merits, "setting"):
        best = frame[name].groupby(frame["group"].to_numpy()).transform("min").to_numpy()
        frame = frame[(frame[name].to_numpy() == best) | np.isnan(best)]
    return frame.drop_duplicates("group")


def _merits(
    ds: xr.Dataset, rows: Rows, settings: Settings, metric: Metric, within: Mapping[str, slice]
) -> pd.DataFrame:
    """Of each setting of each group on each problem that has a result. Lower is better."""
    columns = {
        "group": [own.isel(within, missing_dims="ignore") for own in rows],
        "problem": [problems.places(ds)] * len(rows),
        "setting": [settings.numbers(place, within) for place in range(len(rows))],
    }
    shapes = grouping.shapes_of(ds.isel(within), list(columns.values()))
    require_memory(sum(math.prod(shape.values()) for shape in shapes), "settings", 400)
    keys = pd.DataFrame({name: grouping.joined(own, shapes) for name, own in columns.items()})
    numbers = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
    keys = keys[~pd.Index(numbers).duplicated()]
    asked = [Column(metric, [0.5]), Column(FINAL_ERROR, [0.5])]
    outcomes, share, (cost, error) = grouped(
        ds, grouping.split(numbers, shapes), len(keys), asked, within
    )
    done = outcomes[:, Status.CONVERGED : Status.FAILED].sum(axis=1)
    merits = keys.assign(
        # In a half-finished store, a setting that has met only the easy cases so far must not win.
        unfinished=-done,
        missed=-share if metric.needs_convergence else outcomes[:, Status.DIVERGED],
        cost=metric.sign * cost[:, 0],
        error=error[:, 0],
    )
    return merits[merits.groupby(["group", "problem"])["unfinished"].transform("min") < 0]
