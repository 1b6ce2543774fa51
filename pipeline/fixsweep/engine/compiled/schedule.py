"""Fuse a program's vector work into as few passes as its reductions allow."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

from fixsweep.engine.program import Program
from fixsweep.language.graphs.binders import as_loop
from fixsweep.language.graphs.graph import Body, Expr, walk, where
from fixsweep.language.graphs.loops import Loop
from fixsweep.language.graphs.operations import LAZY, STANDING_BY, Kind

WHOLE_VECTOR = (
    Kind.MATRIX,
    Kind.THRESHOLD,
    Kind.REARRANGEMENT,
    Kind.PART,
    Kind.BINDER,
    Kind.PYTHON,
    Kind.LOWERED,
)
"""These read their vectors from memory, in loops of their own."""
_WAITING = (*WHOLE_VECTOR, Kind.REDUCTION)


@dataclass
class Pass:
    """One loop along an axis."""

    axis: int
    reductions: list[Expr] = field(default_factory=list)
    results: list[Expr] = field(default_factory=list)
    """Vectors that it leaves in memory."""

    @property
    def roots(self) -> list[Expr]:
        return [*(reduction.args[0] for reduction in self.reductions), *self.results]


@dataclass(frozen=True, eq=False)
class Test:
    """Record the error and the metrics, and stop the runs that are done."""


@dataclass(frozen=True, eq=False)
class Commit:
    """Give these symbols new values, all at once."""

    values: Mapping[Expr, Expr]


@dataclass(frozen=True, eq=False)
class Passes:
    """A loop of the method: test, leave when no run goes on, update, and again."""

    loop: Loop
    start: list["Step"]
    test: list["Step"]
    update: list["Step"]


@dataclass(frozen=True, eq=False)
class Opening:
    """Before the first update only."""

    steps: list["Step"]


@dataclass(frozen=True, eq=False)
class Rescue:
    """Numbers that are computed again, by these steps, if some run needs it."""

    needed: Expr
    numbers: list[Expr]
    steps: list["Step"]


Step = Pass | Test | Commit | Passes | Opening | Rescue | Expr
"""A node is computed there and then."""


def schedule(program: Program) -> list[Step]:
    """The steps of one update."""
    scheduler = _Scheduler([*program.variables, *program.fixed, *program.sequences])
    with scheduler.aside():
        opening = [Opening(scheduler.assigning(program.opening))] if program.opening else []
    return [
        *opening,
        *scheduler.assigning(program.update, program.loops, list(program.measures.values())),
    ]


def schedule_of_body(body: Body, target: Expr) -> list[Step]:
    """The steps that leave a binder's value in `target`."""
    loop, result = as_loop(body)
    return _Scheduler([*body.parameters, *loop.start]).assigning({target: result}, [loop])


def _rescue_condition(step: Expr | Test) -> bytes | None:
    return step.args[2].digest if isinstance(step, Expr) and step.op == "rescued" else None


