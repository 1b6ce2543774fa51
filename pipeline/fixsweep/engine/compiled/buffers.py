"""Vectors and numbers that a loop of a kernel reads and writes at places of its own choosing."""

from collections.abc import Callable, Iterable

from fixsweep.engine.compiled.assembler import Whole
from fixsweep.engine.compiled.lanes import Cell, Lanes, Operand
from fixsweep.engine.compiled.pack import Pack
from fixsweep.language.graphs.graph import Expr, symbol


class Buffer:
    """A vector in a pack's memory, from some component on. Indexing gives one component."""

    def __init__(self, pack: Pack, item: Expr, first: Whole = 0) -> None:
        self.pack, self.code, self.item, self.first = pack, pack.code, item, first

    @classmethod
    def for_result(cls, pack: Pack, item: Expr) -> "Buffer":
        pack.allocate(item, spare=1)
        return cls(pack, item)

    @classmethod
    def scratch(cls, pack: Pack, length: int) -> "Buffer":
        return cls.for_result(pack, symbol(f"@scratch{pack.work_size}", length))

    def row(self, number: Whole, stride: int) -> "Buffer":
        return Buffer(
            self.pack, self.item, self.code.plus(self.first, self.code.times(number, stride))
        )

    def offset(self, component: Whole) -> Whole:
        return self.pack.offset(self.item, self.code.plus(self.first, component))

    def __getitem__(self, component: Whole) -> Lanes:
        return Lanes(
            self.code, self.pack.component(self.item, self.code.plus(self.first, component))
        )

    def __setitem__(self, component: Whole, value: Operand) -> None:
        text = value.text if isinstance(value, Lanes) else self.code.constant(value)
        self.pack.set_component(self.item, self.code.plus(self.first, component), text)

    def _start_of_slot(self, index: Whole) -> Whole:
        return self.code.plus(self.offset(0), self.code.times(index, self.code.width))

    def slot(self, index: Whole, length: int | None = None) -> Lanes:
        """With a length, whatever lies past it is 0."""
        value = self.code.load_lanes("%work", self._start_of_slot(index))
        return Lanes(self.code, self.pack.inside(value, 0, index, length) if length else value)

    def gathered(self, components: Iterable[Whole]) -> Lanes:
        """In a pack of one run: a slot of these."""
        numbers = [self.code.load("%work", self.offset(place), "double") for place in components]
        return Lanes(self.code, self.code.assembled(numbers))

    def set_slot(self, index: Whole, value: Lanes) -> None:
        self.code.store_lanes("%work", self._start_of_slot(index), value.text)

    def assign(self, slots: Whole, value_at: Callable[[str], Lanes], start: Whole = 0) -> None:
        with self.code.counting(slots, start) as j:
            self.set_slot(j, value_at(j))

    def subtract(self, factor: Lanes, other: "Buffer", slots: Whole, start: Whole = 0) -> None:
        """That multiple of another vector."""
        negated = -factor
        self.assign(slots, lambda j: negated.multiply_add(other.slot(j), self.slot(j)), start)


def padded(pack: Pack, length: int) -> int:
    """To whole slots."""
    return pack.slots(length) * pack.components_in_slot


def summed(pack: Pack, slots: Whole, term_at: Callable[[str], Lanes]) -> Lanes:
    total = Cell(pack.code, 0)
    with pack.code.counting(slots) as j:
        total.value += term_at(j)
    return total.value.new(pack.total(total.value.text))
