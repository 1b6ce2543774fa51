"""The outcomes and quantiles of groups of runs: of a box at once, and of an outline chunk by chunk.

Chunks are merged as tallies of distinct values, so counts and their quantiles are exact.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.results.dataset import copies, grid, grouping, outline, problems, runs
from fixsweep.results.dataset.chunkwise import COUNTED, Block, Chunked, Reduction, chunked
from fixsweep.results.dataset.grouping import Rows
from fixsweep.results.dataset.memory import require_memory
from fixsweep.results.dataset.metrics import Metric
from fixsweep.results.dataset.outcomes import has_result
from fixsweep.results.dataset.specimens import once_each
from fixsweep.results.statistics.quantiles import cost_quantiles, grouped_means
from fixsweep.status import Status

MOST_EXACT = 1 << 16
"""Runs in a group on disk. In a larger one, values that are not whole are rounded."""
_BITS = 14  # that they keep
_MOST_TALLIED = 1 << 22  # distinct values of a metric that are held at once
MEAN = (None,)
_ROWS = "rows_"
_OUTCOMES = Status.LEFT_OUT  # the statuses before it


class Column(NamedTuple):
    metric: Metric
    levels: Sequence[float | None]
    """Those of quantiles; or `MEAN`."""
    is_as_stored: bool = False
    """Whether a run that diverged has its value too, and does not rank last."""


class Grouped(NamedTuple):
    """Each array has the groups first."""

    outcomes: np.ndarray
    """The runs of each status."""
    share_converged: np.ndarray
    quantiles: list[np.ndarray]
    """For each column, at its levels."""


class _Tally(NamedTuple):
    places: np.ndarray
    """The group times the number of problems, plus the problem."""
    values: np.ndarray
    counts: np.ndarray | None
    """None where each is there once."""


def grouped(
    ds: xr.Dataset,
    rows: Rows,
    count: int,
    columns: Sequence[Column],
    within: Mapping[str, slice] = {},
) -> Grouped:
    """Of `count` groups, among the runs `within` these places, over which `rows` lie.

    Each problem weighs the same.
    """
    require_memory(count, "groups", 16 * (8 + sum(len(column.levels) for column in columns)))
    result = Grouped(
        np.zeros((count, _OUTCOMES), np.int64),
        np.full(count, np.nan),
        [np.full((count, len(column.levels)), np.nan) for column in columns],
    )
    measured = {f"{at}_": runs.measured(ds, column.metric) for at, column in enumerate(columns)}
    reduce = _of_outline if outline.is_outline(ds) else _of_box
    for at, found in reduce(ds.isel(within), rows, columns, measured):
        result.outcomes[at], result.share_converged[at] = found.outcomes, found.share_converged
        for whole, own in zip(result.quantiles, found.quantiles, strict=True):
            whole[at] = own
    return result


def rounding_note(ds: xr.Dataset) -> str:
    if not outline.is_left_on_disk(ds):
        return ""
    return (
        "Counts and their quantiles are exact. Other quantiles of over "
        f"{MOST_EXACT:,} runs are within 0.01%."
    )


def _places(ds: xr.Dataset, rows: xr.Variable) -> tuple[xr.Variable, int]:
    """And the number of problems."""
    if (several := problems.dimension(ds)) is None:
        return rows, 1
    return rows * ds.sizes[several] + problems.places(ds), ds.sizes[several]


def _names(ds: xr.Dataset, columns: Sequence[Column]) -> list[str]:
    return [column.metric.variable for column in columns if column.metric.variable in ds]


def _of_box(
    ds: xr.Dataset, rows: Rows, columns: Sequence[Column], measured: outline.Part
) -> Iterator[tuple[np.ndarray, Grouped]]:
    sizes, flat = grid.sizes(ds), grouping.flat(ds, rows)
    shape = tuple(sizes.values())
    places, problem_count = _places(ds, xr.Variable(list(sizes), flat.reshape(shape)))
    arrays = {name: ds.variables[name].values for name in ("status", *_names(ds, columns))}
    arrays |= {name: item.set_dims(list(sizes)).values for name, item in measured.items()}
    arrays[COUNTED] = (copies.originals(ds, flat) & (flat >= 0)).reshape(shape)
    tallies = _tallies(columns, False, Block(arrays | {_ROWS: places.values}, len(flat)))
    yield _finished(columns, problem_count, tallies)


def _of_outline(
    ds: xr.Dataset, rows: Rows, columns: Sequence[Column], measured: outline.Part
) -> Iterator[tuple[np.ndarray, Grouped]]:
    for label, own in zip(outline.labels(ds), rows, strict=True):
        places, problem_count = _places(ds, own)
        further = measured | {_ROWS: places, COUNTED: once_each(ds, label, own)}
        cut = chunked(ds, label, _names(ds, columns), further)
        apart = [] if cut.is_whole else [dim for dim in own.dims if _tells_apart(own, str(dim))]
        group_size, passes = _extent(cut, own, apart)
        is_rounded = group_size > MOST_EXACT and outline.is_left_on_disk(ds)
        reduction = Reduction(
            partial(_tallies, columns, is_rounded),
            _merged,
            partial(_finished, columns, problem_count),
        )
        for turn in range(passes):
            if passes > 1:
                some = {COUNTED: further[COUNTED] & (own % passes == turn)}
                cut = chunked(ds, label, _names(ds, columns), further | some)
            yield from cut.reduce(reduction, apart)


def _tells_apart(rows: xr.Variable, dim: str) -> bool:
    """Whether each group lies at one place along the dimension."""
    counted = rows.values >= 0
    groups = rows.values[counted]
    at = xr.Variable(dim, np.arange(rows.sizes[dim])).set_dims(rows.sizes).values[counted]
    last = np.zeros(groups.max(initial=0) + 1, at.dtype)
    last[groups] = at
    return bool((last[groups] == at).all())


def _extent(cut: Chunked, rows: xr.Variable, apart: Sequence[object]) -> tuple[int, int]:
    """About how many runs a group has, and in how many passes their tallies fit in memory."""
    if cut.is_whole or not (counted := rows.values[rows.values >= 0]).size:
        return 0, 1
    sizes = np.bincount(counted) * (math.prod(cut.sizes.values()) // rows.size)
    slabs = math.prod(len(cut.chunks[dim]) for dim in apart)
    return int(sizes.max()), math.ceil(sizes.clip(max=MOST_EXACT).sum() / slabs / _MOST_TALLIED)


def _tallies(columns: Sequence[Column], is_rounded: bool, block: Block) -> list[_Tally]:
    """Of the status, and then of each column's costs."""
    cells, times = block.flattened()
    places, status = cells[_ROWS], cells["status"]

    def tally(values: np.ndarray) -> _Tally:
        kept = ... if (is_known := ~np.isnan(values)).all() else is_known
        return _Tally(
            places[kept], values[kept], None if times == 1 else np.full(is_known.sum(), times)
        )

    is_run = status < _OUTCOMES
    found = [tally(status if is_run.all() else np.where(is_run, status, np.nan))]
    for at, (metric, _, is_as_stored) in enumerate(columns):
        values = cells.get(metric.variable, np.nan)
        if is_as_stored or metric.variable not in cells:
            costs = np.where(has_result(status), values, np.nan)
        else:
            costs = runs.costs(metric, status, cells[metric.variable], cells[f"{at}_"])
        found.append(tally(_rounded(costs) if is_rounded else costs))
    return found


