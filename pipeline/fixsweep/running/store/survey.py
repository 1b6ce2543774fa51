"""What a store holds, from its status files."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import NamedTuple, TypeVar

import numpy as np

from fixsweep.running.store.layout import Chunk
from fixsweep.running.store.store import Store
from fixsweep.status import CAUSE, FINISHED, Cause, Status
from fixsweep.sweep.description.records import Description

Result = TypeVar("Result")


def each_chunk(
    function: Callable[[Chunk], Result], chunks: Iterable[Chunk], threads: int
) -> Iterator[tuple[Chunk, Result]]:
    """Threads hide the latency of remote storage."""
    remaining = iter(chunks)
    with ThreadPoolExecutor(threads) as pool:
        while group := list(islice(remaining, 256)):
            yield from zip(group, pool.map(function, group), strict=True)


def written_chunks(store: Store, name: str = "status") -> list[Chunk]:
    """Those for which this array has a file."""
    layout = store.layout
    length = len(layout.as_stored(layout.sizes)) + len(layout.arrays[name].inner)
    names = (file.split(".") for file in store.location.names(layout.folders[name]))
    numbers = (parts[1:] for parts in names if parts[0] == "c" and len(parts) == 1 + length)
    chunks = (
        layout.chunk_at([*map(int, parts)]) for parts in numbers if all(map(str.isdigit, parts))
    )
    return sorted(chunk for chunk in chunks if all(map(int.__lt__, chunk, layout.chunk_counts)))


def _tally(status: np.ndarray) -> np.ndarray:
    return np.bincount(status.ravel(), minlength=len(Status))


def counts_by_chunk(store: Store) -> dict[Chunk, np.ndarray]:
    """How many cells of each written chunk have each status."""
    return dict(each_chunk(lambda at: _tally(store.status(at)), written_chunks(store), 8))


class Counts(NamedTuple):
    """Of the distinct runs. One is pending until all its copies are written."""

    by_status: dict[Status, int]
    by_cause: dict[int, int]
    """Of those that diverged."""


def status_counts(stores: Sequence[Store], description: Description) -> Counts:
    both = np.sum([_counts_in(store, description) for store in stores], axis=0)
    counts, causes = np.split(both, [len(Status)])
    by_status: dict[Status, int] = {
        status: int(counts[status]) for status in Status if status is not Status.LEFT_OUT
    }
    return Counts(by_status, dict(enumerate(causes.tolist())))


def _counts_in(store: Store, description: Description) -> np.ndarray:
    """By status, and then by cause."""
    layout, unread = store.layout, _unread_dimensions(store, description)
    names = list(layout.sizes)
    chunk_counts = dict(zip(names, layout.chunk_counts, strict=True))
    placing = [names.index("algorithm")]
    if description.has_labelled_problems:
        placing.append(names.index("problem"))

    def copied_along(chunk: Chunk) -> list[str]:
        return unread[tuple(chunk[axis] for axis in placing)]

    def count(chunk: Chunk) -> np.ndarray:
        lengths = zip(names, layout.extent(chunk), strict=True)
        distinct = tuple(
            slice(1 if name in copied_along(chunk) else length) for name, length in lengths
        )
        diverged = (status := store.status(chunk)[distinct]) == Status.DIVERGED
        stored = store.read(CAUSE, chunk) if layout.has_causes and diverged.any() else None
        causes = np.zeros_like(status) if stored is None else stored[distinct]
        return np.concatenate([_tally(status), np.bincount(causes[diverged], minlength=len(Cause))])

    copies: dict[Chunk, list[np.ndarray]] = {}
    for chunk, found in each_chunk(count, written_chunks(store), 8):
        first = tuple(
            0 if name in copied_along(chunk) else at for name, at in zip(names, chunk, strict=True)
        )
        copies.setdefault(first, []).append(found)
    both = np.zeros(len(Status) + len(Cause), np.int64)
    for first, written in copies.items():
        if len(written) == math.prod(chunk_counts[name] for name in copied_along(first)):
            both += max(written, key=lambda found: (found[Status.PENDING], found[Status.FAILED]))
    each = layout.cells // len(unread)
    total = sum(each // math.prod(layout.sizes[name] for name in dims) for dims in unread.values())
    both[Status.PENDING] += total - both[: len(Status)].sum()
    return both


def lacks_times(store: Store) -> bool:
    """Whether a finished run has no `seconds`, as before a sweep is timed alone."""
    for chunk in written_chunks(store):
        status, seconds = store.read("status", chunk), store.read("seconds", chunk)
        if status is None or seconds is None or np.isnan(seconds[np.isin(status, FINISHED)]).any():
            return True
    return False


def _unread_dimensions(store: Store, description: Description) -> dict[tuple[int, ...], list[str]]:
    """By the place of each algorithm, and of each problem if there are several."""
    reads: dict[tuple[int, ...], Sequence[str]] = {}
    for at, label in enumerate(store.labels(description)):
        if description.has_labelled_problems:
            for place, problem in enumerate(description.problems.values()):
                reads[at, place] = ["problem", *(problem.reads or {}).get(label, [])]
        else:
            reads[at,] = description.algorithms[label].reads or []
    return {
        key: [name for name in store.layout.sizes if name not in ("algorithm", *own)]
        for key, own in reads.items()
    }
