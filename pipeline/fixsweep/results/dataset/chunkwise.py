"""Reducing one algorithm's runs chunk by chunk through Dask, on the current cluster if any."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Mapping, MutableMapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import compress, pairwise
from typing import Any, Generic, NamedTuple, TypeVar

import dask.array as da
import numpy as np
import xarray as xr

from fixsweep.errors import InputError
from fixsweep.results.dataset import outline
from fixsweep.results.dataset.outline import Part
from fixsweep.results.dataset.tasks import Index, Tasks, of_each_chunk
from fixsweep.status import Status

COUNTED = "counted_"
"""A further array of a block: False for the cells to leave out."""
_MOST_CHUNKS = 300_000  # Dask takes some kilobytes for each
_LARGEST_BLOCK = 1 << 20
_MERGED_AT_ONCE = 8

Partial = TypeVar("Partial")
Result = TypeVar("Result")


class Block(NamedTuple):
    """Each array has every axis, but with length 1 where it is the same all along."""

    arrays: dict[str, np.ndarray]
    cells: int
    """That it stands for: its own, and those of other blocks that are equal to it."""

    def flattened(self) -> tuple[dict[str, np.ndarray], int]:
        """The counted cells, and how many each stands for."""
        shape = np.broadcast_shapes(*(item.shape for item in self.arrays.values()))
        counted = self.arrays.get(COUNTED, np.True_)
        kept = ... if counted.all() else np.broadcast_to(counted, shape)
        flat = {
            name: np.broadcast_to(item, shape)[kept].reshape(-1)
            for name, item in self.arrays.items()
            if name != COUNTED
        }
        return flat, self.cells // math.prod(shape)


@dataclass(frozen=True)
class Reduction(Generic[Partial, Result]):
    """Three functions that workers can be sent."""

    of_block: Callable[[Block], Partial]
    merged: Callable[[Sequence[Partial]], Partial]
    finished: Callable[[Partial], Result]


class Chunked:
    """An algorithm's part and further small arrays, cut into blocks along the part's chunks.

    Chunks in which every run is pending are found once for each `memo`, and are never read.
    """

    def __init__(self, part: Part, further: Part, memo: MutableMapping[Hashable, Any]) -> None:
        status = part["status"]
        self.sizes = {
            dim: n for item in (status, *further.values()) for dim, n in item.sizes.items()
        }
        self.part, self.further, self.memo = part, further, memo
        cells = math.prod(self.sizes.values())
        self.is_whole = status.chunks is None and cells <= outline.MOST_IN_MEMORY
        self.chunks: dict[Hashable, Index] = {dim: (size,) for dim, size in self.sizes.items()}
        if not self.is_whole:
            self.part = _chunked_alike(part)
            self.chunks = _block_sizes(self.part["status"], self.sizes)

    def reduce(
        self, reduction: Reduction[Any, Result], apart: Collection[Hashable] = ()
    ) -> list[Result]:
        """A result for each combination of chunks along `apart`, in order, if it has a cell that is
        counted.
        """
        if self.is_whole:
            arrays = {
                name: self._with_all_axes(item) for name, item in (self.part | self.further).items()
            }
            block = Block(arrays, math.prod(self.sizes.values()))
            return [reduction.finished(reduction.of_block(block))]
        slabs: dict[Index, list[Index]] = defaultdict(list)
        for index in np.ndindex(*map(len, self.chunks.values())):
            if COUNTED not in self.further or self._piece(COUNTED, index).any():
                at = zip(self.sizes, index, strict=True)
                slabs[tuple(place for dim, place in at if dim in apart)].append(index)
        own = (self._own(index) for indices in slabs.values() for index in indices)
        tasks = Tasks(self._arrays, (index for index in own if not self._blanks[0][index]))
        return tasks.computed([self._add_slab(tasks, reduction, own) for own in slabs.values()])

    @property
    def _arrays(self) -> list[da.Array]:
        return [item.data for item in self.part.values()]

    def _own(self, index: Index) -> Index:
        """That of a block's chunk in the part."""
        return index[: self.part["status"].ndim]

    def _add_slab(
        self, tasks: Tasks, reduction: Reduction[Any, Any], indices: list[Index]
    ) -> Hashable:
        steps: list[Callable[..., Any]] = [reduction.of_block]
        if len(indices) > 1:  # merged at once, since that makes it small before it travels
            steps.append(partial(_alone, reduction.merged))
        distinct = self._each_kind_once(indices).items()
        keys = [self._add_block(tasks, index, cells, steps) for index, cells in distinct]
        while len(keys) > 1:
            starts = range(0, len(keys), _MERGED_AT_ONCE)
            keys = [tasks.add(reduction.merged, keys[at : at + _MERGED_AT_ONCE]) for at in starts]
        return tasks.add(reduction.finished, keys[0])

    def _with_all_axes(self, item: xr.Variable) -> np.ndarray:
        return _without_repeats(item.set_dims(list(self.sizes)).values)

    def _piece(self, name: str, index: Index) -> np.ndarray:
        whole = self._spread[name]
        spans = zip(self._spans, index, whole.shape, strict=True)
        return whole[(*(own[at] if size > 1 else slice(1) for own, at, size in spans), ...)]

    @cached_property
    def _spread(self) -> dict[str, np.ndarray]:
        return {name: self._with_all_axes(item) for name, item in self.further.items()}

    @cached_property
    def _spans(self) -> list[list[slice]]:
        edges = (np.cumsum([0, *sizes]).tolist() for sizes in self.chunks.values())
        return [[slice(*pair) for pair in pairwise(own)] for own in edges]

    def _each_kind_once(self, indices: list[Index]) -> Counter[Index]:
        """With the cells that each stands for. Blank blocks differ only in the further arrays."""
        varying = [any(dim in item.dims for item in self.further.values()) for dim in self.sizes]
        first: dict[Index, Index] = {}
        cells: Counter[Index] = Counter()
        for index in indices:
            count = math.prod(
                sizes[at] for sizes, at in zip(self.chunks.values(), index, strict=True)
            )
            if self._blanks[0][self._own(index)]:
                index = first.setdefault(tuple(compress(index, varying)), index)
            cells[index] += count
        return cells

    def _add_block(
        self, tasks: Tasks, index: Index, cells: int, steps: list[Callable[..., Any]]
    ) -> Hashable:
        is_blank, stand_ins = self._blanks
        chunks = stand_ins if is_blank[self._own(index)] else tasks.chunks(self._own(index))
        pieces = []
        for name, item in self.further.items():
            places = (at for dim, at in zip(self.sizes, index, strict=True) if dim in item.dims)
            pieces.append(tasks.constant((name, *places), partial(self._piece, name, index)))
        task = partial(_of_block, steps, [*self.part, *self.further], len(self.sizes), cells)
        return tasks.add(task, *chunks, *pieces)

    @cached_property
    def _blanks(self) -> tuple[np.ndarray, list[np.ndarray]]:
        """Which chunks hold only pending runs, and the values of one such run."""
        status = self.part["status"].data
        indices = list(np.ndindex(status.numblocks))
        if status.name not in self.memo:
            (found,) = of_each_chunk(_is_blank, [status], indices)
            self.memo[status.name] = np.reshape(found, status.numblocks)
        if not (is_blank := self.memo[status.name]).any():
            return is_blank, []
        corners = of_each_chunk(_first_value, self._arrays, [indices[is_blank.argmax()]])
        # The sweep may have gone on since.
        pairs = zip(self.part, corners, strict=True)
        return is_blank, [np.zeros_like(item) if name == "status" else item for name, item in pairs]


