"""A pack's memory, and the code that computes elementwise values from it.

A pack is as many runs as there are lanes. Its state lives in `work`, which stays in cache while the
pack makes all the updates of a segment. `work` is counted in slots, each with a number for every
lane.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fixsweep.engine.compiled.assembler import Assembler, Variable, Whole
from fixsweep.engine.compiled.instructions import INSTRUCTIONS
from fixsweep.engine.compiled.memory_layout import DataLayout
from fixsweep.engine.packing import Packing
from fixsweep.engine.program import Program
from fixsweep.language.graphs.graph import OPAQUE, Expr, walk
from fixsweep.language.graphs.operations import LAZY, STANDING_BY, Kind

RUN, TRACE, ITERATES, DATA, SEQUENCES = range(5)
"""The groups of `places`; each sequence has one, from SEQUENCES on."""


def history_slots(memory: int, vector_slots: int) -> int:
    """Anderson's: how many differences count, their inner products, and two vectors for each."""
    return 1 + memory * memory + 2 * memory * vector_slots


@dataclass
class Scope:
    """The values that the code at one place may use, and there the slot of a vector."""

    values: dict[Expr, str]
    index: Whole = 0


class CallSite(NamedTuple):
    """A call of Python, and the slots at which its arguments and its result begin."""

    item: Expr
    arguments: list[int]
    result: int


