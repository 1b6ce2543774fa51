"""Every operator of a class at once."""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import partial, reduce
from typing import Any, ClassVar

import numpy as np

from fixsweep.errors import InputError, SweepWarning, listed
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import ONE, ZERO, Expr
from fixsweep.language.graphs.interpreter import is_arithmetic
from fixsweep.language.problems import problem
from fixsweep.language.problems.assumptions import Assumption, Assumptions, Pairs
from fixsweep.language.problems.problem import COMPONENT, Parameter, Settings
from fixsweep.language.problems.typed import Typed
from fixsweep.language.spaces.abstract import LENGTH, SOLUTION, TAPE, AbstractSpace, asked
from fixsweep.language.syntax.formula import parse

CONSTANT = Parameter("run", None, "a constant of problem.assume")
_NOT_ATTAINED = "the bounds hold, but need not be attained, as there are several classes at once."
_NOT_QUADRATIC = {
    Pairs.SUZUKI: 'It implies "quasi-nonexpansive", whose bound holds for it too.',
    Pairs.ASCENDING: 'Write "monotone" for the bound over that smaller class.',
}


class WorstCase(Typed):
    """The largest error over every operator of a class, by performance estimation"""

    name = "worst-case"
    parameters: ClassVar = {
        "assume": Parameter("fixed", None, 'the class, as in { T = "nonexpansive" }'),
        "origin": Parameter("run", 1, "bounds the solution's distance from 0", 0, 1e6),
        "shift": Parameter("run", 0, "only 0: see origin", 0, 0),
    }
    start = "any_start"
    components = 1

    def __init__(self, assume: Assumptions) -> None:
        _check(assume)
        self.assumed, self.space, self.quality = assume, AbstractSpace(), None
        self.sizes = {COMPONENT: LENGTH}
        self.has_set = bool(assume.sets or assume.domain)
        self.operator_name = "T" if "T" in assume.operators else "F"
        self.classes = sorted(assume.of(self.operator_name), key=str)
        if not self.is_attained:
            warnings.warn(f"problem.assume: {_NOT_ATTAINED}", SweepWarning, 2)
        self.pieces = "\n".join(self._pieces())  # type: ignore[misc]

    def _pieces(self) -> Iterator[str]:
        yield "any_start = start_within(origin)"
        image = "x - F(x)" if self.classes else "x"
        if self.has_set or self.assumed.of("J"):
            image = f"P_C({image})" if self.has_set else f"J({image}, 1)"
        if self.operator_name == "F" and self.is_bounded:
            yield f"any_residual = x - ({image})"
        if self.classes and self.is_bounded and "L" not in self.assumed.names:
            yield "L = steepest(origin)"  # for the library's steps

    @property
    def is_bounded(self) -> bool:
        """Whether the class limits how far the operator moves a point."""
        highs = [item.of_class.slopes(1)[1] for item in self.classes]
        return min(highs, default=0) < math.inf

    @property
    def is_attained(self) -> bool:
        """Whether points that meet the class's inequalities always lie on one of its operators.

        Kirszbraun's theorem says so of one inequality, and Taylor, Hendrickx and Glineur (2017) of
        gradients. Of two inequalities it is false (Ryu, Taylor, Bergeling and Giselsson, 2020).
        """
        kinds = {item.of_class.pairs for item in self.classes}
        return len(self.classes) < 2 or (Pairs.CYCLES in kinds and Pairs.WITH_SOLUTION not in kinds)

    @property
    def description(self) -> str:
        said = []
        if self.classes:
            said.append(f"{self.operator_name} that is {listed(map(str, self.classes))}")
        if self.has_set or self.assumed.of("J"):
            said.append("closed convex set C" if self.has_set else "resolvent J")
        alone = ", with no set or resolvent" * (len(said) == 1 and "F" in self.assumed.operators)
        attained = "" if self.is_attained else f" Here {_NOT_ATTAINED}"
        return (
            f"Each error is a bound over every {listed(said)}{alone}, in every dimension, from "
            f"‖x0 − x*‖ ≤ 1.{attained}"
        )

    def offered_functions(self) -> dict[str, Callable[..., Expr]]:
        offered: dict[str, Callable[..., Expr]] = {
            "start_within": self._start,
            "steepest": lambda settings, _: self._slopes(settings)[1],
        }
        if self.classes:
            offered[self.operator_name] = _image
        if self.classes and self.operator_name == "F":
            offered["J_F"] = partial(_resolvent, "F")
        if self.assumed.of("J"):
            offered["J"] = partial(_resolvent, "J")
        return offered | ({"P_C": _projection} if self.has_set else {})

    def _start(self, settings: Settings, origin: Expr) -> Expr:
        """The tape learns the class here, so that a run's fingerprint has it too."""
        beside = "C" if self.has_set else "J" * bool(self.assumed.of("J"))
        subject = (self.operator_name, beside, *(item.kind for item in self.classes))
        constants = (_constant(item, settings) for item in self.classes)
        return asked("begin", (" ".join(subject),), origin, *constants)

    def _slopes(self, settings: Settings) -> tuple[Expr, Expr]:
        """The range that all its classes share."""
        ranges = [item.of_class.slopes(_constant(item, settings)) for item in self.classes]
        lows, highs = zip(*ranges, strict=True)
        unlimited = graph.as_expr(math.inf)
        return reduce(graph.maximum, lows, -unlimited), reduce(graph.minimum, highs, unlimited)

    def requirements(self, settings: Settings) -> Iterator[tuple[Expr, str]]:
        for item in (item for item in self.classes if item.constant):
            yield item.of_class.allows(_constant(item, settings)), item.out_of_range
        if self.classes:
            low, high = self._slopes(settings)
            said = " and ".join(map(str, self.classes))
            yield low <= high, f"no operator is {said}. Change a constant."

    def arrays(self, instance: Mapping[str, float]) -> dict[str, Any]:
        return {"solution": np.eye(LENGTH)[SOLUTION], TAPE: np.zeros(0)}  # each run has its own

    def solution(self, settings: Settings) -> Expr:
        return problem.data("solution", LENGTH)

    def error(self, x: Expr, solution: Expr | None, settings: Settings) -> None:
        if not self.is_bounded:
            raise InputError(
                f"problem.assume.{self.operator_name}: nothing limits its size, and so the "
                "residual's. Add lipschitz(L), or give stop.error."
            )


