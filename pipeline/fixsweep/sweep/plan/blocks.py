"""Cut the grid into chunks, and the work into blocks, by arithmetic alone.

A chunk is a box of the grid for one algorithm on one problem. A block computes one box along the
dimensions that its algorithm reads, and owns that box's chunks all along the others.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product

import numpy as np

from fixsweep.engine.names import EngineName
from fixsweep.sweep.batches import Runs
from fixsweep.sweep.plan import costs, engine_choice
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


def plans_of(sweep: Sweep) -> list["Plan"]:
    """One for each box of a new store."""
    engines = engine_choice.choose_engines(sweep)
    return [Plan(sweep, _chunk_sizes(sweep, label, engines), label) for label in sweep.boxes]


def _algorithms(sweep: Sweep, label: str | None) -> list[Algorithm]:
    return [algorithm for algorithm in sweep.algorithms if label in (None, algorithm.label)]


def _chunk_sizes(
    sweep: Sweep, label: str | None, engines: Mapping[str, EngineName]
) -> dict[str, int]:
    """They follow from the sweep alone, so the number of workers cannot change a result."""
    algorithms, sizes = _algorithms(sweep, label), sweep.boxes[label]
    slowest = max(costs.run_seconds(sweep, item, engines[item.name]) for item in algorithms)
    fewest = max(_fewest_runs(sweep, item, engines[item.name]) for item in algorithms)
    wanted = max(_BLOCK_SECONDS / slowest, sweep.cells / _ENOUGH_BLOCKS, fewest)
    if sweep.code:
        wanted = min(wanted, sweep.cells / _BLOCKS_OF_UNKNOWN_COST)
    wanted = sweep.record.runs_per_block or wanted
    room = int(max(min(wanted, _MOST_RUNS, _CHUNK_VALUES // values_per_run(sweep)), 1))
    chunks = dict.fromkeys(sizes, 1)
    placed = {name for algorithm in algorithms for name in algorithm.places}
    for name in sorted(sizes.keys() - placed, key=partial(_rank, sweep, algorithms)):
        size = sizes[name]
        chunks[name] = math.ceil(size / math.ceil(size / room))
        if fewest > 16 and fewest <= room < size:  # wide packs should be full
            chunks[name] = max(chunks[name] // fewest, 1) * fewest
        room //= chunks[name]
    return chunks


def _fewest_runs(sweep: Sweep, algorithm: Algorithm, engine: EngineName) -> int:
    """That are computed at full speed."""
    if algorithm.is_worst_case:
        return 1
    program = sweep.program(algorithm).on(engine)
    packing = Runs.first(sweep, algorithm).packing(program)
    return (
        1
        if program.transforms_images or (packing.single and engine == "compiled")
        else max(packing.width, 16)
    )


def _rank(sweep: Sweep, algorithms: list[Algorithm], name: str) -> tuple[bool, int, bool, str]:
    """First the dimensions that make full batches for every algorithm; file order plays no part."""
    columns = [
        column
        for item in algorithms
        for column in (*item.shape.values(), *item.instance_columns(sweep.program(item)))
    ]
    readers = sum(name in algorithm.reads for algorithm in algorithms)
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
    """One box of a sweep, and the sizes of its chunks.

    Driver and workers each find from it which runs a numbered block holds.
    """

    sweep: Sweep
    chunks: dict[str, int]
    label: str | None = None
    """In a tree, the box's one algorithm."""

    @cached_property
    def algorithms(self) -> list[Algorithm]:
        return _algorithms(self.sweep, self.label)

    @cached_property
    def sizes(self) -> dict[str, int]:
        return self.sweep.boxes[self.label]

    @cached_property
    def chunk_counts(self) -> dict[str, int]:
        return {name: math.ceil(size / self.chunks[name]) for name, size in self.sizes.items()}

    def _places(self, algorithm: Algorithm) -> dict[str, list[int]]:
        return algorithm.places if self.label is None else algorithm.places | {"algorithm": [0]}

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
        placed = list(dict.fromkeys(name for item in self.algorithms for name in item.places))
        every = {name: range(count) for name, count in self.chunk_counts.items()}
        owned = {
            at
            for places in map(self._places, self.algorithms)
            for at in product(*(places.get(name, every[name]) for name in placed))
        }
        for at in product(*map(every.__getitem__, placed)):
            if at not in owned:
                fixed = {name: [place] for name, place in zip(placed, at, strict=True)}
                yield from product(*(every | fixed).values())

    @cached_property
    def _first_blocks(self) -> np.ndarray:
        return np.cumsum([0, *(math.prod(self._block_counts(item)) for item in self.algorithms)])

    def __len__(self) -> int:
        return int(self._first_blocks[-1])

    def block(self, number: int) -> Block:
        place = int(np.searchsorted(self._first_blocks, number, side="right")) - 1
        algorithm = self.algorithms[place]
        chunk = np.unravel_index(number - self._first_blocks[place], self._block_counts(algorithm))
        places = self._places(algorithm)
        box, ranges, cells = {}, [], 1
        for (name, size), at in zip(self.sizes.items(), map(int, chunk), strict=True):
            if name in places or name in algorithm.reads:
                at = places[name][at] if name in places else at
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
