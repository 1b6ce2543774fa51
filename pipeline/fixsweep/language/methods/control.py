"""Loops and branches for methods that are written in Python, where `while` and `if` cannot test a
symbol.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from typing import Any, TypeAlias

from fixsweep.errors import InputError
from fixsweep.language.methods.traced import Traced, name, tree_of
from fixsweep.language.syntax.formula import Formula
from fixsweep.language.syntax.statements import Branch, Repetition, Statement, Step

Formulas: TypeAlias = Any
"""What a user's function gives: a traced value, a number, or a tuple of them."""


class Recorder:
    """Writes down the steps while a function is traced.

    Values that a loop or a branch sets get names of their own.
    """

    def __init__(self, place: str, taken: Sequence[str]) -> None:
        self.place = place
        self.steps: list[Statement] = []
        self._names = (fresh for number in count(1) if (fresh := f"u{number}") not in taken)

    def assign(self, target: str, value: Formulas) -> None:
        self.steps.append(Step(target, _formula(value), self.place))

    def while_(
        self, condition: Callable[..., Formulas], body: Callable[..., Formulas], *values: Formulas
    ) -> Formulas:
        """`while condition(*values): values = body(*values)`, giving the last values."""
        return self._loop(condition, body, values, tests_first=True)

    def repeat_(
        self, body: Callable[..., Formulas], until: Callable[..., Formulas], *values: Formulas
    ) -> Formulas:
        """`values = body(*values)`, again and again, until `until(*values)`."""
        return self._loop(until, body, values, tests_first=False)

    def if_(
        self, condition: Formulas, taken: Callable[[], Formulas], otherwise: Callable[[], Formulas]
    ) -> Formulas:
        """`taken()` if the condition holds, else `otherwise()`."""
        with self._block() as first:
            symbols = self._named(_several(taken()))
        with self._block() as second:
            self._set(symbols, otherwise())
        self.steps.append(Branch(_formula(condition), tuple(first), tuple(second), self.place))
        return _one_or_all(symbols)

    def _loop(
        self,
        test: Callable[..., Formulas],
        body: Callable[..., Formulas],
        values: Sequence[Formulas],
        tests_first: bool,
    ) -> Formulas:
        symbols = self._named(values)
        with self._block() as steps:
            self._set(symbols, body(*symbols))
        with self._block() as in_test:
            condition = _formula(test(*symbols))
        if in_test:
            raise InputError(
                "a loop's condition cannot hold a loop or a branch. Move that into the body."
            )
        self.steps.append(Repetition(condition, tuple(steps), tests_first, self.place))
        return _one_or_all(symbols)

    def _named(self, values: Sequence[Formulas]) -> list[Traced]:
        symbols = [name(next(self._names)) for _ in values]
        for symbol, value in zip(symbols, values, strict=True):
            self.assign(symbol.node.value, value)
        return symbols

    def _set(self, symbols: list[Traced], returned: Formulas) -> None:
        values = _several(returned)
        if len(values) != len(symbols):
            raise InputError(
                f"{len(values)} values are returned where {len(symbols)} are expected. Return "
                "each one."
            )
        # All at once, through new names.
        for symbol, value in zip(symbols, self._named(values), strict=True):
            self.assign(symbol.node.value, value)

    @contextmanager
    def _block(self) -> Iterator[list[Statement]]:
        outer, self.steps = self.steps, []
        yield self.steps
        self.steps = outer


def _formula(value: Formulas) -> Formula:
    return Formula(tree_of(value))


def _several(returned: Formulas) -> tuple[Formulas, ...]:
    return returned if isinstance(returned, tuple) else (returned,)


def _one_or_all(symbols: list[Traced]) -> Traced | tuple[Traced, ...]:
    return symbols[0] if len(symbols) == 1 else tuple(symbols)