def _constant(item: Assumption, settings: Settings) -> Expr:
    return graph.substitute(parse(item.constant), settings) if item.constant else ZERO


def _image(settings: Settings, x: Expr) -> Expr:
    return asked("image", (), graph.fill(x, LENGTH))


def _resolvent(of: str, settings: Settings, v: Expr, step: Expr) -> Expr:
    if step.axis:
        raise InputError("a resolvent's step is a number. Write J(v, lambda).")
    return asked("resolvent", (of,), graph.fill(v, LENGTH), step)


def _projection(settings: Settings, v: Expr) -> Expr:
    return asked("projection", (), graph.fill(v, LENGTH))


def _check(assume: Assumptions) -> None:
    names = {*assume.operators, *assume.sets, assume.domain} - {""}
    others = ({*assume.operators} - {"T", "F", "J"}) | ({*assume.sets, assume.domain} - {"C", ""})
    if others or not assume.of_maps:
        raise InputError(
            'assume: the worst case knows T or F, and beside them C = "convex" or J = '
            '"resolvent". Use these names.'
        )
    for pair in ({"T", "F"}, {"T", "J"}, {"C", "J"}):
        if pair <= names:
            fix = "Define T from F in problem.define" if "F" in pair else "Keep one"
            raise InputError(f"assume: it has both {' and '.join(sorted(pair))}. {fix}.")
    for item in assume.of_maps:
        key, ones = f"assume.{item.operator}", dict.fromkeys(assume.names, ONE)
        if item.operator == "J" and item.kind != "firmly-nonexpansive":
            raise InputError(f'{key}: J is any resolvent. Write J = "resolvent".')
        if instead := _NOT_QUADRATIC.get(item.of_class.pairs):
            raise InputError(f"{key}: no semidefinite programme describes {item}. {instead}")
        if item.of_class.pairs is Pairs.WITH_SOLUTION and item.operator != "T":
            raise InputError(f"{key}: {item} is about fixed points. Say it of T.")
        if not is_arithmetic(_constant(item, ones)):
            raise InputError(f"{key}: the constant of {item} must be plain arithmetic on names.")
