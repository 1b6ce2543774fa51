"""The arrays of a store, and how a chunk of each is named and encoded.

Workers encode chunks themselves, in the form that the Zarr metadata declares: that spares them
importing Zarr and two copies of each trace, and lets an algorithm's copies along a dimension share
one encoding.
"""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeVar

import google_crc32c
import numpy as np
from numcodecs import blosc

from fixsweep.engine.batch import output_names, summaries
from fixsweep.running.store.location import Parts
from fixsweep.status import CAUSE

# 3 lacks the causes; 2 also the references and status 5; 1 also the stamps, and the roles on its
# coordinates.
FORMAT_VERSION = 4
FINGERPRINT = "index/fingerprint"  # in a subgroup, which xarray leaves out of the dataset
OUTPUTS = "index/outputs"  # a fingerprint for each of `Layout.outputs`
INDEX = (FINGERPRINT, OUTPUTS)
# The CRC-32C of anything that ends in its own, which can be taken without a copy.
_RESIDUE = 0x48674BC7
_OF_A_GROUP = ("label", "group", "plain_names")
COMPRESSOR, LEVEL = "lz4", 5

Chunk = tuple[int, ...]
Item = TypeVar("Item")


class Array(NamedTuple):
    dtype: str
    fill: float
    inner: dict[str, int]
    """Its dimensions after those of the grid; a chunk holds them whole."""


