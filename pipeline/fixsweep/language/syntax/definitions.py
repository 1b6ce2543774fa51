"""`problem.define`: values, sets and functions, one a line, in any order."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

from fixsweep.errors import InputError, located, shortened
from fixsweep.language.syntax import lines
from fixsweep.language.syntax.formula import Formula
from fixsweep.language.syntax.names import (
    CALLABLE,
    RANDOM,
    RESERVED,
    ascii_name,
    is_plain_name,
    with_projected_sets,
)
from fixsweep.language.syntax.statements import formula_of
from fixsweep.language.syntax.tokens import NAME
from fixsweep.language.syntax.tree import Node, free_names

_HEAD = re.compile(rf"\s*({NAME})\s*(?:\(\s*((?:{NAME})(?:\s*,\s*{NAME})*)?\s*\))?\s*")


@dataclass(frozen=True, eq=False)
class Definition:
    name: str
    parameters: tuple[str, ...] | None
    """None for a value."""
    formula: Formula
    place: str | None
    """Where to point when it is wrong; None for a piece of a built-in problem."""
    comment: str = ""

    @cached_property
    def names(self) -> set[str]:
        """Those that it takes from outside."""
        function = Node("function", (self.formula.tree,), self.parameters or ())
        return with_projected_sets(free_names(function)) - {*(self.parameters or ())}

    def may_take(self, count: int) -> bool:
        """Whether a call may have this many arguments.

        A value may be a matrix, or another name of a function.
        """
        return self.parameters is None or len(self.parameters) == count

    @property
    def heading(self) -> str:
        return (
            self.name if self.parameters is None else f"{self.name}({', '.join(self.parameters)})"
        )


def parse_definitions(text: str, key: str | None) -> dict[str, Definition]:
    """`key` is where the user typed them."""
    found: dict[str, Definition] = {}
    for line in lines.statements(text):
        with located(line.place):
            definition = _definition(line, key and f"{key}: {line.place}")
            if found.setdefault(definition.name, definition) is not definition:
                raise InputError(f"{definition.name} is defined twice. Keep one.")
    return found


def _definition(line: lines.Statement, place: str | None) -> Definition:
    left, *right = re.split(":?=", line.text, maxsplit=1)
    head = _HEAD.fullmatch(left)
    if head is None or not right:
        raise InputError(
            f"'{shortened(line.text)}' defines nothing. Write c = 2 or F_1(x) = 2x, with plain "
            "names; for cases, where(condition, a, b)."
        )
    name = definable(head[1])
    parameters = (
        tuple(map(ascii_name, head[2].split(","))) if head[2] else () if "(" in left else None
    )
    for parameter in parameters or ():
        if (
            parameter in (*CALLABLE, *RANDOM, "pi", "inf")
            or (parameters or ()).count(parameter) > 1
        ):
            raise InputError(f"'{parameter}' cannot name this argument of {name}. Choose another.")
    return Definition(name, parameters, formula_of(right[0], line), place, line.comment)


def definable(written: str) -> str:
    name = ascii_name(written)
    if not is_plain_name(name):
        raise InputError(
            f"formulas could not use '{shortened(written)}'. Use up to 50 letters, digits and _."
        )
    if name in RESERVED and name not in ("T", "solution"):
        fix = "The start is grid.initial_point." if name == "x0" else "Choose another name."
        raise InputError(f"the name '{name}' belongs to the formula language. {fix}")
    return name


def check_no_recursion(definitions: Mapping[str, Definition]) -> None:
    needs = {name: sorted(item.names & definitions.keys()) for name, item in definitions.items()}
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        circle = error.args[1][::-1]
        raise InputError(
            f"{definitions[circle[0]].place}: {circle[0]} is defined by itself "
            f"({shortened(' → '.join(circle))}), and recursion is not allowed. Write it out, or "
            "use a loop in the steps."
        ) from None