def _rounded(values: np.ndarray) -> np.ndarray:
    """Counts stay as they are."""
    if (is_count := (values == np.rint(values)) & (np.abs(values) < 2**32)).all():
        return values
    fraction, exponent = np.frexp(values)
    # Rounding up must not reach infinity.
    rounded = np.ldexp(np.rint(fraction * 2**_BITS) / 2**_BITS, exponent.clip(max=1023))
    return np.where(is_count | (exponent > 1023), values, rounded)


def _merged(found: Sequence[list[_Tally]]) -> list[_Tally]:
    return [_each_value_once(tallies) for tallies in zip(*found, strict=True)]


def _each_value_once(tallies: Sequence[_Tally]) -> _Tally:
    places = np.concatenate([own.places for own in tallies])
    values = np.concatenate([own.values for own in tallies])
    counts = None
    if any(own.counts is not None for own in tallies):
        each = (np.ones(len(own.places)) if own.counts is None else own.counts for own in tallies)
        counts = np.concatenate(list(each))
    numbers, distinct = pd.factorize(values)
    pairs, keys = pd.factorize(places * len(distinct) + numbers)
    place, number = np.divmod(keys, max(len(distinct), 1))
    return _Tally(place, distinct[number], np.bincount(pairs, counts).astype(np.int64))


def _finished(
    columns: Sequence[Column], problem_count: int, tallies: list[_Tally]
) -> tuple[np.ndarray, Grouped]:
    """The groups that have a run, and what is asked of them."""
    status, *costs = tallies
    groups = np.sort(pd.unique(status.places) // problem_count)
    groups = groups[np.diff(groups, prepend=-1) > 0]
    numbers = np.empty(np.ptp(groups) + 1 if len(groups) else 0, np.intp)
    numbers[groups - groups[:1]] = np.arange(len(groups))

    def located(tally: _Tally) -> tuple[np.ndarray, np.ndarray]:
        group, problem = np.divmod(tally.places, problem_count)
        return numbers[group - groups[:1]], problem

    row, problem = located(status)
    shape = (len(groups), problem_count, int(_OUTCOMES))
    cells = (row * problem_count + problem) * _OUTCOMES + status.values.astype(np.intp)
    outcomes = np.bincount(cells, status.counts, math.prod(shape)).astype(np.int64).reshape(shape)
    done = outcomes[..., Status.CONVERGED : Status.FAILED]
    repeats = problems.repeats(done.sum(axis=2)) if problem_count > 1 and len(groups) else None
    weighed = (done if repeats is None else done * repeats[..., None]).sum(axis=1)
    with np.errstate(invalid="ignore"):
        share = weighed[:, 0] / weighed.sum(axis=1)
    quantiles = []
    for column, tally in zip(columns, costs, strict=True):
        (row, problem), counts = located(tally), tally.counts
        if repeats is not None:
            counts = repeats[row, problem] * (1 if counts is None else counts)
        levels = [level for level in column.levels if level is not None]
        quantiles.append(
            cost_quantiles(tally.values, column.metric, row, levels, counts, len(groups))
            if levels
            else column.metric.sign * grouped_means(tally.values, row, counts, len(groups))[:, None]
        )
    return groups, Grouped(outcomes.sum(axis=1), share, quantiles)
