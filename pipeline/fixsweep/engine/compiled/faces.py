"""The inequalities normal·x ≤ bound of a projection, in a pack of one run.

Those that a shrinking set has gathered, its cuts, lie outside the pack: each run has an array with
a row for each, which grows between segments. The set's own value is the number of rows.
"""

import numpy as np

from fixsweep.engine.compiled.assembler import Whole
from fixsweep.engine.compiled.buffers import Buffer
from fixsweep.engine.compiled.lanes import Lanes
from fixsweep.engine.compiled.machine import address_of
from fixsweep.engine.compiled.pack import Pack
from fixsweep.engine.program import Program
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.spaces.polyhedra import Inequalities

_BOUND, _SCALE, _AFTER_NORMAL = range(3)  # a row's numbers after its normal, and how many they are


class CutArrays:
    """The cuts of a batch's runs."""

    def __init__(self, program: Program, width: int) -> None:
        self.length, self.in_update, self.width = program.problem.dim, program.cuts, width
        self._rows: dict[int, np.ndarray] = {}

    def addresses(self, runs: np.ndarray, updates: int) -> np.ndarray:
        """After making room for so many updates in all."""
        if not self.in_update:
            return np.zeros(0, np.int64)
        needed = updates * self.in_update + self.width  # a slot may reach past the last row
        return np.array([address_of(self._with_room(run, needed)) for run in runs.tolist()])

    def _with_room(self, run: int, needed: int) -> np.ndarray:
        old = self._rows.get(run, np.zeros((0, self.length + _AFTER_NORMAL)))
        if len(old) < needed:
            self._rows[run] = np.zeros((max(needed, 2 * len(old)), old.shape[1]))
            self._rows[run][: len(old)] = old
        return self._rows[run]

    def first(self, run: int, count: int) -> Inequalities:
        rows = self._rows[run][:count]
        return Inequalities(rows[:, : self.length], rows[:, self.length + _BOUND])


def _cut(pack: Pack, number: Whole, length: int, column: int = 0) -> str:
    """The address of a number in its row."""
    code = pack.code
    place = code.plus(code.times(number, length + _AFTER_NORMAL), column)
    return code.address(code.load("%cuts", pack.number, "ptr"), place, "double")


def appended(pack: Pack, item: Expr) -> None:
    """The new rows follow those that this update reads, so it may come before a projection."""
    code, (count, normals, bounds) = pack.code, item.args
    length, earlier = normals.axis // item.value, Lanes(code, pack.scalar(count))
    with code.counting(item.value) as i:
        row = _cut(pack, code.plus(earlier.as_whole(), i), length)
        normal = Buffer(pack, normals).row(i, length)
        with code.counting(pack.slots(length)) as j:
            code.store_lanes(row, code.times(j, code.width), normal.slot(j).text)
        code.store(row, length + _BOUND, "double", code.lane(Buffer(pack, bounds)[i].text, 0))
    pack.scalars.values[item] = (earlier + item.value).text


class Faces:
    """A projection's own, and then the cuts. Each has room for a scale."""

    def __init__(self, pack: Pack, normals: Expr, bounds: Expr, cuts: Expr | None = None) -> None:
        self.pack, self.code, self._has_cuts = pack, pack.code, cuts is not None
        self._own = bounds.axis or 1
        self._length = (normals.axis or 1) // self._own
        self._normals, self._bounds = Buffer(pack, normals), Buffer(pack, bounds)
        self._scales = Buffer.scratch(pack, self._own)
        gathered = 0 if cuts is None else Lanes(self.code, pack.scalar(cuts)).as_whole()
        self.count = self.code.plus(self._own, gathered)

    def _address(self, face: Whole, own: Buffer, column: int) -> str:
        code = self.code
        in_pack = code.address("%work", own.offset(0), "double")
        if not self._has_cuts:
            return in_pack
        cut = _cut(self.pack, code.plus(face, -self._own), self._length, column)
        is_own = code.holds(face, "slt", self._own)
        return code.value(f"select i1 {is_own}, ptr {in_pack}, ptr {cut}")

    def _number(self, address: str) -> Lanes:
        return Lanes(self.code, self.code.splat(self.code.load(address, 0, "double")))

    def _place_of_scale(self, face: Whole) -> str:
        return self._address(face, self._scales.row(face, 1), self._length + _SCALE)

    def normal(self, face: Whole, slot: Whole) -> Lanes:
        code, row = self.code, self._address(face, self._normals.row(face, self._length), 0)
        value = code.load_lanes(row, code.times(slot, code.width))
        return Lanes(code, self.pack.inside(value, 0, slot, self._length))

    def bound(self, face: Whole) -> Lanes:
        return self._number(self._address(face, self._bounds.row(face, 1), self._length + _BOUND))

    def scale(self, face: Whole) -> Lanes:
        return self._number(self._place_of_scale(face))

    def set_scale(self, face: Whole, scale: Lanes) -> None:
        self.code.store(self._place_of_scale(face), 0, "double", self.code.lane(scale.text, 0))
