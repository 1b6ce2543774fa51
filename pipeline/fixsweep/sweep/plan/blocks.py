"""Cut the grid into chunks, and the work into blocks, by arithmetic alone.

A chunk is a box of the grid for one algorithm on one problem. A block computes one box along the
dimensions that its algorithm reads, and owns that box's chunks all along the others.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from fixsweep.engine.names import EngineName
from fixsweep.sweep.batches import Runs
from fixsweep.sweep.plan import costs
from fixsweep.sweep.validated import Algorithm, Sweep

_CHUNK_VALUES = 1 << 22  # 32 MB of results in a worker's memory
_MOST_RUNS = 1 << 16
_BLOCK_SECONDS = 1.0  # what a crash may cost
_ENOUGH_BLOCKS = 256  # past this, blocks grow longer rather than files more numerous
# A user's operator may be slow, so even a small sweep of it is shared out.
_BLOCKS_OF_UNKNOWN_COST = 8

Chunk = tuple[int, ...]
"""A chunk's number along each dimension."""


def values_per_run(sweep: Sweep) -> int:
    rules = sweep.rules
    traced = 1 + len(rules.metrics) + sweep.components * rules.iterates
    points = sweep.components * (1 + len(rules.references))
    return 7 + 2 * (len(rules.calls) + len(rules.metrics)) + points + len(rules.recorded) * traced


def chunk_sizes(sweep: Sweep) -> dict[str, int]:
    """They follow from the sweep alone, so the number of workers cannot change a result."""
    engines = costs.choose_engines(sweep)
    slowest = max(costs.run_seconds(sweep, item, engines[item.name]) for item in sweep.algorithms)
    fewest = max(_fewest_runs(sweep, item, engines[item.name]) for item in sweep.algorithms)
    wanted = max(_BLOCK_SECONDS / slowest, sweep.cells / _ENOUGH_BLOCKS, fewest)
    if sweep.code:
        wanted = min(wanted, sweep.cells / _BLOCKS_OF_UNKNOWN_COST)
    wanted = sweep.record.runs_per_block or wanted
    room = int(max(min(wanted, _MOST_RUNS, _CHUNK_VALUES // values_per_run(sweep)), 1))
    chunks = dict.fromkeys(sweep.sizes, 1)
    placed = {name for algorithm in sweep.algorithms for name in algorithm.places}
    for name in sorted(sweep.sizes.keys() - placed, key=lambda name: _rank(sweep, name)):
        size = sweep.sizes[name]
        chunks[name] = math.ceil(size / math.ceil(size / room))
        if fewest > 16 and fewest <= room < size:  # wide packs should be full
            chunks[name] = max(chunks[name] // fewest, 1) * fewest
        room //= chunks[name]
    return chunks


def _fewest_runs(sweep: Sweep, algorithm: Algorithm, engine: EngineName) -> int:
    """That are computed at full speed."""
    program = sweep.program(algorithm)
    packing = costs.first_run(sweep, algorithm).packing(program)
    return (
        1
        if program.transforms_images or (packing.single and engine == "compiled")
        else max(packing.width, 16)
    )


def _rank(sweep: Sweep, name: str) -> tuple[bool, int, bool, str]:
    """First the dimensions that make full batches for every algorithm; file order plays no part."""
    columns = [
        column
        for item in sweep.algorithms
        for column in (*item.shape.values(), *item.instance_columns(sweep.program(item)))
    ]
    readers = sum(name in algorithm.reads for algorithm in sweep.algorithms)
    return any(column.dimension == name for column in columns), -readers, name != "seed", name


@dataclass(frozen=True, eq=False)
class Block:
    algorithm: Algorithm
    box: dict[str, range]
    """The places that it computes along each dimension: only the first, where the algorithm does
    not read it.
    """
    chunk_ranges: tuple[range, ...]
    cells: int
    """Those of the grid that it fills, with its runs and their copies."""

    @property
    def runs(self) -> int:
        return math.prod(self.shape)

    @property
    def corner(self) -> tuple[slice, ...]:
        """Where its runs lie in each of its chunks."""
        return tuple(map(slice, self.shape))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.box.values()))

    def chunks(self) -> Iterator[Chunk]:
        return product(*self.chunk_ranges)

    def places(self) -> dict[str, np.ndarray]:
        """Of each run that it computes, in C order."""
        offsets = np.indices(self.shape).reshape(len(self.shape), -1)
        return {
            name: offset + span.start
            for (name, span), offset in zip(self.box.items(), offsets, strict=True)
        }


@dataclass(frozen=True, eq=False)
class Plan:
    """A sweep and the sizes of its chunks.

    Driver and workers each find from it which runs a numbered block holds.
    """

    sweep: Sweep
    chunks: dict[str, int]

    @cached_property
    def chunk_counts(self) -> dict[str, int]:
        return {
            name: math.ceil(size / self.chunks[name]) for name, size in self.sweep.sizes.items()
        }

    def _block_counts(self, algorithm: Algorithm) -> list[int]:
        counts = {
            name: count if name in algorithm.reads else 1
            for name, count in self.chunk_counts.items()
        }
        return list(
            (counts | {name: len(places) for name, places in algorithm.places.items()}).values()
        )

    def left_out_chunks(self) -> Iterator[Chunk]:
        """Those that no block owns: of an algorithm that its problem cannot serve, or of another
        problem's start.
        """
        placed = list(
            dict.fromkeys(name for algorithm in self.sweep.algorithms for name in algorithm.places)
        )
        every = {name: range(count) for name, count in self.chunk_counts.items()}
        owned = {
            at
            for algorithm in self.sweep.algorithms
            for at in product(*(algorithm.places.get(name, every[name]) for name in placed))
        }
        for at in product(*map(every.__getitem__, placed)):
            if at not in owned:
                yield from product(
                    *(
                        every | {name: [place] for name, place in zip(placed, at, strict=True)}
                    ).values()
                )

    @cached_property
    def _first_blocks(self) -> np.ndarray:
        return np.cumsum(
            [0, *(math.prod(self._block_counts(algorithm)) for algorithm in self.sweep.algorithms)]
        )

    def __len__(self) -> int:
        return int(self._first_blocks[-1])

    def block(self, number: int) -> Block:
        place = int(np.searchsorted(self._first_blocks, number, side="right")) - 1
        algorithm = self.sweep.algorithms[place]
        chunk = np.unravel_index(number - self._first_blocks[place], self._block_counts(algorithm))
        box, ranges, cells = {}, [], 1
        for (name, size), at in zip(self.sweep.sizes.items(), map(int, chunk), strict=True):
            if name in algorithm.places or name in algorithm.reads:
                at = algorithm.places[name][at] if name in algorithm.places else at
                box[name] = range(at * self.chunks[name], min((at + 1) * self.chunks[name], size))
                ranges.append(range(at, at + 1))
                cells *= len(box[name])
            else:
                box[name] = range(1)
                ranges.append(range(self.chunk_counts[name]))
                cells *= size
        return Block(algorithm, box, tuple(ranges), cells)

    def runs(self, block: Block) -> Runs:
        return Runs(self.sweep, block.algorithm, block.places(), block.runs)
