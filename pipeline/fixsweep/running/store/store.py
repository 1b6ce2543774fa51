"""Reading and writing a store's chunks.

A chunk is finished once its `status` file exists, and not before.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from fixsweep.running.store.layout import Chunk, Layout
from fixsweep.running.store.location import Location, Parts, StorageError
from fixsweep.status import FINISHED, Status
from fixsweep.sweep.description.records import Description

ID_KEY = "status/store.id"  # Zarr does not look for stray files inside an array's folder
COMPLETE_KEY = "status/complete"  # there while no run is left to compute


@dataclass(frozen=True)
class Store:
    """One box of a store: the whole of it, or a group of a tree.

    It is small, and goes to every worker inside the `Job`.
    """

    location: Location
    layout: Layout
    id: str
    """Random.

    It tells a worker that it sees this store, and not another or a later one at the same path.
    """

    def visible(self) -> bool:
        return self.location.read(ID_KEY) == self.id.encode()

    def labels(self, description: Description) -> list[str]:
        """Along its `algorithm` axis."""
        return [*description.algorithms] if self.layout.label is None else [self.layout.label]

    def read(self, name: str, chunk: Chunk) -> np.ndarray | None:
        """A whole chunk, padding included; None if it is missing or damaged."""
        return self.layout.decode(name, self.location.read(self.layout.key(name, chunk)))

    def status(self, chunk: Chunk) -> np.ndarray:
        """Of the chunk's runs; pending if its status cannot be read."""
        stored, extent = self.read("status", chunk), self.layout.extent(chunk)
        return np.zeros(extent, np.int8) if stored is None else stored[tuple(map(slice, extent))]

    def write(self, chunks: Iterable[Chunk], arrays: Mapping[str, np.ndarray]) -> None:
        """Write the same arrays to each chunk. A grid axis of length 1 is repeated."""
        encoded: dict[str, Parts] = {}
        extent = None
        for chunk in chunks:
            if (own := self.layout.extent(chunk)) != extent:
                extent = own
                encoded = {
                    name: self.layout.encode(name, values, extent)
                    for name, values in arrays.items()
                }
            files = {self.layout.key(name, chunk): parts for name, parts in encoded.items()}
            marker = self.layout.key("status", chunk)
            last = {marker: files.pop(marker)}
            for group in (files, last):
                if not self.visible():
                    raise StorageError(
                        f"{self.location}: the store was removed or replaced while the sweep ran."
                    )
                self.location.write(group)

    def mark(self, chunks: Iterable[Chunk], status: Status) -> None:
        """Of these chunks, those without results get this status and no values."""
        blank = {
            name: np.full((1,) * len(self.layout.shape(name)), array.fill)
            for name, array in self.layout.arrays.items()
        }
        blank["status"][:] = status
        self.write([chunk for chunk in chunks if not self.status(chunk).any()], blank)

    def damage(self, chunk: Chunk) -> list[str]:
        """The files of a finished chunk that are missing or fail their checksum."""
        if self.location.read(self.layout.key("status", chunk)) is None:
            return []
        files = [
            self.layout.key(name, chunk)
            for name in self.layout.arrays
            if self.read(name, chunk) is None
        ]
        # A copy of a running store may have caught a chunk between two attempts at it.
        status, iterations = self.read("status", chunk), self.read("iterations", chunk)
        if (
            status is not None
            and iterations is not None
            and np.isnan(iterations[np.isin(status, FINISHED)]).any()
        ):
            files.append(self.layout.key("iterations", chunk))
        return files

    def mark_complete(self, is_complete: bool) -> None:
        if is_complete:
            self.location.write({COMPLETE_KEY: (b"",)})
        else:
            self.location.remove(COMPLETE_KEY)

    def reset(self, chunk: Chunk) -> None:
        """Make a chunk pending again, its status first."""
        for name in reversed(self.layout.arrays):
            self.location.remove(self.layout.key(name, chunk))

    def remove_leftovers(self) -> None:
        """The half-written files of workers that were killed."""
        for folder in self.layout.folders.values():
            for name in self.location.names(folder):
                if name.endswith(".partial"):
                    self.location.remove(f"{folder}/{name}")
