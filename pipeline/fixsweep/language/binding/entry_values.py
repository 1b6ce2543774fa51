"""The entries of the grid as values: their numbers are columns, and their different formulas are
choices.
"""

from functools import cached_property
from typing import Any

import numpy as np

from fixsweep.errors import InputError, shortened
from fixsweep.language.binding import values
from fixsweep.language.binding.brackets import read
from fixsweep.language.binding.call_counts import Call
from fixsweep.language.binding.columns import Column
from fixsweep.language.binding.entry import Entry
from fixsweep.language.binding.evaluation import with_numbers
from fixsweep.language.binding.frame import JITTER, STARTS, Frame, Side
from fixsweep.language.binding.lookup import Lookup
from fixsweep.language.binding.values import LocatedError, Value
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import ONE, Expr
from fixsweep.language.spaces.sets import ConvexSet
from fixsweep.language.syntax.definitions import Definition
from fixsweep.language.syntax.formula import Formula, Reading

MAX_CHAIN = 50
MAX_FORMS = 1_000


class EntryValues:
    """The value of each entry that has been read so far.

    `Scope` asks it for the names that the grid and the tables give.
    """

    def __init__(self, scope: Lookup) -> None:
        self.scope, self.names, self.by_name = scope, scope.names, scope.names.entries
        self.read: dict[str, Entry] = {}
        """By key."""
        self.read_by_problem: set[Entry] = set()
        """Or by a measure."""
        self.of_problem: set[str] = set()
        """The names of those that the user's definitions read."""
        self._values: dict[tuple[object, ...], tuple[Value, list[Call]]] = {}
        self._open: list[Entry] = []

    def named(self, name: str, frame: Frame) -> Value:
        entry = self.names.seen_from(frame.side)[name]
        value = self.value(entry, frame)
        if frame.definition is not None:
            self.of_problem.add(entry.name)
            return settled(value)
        if isinstance(value, ConvexSet) and not frame.unshifted and graph.is_steady(*value.nodes):
            return value.translated(self.shift)
        return value

    @cached_property
    def shift(self) -> Expr:
        return self.steady("shift")

    def steady(self, name: str, side: Side = Side.PROBLEM) -> Expr:
        """An entry that must stay the same throughout a run.

        Calls in it are no part of the method.
        """
        entry = self.names.seen_from(side)[name]
        if name in STARTS and entry.key.startswith("algorithm."):
            side = Side.METHOD
        with self.scope.recording():
            value = self.value(entry, Frame(asked_by=side))
        with self.scope.at(entry.key):
            if moving := {"n", "x", "x_prev"} & values.numeric(value).symbols:
                raise InputError(
                    f"it is fixed for a run, so it cannot use {min(moving)}. Remove that."
                )
            steady = (
                self._jittered(values.numeric(value)) if name in STARTS else values.scalar(value)
            )
            return graph.elementwise("setting", steady)

    def _jittered(self, point: Expr) -> Expr:
        """Both starts take one draw, so equal ones stay equal.

        An entry that a formula reads is the user's own.
        """
        formulas: list[Entry | Definition] = [
            *self.by_name.values(),
            *self.scope.sealed.own.formulas.values(),
        ]
        if JITTER not in self.by_name or any(JITTER in item.names for item in formulas):
            return point
        size = graph.largest(abs(point))
        noise = self.random(f"randn:{JITTER}", self.scope.space.length)
        return point + self.steady(JITTER) * graph.where(size > 0, size, 1) * noise

    def start(self, name: str) -> Expr:
        return graph.elementwise("setting", self.steady(name) + self.shift)

    def _seed_entry(self) -> Entry:
        seed = self.by_name["seed"]
        self.read[seed.key] = seed
        return seed

    def seed(self) -> Expr:
        seed = self._seed_entry()
        return self._column(seed.key, seed, seed.values)

    def random(self, name: str, length: int) -> Expr:
        seed, item = self._seed_entry(), graph.symbol(name, length)
        self.scope.columns[item] = Column(seed.dimension, seed.values, random=True)
        return item

    def value(self, entry: Entry, reader: Frame) -> Value:
        # A start is shifted as a whole.
        unshifted = entry.name in STARTS or (reader.unshifted and reader.entry is None)
        frame = Frame(entry=entry, unshifted=unshifted, given=reader.given, asked_by=reader.side)
        if reader.side is not Side.METHOD and entry.name not in STARTS:
            self.read_by_problem.add(entry)
        key = (entry, unshifted, frame.given, self.scope.python_guard, self.names.view(frame.side))
        if key not in self._values:
            with self.scope.recording() as calls:
                self._values[key] = self._marked(entry, self._opened(entry, frame)), list(calls)
        value, made = self._values[key]
        self.scope.note(made)
        return value

    def _opened(self, entry: Entry, frame: Frame) -> Value:
        if entry in self._open:
            circle = " → ".join(
                item.name for item in [*self._open[self._open.index(entry) :], entry]
            )
            raise LocatedError(
                f"{entry.key}: the formulas are circular ({shortened(circle)}). Give one a value."
            )
        if len(self._open) >= MAX_CHAIN:
            raise LocatedError(
                f"{entry.key}: entries refer to each other more than {MAX_CHAIN} deep. Merge some."
            )
        self.read[entry.key] = entry
        self._open.append(entry)
        try:
            if entry.options:
                return self._choice(entry, frame)
            return self._column(entry.key, entry, entry.values)
        finally:
            self._open.pop()

    def _marked(self, entry: Entry, value: Value) -> Value:
        if self.scope.names.vectors.get(entry.name):
            with self.scope.at(entry.key):
                value = values.of_length(value, self.scope.space.length, "a point")
        if isinstance(value, Expr) and not value.axis:
            return graph.elementwise("parameter", value)
        return settled(value)

    def _column(
        self, name: str, entry: Entry, numbers: np.ndarray, axis: int | None = None
    ) -> Expr:
        item = graph.symbol(name, axis)
        self.scope.columns[item] = Column(entry.dimension, numbers)
        return item

    def _option(self, entry: Entry, place: int, frame: Frame) -> Reading | np.ndarray:
        if not isinstance(option := entry.options[place], Formula):
            return option
        if not (option.factors or option.doubts):  # the common case, among thousands
            return option.read_with(option.factors)
        with self.scope.at(_place(entry, place)), self.scope.recording():
            return read(self.scope, option, frame)

    def _choice(self, entry: Entry, frame: Frame) -> Value:
        options = [self._option(entry, place, frame) for place in range(len(entry.options))]
        forms: dict[Expr | None, list[int]] = {}
        for place, option in enumerate(options):
            template = option.template if isinstance(option, Reading) else None
            forms.setdefault(template, []).append(place)
        if len(forms) > MAX_FORMS:
            raise LocatedError(
                f"{entry.key}: over {MAX_FORMS:,} forms of formula. Let them differ in numbers "
                "only."
            )
        value = None
        for number, places in enumerate(forms.values()):
            chosen = np.isin(np.arange(len(options)), places).astype(float)
            condition = (
                self._column(f"{entry.key}:{number}?", entry, chosen) if len(forms) > 1 else ONE
            )
            with self.scope.at(_place(entry, places[0])), self.scope.counted_where(condition):
                form = self._form(entry, f"{entry.key}:{number}", places, options, frame)
                if self.scope.names.vectors.get(entry.name) is False:
                    form = values.scalar(form, "Use a number, a sequence in n, or a norm.")
                value = form if value is None else values.chosen("choice", condition, form, value)
        assert value is not None
        return value

    def _form(
        self,
        entry: Entry,
        name: str,
        places: list[int],
        options: list[Reading | np.ndarray],
        frame: Frame,
    ) -> Value:
        """The options at `places`, which differ only in their numbers."""
        first, rows = options[places[0]], [_numbers_of(options[place]) for place in places]
        if len(lengths := sorted({len(row) for row in rows})) > 1:
            raise InputError(
                f"one point has {lengths[0]} components, another {lengths[-1]}. Make them agree."
            )
        table = np.zeros((len(options), lengths[0]))
        # The other places are never chosen; any numbers will do.
        table[:] = rows[0]
        table[places] = rows
        if not isinstance(first, Reading):
            length = self.scope.space.length
            if self.scope.names.vectors.get(entry.name) and lengths[0] != length:
                raise InputError(
                    f"a point has {lengths[0]} components, the problem {length}. Make them agree."
                )
            return self._column(name, entry, table, lengths[0])
        numbers = [self._column(f"{name}#{k}", entry, column) for k, column in enumerate(table.T)]
        return with_numbers(self.scope, first, frame, numbers)


def _numbers_of(option: Reading | np.ndarray) -> Any:
    return option.formula.numbers if isinstance(option, Reading) else option


def _place(entry: Entry, place: int) -> str:
    return f"{entry.key}: in '{shortened(entry.values[place])}'"


def settled(value: Value) -> Value:
    """If it is fixed for a run, marked to be computed once."""
    if isinstance(value, Expr) and value.args and value.op != "setting" and graph.is_steady(value):
        return graph.elementwise("setting", value)
    return value
