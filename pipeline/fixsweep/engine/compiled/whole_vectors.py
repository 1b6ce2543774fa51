"""The code of the operations that take whole vectors from a pack's memory: one rule for each kind."""

import math
from collections.abc import Callable

from fixsweep.engine.compiled.assembler import Whole
from fixsweep.engine.compiled.pack import Pack
from fixsweep.formula.graph import Expr
from fixsweep.formula.operations import Kind

_ACCUMULATORS = 48  # float64 values that a matrix product keeps in registers: 12 of AVX2's 16


def _matrix(pack: Pack, item: Expr) -> None:
    pack.allocate(item)
    if item.value in pack.layout.sparse:
        return _sparse_product(pack, item)
    code, vector = pack.code, item.args[0]
    rows, height = pack.length(item), max(_ACCUMULATORS // code.width, 1)
    # A ball that holds every lane's point adds nothing.
    needed = _list_nonzero(pack, vector) if item.op != "squared_distances" and vector.op == "rarely" else None
    whole = rows - rows % height
    for start, stop, together in ((0, whole, height), (whole, rows, rows - whole)):
        if start < stop:
            with code.counting(stop, start, together) as row:
                _matrix_rows(pack, item, [code.plus(row, offset) for offset in range(together)], needed)


def _list_nonzero(pack: Pack, vector: Expr) -> str:
    """Put in `nonzero` the components that some lane needs, and give their number."""
    code = pack.code
    count = code.variable(0, "i64")
    with code.counting(pack.length(vector)) as j:
        code.store("%nonzero", code.get(count), "i64", j)
        needed = code.holds(code.mask(code.nonzero(pack.component(vector, j))), "ne", 0)
        code.set(count, code.plus(code.get(count), code.value(f"zext i1 {needed} to i64")))
    return code.get(count)


def _matrix_rows(pack: Pack, item: Expr, rows: list[Whole], needed: str | None) -> None:
    """Several rows at once, so that each load of the vector feeds many accumulators."""
    code, columns, offset = pack.code, pack.length(item.args[0]), pack.layout.offsets[item.value]
    sums = [code.variable(code.constant(0)) for _ in rows]
    with code.counting(needed or columns) as k:
        j = code.load("%nonzero", k, "i64") if needed else k
        v = pack.component(item.args[0], j)
        for row, total in zip(rows, sums, strict=True):
            a, b = pack.datum(offset, code.times(row, columns), j), v
            if item.op == "squared_distances":
                a = b = code.arithmetic("fsub", a, v)
            elif item.op == "pull":
                a = code.arithmetic("fsub", a, pack.component(item.args[1], row))
            code.set(total, code.intrinsic("fmuladd", a, b, code.get(total)))
    for row, total in zip(rows, sums, strict=True):
        pack.write(code.plus(pack.memory[item], row), code.get(total))


def _sparse_product(pack: Pack, item: Expr) -> None:
    code, (starts, columns) = pack.code, pack.layout.sparse[item.value]
    with code.counting(pack.length(item)) as row:
        total = code.variable(code.constant(0))
        first, last = (code.load("%indices", code.plus(at, row), "i64") for at in (starts, starts + 1))
        with code.counting(last, first) as k:
            entry = pack.datum(pack.layout.offsets[item.value], k)
            factor = pack.component(item.args[0], code.load("%indices", code.plus(columns, k), "i64"))
            code.set(total, code.intrinsic("fmuladd", entry, factor, code.get(total)))
        pack.write(code.plus(pack.memory[item], row), code.get(total))


def _threshold(pack: Pack, item: Expr) -> None:
    """Michelot's iteration, until no lane's threshold rises."""
    code, (values, wanted, *weights) = pack.code, item.args
    zero, target = code.constant(0), pack.scalar(wanted)
    threshold = code.variable(zero if item.op == "l1_threshold" else code.constant(-math.inf))
    with code.forever() as go_on_if:
        total, mass, current = code.variable(zero), code.variable(zero), code.get(threshold)
        with code.counting(pack.length(values)) as j:
            term, weight = pack.component(values, j), pack.component(weights[0], j) if weights else code.constant(1)
            above = code.select(code.compare(current, "olt", term), weight, zero)
            code.set(total, code.arithmetic("fadd", code.get(total), code.arithmetic("fmul", term, above)))
            code.set(mass, code.arithmetic("fadd", code.get(mass), above))
        mean = code.arithmetic("fdiv", code.arithmetic("fsub", code.get(total), target), code.get(mass))
        rising = code.compare(current, "olt", mean)
        code.set(threshold, code.select(rising, mean, current))
        go_on_if(code.holds(code.mask(rising), "ne", 0))
    pack.scalars.values[item] = code.get(threshold)


def _rearrangement(pack: Pack, item: Expr) -> None:
    """Every place is a constant that was checked when the node was made."""
    code, vector = pack.code, item.args[0]
    if item.op == "element":
        pack.scalars.values[item] = pack.component(vector, item.value)
        return
    place = pack.allocate(item)
    if item.op == "slice":
        first, step = item.value
        with code.counting(pack.length(item)) as j:
            pack.write(code.plus(place, j), pack.component(vector, code.plus(first, code.times(j, step))))
    elif item.op == "cumsum":
        total = code.variable(code.constant(-0.0))
        with code.counting(pack.length(item)) as j:
            code.set(total, code.arithmetic("fadd", code.get(total), pack.component(vector, j)))
            pack.write(code.plus(place, j), code.get(total))
    else:
        _join(pack, item.args, place)


def _join(pack: Pack, parts: tuple[Expr, ...], place: int) -> None:
    for part in parts:
        if part.axis:
            with pack.code.counting(part.axis) as j:
                pack.write(pack.code.plus(place, j), pack.component(part, j))
        else:
            pack.write(place, pack.scalar(part))
        place += pack.length(part)


RULES: dict[Kind, Callable[[Pack, Expr], None]] = {
    Kind.MATRIX: _matrix,
    Kind.THRESHOLD: _threshold,
    Kind.REARRANGEMENT: _rearrangement,
}