def _alone(merged: Callable[[Sequence[Partial]], Partial], found: Partial) -> Partial:
    return merged([found])


def _is_blank(status: np.ndarray) -> np.ndarray:
    return np.array((status == Status.PENDING).all())


def _first_value(chunk: np.ndarray) -> np.ndarray:
    return np.array(chunk.flat[0])


def _of_block(
    steps: list[Callable[..., Any]], names: list[str], axes: int, cells: int, *arrays: np.ndarray
) -> Any:
    padded = (np.reshape(item, np.shape(item) + (1,) * (axes - np.ndim(item))) for item in arrays)
    found: Any = Block(dict(zip(names, map(_without_repeats, padded), strict=True)), cells)
    for step in steps:
        found = step(found)
    return found


def _without_repeats(array: np.ndarray) -> np.ndarray:
    """Of one that was broadcast."""
    return array[(*(slice(None if stride else 1) for stride in array.strides), ...)]


def _chunked_alike(part: Part) -> Part:
    """As the status is, unless its chunks are too large."""
    status = part["status"]
    chunks = status.chunks
    if chunks is None or math.prod(map(max, chunks)) > _LARGEST_BLOCK:
        chunks = da.core.normalize_chunks("auto", status.shape, _LARGEST_BLOCK, np.int8)
    found = {}
    for name, item in part.items():
        data = item.set_dims(status.sizes).data
        lazy = (
            data.rechunk(chunks)
            if item.chunks is not None
            else da.from_array(data, chunks, name=False)
        )
        found[name] = xr.Variable(status.dims, lazy)
    return found


def _block_sizes(status: xr.Variable, sizes: Mapping[Hashable, int]) -> dict[Hashable, Index]:
    """The dimensions that the algorithm does not read are cut so that blocks stay small."""
    chunks = dict(status.chunksizes)
    room = max(_LARGEST_BLOCK // math.prod(map(max, chunks.values())), 1)
    for dim in (dim for dim in sizes if dim not in status.dims):
        step = min(sizes[dim], room)
        (chunks[dim],) = da.core.normalize_chunks(step, (sizes[dim],))
        room //= step
    require_few_chunks(math.prod(map(len, chunks.values())))
    return chunks


def require_few_chunks(count: int) -> None:
    if count > _MOST_CHUNKS:
        raise InputError(
            f"An algorithm's runs lie in {count:,} chunks, and one analysis takes up to "
            f"{_MOST_CHUNKS:,}. Keep fewer with --select (in Python: ds.fixsweep.select)."
        )


def chunked(ds: xr.Dataset, label: str, names: Collection[str], further: Part) -> Chunked:
    """Of an outline: the status and these variables."""
    return Chunked(outline.part(ds, label, ["status", *names]), further, outline.parts_of(ds).memo)
