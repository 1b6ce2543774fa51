"""How a kernel uses its lanes.

It follows from the sweep alone, and so do the bits of every result.
"""

from collections import Counter
from typing import NamedTuple

from fixsweep.engine.program import Program

LARGE_MATRIX = 1 << 16  # entries that no longer stay in the second-level cache
HUGE_MATRIX = 1 << 21  # nor in the third
# components: enough to fill the lanes; too many for a pack of runs to stay in cache
_LONG, _VERY_LONG = 256, 2048
_LONGEST_IN_LANES = 200_000
_SHORT = 64  # components, up to which a pass mostly waits for its own results
_MANY_RUNS = 64
_MUCH_TO_MULTIPLY = 2048  # entries in an update, from which fetching them is most of its time


class Packing(NamedTuple):
    width: int = 8
    """Lanes.

    Eight are two AVX2 registers, which hides latency and leaves enough for a matrix product.
    """
    single: bool = False
    """A pack is one run, and the lanes are its components. Sums are then added in another order."""
    mixed: bool = False
    """Lanes may have different instances, at the price of a copy of the data in each."""
    may_widen: bool = False
    """Twice the lanes are quicker where there are registers for them. They change no bit."""

    @property
    def runs(self) -> int:
        return 1 if self.single else self.width


def packing_of(program: Program, entries: int, sharing: int, has_instances: bool) -> Packing:
    """`sharing` is how many of the sweep's runs have the same program and the same arrays."""
    single, wide = Packing(single=True), Packing(8 if sharing <= 8 else 16 if sharing <= 16 else 32)
    operations = Counter(item.op for item in program.all_work)
    if operations["nearest"] or program.cuts:  # each run goes its own way
        return single
    if entries >= LARGE_MATRIX and program.widest <= _LONGEST_IN_LANES:
        # A pack reads the matrix once, so the more runs it holds, the less each waits for memory.
        return single if sharing <= (1 if entries >= HUGE_MATRIX else 3) else wide
    if program.callbacks:
        # A call costs far more than the lanes save, unless it serves all of them.
        serves_all = sharing > 1 and all(call.is_batched for call in program.callbacks)
        most = max(_VERY_LONG, min(program.problem.dim, _LONGEST_IN_LANES))
        return wide if serves_all and program.widest <= most else single
    is_few = sharing <= 3 and not has_instances
    if (
        program.widest >= _VERY_LONG
        or (sharing <= 3 and program.widest >= _LONG)
        or (is_few and entries >= 1024)
    ):
        return single
    if sharing > 8 and entries * operations["product"] >= _MUCH_TO_MULTIPLY:
        return wide if program.widest <= 2 * _LONG else Packing(16)
    if sharing > 8 and operations["part_of_data"]:  # a row serves twice the runs
        return Packing(16)
    if sharing >= _MANY_RUNS and program.widest <= _SHORT and not program.repeats:
        return Packing(may_widen=True)
    return Packing(mixed=has_instances and sharing < 3)