class _Scheduler:
    """Gives each node the pass in which it is computed, and lays the passes out as the steps of a
    schedule.
    """

    def __init__(self, inputs: Iterable[Expr]) -> None:
        self.at_hand = {*inputs}
        """Needs no further pass: inputs, reductions made, and vectors in memory."""
        self.owner: dict[Expr, Pass] = {}
        """The pass that first computed each vector."""

    @contextmanager
    def aside(self) -> Iterator[None]:
        """For steps that may be skipped. What they had an earlier pass store stays stored."""
        at_hand, owner = set(self.at_hand), dict(self.owner)
        yield
        self.at_hand, self.owner = at_hand | (self.at_hand & owner.keys()), owner

    def assigning(
        self, values: Mapping[Expr, Expr], loops: Sequence[Loop] = (), tested: Sequence[Expr] = ()
    ) -> list[Step]:
        steps = self._after(loops, list(values.values()), tested)
        self._recall(list(values.values()))
        return [*steps, Commit(values)]

    def _after(
        self, loops: Sequence[Loop], roots: Sequence[Expr], tested: Sequence[Expr] = ()
    ) -> list[Step]:
        steps: list[Step] = []
        for loop in loops:
            steps += [*self._prepare(loop.inputs, tested, kept=True), self._passes(loop)]
            tested = ()
        return steps + self._prepare(roots, tested)

    def _passes(self, loop: Loop) -> Passes:
        start, test = self.assigning(loop.start), self._after(loop.in_test, [loop.going])
        frozen = {
            variable: where(loop.going, new, variable) for variable, new in loop.update.items()
        }
        with self.aside():
            return Passes(loop, start, test, self.assigning(frozen, loop.in_update))

    def _prepare(
        self, roots: Sequence[Expr], tested: Sequence[Expr], kept: bool = False
    ) -> list[Step]:
        """The steps after which each root is one elementwise formula away; if `kept`, at hand."""
        stage: dict[Expr, int] = defaultdict(int)  # how many passes must come before a node
        passes: dict[int, dict[int, Pass]] = defaultdict(dict)
        nodes: dict[int, list[Any]] = defaultdict(list)
        needed = [
            item
            for item in walk([*tested, *roots], self.at_hand, STANDING_BY)
            if item not in self.at_hand
        ]
        for_test = set(walk(tested, self.at_hand, STANDING_BY))
        for item in needed:
            stage[item] = max((stage.get(arg, 0) for arg in item.args), default=0) + (
                item.kind in _WAITING
            )
            if item.op == "callback" and tested and item not in for_test:
                # A run that stops must not call again: the call may raise, or take long.
                stage[item] = max(stage[item], *(stage[measure] + 1 for measure in tested))
            if item.kind in WHOLE_VECTOR or item.op == "rescued":
                nodes[stage[item]].append(item)
            for arg in item.args if item.kind in _WAITING else ():
                if arg.axis:
                    before = passes[stage[item] - 1].setdefault(arg.axis, Pass(arg.axis))
                    if item.kind in WHOLE_VECTOR:
                        before.results.append(arg)
                    else:
                        before.reductions.append(item)
        for item in roots if kept else ():
            if item.axis and item.args and item.kind not in WHOLE_VECTOR:
                passes[stage[item]].setdefault(item.axis, Pass(item.axis)).results.append(item)
        if tested:
            nodes[max(stage[item] for item in tested)].append(Test())
        scheduled = {item for item in needed if item.kind in _WAITING or item.op == "rescued"}
        self.at_hand |= scheduled
        steps: list[Step] = []
        for number in range(max(stage.values(), default=0) + 1):
            for condition, group in groupby(nodes[number], _rescue_condition):
                together = list(group)
                steps += [self._rescue(together, scheduled)] if condition else together
            steps += map(self._settled, passes[number].values())
        return steps

    def _rescue(self, numbers: list[Expr], scheduled: set[Expr]) -> Rescue:
        """It computes its vectors anew, since storing them would slow the runs that
        need no rescue.
        """
        at_hand, owner = self.at_hand, self.owner
        not_yet_made = scheduled.difference(walk(numbers, at_hand - scheduled, STANDING_BY))
        self.at_hand, self.owner = at_hand - not_yet_made, {}
        steps = self._prepare([item.args[1] for item in numbers], ())
        self.at_hand, self.owner = at_hand, owner
        return Rescue(numbers[0].args[2], numbers, steps)

    def _known(self, roots: Sequence[Expr]) -> set[Expr]:
        """What a pass over these need not compute."""
        stop = self.at_hand | self.owner.keys()
        return {
            item
            for item in walk(roots, stop, STANDING_BY)
            if item in stop or not (item.axis and item.args)
        }

    def _recall(self, roots: Sequence[Expr]) -> None:
        """Make the pass that first computed a vector store it, now that a later one
        needs it too.
        """
        for item in walk(roots, self._known(roots), STANDING_BY):
            if item in self.owner and item not in self.at_hand:
                self.owner[item].results.append(item)
                self.at_hand.add(item)

    def _settled(self, current: Pass) -> Pass:
        self._recall(current.roots)
        known = self._known(current.roots)
        for item in walk(current.roots, stop=known, lazy=LAZY):
            # One operation on inputs is cheaper to repeat than to store and load.
            cheap = item.op in ("add", "sub", "mul", "neg", "fill") and all(
                arg in known and arg not in self.owner for arg in item.args
            )
            if item not in known and not cheap:
                self.owner[item] = current
        current.results = [
            item for item in dict.fromkeys(current.results) if item not in self.at_hand
        ]
        self.at_hand.update(current.results)
        self.owner |= dict.fromkeys(current.results, current)
        return current
