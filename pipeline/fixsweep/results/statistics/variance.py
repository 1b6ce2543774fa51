"""One algorithm's response on a sub-grid without gaps, and the split of its variance.

On a full grid every conditional mean is a plain mean. Where the runs are on disk, Dask takes it.
"""

from collections.abc import Collection, Sequence
from functools import cached_property, partial
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr

from fixsweep.results.dataset import grid, outline, runs
from fixsweep.results.dataset.chunkwise import Block, Chunked, Reduction, chunked
from fixsweep.results.dataset.memory import require_memory
from fixsweep.results.statistics.response import Response

_MEASURED = "measured_"


class Variance:
    """Of the algorithm with this label, over the dimensions `dims` that it reads."""

    def __init__(self, ds: xr.Dataset, label: str, dims: list[str], response: Response) -> None:
        self.dims = dims
        part = outline.part(ds, label, ["status", *response.variables])
        measured = runs.measured(ds, response.metric)
        if part["status"].chunks is None:
            whole = _over(_applied(response, part, measured), dims)
            missing = np.isnan(whole)
            places = _without_gaps(missing, [np.ones(size, int) for size in missing.shape])
            self.kept = dict(zip(dims, places, strict=True))
            self.values: Any = whole[np.ix_(*places)] if dims else whole
        else:
            cut = chunked(ds, label, response.variables, {_MEASURED: measured})
            self.kept = {dim: at for dim, at in _kept_on_disk(cut, response).items() if dim in dims}
            self.values = np.zeros((0,) * len(dims))
            if all(map(len, self.kept.values())):
                at = {dim: grid.indexer(own.tolist()) for dim, own in self.kept.items()}
                part = {name: item.isel(at) for name, item in cut.part.items()}
                self.values = _over(
                    _applied(response, part, measured.isel(at, missing_dims="ignore")), dims
                )

    @cached_property
    def _moments(self) -> tuple[float, float, float, list[np.ndarray]]:
        """The least, the greatest, the variance, and the mean at each place of each dimension."""
        if not self.values.size:
            return np.nan, np.nan, np.nan, []
        effects = [self._mean_by([dim]) for dim in self.dims]
        return _computed((self.values.min(), self.values.max(), self.values.var(), effects))

    @property
    def has_runs(self) -> bool:
        return not np.isnan(self._moments[0])

    @property
    def varies(self) -> bool:
        return bool(self._moments[1] > self._moments[0])

    @property
    def whole(self) -> float:
        return float(self._moments[2])

    def effect(self, dim: str) -> np.ndarray:
        return self._moments[3][self.dims.index(dim)]

    def indices(self, factor: Collection[str]) -> tuple[float, float]:
        """First order and total, of these dimensions together."""
        own = [dim for dim in self.dims if dim in factor]
        if not self.varies or (own and all(len(self.kept[dim]) == 1 for dim in own)):
            return np.nan, np.nan
        if not own:
            return 0.0, 0.0
        means = self.effect(own[0]) if len(own) == 1 else self._mean_by(own)
        within = self.values.var(tuple(map(self.dims.index, own)))
        alone, total = _computed((means.var(), within.mean()))
        return float(alone) / self.whole, float(total) / self.whole

    def _mean_by(self, dims: Collection[str]) -> Any:
        return self.values.mean(tuple(at for at, dim in enumerate(self.dims) if dim not in dims))


def _computed(found: Any) -> Any:
    return dask.compute(found)[0] if dask.is_dask_collection(found[1]) else found


def _applied(response: Response, part: outline.Part, measured: xr.Variable) -> xr.Variable:
    status = part["status"]
    values, iterations = (part[name].data for name in response.variables)
    arrays = status.data, values, iterations
    if status.chunks is None:
        return status.copy(
            deep=False, data=response(*arrays, measured.set_dims(status.dims).values)
        )
    is_measured = da.from_array(measured.set_dims(status.sizes).values, status.chunks, name=False)
    return xr.Variable(
        status.dims,
        da.map_blocks(response, *arrays, is_measured, meta=np.empty((0,) * status.ndim)),
    )


def _over(values: xr.Variable, dims: list[str]) -> Any:
    """Without the copies along its other dimensions, from any that is not masked."""
    others = [dim for dim in values.dims if dim not in dims]
    if values.chunks is not None:
        return values.isel(dict.fromkeys(others, 0)).data
    return np.fmin.reduce(values.values, values.get_axis_num(others))


def _kept_on_disk(cut: Chunked, response: Response) -> dict[str, np.ndarray]:
    """Most chunks are finished or pending as a whole, and then count as one cell."""
    found = cut.reduce(Reduction(partial(_missing, response), _only, np.asarray), apart=cut.sizes)
    lengths = [np.array(own) for own in cut.chunks.values()]
    if all(item.size == 1 for item in found):
        places = _without_gaps(np.reshape(found, list(map(len, lengths))), lengths)
        kept = [
            np.repeat(np.isin(np.arange(len(own)), at), own)
            for own, at in zip(lengths, places, strict=True)
        ]
        places = list(map(np.flatnonzero, kept))
    else:
        shape = tuple(cut.sizes.values())
        require_memory(int(np.prod(shape)), "runs", bytes_each=4)
        missing = np.empty(shape, bool)
        for box, item in zip(
            da.core.slices_from_chunks(tuple(cut.chunks.values())), found, strict=True
        ):
            missing[box] = item
        places = _without_gaps(missing, [np.ones(size, int) for size in shape])
    return dict(zip(map(str, cut.sizes), places, strict=True))


def _missing(response: Response, block: Block) -> np.ndarray:
    names = ("status", *response.variables, _MEASURED)
    missing = np.isnan(response(*(block.arrays[name] for name in names)))
    return missing if missing.any() and not missing.all() else np.array(missing.any())


def _only(found: Sequence[np.ndarray]) -> np.ndarray:
    return found[0]


def _without_gaps(missing: np.ndarray, lengths: Sequence[np.ndarray]) -> list[np.ndarray]:
    """The places of a sub-grid, found by dropping the values that miss the most runs.

    Along each axis, a place stands for as many values as `lengths` says.
    """
    kept = [np.arange(size) for size in missing.shape]
    while kept and missing.any():
        weights = [own[at] for own, at in zip(lengths, kept, strict=True)]
        shares = [_shares(missing, weights, axis) for axis in range(missing.ndim)]
        axis = max(range(missing.ndim), key=lambda axis: shares[axis].max())
        stays = shares[axis] < shares[axis].max()
        kept[axis], missing = kept[axis][stays], missing.compress(stays, axis)
    return kept


def _shares(missing: np.ndarray, weights: Sequence[np.ndarray], axis: int) -> np.ndarray:
    others = [other for other in range(missing.ndim) if other != axis]
    if all(own.max() == 1 for own in weights):
        return missing.mean(tuple(others))
    counts = missing.astype(np.int64)
    for other in reversed(others):
        counts = np.tensordot(counts, weights[other], (other, 0))
    return counts / np.prod([weights[other].sum() for other in others])
