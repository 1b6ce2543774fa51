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
        self.sparse: dict[Any, tuple[int, int]] = {}
        """For a sparse matrix, where its row starts and its column numbers begin in `indices`."""
        self.size, self._unit = 0, packing.width if packing.single else 1
        indices = [np.zeros(0, np.int64)]
        for item in self.items:
            key, array = item.value, self._oriented(item, arrays)
            self.offsets[key], size = self.size, array.size
            if not isinstance(array, np.ndarray):
                start = sum(map(len, indices))
                self.sparse[key] = start, start + len(array.indptr)
                indices += [array.indptr, array.indices]
            elif item.kind is Kind.MATRIX:
                self.panels[key] = panels = _panels(len(array), packing)
                size = panels.number * panels.height * array.shape[1]
            self.size += math.ceil(size / self._unit) * self._unit
        if any(item.op == "part_of_data" for item in program.all_work):
            self.size += self._unit  # a part is read in whole slots, from any place
        self.indices = np.concatenate(indices, dtype=np.int64)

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
                array, place = (
                    self._oriented(item, arrays),
                    values[number * self.size + self.offsets[item.value] :],
                )
                if item.value in self.panels:
                    _fill_panels(place, array, self.panels[item.value])
                else:
                    place[: array.size] = (
                        array.ravel() if isinstance(array, np.ndarray) else array.data
                    )
        return values


def _fill_panels(place: np.ndarray, matrix: np.ndarray, panels: Panels) -> None:
    (rows, columns), height = matrix.shape, panels.height
    target, whole = (
        place[: panels.number * height * columns].reshape(-1, columns, height),
        rows // height,
    )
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
