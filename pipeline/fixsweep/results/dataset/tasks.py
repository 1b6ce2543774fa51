"""A Dask graph of our own tasks over the chunks of some arrays."""

import uuid
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.core import get
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph
from dask.optimization import cull

from fixsweep.sweep.description.attributes import STORED

Index = tuple[int, ...]
_CHUNKS_A_TASK = 32


class Tasks:
    """`Chunked` adds tasks, and computes the last. Only the chunks at `indices` can be asked for.

    What is a mere selection of a store is read inside the task that needs it. A task for each
    variable and chunk would cost a scheduler several times as much as the work.
    """

    def __init__(self, arrays: Sequence[da.Array], indices: Iterable[Index]) -> None:
        self._arrays, self._name = arrays, f"fixsweep-{uuid.uuid4().hex}"
        self._graph: dict[Any, Any] = {}
        self._readings: dict[Any, Any] = {}
        self._is_stored = list(map(_is_selection_of_store, arrays))
        wanted = set(indices)
        for array in (item for item in arrays if _is_selection_of_store(item)):
            self._readings.update(array.dask.cull({(array.name, *index) for index in wanted}))

    def add(self, *task: Any) -> Hashable:
        self._graph[key := (self._name, len(self._graph))] = task
        return key

    def constant(self, key: tuple[Any, ...], value: Callable[[], np.ndarray]) -> Hashable:
        """Sent once, however many tasks take it."""
        if (own := (f"{self._name}-constant", *key)) not in self._graph:
            self._graph[own] = value()
        return own

    def chunks(self, index: Index) -> list[Any]:
        """An argument for a task: each array's chunk."""
        keys = [(array.name, *index) for array in self._arrays]
        return [
            (partial(_read, cull(self._readings, key)[0], key),) if is_stored else key
            for key, is_stored in zip(keys, self._is_stored, strict=True)
        ]

    def computed(self, keys: Sequence[Hashable]) -> list[Any]:
        """On the current client, if there is one."""
        last = self.add(list, list(keys))
        pairs = zip(self._arrays, self._is_stored, strict=True)
        others: list[Any] = [array for array, is_stored in pairs if not is_stored]
        graph = HighLevelGraph.from_collections(self._name, self._graph, others)
        return Delayed(last, graph, layer=self._name).compute()


def _read(graph: dict[Any, Any], key: Hashable) -> np.ndarray:
    return get(graph, [key])[0]


def _is_selection_of_store(array: da.Array) -> bool:
    return all(name.startswith((STORED, "getitem-")) for name in array.dask.layers)


def of_each_chunk(
    function: Callable[[np.ndarray], np.ndarray],
    arrays: Sequence[da.Array],
    indices: Sequence[Index],
) -> list[np.ndarray]:
    """For each array, what a function gives for its chunks at these indices, flat and in a row."""
    tasks, keys = Tasks(arrays, indices), []
    for at in range(0, len(indices), _CHUNKS_A_TASK):
        batch = map(tasks.chunks, indices[at : at + _CHUNKS_A_TASK])
        keys.append(tasks.add(_joined, [[(function, chunk) for chunk in own] for own in batch]))
    return _joined(tasks.computed(keys))


def _joined(found: list[list[np.ndarray]]) -> list[np.ndarray]:
    """Many small arrays, kept between the large ones that were read, would fragment the heap."""
    return [np.concatenate(list(map(np.ravel, own))) for own in zip(*found, strict=True)]


def whole(arrays: Sequence[da.Array]) -> list[np.ndarray]:
    """As `dask.compute` gives them, which takes milliseconds for each array."""
    if not arrays:
        return []
    name = f"fixsweep-{uuid.uuid4().hex}"
    joined = [
        (np.block, array.__dask_keys__()) if array.ndim else array.__dask_keys__()[0]
        for array in arrays
    ]
    sources: list[Any] = list(arrays)
    graph = HighLevelGraph.from_collections(name, {name: (list, joined)}, sources)
    return list(map(np.asarray, Delayed(name, graph, layer=name).compute()))
