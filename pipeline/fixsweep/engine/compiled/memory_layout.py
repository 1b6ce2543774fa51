"""Where a kernel finds the problem's arrays: one flat array of values for each instance, and one of
indices.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fixsweep.engine.compiled.machine import vector_registers
from fixsweep.engine.packing import Packing
from fixsweep.engine.program import Program
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.graphs.interpreter import Arrays
from fixsweep.language.graphs.operations import Kind

_MOST_SUMS = 12  # of vectors at once; more would only be slower to compile


class Panels(NamedTuple):
    """A dense matrix is kept as panels of rows, each column by column, so that a product reads it
    front to back.
    """

    number: int
    height: int
    lanes: int
    """Those that one pass over a panel serves, with a sum in registers for each row."""


def _panels(rows: int, packing: Packing) -> Panels:
    doubles = vector_registers() * 3 // 4  # the others hold the factors
    lanes = min(packing.width, doubles // 6)
    unit, most = (packing.width, 6) if packing.single else (1, min(doubles // lanes, _MOST_SUMS))
    count = math.ceil(rows / (unit * most))
    return Panels(
        count, unit * math.ceil(rows / (unit * count)), packing.width if packing.single else lanes
    )


class Bands(NamedTuple):
    """A sparse matrix is kept as bands of as many rows as a slot has components.

    A band holds the first entry of each row, then the second, and so on; zeros fill short rows.
    """

    starts: int
    """Where, in `indices`, the bands' first entries are listed."""
    columns: int
    """And where each entry's column is."""
    places: np.ndarray
    """Of the matrix's own entries, among those of the bands."""


def _banded(matrix: Any, height: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The bands' starts, each entry's column, and the places of the matrix's entries."""
    counts = np.diff(matrix.indptr)
    longest = np.maximum.reduceat(counts, np.arange(0, len(counts), height))
    starts = np.append(0, np.cumsum(longest, dtype=np.int64) * height)
    row = np.repeat(np.arange(len(counts)), counts)
    within_row = np.arange(len(row)) - matrix.indptr[row]
    places = starts[row // height] + within_row * height + row % height
    columns = np.zeros(starts[-1], np.int32)
    columns[places] = matrix.indices
    return starts, columns, places


class DataLayout:
    def __init__(self, program: Program, arrays: Arrays, packing: Packing) -> None:
        self.items = list(
            {
                item.value: item
                for item in program.all_work
                if item.op in ("data", "part_of_data") or item.kind is Kind.MATRIX
            }.values()
        )
        self.offsets: dict[Any, int] = {}
        self.panels: dict[Any, Panels] = {}
        self.sparse: dict[Any, Bands] = {}
        self.size, self._unit = 0, packing.width if packing.single else 1
        indices = [np.zeros(0, np.int32)]
        for item in self.items:
            key, array = item.value, self._oriented(item, arrays)
            self.offsets[key], size = self.size, array.size
            if not isinstance(array, np.ndarray):
                starts, columns, places = _banded(array, self._unit)
                first, size = sum(map(len, indices)), len(columns)
                self.sparse[key] = Bands(first // 2, first + 2 * len(starts), places)
                indices += [starts.view(np.int32), columns, np.zeros(size % 2, np.int32)]
            elif item.kind is Kind.MATRIX:
                self.panels[key] = panels = _panels(len(array), packing)
                size = panels.number * panels.height * array.shape[1]
            self.size += math.ceil(size / self._unit) * self._unit
        if any(item.op == "part_of_data" for item in program.all_work):
            self.size += self._unit  # a part is read in whole slots, from any place
        self.indices = np.concatenate(indices).view(np.int64)
        """Starts take 64 bits, and columns 32."""

    @staticmethod
    def _oriented(item: Expr, arrays: Arrays) -> Any:
        """A transposed matrix gets a copy of its own, so that every product is alike."""
        name, transposed = item.value if item.kind is Kind.MATRIX else (item.value, False)
        array = arrays[name].T if transposed else arrays[name]
        return array if isinstance(array, np.ndarray) else array.tocsr()

    def values(self, instances: Sequence[Arrays]) -> np.ndarray:
        values = aligned_zeros(len(instances) * self.size)
        for number, arrays in enumerate(instances):
            for item in self.items:
                array = self._oriented(item, arrays)
                place = values[number * self.size + self.offsets[item.value] :]
                if item.value in self.panels:
                    _fill_panels(place, array, self.panels[item.value])
                elif item.value in self.sparse:
                    place[self.sparse[item.value].places] = array.data
                else:
                    place[: array.size] = array.ravel()
        return values


def _fill_panels(place: np.ndarray, matrix: np.ndarray, panels: Panels) -> None:
    (rows, columns), height = matrix.shape, panels.height
    target = place[: panels.number * height * columns].reshape(-1, columns, height)
    whole = rows // height
    source = matrix[: whole * height].reshape(whole, height, columns).swapaxes(1, 2)
    # A transposed one is read a few of its own rows at a time.
    step = columns if matrix.flags.c_contiguous else 32
    for first in range(0, columns, step):
        target[:whole, first : first + step] = source[:, first : first + step]
    target[whole : whole + 1, :, : rows - whole * height] = matrix[whole * height :].T


def aligned_zeros(size: int) -> np.ndarray:
    """A vector that straddles cache lines loads at half speed."""
    padded = np.zeros(size + 8)
    return padded[-padded.ctypes.data % 64 // 8 :][:size]
