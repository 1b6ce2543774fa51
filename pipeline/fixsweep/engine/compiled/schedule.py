"""Fuse a program's vector work into as few loops as its reductions allow."""

from collections import defaultdict
from dataclasses import dataclass, field

from fixsweep.engine.program import Program
from fixsweep.formula.graph import COMPONENT, Expr, walk
from fixsweep.formula.operations import Kind

_WHOLE_VECTOR_OPS = (Kind.MATRIX, Kind.THRESHOLD)  # these read their vectors from memory, in loops of their own


@dataclass
class Loop:
    """One pass along an axis."""

    axis: str
    reductions: list[Expr] = field(default_factory=list)
    results: list[Expr] = field(default_factory=list)
    """Vectors that it leaves in memory."""

    @property
    def roots(self) -> list[Expr]:
        return [*(reduction.args[0] for reduction in self.reductions), *self.results]


class Schedule:
    """`steps` are loops, whole-vector nodes, and the error node where runs are tested. `last` writes the new state."""

    def __init__(self, program: Program) -> None:
        self.program = program
        stage = self._stages()
        loops: dict[tuple[int, str], Loop] = {}
        nodes: dict[int, list[Expr]] = defaultdict(list)
        for item in program.loop:
            if item.kind in _WHOLE_VECTOR_OPS:
                nodes[stage[item]].append(item)
            if item.kind in (*_WHOLE_VECTOR_OPS, Kind.REDUCTION):
                for arg in item.args:
                    if arg.axis:
                        loop = loops.setdefault((stage[item] - 1, arg.axis), Loop(arg.axis))
                        loop.results.append(arg) if item.kind in _WHOLE_VECTOR_OPS else loop.reductions.append(item)
        nodes[stage[program.error]].append(program.error)
        self.steps: list[Loop | Expr] = []
        for number in range(max(stage.values()) + 1):
            self.steps += [*nodes[number], *(loop for (at, _), loop in loops.items() if at == number)]
        self.last = Loop(COMPONENT, results=[value for state, value in program.update.items() if state.axis])
        self._keep_shared_vectors()

    def _stages(self) -> dict[Expr, int]:
        """How many passes over whole vectors must come before each node."""
        stage: dict[Expr, int] = defaultdict(int)
        for item in self.program.loop:
            waits = item.kind in (*_WHOLE_VECTOR_OPS, Kind.REDUCTION)
            stage[item] = max((stage[arg] for arg in item.args), default=0) + waits
        return stage

    def _keep_shared_vectors(self) -> None:
        """Make the loop that first computes a vector store it if a later loop needs it too."""
        computed = {item for item in self.program.loop if item.axis and item.args and item.kind is not Kind.MATRIX}
        stored = {item for item in (*self.program.update, *self.program.fixed) if item.axis}
        stored |= {item for item in self.program.loop if item.kind is Kind.MATRIX}
        given = {item for item in walk(self.program.loop_roots) if item not in computed}
        owner: dict[Expr, Loop] = {}
        for loop in [*(step for step in self.steps if isinstance(step, Loop)), self.last]:
            known = given | owner.keys()
            for item in walk(loop.roots, stop=known):
                if item in owner and item not in stored:
                    owner[item].results.append(item)
                    stored.add(item)
            for item in walk(loop.roots, stop=known, lazy=True):
                # One operation on values at hand is cheaper to repeat than to store and load.
                cheap = item.op in ("add", "sub", "mul", "fill") and given.issuperset(item.args)
                if item not in known and not cheap:
                    owner[item] = loop
            if loop is not self.last:
                loop.results = [item for item in dict.fromkeys(loop.results) if item not in stored]
                stored.update(loop.results)
                owner |= dict.fromkeys(loop.results, loop)
