"""Write a kernel's source. It holds operation names and numbers only: no text of the user's reaches it.

A pack is as many runs as there are lanes. Its state lives in `work`, which stays in the first-level cache while the
pack makes all the updates of a segment.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count

from fixsweep.engine.compiled.layout import DataLayout
from fixsweep.engine.compiled.schedule import Loop, Schedule
from fixsweep.engine.program import Program, X
from fixsweep.formula.graph import COMPONENT, Expr, walk
from fixsweep.formula.operations import Kind

ARGUMENTS = {
    "work": "float64[::1]",
    "nonzero": "int64[::1]",  # scratch: the components of a vector that some lane needs
    "masks": "int64[::1]",  # for each pack, the lanes that hold a run
    "places": "int64[::1]",  # for each pack, group and lane, an offset into one of the arrays below
    "runs": "float64[::1]",  # (state and fixed values, run)
    "run_count": "int64",
    "data": "float64[::1]",
    "indices": "int64[::1]",
    "tables": "float64[::1]",  # (update, row)
    "table_width": "int64",
    "slots": "int64[::1]",
    "first": "int64",
    "max_iterations": "int64",
    "tolerance": "float64",
    "tested": "int64",  # the lanes that the error may stop
    "iterations": "float64[::1]",
    "final_error": "float64[::1]",
    "trace": "float64[::1]",
    "iterates": "float64[::1]",
}
RUN, TRACE, ITERATES, DATA, SEQUENCES = range(5)
"""The groups of `places`; each sequence has one, from SEQUENCES on."""

_ACCUMULATORS = 48  # float64 values that a matrix product keeps in registers: 12 of AVX2's 16
_FACTORS = {
    "product": "{entry}, v",
    "squared_distances": "sub_({entry}, v), sub_({entry}, v)",
    "pull": "v, sub_({entry}, {point})",
}

Scope = dict[Expr, str]


class KernelSource:
    """With `mixed`, the lanes of a pack may have different instances, at the price of a copy of the data in each."""

    def __init__(self, program: Program, layout: DataLayout, width: int, mixed: bool) -> None:
        self.program, self.layout, self.width, self.mixed = program, layout, width, mixed
        self.lines: list[str] = []
        self.depth = 0
        self.names = (f"v{number}" for number in count())
        self.work_size = 0
        self.memory: dict[Expr, int] = {}
        for item in program.update:
            self.allocate(item)
        self.state_size = self.work_size
        for item in program.fixed:
            self.allocate(item)
        self.run_size = self.work_size
        self.work_size += layout.size * mixed
        self.scalars: Scope = {}
        self.kernel()
        self.text = "\n".join(self.lines) + "\n"

    def length(self, item: Expr) -> int:
        return self.program.sizes[item.axis] if item.axis else 1

    def allocate(self, item: Expr) -> int:
        self.memory[item] = self.work_size
        self.work_size += self.length(item)
        return self.memory[item]

    def write(self, line: str) -> None:
        self.lines.append("    " * self.depth + line)

    def assign(self, code: str) -> str:
        name = next(self.names)
        self.write(f"{name} = {code}")
        return name

    @contextmanager
    def block(self, header: str) -> Iterator[None]:
        self.write(header + ":")
        self.depth += 1
        yield
        self.depth -= 1

    def kernel(self) -> None:
        with self.block(f"def kernel({', '.join(ARGUMENTS)})"), self.block("for pack in range(len(masks))"):
            self.write(f"group = pack * {SEQUENCES + len(self.program.sequences)}")
            self.write("alive = masks[pack]")
            self.write(f"base = places[(group + {DATA}) * {self.width}]")
            with self.block(f"for j in range({self.run_size})"):
                self.write(f"store(work, j, gather(runs, places, group + {RUN}, j * run_count))")
            if self.mixed:
                with self.block(f"for j in range({self.layout.size})"):
                    self.write(f"store(work, {self.run_size} + j, gather(data, places, group + {DATA}, j))")
            with self.block("for step in range(len(slots))"):
                self.update()
            self.save("alive")

    def save(self, mask: str) -> None:
        with self.block(f"for j in range({self.state_size})"):
            self.write(f"scatter(runs, places, group + {RUN}, j * run_count, load(work, j), {mask})")

    def update(self) -> None:
        schedule = Schedule(self.program)
        for step in schedule.steps:
            if isinstance(step, Loop):
                self.loop(step)
            elif step.kind is Kind.MATRIX:
                self.matrix(step)
            elif step.op == "l1_threshold":
                self.l1_threshold(step)
            else:
                self.test(step)
        scalars = {item: self.value(new, self.scalars) for item, new in self.program.update.items() if not item.axis}
        with self.along(schedule.last) as scope:
            vectors = {item: self.value(new, scope) for item, new in self.program.update.items() if item.axis}
            for item, name in vectors.items():
                self.write(f"store(work, {self.memory[item]} + j, {name})")
        for item, name in scalars.items():
            self.write(f"store(work, {self.memory[item]}, {name})")

    def test(self, error: Expr) -> None:
        name, components = self.value(error, self.scalars), self.program.sizes[COMPONENT]
        self.write("slot = slots[step]")
        with self.block("if slot >= 0"):
            self.write(f"scatter(trace, places, group + {TRACE}, slot, {name}, alive)")
            with self.block(f"for j in range({components} if len(iterates) else 0)"):
                x = f"load(work, {self.memory[X]} + j)"
                self.write(f"scatter(iterates, places, group + {ITERATES}, slot * {components} + j, {x}, alive)")
        self.write(f"going = bits(le_(splat(tolerance), {name})) & bits(lt_(abs_({name}), splat(inf)))")
        self.write("stopping = alive if first + step == max_iterations else alive & tested & ~going")
        with self.block("if stopping"):
            self.write(f"scatter(iterations, places, group + {RUN}, 0, splat(first + step), stopping)")
            self.write(f"scatter(final_error, places, group + {RUN}, 0, {name}, stopping)")
            self.save("stopping")
            self.write("alive &= ~stopping")
            with self.block("if not alive"):
                self.write("break")

    def datum(self, index: str) -> str:
        return f"load(work, {self.run_size} + {index})" if self.mixed else f"broadcast(data, base + {index})"

    def known(self, scope: Scope) -> set[Expr]:
        return {*scope, *self.memory, *self.program.sequences}

    def value(self, root: Expr, scope: Scope) -> str:
        """The variable that holds `root` (at index j, for a vector), after writing whatever computes it."""
        for item in walk([root], stop=self.known(scope), lazy=True):
            if item not in scope:
                scope[item] = self.compute(item, scope)
        return scope[root]

    def compute(self, item: Expr, scope: Scope) -> str:
        if item in self.memory:
            return self.assign(f"load(work, {self.memory[item]}{' + j' if item.axis else ''})")
        for number, term in enumerate(self.program.sequences):
            if term is item:
                return self.assign(f"gather(tables, places, group + {SEQUENCES + number}, step * table_width)")
        if item.op == "constant":
            return self.assign(f"splat({'nan' if math.isnan(item.value) else repr(item.value)})")
        if item.op == "data":
            return self.assign(self.datum(f"{self.layout.offsets[item.value]} + j"))
        if item.kind is Kind.MARK:
            return scope[item.args[0]]
        if item.op == "rarely":
            condition, name = scope[item.args[0]], self.assign(scope[item.args[2]])
            with self.block(f"if bits({condition})"):
                self.write(f"{name} = where_({condition}, {self.value(item.args[1], dict(scope))}, {name})")
            return name
        function = "where" if item.op == "choice" else item.op
        return self.assign(f"{function}_({', '.join(scope[arg] for arg in item.args)})")

    @contextmanager
    def along(self, loop: Loop) -> Iterator[Scope]:
        scalars = {item for item in walk(loop.roots) if not item.axis}
        for item in walk(loop.roots, stop=scalars | self.memory.keys()):
            if item in scalars:
                self.value(item, self.scalars)
        with self.block(f"for j in range({self.program.sizes[loop.axis]})"):
            yield dict(self.scalars)

    def loop(self, loop: Loop) -> None:
        if not loop.roots:
            return
        sums = {item: self.assign("splat(-0.0)") for item in loop.reductions}  # adding to -0.0 compiles to nothing
        peaks = {item: self.assign("splat(-inf)") for item in loop.reductions if item.op == "largest"}
        with self.along(loop) as scope:
            for item, name in sums.items():
                term = self.value(item.args[0], scope)
                if item in peaks:
                    self.write(f"{peaks[item]} = larger_({term}, {peaks[item]})")
                    term = f"abs_({term})"  # their sum is NaN only if a term is, and costs less than a test of each
                self.write(f"{name} = add_({name}, {term})")
            for item, name in [(item, self.value(item, scope)) for item in loop.results]:
                self.write(f"store(work, {self.allocate(item)} + j, {name})")
        self.scalars |= sums
        for item, peak in peaks.items():
            self.scalars[item] = self.assign(f"where_(eq_({sums[item]}, {sums[item]}), {peak}, {sums[item]})")

    def matrix(self, item: Expr) -> None:
        if item.value in self.layout.sparse:
            return self.sparse_product(item)
        rows, height = self.length(item), max(_ACCUMULATORS // self.width, 1)
        self.allocate(item)
        vector = item.args[0]
        mostly_zero = item.op != "squared_distances" and vector.op == "rarely"
        if mostly_zero:  # a ball that holds every lane's point adds nothing
            self.write("needed = 0")
            with self.block(f"for j in range({self.length(vector)})"):
                self.write("nonzero[uint64(needed)] = j")
                self.write(f"needed += bits(load(work, {self.memory[vector]} + j)) != 0")
        whole = rows - rows % height
        for start, stop, together in ((0, whole, height), (whole, rows, rows - whole)):
            if start < stop:
                with self.block(f"for i in range({start}, {stop}, {together})"):
                    self.matrix_rows(item, together, mostly_zero)

    def matrix_rows(self, item: Expr, height: int, mostly_zero: bool) -> None:
        """Several rows at once, so that each load of the vector feeds many accumulators."""
        columns, offset = self.length(item.args[0]), self.layout.offsets[item.value]
        sums = [self.assign("splat(0.0)") for _ in range(height)]
        with self.block(f"for k in range({'needed' if mostly_zero else columns})"):
            self.write("j = nonzero[uint64(k)]" if mostly_zero else "j = k")
            self.write(f"v = load(work, {self.memory[item.args[0]]} + j)")
            for row, name in enumerate(sums):
                entry = self.datum(f"{offset + row * columns} + i * {columns} + j")
                point = f"load(work, {self.memory[item.args[-1]] + row} + i)"
                self.write(f"{name} = fma_({_FACTORS[item.op].format(entry=entry, point=point)}, {name})")
        for row, name in enumerate(sums):
            self.write(f"store(work, {self.memory[item] + row} + i, {name})")

    def sparse_product(self, item: Expr) -> None:
        starts, columns = self.layout.sparse[item.value]
        with self.block(f"for i in range({self.length(item)})"):
            name = self.assign("splat(0.0)")
            with self.block(f"for j in range(indices[{starts} + i], indices[{starts + 1} + i])"):
                entry = self.datum(f"{self.layout.offsets[item.value]} + j")
                factor = f"load(work, {self.memory[item.args[0]]} + indices[{columns} + j])"
                self.write(f"{name} = fma_({entry}, {factor}, {name})")
            self.write(f"store(work, {self.allocate(item)} + i, {name})")

    def l1_threshold(self, item: Expr) -> None:
        """Michelot's iteration, until no lane's threshold rises."""
        magnitudes, radius = item.args[0], self.value(item.args[1], self.scalars)
        threshold, rising = self.assign("splat(0.0)"), self.assign("alive")
        with self.block(f"while {rising}"):
            total, number = self.assign("splat(0.0)"), self.assign("splat(0.0)")
            with self.block(f"for j in range({self.length(magnitudes)})"):
                term = self.assign(f"load(work, {self.memory[magnitudes]} + j)")
                above = self.assign(f"lt_({threshold}, {term})")
                self.write(f"{total} = add_({total}, mul_({term}, {above}))")
                self.write(f"{number} = add_({number}, {above})")
            raised = self.assign(f"max_({threshold}, div_(sub_({total}, {radius}), {number}))")
            self.write(f"{rising} = bits(lt_({threshold}, {raised}))")
            self.write(f"{threshold} = {raised}")
        self.scalars[item] = threshold
