"""Groups of runs that share the values of some entries."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from fixsweep.results.dataset import grid, outline, own_values
from fixsweep.results.dataset.chunkwise import Block, Reduction, chunked
from fixsweep.results.dataset.memory import require_memory
from fixsweep.results.dataset.outcomes import present
from fixsweep.results.dataset.specimens import specimens
from fixsweep.status import Status

Rows = list[xr.Variable]
"""For each algorithm, the group of each cell, over only the dimensions that tell groups apart.

Groups count from 0, and a cell with -1 is in none.
"""


Shape = Mapping[Any, int]


class Groups(NamedTuple):
    keys: pd.DataFrame
    """The combinations of values, in sweep order."""
    rows: Rows


def groups(ds: xr.Dataset, names: Sequence[str]) -> Groups:
    columns = {name: own_values.as_run(ds, name) for name in names}
    shapes = shapes_of(ds, list(columns.values()))
    require_memory(total := sum(math.prod(own.values()) for own in shapes), "groups")
    codes, levels = np.zeros(total, np.int64), {}
    for name, column in columns.items():
        places, distinct = _factorised(column)
        levels[name] = joined(places, shapes), distinct
        if (int(codes.max()) + 1) * len(distinct) > 1 << 62:
            codes = np.unique(codes, return_inverse=True)[1]
        codes = codes * len(distinct) + levels[name][0]
    _, first, numbers = np.unique(codes, return_index=True, return_inverse=True)
    keys = {name: distinct[places[first]] for name, (places, distinct) in levels.items()}
    frame = pd.DataFrame(keys, index=range(len(first)), dtype=object)
    frame = frame.assign(**frame.loc[:, frame.notna().all()].infer_objects())
    return Groups(frame, split(numbers, shapes))


def combinations(ds: xr.Dataset, names: Sequence[str]) -> int:
    """How many an algorithm has at most, without listing them."""
    shapes = shapes_of(ds, [own_values.as_run(ds, name) for name in names])
    return max(math.prod(own.values()) for own in shapes)


def shapes_of(ds: xr.Dataset, columns: Sequence[Rows]) -> list[dict[str, int]]:
    """For each algorithm, the dimensions of all these together."""
    return [
        {str(dim): size for column in columns for dim, size in column[place].sizes.items()}
        for place in range(ds.sizes["algorithm"])
    ]


def _factorised(column: list[xr.Variable]) -> tuple[Rows, np.ndarray]:
    each_once = {id(own): own for own in column}
    shapes = [{**own.sizes} for own in each_once.values()]
    values = joined(list(each_once.values()), shapes)
    places = pd.factorize(values, use_na_sentinel=False)[0]
    # Not those of pandas, which have NaN for None.
    distinct = values[np.unique(places, return_index=True)[1]]
    by_id = dict(zip(each_once, split(places, shapes), strict=True))
    return [by_id[id(own)] for own in column], distinct


def joined(rows: Rows, shapes: Sequence[Shape]) -> np.ndarray:
    """Each spread over its shape, and all one after another."""
    pairs = zip(rows, shapes, strict=True)
    return np.concatenate([own.set_dims(shape).values.ravel() for own, shape in pairs])


def split(values: np.ndarray, shapes: Sequence[Shape]) -> Rows:
    cuts = np.cumsum([math.prod(shape.values()) for shape in shapes])[:-1]
    pairs = zip(np.split(values, cuts), shapes, strict=True)
    return [xr.Variable(list(shape), own.reshape(list(shape.values()))) for own, shape in pairs]


def flat(ds: xr.Dataset, rows: Rows) -> np.ndarray:
    """Over the flattened grid of a box."""
    return own_values.stacked(rows, "algorithm").set_dims(grid.sizes(ds)).values.ravel()


def occupied(ds: xr.Dataset, names: Sequence[str]) -> pd.DataFrame:
    """The combinations of values of `names` that have a run."""
    return with_runs(ds, groups(ds, names))


def with_runs(ds: xr.Dataset, found: Groups) -> pd.DataFrame:
    """The keys of those that have any."""
    keys, rows = found
    if present(specimens(ds)).all():
        return keys
    if not outline.is_outline(ds):
        return keys.iloc[np.unique(flat(ds, rows)[present(ds).values.ravel()])]
    reduction = Reduction(_occupied_rows, _united, np.asarray)
    of_parts = [
        chunked(ds, label, (), {"rows": own}).reduce(reduction)[0]
        for label, own in zip(outline.labels(ds), rows, strict=True)
    ]
    return keys.iloc[_united(of_parts)]


def _occupied_rows(block: Block) -> np.ndarray:
    cells, _ = block.flattened()
    return pd.unique(cells["rows"][cells["status"] < Status.LEFT_OUT])


def _united(found: Sequence[np.ndarray]) -> np.ndarray:
    return np.unique(np.concatenate(found))