@dataclass(frozen=True)
class Layout:
    """The sizes of a box of the grid, of a chunk and of each run's arrays.

    It is made with the store, and kept in its attributes.
    """

    sizes: dict[str, int]
    chunks: dict[str, int]
    recorded: int
    components: int
    iterates: bool
    trace_dtype: str
    calls: Sequence[str] = ()
    """The functions whose calls are counted."""
    metrics: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """Each one's `formula`, and whether lower or higher is `better`."""
    references: Sequence[str] = ()
    """The points that are kept beside `x_final`."""
    has_causes: bool = False
    label: str | None = None
    """In a tree, the box's one algorithm. Its files leave out that axis."""
    group: str = ""
    """In a tree, the box's folder."""
    plain_names: Mapping[str, str] = field(default_factory=dict)
    """What the group calls a coordinate such as `variant_eta`."""

    def path(self, name: str) -> str:
        """Of a coordinate's or an array's folder."""
        plain = self.plain_names.get(name, name)
        return f"{self.group}/{plain}" if self.group else plain

    def as_stored(self, by_dimension: Iterable[Item]) -> list[Item]:
        """Of something for each dimension of the grid."""
        pairs = zip(self.sizes, by_dimension, strict=True)
        return [item for name, item in pairs if name != "algorithm" or not self.group]

    def chunk_at(self, stored: Sequence[int]) -> Chunk:
        """From the numbers in a file's name."""
        numbers = dict(zip(self.as_stored(self.sizes), stored, strict=False))
        return tuple(numbers.get(name, 0) for name in self.sizes)

    @property
    def outputs(self) -> list[str]:
        return output_names(self.calls, self.metrics)

    @cached_property
    def arrays(self) -> dict[str, Array]:
        iteration, component = {"iteration": self.recorded}, {"component": self.components}
        arrays = {
            name: Array(self.trace_dtype, math.nan, iteration)
            for name in ("error", *self.metrics)
            if self.recorded
        }
        arrays |= {
            name: Array("float64", math.nan, {}) for name in summaries(self.calls, self.metrics)
        }
        arrays |= dict.fromkeys(
            ("x_final", *self.references), Array("float64", math.nan, component)
        )
        if self.iterates:
            arrays["iterates"] = Array(self.trace_dtype, math.nan, iteration | component)
        if self.has_causes:
            # Not 0, since xarray drops a chunk that holds only the fill.
            arrays[CAUSE] = Array("int8", -1, {})
        if self.outputs:
            arrays[OUTPUTS] = Array("uint64", 0, {"output_": len(self.outputs)})
        return arrays | {FINGERPRINT: Array("uint64", 0, {}), "status": Array("int8", 0, {})}

    @cached_property
    def folders(self) -> dict[str, str]:
        """Each array's path.

        Beside calls_F, calls_f is kept as calls_f_, since Windows and macOS ignore case.
        """
        folders: dict[str, str] = {name: name for name in self.arrays}
        taken = set()
        for name in sorted(f"calls_{function}" for function in self.calls):
            while folders[name].casefold() in taken:
                folders[name] += "_"
            taken.add(folders[name].casefold())
        if self.group:
            # As a subgroup the index would be a node of the tree. Zarr overlooks it in an array.
            folders |= {name: f"status/{name}" for name in folders if name in INDEX}
        return {name: self.path(folder) for name, folder in folders.items()}

    @cached_property
    def chunk_counts(self) -> tuple[int, ...]:
        return tuple(math.ceil(size / self.chunks[name]) for name, size in self.sizes.items())

    @property
    def cells(self) -> int:
        return math.prod(self.sizes.values())

    @property
    def files(self) -> int:
        """Of chunks, when the store is complete."""
        return math.prod(self.chunk_counts) * len(self.arrays)

    @property
    def bytes_per_run(self) -> int:
        """Before compression."""
        return sum(
            np.dtype(array.dtype).itemsize * math.prod(array.inner.values())
            for array in self.arrays.values()
        )

    def extent(self, chunk: Chunk) -> tuple[int, ...]:
        """The part of a chunk that lies inside the grid."""
        spans = zip(self.sizes.values(), self.chunks.values(), chunk, strict=True)
        return tuple(min(length, size - at * length) for size, length, at in spans)

    def key(self, name: str, chunk: Chunk) -> str:
        numbers = (*self.as_stored(chunk), *(0 for _ in self.arrays[name].inner))
        return ".".join([f"{self.folders[name]}/c", *map(str, numbers)])

    def shape(self, name: str) -> tuple[int, ...]:
        return (*self.chunks.values(), *self.arrays[name].inner.values())

    def encode(self, name: str, values: np.ndarray, extent: tuple[int, ...]) -> Parts:
        """`values` is broadcast over the extent."""
        array = self.arrays[name]
        if (
            values.shape != self.shape(name)
            or values.dtype != array.dtype
            or not values.flags.c_contiguous
        ):
            given, values = values, np.full(self.shape(name), array.fill, array.dtype)
            with np.errstate(over="ignore"):
                values[tuple(map(slice, extent))] = given
        packed = blosc.compress(values, COMPRESSOR.encode(), LEVEL, blosc.SHUFFLE)
        return packed, _checksum(packed)

    def decode(self, name: str, data: bytes | None) -> np.ndarray | None:
        """None if the chunk is missing or damaged."""
        if data is None or not intact(data):
            return None
        values = np.empty(self.shape(name), self.arrays[name].dtype)
        # The size that Blosc's header states.
        if int.from_bytes(data[4:8], "little") != values.nbytes:
            return None
        blosc.decompress(memoryview(data)[:-4], values)
        return values


def layouts_text(layouts: Sequence[Layout], sizes: Mapping[str, int]) -> str:
    """For the root's attributes. A tree states the whole grid, and then its groups."""
    first = {name: value for name, value in asdict(layouts[0]).items() if name not in _OF_A_GROUP}
    if not layouts[0].group:
        return json.dumps(first)
    own = ("sizes", "chunks", *_OF_A_GROUP)
    groups = [{name: getattr(layout, name) for name in own} for layout in layouts]
    return json.dumps(first | {"sizes": sizes, "chunks": {}, "groups": groups})


def read_layouts(text: str) -> list[Layout]:
    shared = json.loads(text)
    groups = shared.pop("groups", [{}])
    return [Layout(**shared | own) for own in groups]


def _checksum(data: bytes) -> bytes:
    return google_crc32c.value(data).to_bytes(4, "little")


def intact(data: bytes | None) -> bool:
    # The shortest is Blosc's header of 16 bytes, and the checksum.
    return data is not None and len(data) >= 20 and google_crc32c.value(data) == _RESIDUE
