"""A method is a block of steps, whether it was typed as text or written in Python."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from typing import Any

from fixsweep.language.syntax.formula import Formula, parse_formula
from fixsweep.language.syntax.names import RESERVED
from fixsweep.language.syntax.notation import Notation
from fixsweep.language.syntax.statements import (
    Block,
    Branch,
    Repetition,
    Step,
    assigned,
    flattened,
    names_read,
)
from fixsweep.language.syntax.theorem import Condition

First = str | float | list[float] | Formula
"""A state's first value."""


class Origin(Enum):
    """Where a method's steps come from."""

    TYPED = auto()
    """The user's `steps`."""
    TRACED = auto()
    """The user's Python function."""
    CORE = auto()
    LIBRARY = auto()


@dataclass(frozen=True, eq=False)
class Method:
    """A recurrence. State `d` starts at `state["d"]` and goes on as `d_next`, or as the last `d`
    assigned.

    A state `y_prev` that no step assigns goes on as `y`.
    """

    name: str
    steps: Block
    state: Mapping[str, First] = field(default_factory=dict)
    defaults: Mapping[str, Any] = field(default_factory=dict)
    summary: str = ""
    notation: Notation = field(default_factory=Notation)
    origin: Origin = Origin.TYPED
    requires: tuple[Condition, ...] = ()
    """Of a built-in method: the conditions of its theorem."""

    @property
    def from_library(self) -> bool:
        return self.origin is Origin.LIBRARY

    @property
    def built_in_name(self) -> str | None:
        """None for a method of the user's own, whatever it is called."""
        return self.name if self.origin in (Origin.CORE, Origin.LIBRARY) else None

    @cached_property
    def assigned(self) -> list[str]:
        return assigned(self.steps)

    @cached_property
    def names(self) -> set[str]:
        """Those that its steps read."""
        return names_read(self.steps)

    @cached_property
    def backtracks(self) -> bool:
        return any(
            isinstance(item, Repetition) and item.backtracks for item in flattened(self.steps)
        )

    @property
    def parameters(self) -> set[str]:
        """Names that the steps take from the sweep."""
        return self.names - {*self.assigned, *self.state, *RESERVED} | set(self.defaults)

    @cached_property
    def first_formulas(self) -> dict[str, Formula]:
        """Of the states whose first value is typed as one."""
        texts = {name: first for name, first in self.state.items() if isinstance(first, str)}
        return {name: parse_formula(text, self.notation) for name, text in texts.items()}

    def source_of(self, state: str) -> str:
        """The name whose value a state takes into the next update."""
        return next(
            (name for name in (f"{state}_next", state) if name in self.assigned),
            state.removesuffix("_prev"),
        )

    @property
    def outline(self) -> list[object]:
        """Equal for steps that differ only in spelling.

        Stores know the library's searches as plain loops.
        """
        return _outline(self.steps, not self.from_library)


def _outline(block: Block, marks_searches: bool) -> list[object]:
    outline: list[object] = []
    for item in block:
        digest = item.formula.expr.digest
        if isinstance(item, Step):
            outline.append((item.target, digest))
        elif isinstance(item, Branch):
            taken = _outline(item.taken, marks_searches)
            otherwise = _outline(item.otherwise, marks_searches)
            outline.append((digest, taken, otherwise))
        else:
            kind = "backtrack" if item.backtracks and marks_searches else item.tests_first
            body = _outline(item.body, marks_searches)
            outline.append((digest, f"for {item.index}" if item.index else kind, body))
    return outline
