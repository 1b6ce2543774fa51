"""The values that a condition has to be judged for: one family per choice of formulas, with its
swept numbers.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real
from typing import SupportsFloat

import numpy as np

from fixsweep.errors import InputError, shortened
from fixsweep.language.graphs.graph import Expr, N, as_expr, substitute, symbol
from fixsweep.language.syntax.formula import parse
from fixsweep.language.syntax.names import RANDOM, RUN_VALUES
from fixsweep.sweep.description.records import Swept, Value

MAX_FAMILIES = 500
MAX_CHAIN = 100  # entries that one condition reads through each other

_parse = lru_cache(maxsize=4 * MAX_FAMILIES)(parse)


@dataclass(frozen=True)
class Axes:
    coordinates: Mapping[str, np.ndarray]
    paired: Mapping[str, str]

    def dimension(self, coordinate: str) -> str:
        return self.paired.get(coordinate, coordinate)


@dataclass(frozen=True, eq=False)
class Family:
    formulas: tuple[Expr, ...]
    """Those of the condition, in terms of the run's values and the swept numbers."""
    shown: dict[str, str | None]
    """Every entry read, with its value as text, or None if it is a swept number."""
    swept: dict[str, str]
    """The coordinate of each swept number."""
    axes: Axes
    obstacle: str | None = None
    """Why it cannot be judged."""

    @property
    def key(self) -> tuple[object, ...]:
        return (*self.shown.items(), *self.swept.items())

    @property
    def sizes(self) -> dict[str, int]:
        return {
            self.axes.dimension(name): len(self.axes.coordinates[name])
            for name in self.swept.values()
        }

    @property
    def count(self) -> int:
        return math.prod(self.sizes.values())

    def cases(self, limit: int) -> dict[str, np.ndarray]:
        """The swept numbers in every combination, or in `limit` combinations spread from the first
        to the last.
        """
        flat: np.ndarray
        if self.count <= limit:
            flat = np.arange(self.count)
        else:  # Python's integers, as the count may be beyond NumPy's
            flat = np.array(
                [k * (self.count - 1) // (limit - 1) for k in range(limit)], dtype=object
            )
        indices = {}
        for dimension, size in reversed(self.sizes.items()):
            flat, indices[dimension] = flat // size, (flat % size).astype(np.intp)
        axes = self.axes
        return {
            name: np.asarray(axes.coordinates[coordinate])[indices[axes.dimension(coordinate)]]
            for name, coordinate in self.swept.items()
        }

    def described(self, swept: Mapping[str, str]) -> str:
        return ", ".join(
            f"{name} = {swept[name] if text is None else text}" for name, text in self.shown.items()
        )


def number_text(value: SupportsFloat) -> str:
    """Every digit, since 1.0000000000000002 and 1 get different verdicts."""
    return repr(float(value)).removesuffix(".0")


def families(
    formulas: Sequence[Expr], values: Mapping[str, Value], axes: Axes
) -> tuple[list[Family], int]:
    """The families of these formulas of entries, and how many choices of formulas were left
    beyond the limit.
    """
    found: list[Family] = []
    left = 0

    def expand(fixed: dict[str, int]) -> None:
        nonlocal left
        try:
            found.append(_Reader(values, axes, fixed).family(formulas))
        except _OpenChoice as choice:
            for index in range(choice.size):
                if len(found) >= MAX_FAMILIES:
                    left += choice.size - index
                    break
                expand(fixed | {choice.dimension: index})

    expand({})
    return found, left


@dataclass
class _OpenChoice(Exception):
    """Which other entries are read depends on the position along this dimension."""

    dimension: str
    size: int


class _Reader:
    """Substitutes entries into each other, at fixed positions along the dimensions
    that sweep text.
    """

    def __init__(self, values: Mapping[str, Value], axes: Axes, fixed: Mapping[str, int]) -> None:
        self.values, self.axes, self.fixed = values, axes, fixed
        self.shown: dict[str, str | None] = {}
        self.swept: dict[str, str] = {}
        self.read: dict[str, Expr] = {}

    def family(self, formulas: Sequence[Expr]) -> Family:
        try:
            return Family(tuple(map(self._in_place, formulas)), self.shown, self.swept, self.axes)
        except InputError as error:
            return Family((), self.shown, self.swept, self.axes, obstacle=str(error))

    def formula(self, name: str) -> Expr:
        if name not in self.read:
            if name in self.shown or len(self.shown) > MAX_CHAIN:
                raise InputError(f"{name} is defined by itself, or through too many other entries")
            self.read[name] = self._entry(name, self.values[name])
        return self.read[name]

    def _entry(self, name: str, value: Value) -> Expr:
        if isinstance(value, Swept):
            return self._swept_entry(name, value.coordinate)
        if isinstance(value, Real):
            self.shown[name] = number_text(value)
            return as_expr(float(value))
        if not isinstance(value, str):
            self.shown[name] = shortened(value)
            if not all(
                isinstance(component, Real) for component in np.ravel(np.array(value, dtype=object))
            ):
                raise InputError(f"{name} is not a number, a formula or a list of numbers")
            return symbol(f"the vector {name}")
        self.shown[name] = " ".join(value.split())
        return self._in_place(_parse(str(value)))

    def _in_place(self, formula: Expr) -> Expr:
        names = sorted(formula.symbols)
        return substitute(formula, {name: self._symbol(name) for name in names})

    def _swept_entry(self, name: str, coordinate: str) -> Expr:
        column = np.asarray(self.axes.coordinates[coordinate])
        dimension = self.axes.dimension(coordinate)
        if dimension in self.fixed:
            return self._entry(name, column[self.fixed[dimension]])
        if column.dtype.kind not in "iuf":
            raise _OpenChoice(dimension, len(column))
        self.shown[name], self.swept[name] = None, coordinate
        return symbol(name)

    def _symbol(self, name: str) -> Expr:
        if name in self.values:
            return self.formula(name)
        if name in RUN_VALUES or name.partition(":")[0] in RANDOM:
            return symbol(name)
        stem, _, suffix = name.rpartition("_")
        if suffix in ("next", "prev") and stem in self.values:
            return substitute(self.formula(stem), {"n": N + 1 if suffix == "next" else N - 1})
        raise InputError(f"'{shortened(name)}' is not a number or a formula that can be examined")


def substituted(family: Family, cases: Mapping[str, np.ndarray]) -> Iterator[tuple[Expr, ...]]:
    """The family's formulas with the numbers of each case in place."""
    for numbers in zip(*cases.values(), strict=True) if cases else [()]:
        constants = {
            name: as_expr(float(number)) for name, number in zip(cases, numbers, strict=True)
        }
        yield tuple(substitute(formula, constants) for formula in family.formulas)