class Pack:
    """Where each value of a few runs lives, one run in each lane.

    `KernelSource` asks it to load, compute and store them.
    """

    step: Whole
    alive: Variable
    """The lanes whose runs go on, as a mask."""

    def __init__(
        self, code: Assembler, program: Program, layout: DataLayout, packing: Packing
    ) -> None:
        self.code, self.program, self.layout = code, program, layout
        self.mixed, self.runs = packing.mixed, packing.runs
        self.components_in_slot = packing.width // packing.runs
        self.call_sites: list[CallSite] = []
        self.work_size = 0
        self.memory: dict[Expr, int] = {}
        for item in program.update:
            self.allocate(item)
        self.state_size = self.work_size
        for item in program.fixed:
            self.allocate(item)
        self.run_size = self.work_size
        self.work_size += layout.size * self.mixed
        self.scalars = Scope({})

    def begin(self, number: Whole) -> None:
        """Load this pack of the batch."""
        code, self.number = self.code, number
        self.groups = code.times(number, SEQUENCES + len(self.program.sequences))
        self.alive = code.variable(code.load("%masks", number, "i64"), "i64")
        self.base = self.place(DATA, 0)
        self._load()

    def _load(self) -> None:
        code = self.code
        with code.counting(self.run_size) as j:
            self.write(j, self.gather("%runs", RUN, code.times(j, "%run_count")))
        if self.mixed:
            with code.counting(self.layout.size) as j:
                self.write(code.plus(self.run_size, j), self.gather("%data", DATA, j))

    def save(self, mask: Whole) -> None:
        with self.each_lane(mask) as lane, self.code.counting(self.state_size) as j:
            self.put("%runs", RUN, self.code.times(j, "%run_count"), lane, self.read_lane(j, lane))

    def states(self, count: int) -> np.ndarray:
        """The array behind `%runs`."""
        return np.zeros((self.run_size, count))

    def rows(self, states: np.ndarray, item: Expr) -> np.ndarray:
        """The view of it that holds a value, as (component, run)."""
        return states[self.memory[item] :][: item.axis or 1]

    # Memory

    def slots(self, length: int | None) -> int:
        return length or 1

    def reserve(self, slots: int) -> int:
        self.work_size += slots
        return self.work_size - slots

    def allocate(self, item: Expr, spare: int = 0) -> int:
        """`spare` slots after it may be written over."""
        memory = self.program.recurrence.history
        size = (
            history_slots(memory, self.slots(self.program.x.axis))
            if item.axis == OPAQUE
            else self.slots(item.axis)
        )
        self.memory[item] = self.reserve(size + spare)
        return self.memory[item]

    def read(self, at: Whole) -> str:
        return self.code.load("%work", at, self.code.lanes)

    def read_lane(self, at: Whole, lane: Whole) -> str:
        return self.code.load(
            "%work", self.code.plus(self.code.times(at, self.code.width), lane), "double"
        )

    def write(self, at: Whole, value: str) -> None:
        self.code.store("%work", at, self.code.lanes, value)

    def slot(self, item: Expr, index: Whole) -> str:
        return self.read(self.code.plus(self.memory[item], index))

    def offset(self, item: Expr, component: Whole) -> Whole:
        """In `work`, counted in numbers."""
        return self.code.times(self.code.plus(self.memory[item], component), self.code.width)

    def component(self, item: Expr, index: Whole) -> str:
        return self.slot(item, index)

    def set_component(self, item: Expr, index: Whole, value: str) -> None:
        self.write(self.code.plus(self.memory[item], index), value)

    def data_slot(self, offset: Whole, index: Whole) -> str:
        """Of a vector of the instance."""
        return self.datum(offset, index)

    def components(self, index: Whole) -> str:
        """Which ones a slot holds, from 0."""
        return self.code.splat(self.code.value(f"sitofp i64 {index} to double"))

    def inside(self, term: str, otherwise: float, index: Whole, length: int) -> str:
        """For a reduction: the term, in the lanes that hold a component."""
        return term

    def reduced(self, partial: str, combine: Callable[[str, str], str]) -> str:
        """A run's result, from what a loop over the slots left in the lanes."""
        return partial

    def total(self, partial: str) -> str:
        return self.reduced(partial, lambda a, b: self.code.arithmetic("fadd", a, b))

    def datum(self, *offsets: Whole) -> str:
        if self.mixed:
            return self.read(self.code.plus(self.run_size, *offsets))
        return self.code.splat(
            self.code.load("%data", self.code.plus(self.base, *offsets), "double")
        )

    def place(self, group: int, lane: Whole) -> str:
        code = self.code
        return code.load(
            "%places", code.plus(code.times(code.plus(self.groups, group), code.width), lane), "i64"
        )

    def gather(self, array: str, group: int, offset: Whole) -> str:
        places = (
            self.code.plus(self.place(group, lane), offset) for lane in range(self.code.width)
        )
        return self.code.assembled([self.code.load(array, place, "double") for place in places])

    def put(self, array: str, group: int, offset: Whole, lane: Whole, number: str) -> None:
        self.code.store(array, self.code.plus(self.place(group, lane), offset), "double", number)

    def any_alive(self, flags: str) -> str:
        code = self.code
        return code.holds(code.whole("and", code.mask(flags), code.get(self.alive)), "ne", 0)

    def has_lane(self, mask: Whole, lane: Whole) -> str:
        return self.code.holds(
            self.code.whole("and", self.code.whole("lshr", mask, lane), 1), "ne", 0
        )

    @contextmanager
    def each_lane(self, mask: Whole) -> Iterator[str]:
        """For code that seldom runs."""
        with self.code.counting(self.runs) as lane, self.code.when(self.has_lane(mask, lane)):
            yield lane

    # Elementwise values

    def scalar(self, item: Expr) -> str:
        return self.value(item, self.scalars)

    def value(self, root: Expr, scope: Scope) -> str:
        """After writing whatever computes it."""
        if root in scope.values:
            return scope.values[root]
        for item in walk(
            [root], stop={*scope.values, *self.memory, *self.program.sequences}, lazy=LAZY
        ):
            if item not in scope.values:
                scope.values[item] = self._compute(item, scope)
        return scope.values[root]

    def _compute(self, item: Expr, scope: Scope) -> str:
        code = self.code
        if item in self.memory:
            return self.slot(item, scope.index if item.axis else 0)
        for number, term in enumerate(self.program.sequences):
            if term is item:
                return self.gather(
                    "%tables", SEQUENCES + number, code.times(self.step, "%table_width")
                )
        if item.op == "constant":
            return code.constant(item.value)
        if item.op == "data":
            offset = self.layout.offsets[item.value]
            return self.data_slot(offset, scope.index) if item.axis else self.datum(offset)
        if item.op == "index":
            return code.arithmetic("fadd", self.components(scope.index), code.constant(1))
        if item.kind is Kind.MARK:
            return scope.values[item.args[0]]
        if item.op == "rarely":
            wanted = code.nonzero(scope.values[item.args[0]])
            result = code.variable(scope.values[item.args[2]])
            with code.when(code.any(wanted)):
                costly = self.value(item.args[1], Scope(dict(scope.values), scope.index))
                code.set(result, code.select(wanted, costly, code.get(result)))
            return code.get(result)
        return INSTRUCTIONS[item.op](code, *(scope.values[arg] for arg in item.args))

    def compute_scalars(self, roots: Iterable[Expr]) -> None:
        """Those that these nodes need."""
        roots = list(roots)
        scalars = {
            item
            for item in walk(roots, {*self.memory, *self.scalars.values}, STANDING_BY)
            if not item.axis
        }
        for item in walk(roots, scalars | self.memory.keys(), STANDING_BY):
            if item in scalars:
                self.scalar(item)

    @contextmanager
    def aside(self) -> Iterator[None]:
        """For code that may be skipped: what it computes is not at hand afterwards."""
        memory, scalars = dict(self.memory), dict(self.scalars.values)
        yield
        self.memory, self.scalars = memory, Scope(scalars)

    @contextmanager
    def along(self, roots: list[Expr], length: int) -> Iterator[Scope]:
        """A loop over the slots of a vector."""
        self.compute_scalars(roots)
        with self.code.counting(self.slots(length)) as index:
            yield Scope(dict(self.scalars.values), index)
