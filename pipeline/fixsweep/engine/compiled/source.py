"""Write a kernel's LLVM IR.

It holds operations and numbers only: no text of the user's reaches it.
"""

import math
from collections.abc import Callable
from functools import partial

from fixsweep.engine.compiled.assembler import Assembler, Whole
from fixsweep.engine.compiled.branches import sides_of
from fixsweep.engine.compiled.lanes import Lanes
from fixsweep.engine.compiled.memory_layout import DataLayout
from fixsweep.engine.compiled.pack import ITERATES, RUN, TRACE, Pack, Scope
from fixsweep.engine.compiled.schedule import (
    Commit,
    Opening,
    Pass,
    Passes,
    Rescue,
    Step,
    Test,
    schedule,
    schedule_of_body,
)
from fixsweep.engine.compiled.single_run import SingleRun
from fixsweep.engine.compiled.whole_vectors import RULES
from fixsweep.engine.packing import Packing
from fixsweep.engine.program import Program
from fixsweep.language.graphs.graph import OPAQUE, Expr, symbol, walk
from fixsweep.language.graphs.interpreter import Arrays
from fixsweep.language.graphs.operations import Kind

NAME = "kernel"
ARGUMENTS = {
    "work": "ptr",
    "nonzero": "ptr",  # scratch: the components of a vector that some lane needs
    "packs": "i64",
    "masks": "ptr",  # for each pack, the lanes that hold a run
    "places": "ptr",  # for each pack, group and lane, an offset into one of the arrays below
    "runs": "ptr",  # (state and fixed values, run)
    "run_count": "i64",
    "data": "ptr",
    "indices": "ptr",
    "tables": "ptr",  # (update, row)
    "table_width": "i64",
    "updates": "i64",
    "slots": "ptr",
    "first": "i64",
    "max_iterations": "i64",
    "tolerance": "double",
    "tested": "i64",  # the lanes that the error may stop
    "iterations": "ptr",
    "finals": "ptr",  # the address of an array for each measure
    "traces": "ptr",  # the same
    "iterates": "ptr",
    "kept_components": "i64",  # 0 unless iterates are recorded
    "python": "i64",  # the address of the function that makes the calls
    "exchange": "ptr",
    "cuts": "ptr",  # for each pack, the address of what its shrinking set has gathered
}


