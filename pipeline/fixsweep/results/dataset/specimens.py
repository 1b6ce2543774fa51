"""A few runs that stand for all those of an outline, wherever only counts and extremes matter.

Runs are of one kind if they agree in status, cause and stamps, in the sign of each number, and in
how they stand to their stopping rule. A kind has two specimens, with its least and its greatest
numbers. The first carries the count of its runs.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.results.dataset import outline, problems, variables
from fixsweep.results.dataset.chunkwise import COUNTED, Block, Reduction, chunked
from fixsweep.status import CAUSE

WEIGHT = "weight_"
_PROBLEM, _KIND = "problem_", "kind_"
# How many of these a number reaches tells NaN, -inf, negative, 0, positive and inf apart.
_SIGNS = (-np.inf, -np.finfo(float).max, 0, np.nextafter(0, 1), np.inf)
_BOUNDS = {"final_error": "tolerance_", "iterations": "max_iterations_"}

Columns = dict[str, np.ndarray]


def specimens(ds: xr.Dataset) -> xr.Dataset:
    """Over algorithm, problem and kind. A box in memory stands for itself."""
    if not outline.is_outline(ds):
        return ds
    names, labels = variables.one_a_run(ds), outline.labels(ds)
    arrays = outline.remembered(
        ds,
        (_KIND, *names),
        lambda: _side_by_side(ds, [_of_algorithm(ds, label, names) for label in labels]),
    )
    problem = problems.coordinate(ds)
    dims = ("algorithm", problem if problem in ds.dims else _PROBLEM, _KIND)
    found = {name: xr.Variable(dims, arrays[name], ds.variables[name].attrs) for name in names}
    found[WEIGHT] = xr.Variable(dims, arrays[WEIGHT])
    coordinates = {name: ds.variables[name] for name in ("algorithm", problem) if name}
    return xr.Dataset(found, coordinates, ds.attrs)


def once_each(ds: xr.Dataset, label: str, rows: xr.Variable | None = None) -> xr.Variable:
    """Over an algorithm's part and the groups that `rows` numbers: one cell of each run in each."""
    rows = xr.Variable((), 0) if rows is None else rows
    own, several = outline.own_dimensions(ds, label), problems.dimension(ds)
    copies = outline.parts_of(ds).copies.get(label, {})
    counted = rows >= 0 if (rows < 0).any() else xr.Variable((), True)
    for place, problem in enumerate(problems.labels(ds) or [None]):
        here = rows.isel({several: place}, missing_dims="ignore")
        elsewhere = problems.places(ds) != place if several else False
        copied = [dim for dim in own if problem in copies.get(dim, ())]
        for dim in [*copied, *(dim for dim in here.dims if dim not in own)]:
            if not (first := _first_of_each(here, str(dim), ds.sizes[dim])).all():
                counted = counted & (first | elsewhere)
    return counted


def _first_of_each(rows: xr.Variable, dim: str, size: int) -> xr.Variable:
    """The places along a dimension whose groups are not those of an earlier place."""
    if dim not in rows.dims:
        return xr.Variable(dim, np.arange(size) == 0)
    slices = pd.Index([item.tobytes() for item in rows.transpose(dim, ...).values], dtype=object)
    return xr.Variable(dim, ~slices.duplicated())


def _of_algorithm(ds: xr.Dataset, label: str, names: Sequence[str]) -> Columns:
    """Found once, whatever is selected along the dimensions of the others."""
    parts = outline.parts_of(ds)
    selected = outline.selection(ds, parts.by_label[label]["status"].dims)
    memo, key = parts.memo, (_KIND, label, repr(selected))
    if key not in memo or not memo[key].keys() >= {*names}:
        further = {_PROBLEM: problems.places(ds), COUNTED: once_each(ds, label)}
        cut = chunked(ds, label, names, further)
        (memo[key],) = cut.reduce(Reduction(_of_block, _merged, dict))
    return {name: memo[key][name] for name in (*names, _PROBLEM, WEIGHT)}


def _of_block(block: Block) -> Columns:
    constants = {name: item for name, item in block.arrays.items() if item.size == 1}
    varying = {name: item for name, item in block.arrays.items() if item.size > 1}
    flat, times = Block(varying | {"status": block.arrays["status"]}, block.cells).flattened()
    columns = {name: item.ravel() for name, item in constants.items() if name != COUNTED} | flat
    return _condensed(columns, np.broadcast_to(times, len(flat["status"])))


def _merged(found: Sequence[Columns]) -> Columns:
    joined = {name: np.concatenate([own[name] for own in found]) for name in found[0]}
    weights = joined.pop(WEIGHT)
    return _condensed(joined, weights)


def _condensed(columns: Columns, weights: np.ndarray) -> Columns:
    """A column has a value for each weight, or one for all."""
    ranges = {name: (item.min(), item.max()) for name, item in columns.items()}
    kinds, count = np.zeros(len(weights), np.int64), 1
    for feature in _features(columns, ranges):
        kinds, count = kinds * (size := int(feature.max()) + 1) + feature, count * size
        if count > 1 << 16:
            kinds, distinct = pd.factorize(kinds)
            count = len(distinct)
    found: dict[str, list[float]] = {name: [] for name in (*columns, WEIGHT)}
    for kind in np.flatnonzero(totals := np.bincount(kinds, weights)):
        cells = np.flatnonzero(kinds == kind)
        for name, item in columns.items():
            is_as_all = len(cells) == len(kinds) or len(item) == 1 or np.equal(*ranges[name])
            found[name] += ranges[name] if is_as_all else ((own := item[cells]).min(), own.max())
        found[WEIGHT] += totals[kind], 0
    return {name: np.array(values, float) for name, values in found.items()}


def _features(columns: Columns, ranges: dict[str, tuple[float, float]]) -> Iterator[np.ndarray]:
    """Small whole numbers, which are equal within a kind."""
    for name, values in columns.items():
        low, high = ranges[name]
        if low == high or len(values) == 1:
            continue
        if name in ("status", CAUSE) or (name.endswith("_") and name != variables.BATCH):
            yield pd.factorize(values, use_na_sentinel=False)[0]
        elif not 0 < low <= high < np.inf:
            yield np.add.reduce([values >= edge for edge in _SIGNS], dtype=np.int8)
    for name, bound in _BOUNDS.items():
        if name in columns and bound in columns:
            yield (columns[name] > columns[bound]) + 2 * (columns[name] < columns[bound])


def _side_by_side(ds: xr.Dataset, of_algorithms: list[Columns]) -> Columns:
    """As (algorithm, problem, kind), filled up with specimens that weigh nothing."""
    count = max(len(problems.labels(ds)), 1)
    places = [
        [np.flatnonzero(own[_PROBLEM] == problem) for problem in range(count)]
        for own in of_algorithms
    ]
    width = max(len(at) for own in places for at in own)
    # A kind's last specimen weighs nothing already.
    padded = [[at[np.minimum(np.arange(width), len(at) - 1)] for at in own] for own in places]
    return {
        name: np.array(
            [own[name][at] for own, at in zip(of_algorithms, map(np.array, padded), strict=True)]
        )
        for name in of_algorithms[0]
    }
