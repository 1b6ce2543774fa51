"""The blocks of a plan whose runs a store already holds."""

from collections.abc import Container, Iterator
from typing import NamedTuple

import numpy as np

from fixsweep.errors import Damaged
from fixsweep.running.store.layout import Chunk
from fixsweep.running.store.store import Store
from fixsweep.status import FINISHED
from fixsweep.sweep.plan.blocks import Block, Plan


class Stored(NamedTuple):
    """A block, and a chunk that holds its runs."""

    store: Store
    block: Block
    chunk: Chunk

    def read(self, name: str) -> np.ndarray:
        """With the run first."""
        if (values := self.store.read(name, self.chunk)) is None:
            raise Damaged(self.store.location, self.store.layout.key(name, self.chunk))
        return values[self.block.corner].reshape(-1, *self.store.layout.arrays[name].inner.values())

    @property
    def finished(self) -> np.ndarray:
        return np.isin(self.store.status(self.chunk)[self.block.corner].ravel(), FINISHED)


def stored_blocks(plan: Plan, store: Store, kept: Container[Chunk]) -> Iterator[Stored]:
    for block in map(plan.block, range(len(plan))):
        chunk = next((chunk for chunk in block.chunks() if chunk in kept), None)
        if chunk is not None and (stored := Stored(store, block, chunk)).finished.any():
            yield stored
