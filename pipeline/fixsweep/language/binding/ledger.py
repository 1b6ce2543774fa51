"""What binding notes on its way: columns, requirements, calls, warnings, and the place that an
error names.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from fixsweep.errors import InputError, SizeError
from fixsweep.language.binding import values
from fixsweep.language.binding.call_counts import Call
from fixsweep.language.binding.columns import Column, SizeIsSwept
from fixsweep.language.binding.recurrence import Requirement
from fixsweep.language.binding.values import Lacking, LocatedError, Value
from fixsweep.language.graphs import binders, graph
from fixsweep.language.graphs.graph import NAN, ONE, ZERO, Expr
from fixsweep.language.graphs.interpreter import constant_value, is_arithmetic
from fixsweep.language.graphs.operations import Kind
from fixsweep.language.spaces.sets import Gap
from fixsweep.language.spaces.space import Space
from fixsweep.language.syntax.formula import Formula, Reading
from fixsweep.language.syntax.tree import Node
from fixsweep.status import Cause

MAX_EXPANSION = 200_000


class Ledger:
    """The notes of one binding.

    Every pass writes to it through its scope, and the binder makes the recurrence from them.
    """

    def __init__(self, space: Space, pinned: Mapping[str, Any]) -> None:
        """`pinned` holds this size's value of each column that decides a size."""
        self.space, self.pinned = space, pinned
        self.columns: dict[Expr, Column] = {}
        self.requirements: dict[Expr, Requirement] = {}
        self.readings: set[bytes] = set()
        """Digests of the formulas whose meaning is not that of their first parsing."""
        self.multiplied: dict[Expr, int] = {}
        """Numbers that stood to the right of a matrix, with the length of a vector that could stand
        there.
        """
        self.gaps: dict[Expr, Gap] = {}
        """Each v − Pv that has a quicker form, as it is typed and in that form."""
        self.reached = ONE
        """The condition under which a run gets to the formula at hand."""
        self._calls: dict[Call, None] = {}
        self._places: list[str] = []
        self._operations = 0
        self.warnings: dict[str, None] = {}
        self.matlab_shapes: dict[Value, str] = {}
        """The vectors that MATLAB would take as a "row", a matrix's "slice", a "square", a square
        of "ones", or a "table" of all pairs.
        """
        self.columns_typed: set[Value] = set()
        """[1; 2] is the same value as [1, 2], and no row."""
        self.read_as: dict[Formula, Reading] = {}
        self.of_components: set[Node] = set()
        """The products of two vectors."""
        self.adjoints: set[Node] = set()
        """Each A^T(v) that is no power."""
        self.faults: dict[Expr, tuple[Expr, Cause]] = {}
        """For a value that may be NaN by a fault of its own: when it is, and why."""
        self.blocks: set[Node] = set()
        """The lists of matrices."""
        self.counters: list[tuple[Expr, Expr | None]] = []
        """Of the loops and families around the formula at hand, each with its end if it has one."""
        self.integrating: list[Expr] = []
        """The variables of the integrals around it."""
        self.point_values: set[Expr] = set()
        """Each x(0.5)."""

    # Errors and warnings

    @contextmanager
    def at(self, place: str) -> Iterator[None]:
        """Name this place in any error, unless a place inside it is named."""
        self._places.append(place)
        try:
            yield
        except LocatedError:
            raise
        except InputError as error:
            raise LocatedError(self._located(str(error))) from None
        finally:
            self._places.pop()

    def _located(self, message: str) -> str:
        caller, place = self._places[0], self._places[-1]
        if place.startswith("problem.define") and not caller.startswith("problem"):
            message += f" (Reached from {re.sub('.steps: (?!line).*', '', caller)}.)"
        return f"{place}: {message}"

    def lacking(self, name: str, message: str) -> InputError:
        """In the problem's own definitions it is a plain mistake."""
        if not self._places or self._places[-1].startswith("problem"):
            return InputError(message)
        return Lacking(self._located(message), name)

    def count_operation(self) -> None:
        self._operations += 1
        if self._operations > MAX_EXPANSION:
            raise InputError(
                f"written out, this takes more than {MAX_EXPANSION:,} operations. Nest fewer calls."
            )

    def warn(self, message: str) -> None:
        self.warnings[f"{self._places[-1]}: {message}" if self._places else message] = None

    def may_fail(self, value: Expr, condition: Expr, cause: Cause) -> Expr:
        self.faults[value] = condition, cause
        return value

    # Sizes and conditions

    def number(self, value: Expr, pin: bool = False) -> float | None:
        """A steady scalar's value, in the first run or with `pin` in all; None if it takes the
        problem's data.
        """
        nodes = graph.walk([value])
        symbols = [item for item in nodes if item.op == "symbol"]
        takes_data = any(
            item.kind in (Kind.MATRIX, Kind.PYTHON) or graph.array_key(item)
            for item in graph.within(nodes)
        )
        if takes_data or not graph.is_steady(value) or any(item.axis for item in symbols):
            return None
        columns = {
            item.value: self.columns[item] for item in symbols if item.value not in self.pinned
        }
        swept = {
            name: item
            for name, item in columns.items()
            if pin and (item.values != item.values[0]).any()
        }
        if swept:
            raise SizeIsSwept(swept)
        first = {name: column.values[0] for name, column in columns.items()} | {**self.pinned}
        given = {item: np.array([first[item.value]], float) for item in symbols}
        return constant_value(value, given).item()

    def whole(self, value: Value) -> int:
        number = self.number(
            values.scalar(value, "A size or an index is one whole number."), pin=True
        )
        if number is None:
            raise InputError(
                "a size, a range or a matrix's power is fixed before the run. Use numbers and "
                "entries."
            )
        if not (abs(number) < 2**53 and number.is_integer()):
            raise SizeError(
                f"{number:g} is not a whole number. A size or an index must be one; floor(…) "
                "rounds down."
            )
        return int(number)

    def require(self, condition: Expr, message: str, cause: Cause = Cause.EMPTY_SET) -> Expr:
        """Before the run if that can be told, giving 0; else giving what is NaN where it fails."""
        if (for_all := self._for_all_terms(condition)) is not None:
            self.requirements.setdefault(for_all, Requirement(for_all, self._located(message)))
        elif is_arithmetic(condition) and self.reached is ONE:
            if not constant_value(condition).all():
                raise InputError(message)
        elif graph.is_steady(condition):
            sometimes = self.reached is not ONE and graph.is_steady(self.reached)
            needed = graph.either(condition, ~self.reached) if sometimes else condition
            self.requirements.setdefault(needed, Requirement(needed, self._located(message)))
        else:
            return self.may_fail(graph.where(condition, 0, NAN), ~condition, cause)
        return ZERO

    def _for_all_terms(self, condition: Expr) -> Expr | None:
        """A condition on counters, as a steady one."""
        if not any(counter.value in condition.symbols for counter, _ in self.counters):
            return None
        fails = graph.both(self.reached, ~condition)
        for counter, terms in reversed(self.counters):
            if terms is not None and counter.value in fails.symbols:
                fails = binders.family("sum", counter, terms, fails) > 0
        return ~fails if graph.is_steady(fails) else None

    @contextmanager
    def counting(self, counter: Expr, terms: Expr | None = None) -> Iterator[None]:
        self.counters.append((counter, terms))
        try:
            yield
        finally:
            self.counters.pop()

    # Calls of the problem's functions

    def note(self, calls: Iterable[Call]) -> None:
        self._calls.update(dict.fromkeys(calls))

    @contextmanager
    def recording(self) -> Iterator[dict[Call, None]]:
        """The calls made inside go here, and no further unless they are noted again."""
        outer, self._calls = self._calls, {}
        try:
            yield self._calls
        finally:
            self._calls = outer

    @contextmanager
    def counted_where(self, condition: Expr) -> Iterator[None]:
        with self.recording() as calls:
            yield
        self.note(call._replace(made=graph.both(condition, call.made)) for call in calls)

    @contextmanager
    def only_where(self, condition: Expr) -> Iterator[None]:
        """For formulas that only some runs get to."""
        outer, self.reached = self.reached, graph.both(self.reached, condition)
        try:
            with self.counted_where(condition):
                yield
        finally:
            self.reached = outer
