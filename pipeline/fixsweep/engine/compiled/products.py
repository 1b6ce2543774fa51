"""The code of products with a matrix.

Each row's terms are added in order, however the work is cut up.
"""

from collections.abc import Callable

from fixsweep.engine.compiled.assembler import Assembler, Whole
from fixsweep.engine.compiled.buffers import Buffer
from fixsweep.engine.compiled.lanes import Cell, Lanes
from fixsweep.engine.compiled.pack import Pack
from fixsweep.engine.packing import LARGE_MATRIX
from fixsweep.language.graphs.graph import Expr

_BLOCK_VALUES = 1 << 14  # of the vector, which every panel reads again


def matrix(pack: Pack, item: Expr) -> None:
    if item.value in pack.layout.sparse:
        return _sparse_product(pack, item)
    code, vector, panels = pack.code, item.args[0], pack.layout.panels[item.value]
    pack.allocate(item, spare=pack.slots(panels.number * panels.height) - pack.slots(item.axis))
    columns, block = vector.axis or 1, _BLOCK_VALUES // pack.runs
    # A ball that holds every lane's point adds nothing.
    if item.op != "squared_distances" and vector.op == "rarely":
        _columns(
            pack, item, 0, _list_nonzero(pack, vector), lambda k: code.load("%nonzero", k, "i64")
        )
    else:
        _columns(pack, item, 0, min(block, columns))
        if columns > block:
            with code.counting(columns, block, block) as first:
                _columns(pack, item, first, code.least(code.plus(first, block), columns))


def _list_nonzero(pack: Pack, vector: Expr) -> str:
    """Put in `nonzero` the components that some lane needs, and give their number."""
    code = pack.code
    count = code.variable(0, "i64")
    with code.counting(vector.axis or 1) as j:
        code.store("%nonzero", code.get(count), "i64", j)
        needed = code.any(code.nonzero(pack.component(vector, j)))
        code.set(count, code.plus(code.get(count), code.value(f"zext i1 {needed} to i64")))
    return code.get(count)


def _columns(
    pack: Pack, item: Expr, first: Whole, last: Whole, column: Callable[[str], str] = str
) -> None:
    """Add the terms of these columns.

    A panel's sums stay in registers, so each load of the vector feeds many.
    """
    panels, vector = pack.layout.panels[item.value], item.args[0]
    code, width = pack.code.narrowed(panels.lanes), pack.code.width
    panel_size, together = panels.height * (vector.axis or 1), pack.slots(panels.height)
    with code.counting(panels.number) as panel, code.counting(width, 0, panels.lanes) as lane:
        start = code.plus(pack.layout.offsets[item.value], code.times(panel, panel_size))
        slots = [code.plus(code.times(panel, together), row) for row in range(together)]

        def place(of: Expr, slot: Whole) -> Whole:
            return code.plus(code.times(code.plus(pack.memory[of], slot), width), lane)

        earlier = (
            code.constant(0) if first == 0 else code.load_lanes("%work", place(item, slot))
            for slot in slots
        )
        sums = [code.variable(value) for value in earlier]
        with code.counting(last, first) as k:
            j = column(k)
            entries = code.plus(start, code.times(j, panels.height))
            v = (
                pack.component(vector, j)
                if pack.runs == 1
                else code.load_lanes("%work", place(vector, j))
            )
            if panel_size * panels.number >= LARGE_MATRIX and pack.runs > 8:
                code.prefetch("%data", code.plus(pack.base, entries, panel_size))
            for row, (slot, total) in enumerate(zip(slots, sums, strict=True)):
                a, b = _entry(pack, code, entries, row), v
                if item.op == "squared_distances":
                    a = b = code.arithmetic("fsub", a, v)
                # A row that only fills the panel takes the last one's point.
                elif item.op == "pull":
                    own = code.least(slot, pack.slots(item.axis) - 1)
                    a = code.arithmetic(
                        "fsub", a, code.load_lanes("%work", place(item.args[1], own))
                    )
                code.set(total, code.intrinsic("fmuladd", a, b, code.get(total)))
        for slot, total in zip(slots, sums, strict=True):
            code.store_lanes("%work", place(item, slot), code.get(total))


def _entry(pack: Pack, code: Assembler, entries: Whole, row: int) -> str:
    if code.width == pack.code.width:
        return pack.data_slot(entries, row)
    return code.splat(code.load("%data", code.plus(pack.base, entries, row), "double"))


def _sparse_product(pack: Pack, item: Expr) -> None:
    code, bands, height = pack.code, pack.layout.sparse[item.value], pack.components_in_slot
    result, vector = Buffer.for_result(pack, item), Buffer(pack, item.args[0])

    def column(entry: Whole) -> str:
        narrow = code.load("%indices", code.plus(bands.columns, entry), "i32")
        return code.value(f"zext i32 {narrow} to i64")

    with code.counting(pack.slots(item.axis)) as band:
        total = Cell(code, 0)
        first, last = (
            code.load("%indices", code.plus(bands.starts + at, band), "i64") for at in (0, 1)
        )
        with code.counting(last, first, height) as k:
            entry = Lanes(code, pack.data_slot(code.plus(pack.layout.offsets[item.value], k), 0))
            if height == 1:
                factor = vector[column(k)]
            else:
                factor = vector.gathered(column(code.plus(k, row)) for row in range(height))
                factor = factor.unless(entry.test("oeq", 0), 0)  # or filling would spread a NaN
            total.value = entry.multiply_add(factor, total.value)
        result.set_slot(band, total.value)
