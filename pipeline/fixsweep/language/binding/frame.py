"""Where a formula stands, and what an algorithm's formulas can name."""

from collections.abc import Collection, Mapping, Set
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple

from fixsweep.language.binding.entry import Entry
from fixsweep.language.binding.values import Value
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.syntax.definitions import Definition

STARTS = ("initial_point", "previous_point")
JITTER = "start_jitter"


class Side(Enum):
    """Whose values a formula sees."""

    METHOD = auto()
    """The steps: the method's table and defaults come first."""
    PROBLEM = auto()
    """The functions that the method calls: never its own values in place of the sweep's."""
    SWEEP = auto()
    """The error, the residual and the metrics: no value of its table in place of the sweep's."""

    @property
    def of_problem(self) -> "Side":
        return Side.PROBLEM if self is Side.METHOD else self


class Missing(NamedTuple):
    """Stands for a name that not every run has given a value."""

    message: str


@dataclass(frozen=True, eq=False)
class Frame:
    local: Mapping[str, Value | Missing] = field(default_factory=dict)
    """A function's arguments, or what the steps have assigned."""
    entry: Entry | None = None
    definition: Definition | None = None
    unshifted: bool = False
    """Whether points are the problem's own, before `shift` is added to them."""
    given: tuple[tuple[str, Expr], ...] = ()
    """The problem's scalars that a call has given other values."""
    measuring: bool = False
    """In the error or a metric."""
    asked_by: Side = Side.METHOD
    indices: frozenset[str] = frozenset()
    """Those of its local names that count in a family."""
    statement: int | None = None
    """In the steps, its number among the statements that draw."""

    @property
    def side(self) -> Side:
        return self.asked_by if self.definition is None else self.asked_by.of_problem

    @property
    def in_piece(self) -> bool:
        """Of a built-in problem."""
        return self.definition is not None and self.definition.place is None

    def binding(self, bound: Mapping[str, Expr]) -> "Frame":
        """Inside a family, an integral or an argmin that binds these names."""
        return replace(self, local={**self.local, **bound}, indices=self.indices.union(bound))


@dataclass(frozen=True, eq=False)
class Names:
    """The entries that one algorithm sees, from each side."""

    by_side: Mapping[Side, Mapping[str, Entry]]
    """Sides that see the same share one mapping."""
    defaults: Collection[Entry]
    """The method's. No definition can see them."""
    lent: Collection[Entry]
    """The method's own values that the problem may read, since nothing else gives their names."""
    vectors: Mapping[str, bool]
    """Which entries must be points, and which must be scalars."""
    labels: Collection[str]
    """Those of `[points]`."""
    uses_k: bool
    from_library: bool = False
    """Whether the method is the library's, whose own names hide none of the user's."""

    @property
    def entries(self) -> Mapping[str, Entry]:
        return self.by_side[Side.METHOD]

    def seen_from(self, side: Side) -> Mapping[str, Entry]:
        return self.by_side[side]

    def beside(self, offered: Set[str]) -> "Names":
        """For a built-in problem that offers these names, which no value of the
        method replaces either.
        """
        own = {*self.lent, *self.defaults}
        sides = dict(self.by_side)
        for side in (Side.PROBLEM, Side.SWEEP):
            entries = sides[side]
            rivals = (entries[name] for name in entries.keys() & offered)
            rivals = (entry for entry in rivals if entry.key.startswith("algorithm."))
            if hidden := {entry for entry in rivals if side is Side.SWEEP or entry in own}:
                sides[side] = {
                    name: entry for name, entry in entries.items() if entry not in hidden
                }
        return replace(self, by_side=sides)

    def view(self, side: Side) -> tuple[int, int]:
        """Equal for sides from which every formula has the same value."""
        return id(self.by_side[side]), id(self.by_side[side.of_problem])
