"""The code of the operations that take whole vectors from a pack's memory: one rule
for each kind.
"""

import math
from collections.abc import Callable, Sequence

from fixsweep.engine.compiled import (
    active_set,
    anderson,
    calling,
    changing_matrices,
    faces,
    products,
)
from fixsweep.engine.compiled.assembler import Whole
from fixsweep.engine.compiled.buffers import Buffer
from fixsweep.engine.compiled.lanes import Cell, Lanes
from fixsweep.engine.compiled.pack import Pack
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.graphs.operations import Kind


def _threshold(pack: Pack, item: Expr) -> None:
    """Michelot's iteration, until no lane's threshold rises."""
    code, (values, wanted, *weights) = pack.code, item.args
    length, target = values.axis or 1, Lanes(code, pack.scalar(wanted))
    threshold = Cell(code, 0 if item.op == "l1_threshold" else -math.inf)
    with code.forever() as go_on_if:
        total, mass, current = Cell(code, 0), Cell(code, 0), threshold.value
        with code.counting(pack.slots(length)) as j:
            term = Buffer(pack, values).slot(j, length)
            weight = pack.slot(weights[0], j) if weights else code.constant(1)
            above = term.new(pack.inside(weight, 0, j, length)).unless(current.test("uge", term), 0)
            total.value += term * above
            mass.value += above
        excess, whole_mass = (target.new(pack.total(cell.value.text)) for cell in (total, mass))
        mean = (excess - target) / whole_mass
        rising = current.test("olt", mean)
        threshold.value = current.unless(rising, mean)
        go_on_if(code.any(rising))
    pack.scalars.values[item] = threshold.value.text


def _rearrangement(pack: Pack, item: Expr) -> None:
    """Every place is a constant that was checked when the node was made."""
    if item.op == "element":
        pack.scalars.values[item] = pack.component(item.args[0], item.value)
    elif item.op == "cumsum":
        result, total = Buffer.for_result(pack, item), Cell(pack.code, -0.0)
        with pack.code.counting(item.axis or 1) as j:
            result[j] = total.value = total.value + Buffer(pack, item.args[0])[j]
    elif item.op == "slice":
        first, step = item.value
        _join(pack, item, [(first, step, item.axis or 1)])
    else:
        _join(pack, item, [(0, 1, part.axis or 1) for part in item.args])


def _join(pack: Pack, item: Expr, ranges: Sequence[tuple[int, int, int]]) -> None:
    """Of a range of each argument, by its first place, its step and its length."""
    pack.allocate(item, spare=1)
    place = 0
    for part, (first, step, length) in zip(item.args, ranges, strict=True):
        target = Buffer(pack, item, place)
        if part.axis:
            _copy(target, Buffer(pack, part, first), step, length)
        else:
            target[0] = Lanes(pack.code, pack.scalar(part))
        place += length


def _copy(target: Buffer, source: Buffer, step: int, length: int) -> None:
    """In whole slots, so it may write past the end by less than one."""
    pack, code = target.pack, target.code
    if step == 1:
        return target.assign(pack.slots(length), source.slot)
    together, copied = pack.components_in_slot, 0
    if together > 1:
        copied = length - length % together

        def gathered(slot: str) -> Lanes:
            places = (
                code.plus(code.times(slot, step * together), step * k) for k in range(together)
            )
            return source.gathered(places)

        target.assign(copied // together, gathered)
    with code.counting(length, copied) as j:
        target[j] = source[code.times(j, step)]


def _part(pack: Pack, item: Expr) -> None:
    """The runs of a pack mostly want the same part, and then whole slots are copied."""
    code, length, place = pack.code, item.axis or 1, pack.scalar(item.args[-1])
    target = pack.allocate(item)

    def first_of(lane: Whole) -> Whole:
        return code.times(code.value(f"fptosi double {code.lane(place, lane)} to i64"), length)

    def one_number(component: Whole) -> str:
        if item.op == "part":
            return pack.component(item.args[0], component)
        return pack.datum(pack.layout.offsets[item.value], component)

    def one_slot(first: Whole, index: Whole) -> str:
        if pack.runs > 1 or not item.axis:
            return one_number(code.plus(first, index))
        if item.op == "part":
            start = pack.offset(item.args[0], first)
            return code.load_lanes("%work", code.plus(start, code.times(index, code.width)))
        return pack.data_slot(code.plus(pack.layout.offsets[item.value], first), index)

    first = first_of(0)
    with code.counting(pack.slots(length)) as j:
        pack.write(code.plus(target, j), one_slot(first, j))
    others = code.mask(code.compare(place, "une", code.splat(code.lane(place, 0))))
    with code.when(code.holds(others, "ne", 0)), pack.each_lane(others) as lane:
        first = first_of(lane)
        with code.counting(length) as j:
            number = code.lane(one_number(code.plus(first, j)), lane)
            code.store("%work", code.plus(pack.offset(item, j), lane), "double", number)


LOWERED: dict[str, Callable[[Pack, Expr], None]] = {
    "callback": calling.callback,
    "matrix_product": changing_matrices.matrix_product,
    "eliminated": changing_matrices.eliminated,
    "nearest": active_set.nearest,
    "appended": faces.appended,
    "joined_ranges": lambda pack, item: _join(pack, item, item.value),
}
RULES: dict[Kind, Callable[[Pack, Expr], None]] = {
    Kind.MATRIX: products.matrix,
    Kind.THRESHOLD: _threshold,
    Kind.REARRANGEMENT: _rearrangement,
    Kind.PART: _part,
    Kind.PYTHON: anderson.step,  # the others have become callbacks
    Kind.LOWERED: lambda pack, item: LOWERED[item.op](pack, item),
}
