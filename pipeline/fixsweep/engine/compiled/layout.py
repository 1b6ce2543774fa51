"""Where a kernel finds the problem's arrays: one flat array of values for each instance, and one of indices."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fixsweep.engine.interpreter import Arrays
from fixsweep.engine.program import Program
from fixsweep.formula.graph import Expr
from fixsweep.formula.operations import Kind


class DataLayout:
    def __init__(self, program: Program, arrays: Arrays) -> None:
        self.items = list(
            {item.value: item for item in program.work if item.op == "data" or item.kind is Kind.MATRIX}.values()
        )
        self.offsets: dict[Any, int] = {}
        self.sparse: dict[Any, tuple[int, int]] = {}
        """For a sparse matrix, where its row starts and its column numbers begin in `indices`."""
        self.size = 0
        indices = [np.zeros(0, np.int64)]
        for item in self.items:
            key, array = item.value, self._oriented(item, arrays)
            self.offsets[key] = self.size
            self.size += array.size
            if not isinstance(array, np.ndarray):
                start = sum(map(len, indices))
                self.sparse[key] = start, start + len(array.indptr)
                indices += [array.indptr, array.indices]
        self.indices = np.concatenate(indices, dtype=np.int64)

    @staticmethod
    def _oriented(item: Expr, arrays: Arrays) -> Any:
        """A transposed matrix gets a copy of its own, so that every product reads along rows."""
        name, transposed = (item.value, False) if item.op == "data" else item.value
        array = arrays[name].T if transposed else arrays[name]
        return array if isinstance(array, np.ndarray) else array.tocsr()

    def values(self, instances: Sequence[Arrays]) -> np.ndarray:
        arrays = (self._oriented(item, instance) for instance in instances for item in self.items)
        return np.concatenate(
            [[], *(array.ravel() if isinstance(array, np.ndarray) else array.data for array in arrays)]
        )
