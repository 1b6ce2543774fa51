"""The functions of `[problem.functions]`, called like typed ones."""

import inspect
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fixsweep.errors import InputError
from fixsweep.language.binding import values
from fixsweep.language.binding.frame import Frame
from fixsweep.language.binding.lookup import Lookup
from fixsweep.language.binding.values import Value
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import ONE, Expr, PythonStep
from fixsweep.language.problems.python_calls import OverRuns, keywords, number_type
from fixsweep.language.syntax.definitions import Definition
from fixsweep.language.syntax.formula import parse_formula
from fixsweep.language.syntax.names import parameter_name


class PythonFunctions:
    """The shapes that the user's functions return.

    `ProblemValues` asks it for the node of each call.
    """

    def __init__(self, scope: Lookup) -> None:
        self.scope, self.own = scope, scope.sealed.own
        self._made_by_all: set[Expr] = set()
        self._shapes: dict[tuple[object, ...], tuple[int, ...]] = {}

    def guarded(self, call: Callable[[Expr], Expr], first: Expr) -> Expr:
        """The call, made only for the runs that get to it."""
        plain = call(first)
        if self.scope.reached is ONE:
            self._made_by_all.add(plain)
        if plain in self._made_by_all:
            return plain
        return call(graph.elementwise("only_if", self.scope.reached, first))

    def call(self, name: str, args: Sequence[Value], frame: Frame) -> Expr:
        function, positional = self.own.functions[name], [values.numeric(arg) for arg in args]
        accepted = keywords(function.load(), len(args))
        frame = replace(
            frame, definition=Definition(name, None, parse_formula("1"), self.own.place(name))
        )
        fixed: dict[str, object] = {
            key: array.array
            for key in accepted
            if (array := self.own.data.get(parameter_name(key)))
        }
        if "dim" in accepted:
            fixed["dim"] = self.scope.space.length
        found = {
            key: self._argument(key, accepted[key], frame) for key in accepted if key not in fixed
        }
        swept = {key: value for key, value in found.items() if value is not None}
        _check_signature(name, function.load(), len(args), [*fixed, *swept])
        kinds = tuple((key, number_type(accepted[key])) for key in swept)
        over_runs = OverRuns(function, len(args), (), self.own.batched, kinds, tuple(fixed.items()))
        first, *others = [*(positional or [ONE]), *swept.values()]
        shape = self._shape(over_runs, [first, *others])
        step = PythonStep(replace(over_runs, shape=shape))
        return self.guarded(
            lambda at: step.on(at, *others, axis=shape[0] if shape else None), first
        )

    def _argument(self, parameter: str, default: object, frame: Frame) -> Expr | None:
        """By its name; None leaves it its default.

        The update's number goes to an `n` that has no other value.
        """
        name, required = parameter_name(parameter), default is inspect.Parameter.empty
        entry = self.scope.resolver.entry(name, frame)
        # The function's default is the problem's value.
        if entry in self.scope.names.lent and not required:
            entry = None
        known = name in dict(frame.given) or name in self.own.formulas or entry
        if known or (required and name in ("n", "t")):
            return values.numeric(self.scope.lookup(name, frame))
        return None

    def _shape(self, over_runs: OverRuns, args: list[Expr]) -> tuple[int, ...]:
        """Found by a trial call.

        If that raises, it is taken to be the first argument's, which every call checks.
        """
        trial = [self._trial_value(arg) for arg in args]
        key = (over_runs.function, *(value.tobytes() for value in trial))
        if key not in self._shapes:
            shape = trial[0].shape[1:]
            with (
                suppress(Exception, SystemExit),
                over_runs.function.active(),
                np.errstate(all="ignore"),
            ):
                result = over_runs.result(trial, [0] if over_runs.batched else 0)
                shape = result.shape[1:] if over_runs.batched else result.shape
            if len(shape) > 1 or 0 in shape:
                raise InputError(
                    f"{over_runs.function.name} returned shape {shape}. Return a number or a flat "
                    "vector."
                )
            self._shapes[key] = shape
        return self._shapes[key]

    def _trial_value(self, arg: Expr) -> np.ndarray:
        if arg.axis:
            return np.linspace(0.25, 0.75, arg.axis)[None]
        return np.array([1.0 if (number := self.scope.number(arg)) is None else number])


def _check_signature(
    name: str, function: Callable[..., object], positional: int, named: list[str]
) -> None:
    try:
        signature = inspect.signature(function)
    except ValueError:
        return  # compiled functions have no signature
    try:
        signature.bind(*[None] * positional, **dict.fromkeys(named))
    except TypeError as error:
        raise InputError(
            f"{name} cannot be called with {positional} argument{'s' * (positional != 1)}: "
            f"{error}. Check the call, or give that name a value in [grid]."
        ) from None
