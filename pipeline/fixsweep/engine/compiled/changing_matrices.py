"""The code of products and systems whose matrices are vectors of entries, row by row."""

from fixsweep.engine.compiled.assembler import Whole
from fixsweep.engine.compiled.buffers import Buffer, padded, summed
from fixsweep.engine.compiled.lanes import Cell, Lanes
from fixsweep.engine.compiled.pack import Pack
from fixsweep.language.graphs.graph import Expr

_MOST_SUMS = 8  # that stay in registers


def matrix_product(pack: Pack, item: Expr) -> None:
    """A row's last slot may pass its end, and the next row then writes over that."""
    code, inner, result = pack.code, item.value, Buffer.for_result(pack, item)
    left, right = (Buffer(pack, arg) for arg in item.args)
    rows, columns = ((arg.axis or 1) // inner for arg in item.args)

    def write_slots(row: str, first: Whole, count: int) -> None:
        sums = {code.plus(first, place): Cell(code, 0) for place in range(count)}
        with code.counting(inner) as k:
            factor, terms = left.row(row, inner)[k], right.row(k, columns)
            for slot, total in sums.items():
                total.value = factor.multiply_add(terms.slot(slot), total.value)
        for slot, total in sums.items():
            result.row(row, columns).set_slot(slot, total.value)

    groups, rest = divmod(pack.slots(columns), _MOST_SUMS)
    with code.counting(rows) as row:
        if groups:
            with code.counting(groups * _MOST_SUMS, 0, _MOST_SUMS) as first:
                write_slots(row, first, _MOST_SUMS)
        if rest:
            write_slots(row, groups * _MOST_SUMS, rest)


def eliminated(pack: Pack, item: Expr) -> None:
    """Gauss's elimination with partial pivoting, for two right-hand sides.

    The second is first multiplied by the sizes of the rows.
    """
    code, length = pack.code, item.args[1].axis or 1
    entries, first_side, second_side = (Buffer(pack, arg) for arg in item.args)
    stride, slots = padded(pack, length + 2), pack.slots(length)
    system, inverses = Buffer.scratch(pack, length * stride), Buffer.scratch(pack, length)
    with code.counting(length) as i:
        row, given = system.row(i, stride), entries.row(i, length)
        row.assign(slots, lambda j: given.slot(j, length))
        size = summed(pack, slots, lambda j: abs(row.slot(j)))
        row[length], row[length + 1] = first_side[i], size * second_side[i]
    with code.counting(length) as k:
        _raise_pivot(system, k, length, stride)
        pivot_row, following = system.row(k, stride), code.plus(k, 1)
        inverses[k] = inverse = 1 / pivot_row[k]
        first_slot = code.whole("udiv", following, pack.components_in_slot)
        with code.counting(length, following) as i:
            row = system.row(i, stride)
            row.subtract(row[k] * inverse, pivot_row, pack.slots(length + 2), first_slot)
    result = Buffer.for_result(pack, item)
    answers = [result.row(side, length) for side in (0, 1)]
    with code.counting(length) as back:
        place = code.whole("sub", length - 1, back)
        row = system.row(place, stride)
        rests = [Cell(code, row[length + side]) for side in (0, 1)]
        with code.counting(back) as earlier:  # the newest answer last, so that nothing waits for it
            j = code.whole("sub", length - 1, earlier)
            for rest, answer in zip(rests, answers, strict=True):
                rest.value -= row[j] * answer[j]
        for rest, answer in zip(rests, answers, strict=True):
            answer[place] = rest.value * inverses[place]


def _raise_pivot(system: Buffer, k: str, length: int, stride: int) -> None:
    """Each run swaps its own rows."""
    pack, code = system.pack, system.code
    largest, place = Cell(code, abs(system.row(k, stride)[k])), Cell(code, 0)
    with code.counting(length, code.plus(k, 1)) as i:
        size = abs(system.row(i, stride)[k])
        is_larger = size.test("ogt", largest.value)
        largest.value = largest.value.unless(is_larger, size)
        place.value = place.value.unless(is_larger, Lanes.of_whole(code, i))
    with pack.each_lane(code.mask(place.value.test("ogt", 0))) as lane:
        other = code.value(f"fptosi double {code.lane(place.value.text, lane)} to i64")
        with code.counting(length + 2, k) as j:
            places = [code.plus(system.row(row, stride).offset(j), lane) for row in (k, other)]
            numbers = [code.load("%work", at, "double") for at in places]
            for at, number in zip(places, reversed(numbers), strict=True):
                code.store("%work", at, "double", number)
