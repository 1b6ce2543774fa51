"""The nearest point with normals·x ≤ bounds, by Goldfarb and Idnani's dual method.

It adds the most violated inequality, and drops any whose multiplier would turn negative. The
active normals are kept as Q·R. The pack must be one run. Where normals are nearly dependent or of
extreme size, or the set seems empty, the result is NaN.
"""

import math

from fixsweep.engine.compiled.assembler import Whole
from fixsweep.engine.compiled.buffers import Buffer, padded, summed
from fixsweep.engine.compiled.faces import Faces
from fixsweep.engine.compiled.lanes import Cell, Lanes
from fixsweep.engine.compiled.pack import Pack
from fixsweep.language.graphs.graph import Expr

_ROUNDING = 2.0**-49
_SOUND_SQUARES = (1e-200, 1e200)
# The squared sine of the angle between a normal and the span of the active ones.
_IN_SPAN, _NEARLY_IN_SPAN = 1e-26, 1e-8
_NOISE = 1e-9  # in a normal's coefficients along the active ones
_MOST_ENTRIES, _FEWEST_ACTIVE = 4_000_000, 16  # bound the room for Q


def nearest(pack: Pack, item: Expr) -> None:
    assert pack.runs == 1
    _Solver(pack, item).write()


class _Solver:
    """The memory of the method. Its methods write the code of each step."""

    def __init__(self, pack: Pack, item: Expr) -> None:
        self.pack, self.code, self.length = pack, pack.code, item.axis or 1
        point, size, *faces = item.args
        self.point, self.size = Buffer(pack, point), Lanes(self.code, pack.scalar(size))
        self.faces, self.slots = Faces(pack, *faces), pack.slots(self.length)
        self.most = min(self.length, max(_MOST_ENTRIES // self.length, _FEWEST_ACTIVE))
        if isinstance(self.faces.count, int):
            self.most = min(self.most, self.faces.count)
        self.x = Buffer.for_result(pack, item)
        self.stride, self.height = padded(pack, self.length), padded(pack, self.most + 1)
        # One more of each than can be active, for the normal that is to enter.
        self.basis = Buffer.scratch(pack, (self.most + 1) * self.stride)
        self.triangle = Buffer.scratch(pack, (self.most + 1) * self.height)
        self.multipliers, self.rates, self.rest = (
            Buffer.scratch(pack, self.height) for _ in range(3)
        )
        self.active = self.code.variable(0, "i64")
        self.failed = Cell(self.code, 0)

    def write(self) -> None:
        code = self.code
        self.x.assign(self.slots, lambda j: self.point.slot(j, self.length))
        self._measure_normals()
        steps = Cell(code, 0)
        most_steps = (Lanes.of_whole(code, self.faces.count) + self.length) * 10
        with code.forever() as go_on_if:
            face, excess = self._most_violated()
            go_on_if(self._is_sound_and(excess.test("ogt", 0)))
            self.multipliers[code.get(self.active)] = 0
            with code.forever() as repeat_if:
                is_blocked = self._step_toward(face)
                steps.value += 1
                self._fail_if(steps.value.test("ogt", most_steps))
                repeat_if(self._is_sound_and(is_blocked))
        has_failed = self.failed.value.test("one", 0)
        self.x[0] = self.x[0].unless(has_failed, math.nan)

    def _fail_if(self, flags: str) -> None:
        self.failed.value = self.failed.value.unless(flags, 1)

    def _is_sound_and(self, flags: str) -> str:
        return self.code.any(self.code.logic("and", flags, self.failed.value.test("oeq", 0)))

    def _measure_normals(self) -> None:
        code, faces, (least, most) = self.code, self.faces, _SOUND_SQUARES
        with code.counting(faces.count) as i:
            square = summed(self.pack, self.slots, lambda j: (a := faces.normal(i, j)) * a)
            faces.set_scale(i, 1 / square.sqrt())
            is_extreme = code.logic("or", square.test("ult", least), square.test("ogt", most))
            with code.when(code.any(is_extreme)):  # which only a normal of 0 may be
                size = summed(self.pack, self.slots, lambda j: abs(faces.normal(i, j)))
                self._fail_if(size.test("une", 0))
                faces.set_scale(i, size.new(size.of(1)))
            self._fail_if(faces.bound(i).test("ueq", -math.inf))

    def _excess(self, face: Whole) -> Lanes:
        along = summed(self.pack, self.slots, lambda j: self.faces.normal(face, j) * self.x.slot(j))
        return (along - self.faces.bound(face)) * self.faces.scale(face)

    def _most_violated(self) -> tuple[str, Lanes]:
        """And by how much it is, beyond rounding."""
        code = self.code
        worst, place = Cell(code, 0), Cell(code, 0)
        with code.counting(self.faces.count) as i:
            rounding = (abs(self.faces.bound(i)) * self.faces.scale(i) + self.size) * _ROUNDING
            excess = self._excess(i) - rounding
            is_worse = excess.test("ogt", worst.value)
            worst.value = worst.value.unless(is_worse, excess)
            place.value = place.value.unless(is_worse, Lanes.of_whole(code, i))
        return place.value.as_whole(), worst.value

    def _step_toward(self, face: str) -> str:
        """Until it is met and enters, or until another must leave. Gives whether one left."""
        code, active = self.code, self.code.get(self.active)
        across, column = self._orthogonalised(face, active)
        square = summed(self.pack, self.slots, lambda j: across.slot(j) * across.slot(j))
        is_in_span = square.test("olt", _IN_SPAN)
        self._fail_if(square.unless(is_in_span, 1).test("ult", _NEARLY_IN_SPAN))
        allowed, blocking = self._longest_step(
            column, active, square.new(square.of(0)).unless(is_in_span, _NOISE)
        )
        needed = (self._excess(face) / square).unless(is_in_span, math.inf)
        is_blocked = allowed.test("olt", needed)
        step = needed.unless(is_blocked, allowed)
        self._fail_if(step.test("ueq", math.inf))
        self.x.subtract(step.unless(is_in_span, 0), across, self.slots)
        with code.counting(active) as j:
            self.multipliers[j] -= step * self.rates[j]
        self.multipliers[active] += step
        with code.when(self._is_sound_and(is_blocked)):
            self._drop(blocking, active)
        with code.when(self._is_sound_and(allowed.test("oge", needed))):
            column[active] = length = square.sqrt()
            inverse = 1 / length
            across.assign(self.slots, lambda j: across.slot(j) * inverse)
            code.set(self.active, code.plus(active, 1))
            self._fail_if(Lanes.of_whole(code, active).test("oge", self.most))
        return is_blocked

    def _orthogonalised(self, face: str, active: str) -> tuple[Buffer, Buffer]:
        """The part of its unit normal across the active ones, and the rest's coefficients."""
        code, scale = self.code, self.faces.scale(face)
        across, column = self.basis.row(active, self.stride), self.triangle.row(active, self.height)
        across.assign(self.slots, lambda j: self.faces.normal(face, j) * scale)
        with code.counting(active) as i:
            column[i] = 0
        with code.counting(2):  # the second pass removes the rounding of the first
            with code.counting(active) as i:
                own = self.basis.row(i, self.stride)
                self.rest[i] = summed(self.pack, self.slots, lambda j: own.slot(j) * across.slot(j))
            with code.counting(active) as i:
                across.subtract(self.rest[i], self.basis.row(i, self.stride), self.slots)
                column[i] += self.rest[i]
        return across, column

    def _longest_step(self, column: Buffer, active: str, noise: Lanes) -> tuple[Lanes, str]:
        """Before an active multiplier falls to 0, and which one that is."""
        code, width = self.code, self.code.width
        self.rest.assign(self.height // width, column.slot)
        longest, place = Cell(code, math.inf), Cell(code, 0)
        with code.counting(active) as back:
            j = code.whole("sub", code.plus(active, -1), back)
            own = self.triangle.row(j, self.height)
            self.rates[j] = rate = self.rest[j] * (1 / own[j])
            self.rest.subtract(rate, own, code.whole("udiv", code.plus(j, width - 1), width))
            step = self.multipliers[j] / rate
            is_shorter = code.logic("and", rate.test("ogt", noise), step.test("olt", longest.value))
            longest.value = longest.value.unless(is_shorter, step)
            place.value = place.value.unless(is_shorter, Lanes.of_whole(code, j))
        return longest.value, place.value.as_whole()

    def _drop(self, leaving: str, active: str) -> None:
        """The later columns move left, and Givens's rotations make R a triangle again."""
        code = self.code
        remaining = code.plus(active, -1)
        with code.counting(active, leaving) as j:
            following = code.plus(j, 1)
            self.multipliers[j] = self.multipliers[following]
            moved = self.triangle.row(following, self.height)
            self.triangle.row(j, self.height).assign(self.height // code.width, moved.slot)
        with code.counting(remaining, leaving) as i:
            below, own = code.plus(i, 1), self.triangle.row(i, self.height)
            length = (own[i] * own[i] + own[below] * own[below]).sqrt()
            cosine, sine = own[i] / length, own[below] / length

            def rotated(upper: Lanes, lower: Lanes) -> tuple[Lanes, Lanes]:
                return cosine * upper + sine * lower, cosine * lower - sine * upper

            with code.counting(remaining, i) as j:
                column = self.triangle.row(j, self.height)
                column[i], column[below] = rotated(column[i], column[below])
            pair = [self.basis.row(place, self.stride) for place in (i, below)]
            with code.counting(self.slots) as j:
                for row, value in zip(pair, rotated(*(row.slot(j) for row in pair)), strict=True):
                    row.set_slot(j, value)
        code.set(self.active, remaining)
