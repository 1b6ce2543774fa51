"""A validated sweep. It holds its data and code, so a worker needs none of its files."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from fixsweep.engine.batch import Rules
from fixsweep.engine.program import Program
from fixsweep.language.binding.columns import Column
from fixsweep.language.binding.entry import Entry
from fixsweep.language.binding.recurrence import Recurrence
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.methods.method import Method
from fixsweep.language.problems.problem import Problem
from fixsweep.language.problems.typed import Typed
from fixsweep.sweep.description.records import name_on
from fixsweep.sweep.document.entry_reader import Dimension
from fixsweep.sweep.document.sections import Record, Stop
from fixsweep.sweep.usercode.functions import FileFunction, LiveFunction

POINTS_PER_DECADE = 40

Shape = tuple[Any, ...]
"""The values of all that decides a size: a problem's "shape" parameters, and columns that are
lengths or indices.
"""


@dataclass(frozen=True, eq=False)
class Algorithm:
    """A method with its values, bound to one problem."""

    label: str
    method: Method
    recurrences: dict[Shape, Recurrence]
    columns: dict[Expr, Column]
    shape: dict[str, Column]
    instance: dict[str, Column]
    entries: dict[str, Entry]
    """Every entry that its results depend on, by key."""
    of_problem: frozenset[str]
    """The names of those that the problem reads."""
    kept_defaults: frozenset[str]
    """The method's parameters that the sweep does not give."""
    in_problem: dict[Entry, bool]
    """Its own values that reach the problem, and whether the error, the residual and the metrics
    take them too.
    """
    calls: frozenset[str]
    """The problem's functions that it calls by name."""
    readings: frozenset[bytes]
    """Digests of its formulas that mean something else than they did at their first parsing."""
    places: dict[str, list[int]]
    """The only places that it fills along `algorithm`, `problem`, and starts that
    differ by problem.
    """
    problem: str = ""
    """Its problem's label, in a sweep of several."""

    @property
    def name(self) -> str:
        """Unique in its sweep."""
        return name_on(self.label, self.problem)

    @property
    def is_worst_case(self) -> bool:
        return next(iter(self.recurrences.values())).problem.space.is_abstract

    @cached_property
    def reads(self) -> frozenset[str]:
        """Along any other dimension its results are copies."""
        return frozenset(entry.dimension for entry in self.entries.values() if entry.dimension)

    def instance_columns(self, program: Program) -> list[Column]:
        """All that the program's arrays depend on."""
        return [*self.instance.values(), *(self.columns[item] for item in program.instance_columns)]