class KernelSource:
    """The text of one program's kernel, and the layout of the data that it expects.

    `launch.py` compiles and calls it.
    """

    _go_on_if: Callable[[str], None]

    def __init__(self, program: Program, arrays: Arrays, packing: Packing) -> None:
        self.program, self.code = program, Assembler(packing.width)
        kind = SingleRun if packing.single else Pack
        self.pack = pack = kind(self.code, program, DataLayout(program, arrays, packing), packing)
        self._sides = sides_of(program.roots)
        with self.code.counting("%packs") as number:
            pack.begin(number)
            self._updates()
            pack.save(self.code.get(pack.alive))
        self.text = self.code.function(NAME, ARGUMENTS)

    def _updates(self) -> None:
        code, pack = self.code, self.pack
        made = code.variable(0, "i64")
        with code.forever() as self._go_on_if:
            pack.step = code.get(made)
            self._go_on_if(code.holds(pack.step, "slt", "%updates"))
            self._write(schedule(self.program))
            code.set(made, code.plus(pack.step, 1))

    def _write(self, steps: list[Step]) -> None:
        for step in steps:
            if isinstance(step, Pass):
                self._pass(step)
            elif isinstance(step, Test):
                self._test()
            elif isinstance(step, Commit):
                self._commit(step)
            elif isinstance(step, Passes):
                self._passes(step)
            elif isinstance(step, Rescue):
                self._rescue(step)
            elif isinstance(step, Opening):
                is_first = self.code.holds(self.code.plus("%first", self.pack.step), "eq", 0)
                with self.code.when(is_first), self.pack.aside():
                    self._write(step.steps)
            elif step.op == "binder":
                self._binder(step)
            elif step.kind is Kind.MATRIX and (is_needed := self._is_needed(step)):
                with self.code.when(is_needed):
                    RULES[step.kind](self.pack, step)
            else:
                RULES[step.kind](self.pack, step)

    def _is_needed(self, item: Expr) -> str | None:
        """By some run, if only one side of a choice needs it and the condition is at hand."""
        pack, side = self.pack, self._sides.get(item)
        if not side:
            return None
        known = {*pack.scalars.values, *pack.memory, *self.program.sequences}
        missing = (part for part in walk([side.condition], stop=known) if part not in known)
        if not all(part.op == "constant" or part.kind is Kind.ELEMENTWISE for part in missing):
            return None
        condition = Lanes(self.code, pack.scalar(side.condition))
        return self.code.any(condition.test("une" if side.is_taken else "oeq", 0))

    def _binder(self, item: Expr) -> None:
        """Its body sees only its arguments, under the names of its parameters."""
        pack, target = self.pack, symbol("@result", item.axis)
        given = dict(zip(item.value.parameters, item.args, strict=True))
        scalars = {name: pack.scalar(arg) for name, arg in given.items() if not arg.axis}
        memory = {name: pack.memory[arg] for name, arg in given.items() if arg.axis}
        memory[target] = pack.allocate(item)
        with pack.aside():
            pack.memory, pack.scalars = memory, Scope(scalars)
            self._write(schedule_of_body(item.value, target))

    def _passes(self, step: Passes) -> None:
        """A lane that has left the loop keeps its variables, so later passes give it the same
        values again.
        """
        code, pack = self.code, self.pack
        for variable in step.loop.start:
            pack.allocate(variable)
        pack.compute_scalars(step.loop.inputs)
        self._write(step.start)
        with code.forever() as go_on_if:
            self._write(step.test)
            go_on_if(pack.any_alive(code.nonzero(pack.scalar(step.loop.going))))
            with pack.aside():
                self._write(step.update)

    def _rescue(self, step: Rescue) -> None:
        code, pack = self.code, self.pack
        needed = code.nonzero(pack.scalar(step.needed))
        results = {item: code.variable(pack.scalar(item.args[0])) for item in step.numbers}
        with code.when(pack.any_alive(needed)), pack.aside():
            self._write(step.steps)
            for item, result in results.items():
                code.set(result, code.select(needed, pack.scalar(item.args[1]), code.get(result)))
        pack.scalars.values |= {item: code.get(result) for item, result in results.items()}

    def _pass(self, step: Pass) -> None:
        if not step.roots:
            return
        code, pack = self.code, self.pack
        multiplied = partial(code.arithmetic, "fmul")
        products = {
            item: code.variable(code.constant(1)) for item in step.reductions if item.op == "prod"
        }
        # Adding to -0.0 costs nothing.
        sums = {
            item: code.variable(code.constant(-0.0))
            for item in step.reductions
            if item not in products
        }
        peaks = {
            item: code.variable(code.constant(-math.inf))
            for item in step.reductions
            if item.op == "largest"
        }
        with pack.along(step.roots, step.axis) as scope:
            for item, total in sums.items():
                term = pack.value(item.args[0], scope)
                if item in peaks:
                    candidate = pack.inside(term, -math.inf, scope.index, step.axis)
                    code.set(peaks[item], self._larger(candidate, code.get(peaks[item])))
                    # Their sum is NaN only if a term is, and costs less than a test of each.
                    term = code.intrinsic("fabs", term)
                code.set(
                    total,
                    code.arithmetic(
                        "fadd", code.get(total), pack.inside(term, -0.0, scope.index, step.axis)
                    ),
                )
            for item, product in products.items():
                factor = pack.inside(pack.value(item.args[0], scope), 1, scope.index, step.axis)
                code.set(product, multiplied(code.get(product), factor))
            for item, value in [(item, pack.value(item, scope)) for item in step.results]:
                pack.write(code.plus(pack.allocate(item), scope.index), value)
        for item, product in products.items():
            pack.scalars.values[item] = pack.reduced(code.get(product), multiplied)
        for item, total in sums.items():
            value = pack.total(code.get(total))
            if item in peaks:
                peak = pack.reduced(code.get(peaks[item]), self._larger)
                value = code.select(code.compare(value, "ord", value), peak, value)
            pack.scalars.values[item] = value

    def _larger(self, a: str, b: str) -> str:
        return self.code.select(self.code.compare(a, "ogt", b), a, b)

    def _commit(self, step: Commit) -> None:
        """Every scalar is read before anything is written, and a pass reads only vectors of its own
        length.
        """
        code, pack = self.code, self.pack
        pack.compute_scalars(step.values.values())
        for axis in dict.fromkeys(
            item.axis for item in step.values if item.axis and item.axis != OPAQUE
        ):
            values = {item: new for item, new in step.values.items() if item.axis == axis}
            with pack.along(list(values.values()), axis) as scope:
                for item, value in [(item, pack.value(new, scope)) for item, new in values.items()]:
                    pack.write(code.plus(pack.memory[item], scope.index), value)
        for item, new in step.values.items():
            if not item.axis:
                pack.write(pack.memory[item], pack.scalar(new))

    def _test(self) -> None:
        code, pack = self.code, self.pack
        measures = list(map(pack.scalar, self.program.measures.values()))
        alive = code.get(pack.alive)
        slot = code.load("%slots", pack.step, "i64")
        with code.when(code.holds(slot, "sge", 0)):
            self._record(measures, slot, alive)
        iteration = code.plus("%first", pack.step)
        stopping = code.whole("and", alive, self._ending(measures[0], iteration))
        with code.when(code.holds(stopping, "ne", 0)):
            with pack.each_lane(stopping) as lane:
                pack.put(
                    "%iterations", RUN, 0, lane, code.value(f"sitofp i64 {iteration} to double")
                )
                for number, measure in enumerate(measures):
                    pack.put(
                        code.load("%finals", number, "ptr"), RUN, 0, lane, code.lane(measure, lane)
                    )
            pack.save(stopping)
            code.set(pack.alive, code.whole("xor", alive, stopping))
        self._go_on_if(code.holds(code.get(pack.alive), "ne", 0))

    def _record(self, measures: list[str], slot: str, alive: str) -> None:
        code, pack = self.code, self.pack
        traces = [code.load("%traces", number, "ptr") for number in range(len(measures))]
        for lane in range(pack.runs):
            with code.when(pack.has_lane(alive, lane)):
                for trace, measure in zip(traces, measures, strict=True):
                    pack.put(trace, TRACE, slot, lane, code.lane(measure, lane))
        with code.counting("%kept_components") as j, pack.each_lane(alive) as each:
            offset = code.plus(code.times(slot, "%kept_components"), j)
            number = code.load("%work", code.plus(pack.offset(self.program.x, j), each), "double")
            pack.put("%iterates", ITERATES, offset, each, number)

    def _ending(self, error: str, iteration: Whole) -> str:
        """The lanes whose runs stop at this iteration, as a mask."""
        code = self.code
        below = code.mask(code.compare(error, "ult", code.splat("%tolerance")))  # or NaN
        infinite = code.mask(
            code.compare(code.intrinsic("fabs", error), "oeq", code.constant(math.inf))
        )
        ending = code.whole("and", code.whole("or", below, infinite), "%tested")
        return code.value(
            f"select i1 {code.holds(iteration, 'eq', '%max_iterations')}, i64 -1, i64 {ending}"
        )
