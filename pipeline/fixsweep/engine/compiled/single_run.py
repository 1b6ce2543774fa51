"""A pack of one run, whose lanes are consecutive components. A scalar is the same in every lane.

The lanes past the end of a vector hold anything, and every reduction leaves them out.
"""

import math
from collections.abc import Callable

import numpy as np

from fixsweep.engine.compiled.assembler import Whole
from fixsweep.engine.compiled.memory_layout import aligned_zeros
from fixsweep.engine.compiled.pack import RUN, Pack
from fixsweep.language.graphs.graph import Expr


class SingleRun(Pack):
    def _load(self) -> None:
        code = self.code
        self._saved = code.times(self.place(RUN, 0), self.run_size)
        with code.counting(self.run_size) as j:
            self.write(j, code.load("%runs", code.plus(self._saved, j), code.lanes))

    def save(self, mask: Whole) -> None:
        code = self.code
        with code.when(code.holds(mask, "ne", 0)), code.counting(self.state_size) as j:
            code.store("%runs", code.plus(self._saved, j), code.lanes, self.read(j))

    def states(self, count: int) -> np.ndarray:
        return aligned_zeros(count * self.run_size * self.code.width).reshape(count, -1)

    def rows(self, states: np.ndarray, item: Expr) -> np.ndarray:
        return states.T[self.memory[item] * self.code.width :][: item.axis or self.code.width]

    def slots(self, length: int | None) -> int:
        return math.ceil((length or 1) / self.code.width)

    def offset(self, item: Expr, component: Whole) -> Whole:
        return self.code.plus(self.memory[item] * self.code.width, component)

    def component(self, item: Expr, index: Whole) -> str:
        return self.code.splat(self.code.load("%work", self.offset(item, index), "double"))

    def set_component(self, item: Expr, index: Whole, value: str) -> None:
        self.code.store("%work", self.offset(item, index), "double", self.code.lane(value, 0))

    def data_slot(self, offset: Whole, index: Whole) -> str:
        code = self.code
        return code.load_lanes("%data", code.plus(self.base, offset, code.times(index, code.width)))

    def components(self, index: Whole) -> str:
        first = super().components(self.code.times(index, self.code.width))
        return self.code.arithmetic("fadd", first, self.code.lane_numbers())

    def inside(self, term: str, otherwise: float, index: Whole, length: int) -> str:
        code = self.code
        if length % code.width == 0:
            return term
        return code.select(
            code.compare(self.components(index), "olt", code.constant(length)),
            term,
            code.constant(otherwise),
        )

    def reduced(self, partial: str, combine: Callable[[str, str], str]) -> str:
        return self.code.across(partial, combine)

    def gather(self, array: str, group: int, offset: Whole) -> str:
        return self.code.splat(
            self.code.load(array, self.code.plus(self.place(group, 0), offset), "double")
        )