@dataclass(frozen=True, eq=False)
class Sweep:
    """The dimensions, the problems, and each algorithm bound to each problem.

    The loader makes it, and all else reads it.
    """

    dimensions: dict[str, Dimension]
    algorithms: list[Algorithm]
    problems: dict[Shape, Problem]
    stop: Stop
    record: Record
    code: dict[str, FileFunction | LiveFunction]
    """The problem's Python functions, by key."""
    left_out: dict[str, dict[str, str]] = field(default_factory=dict)
    """By problem, the algorithms that it cannot serve, and the name that each lacks."""
    _programs: dict[tuple[str, Shape], Program] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_programs": {}}

    @cached_property
    def sizes(self) -> dict[str, int]:
        return {name: len(dimension.values) for name, dimension in self.dimensions.items()}

    @cached_property
    def groups(self) -> dict[str, dict[str, int]]:
        """By label: the sizes of a box for that algorithm alone, over what it reads."""
        own: dict[str, set[str]] = {label: set() for label in self.labels}
        for algorithm in self.algorithms:
            own[algorithm.label] |= {*algorithm.reads, *algorithm.places}
        sizes = self.sizes | {"algorithm": 1}
        return {
            label: {name: size for name, size in sizes.items() if name in names}
            for label, names in own.items()
        }

    @property
    def boxes(self) -> Mapping[str | None, dict[str, int]]:
        """The sizes of those that are stored: one for each label in a tree, or one for all."""
        return {**self.groups} if self.record.is_tree else {None: self.sizes}  # type: ignore[dict-item]

    @property
    def cells(self) -> int:
        """That are stored."""
        return sum(math.prod(sizes.values()) for sizes in self.boxes.values())

    @property
    def advice_on_copies(self) -> str:
        """Empty unless a tree would be less than half the size."""
        in_tree = sum(math.prod(sizes.values()) for sizes in self.groups.values())
        if 2 * in_tree >= self.cells:
            return ""
        return (
            "Most cells are copies along dimensions that their algorithm does not read. "
            f'With layout = "tree" in [record], {in_tree:,} are stored in place of {self.cells:,}.'
        )

    @property
    def runs(self) -> int:
        """A copy along a dimension that an algorithm does not read is none."""
        return sum(map(self.distinct_runs, self.algorithms))

    def distinct_runs(self, algorithm: Algorithm) -> int:
        return math.prod(self._extent(algorithm, name) for name in algorithm.reads)

    def _extent(self, algorithm: Algorithm, dimension: str) -> int:
        if dimension in algorithm.places:
            return len(algorithm.places[dimension])
        return self.sizes[dimension]

    @property
    def labels(self) -> list[str]:
        return self.dimensions["algorithm"].values.tolist()

    @property
    def components(self) -> int:
        return max(problem.components for problem in self.problems.values())

    @cached_property
    def rules(self) -> Rules:
        last = self.stop.max_iterations
        recorded = recorded_iterations(self.record.trace, last)
        recurrences = (
            item for algorithm in self.algorithms for item in algorithm.recurrences.values()
        )
        references = {name for item in recurrences for name in item.references}
        return Rules(
            last,
            self.stop.tolerance or -math.inf,
            recorded,
            self.record.iterates,
            self.calls,
            tuple(self.record.metrics or ()),
            tuple(sorted(references - self._own_names)),
        )

    @property
    def coordinates(self) -> set[str]:
        """The names of its dimensions, and of the members of paired and sampled ones."""
        return {
            name
            for dimension, item in self.dimensions.items()
            for name in (dimension, *item.members)
        }

    @property
    def _own_names(self) -> set[str]:
        return {name.lower() for name in (*self.coordinates, *(self.record.metrics or ()))}

    @cached_property
    def calls(self) -> tuple[str, ...]:
        """The functions that get a variable of their own. A built-in T alone has `evaluations`."""
        names = sorted({name for algorithm in self.algorithms for name in algorithm.calls})
        is_typed = any(isinstance(problem, Typed) for problem in self.problems.values())
        return () if names == ["T"] and not is_typed else tuple(names)

    def program(self, algorithm: Algorithm, shape: Shape | None = None) -> Program:
        """For the algorithm's largest problem, unless `shape` says which."""
        if shape is None:
            shape = max(
                algorithm.recurrences,
                key=lambda key: math.prod(algorithm.recurrences[key].problem.sizes.values()),
            )
        if (algorithm.name, shape) not in self._programs:
            self._programs[algorithm.name, shape] = Program(algorithm.recurrences[shape])
        return self._programs[algorithm.name, shape]


def dimension_sizes(columns: dict[str, Column]) -> dict[str, int]:
    return {column.dimension: len(column.values) for column in columns.values() if column.dimension}


def places_of(columns: dict[str, Column]) -> list[dict[str, int]]:
    """Every combination of places along the dimensions of these columns."""
    sizes = dimension_sizes(columns)
    return [dict(zip(sizes, at, strict=True)) for at in np.ndindex(*sizes.values())]


def shapes(columns: dict[str, Column]) -> list[Shape]:
    """Every combination of these columns' values that occurs."""
    return [
        tuple(
            column.values.item(at[column.dimension] if column.dimension else 0)
            for column in columns.values()
        )
        for at in places_of(columns)
    ]


def recorded_iterations(trace: str, last: int) -> np.ndarray:
    """Log-spaced iterations do not depend on the limit, so a longer sweep can reuse a shorter one's
    runs.
    """
    if trace != "log":
        return np.arange(last + 1 if trace == "all" else 0)
    powers = np.arange(POINTS_PER_DECADE * math.log10(max(last, 1))) / POINTS_PER_DECADE
    return np.unique([0, *np.round(10**powers).astype(int), last])
