"""`problem.define`: values, sets and functions, one a line, in any order."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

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
from fixsweep.language.syntax.notation import PLAIN, Notation
from fixsweep.language.syntax.statements import formula_of
from fixsweep.language.syntax.tokens import NAME
from fixsweep.language.syntax.tree import Node, free_names
from fixsweep.language.syntax.vocabulary import USUAL_INDICES, Vocabulary, stem_and_index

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
    is_family: bool = False
    """Whether its last parameter was written below its name, as in T_j(x) = …."""

    @cached_property
    def names(self) -> set[str]:
        """Those that it takes from outside."""
        parameters = self.parameters or ()
        function = Node("function", (self.formula.tree,), parameters)
        read = free_names(function, self.formula.vocabulary.read_by)
        return with_projected_sets(read) - {*parameters}

    def may_take(self, count: int) -> bool:
        """Whether a call may have this many arguments.

        A value may be a matrix, or another name of a function.
        """
        return self.parameters is None or len(self.parameters) == count

    @property
    def heading(self) -> str:
        shown = (self.parameters or ())[: -1 if self.is_family else None]
        is_value = self.parameters is None or (self.is_family and not shown)
        return self.name if is_value else f"{self.name}({', '.join(shown)})"


def parse_definitions(
    text: str, key: str | None, vocabulary: Vocabulary = PLAIN.vocabulary
) -> dict[str, Definition]:
    """`key` is where the user typed them, and `vocabulary` has the sweep's other names."""
    heads: dict[str, _Head] = {}
    for line in lines.statements(text):
        with located(line.place):
            head = _head(line)
            if heads.setdefault(head.name, head) is not head:
                raise InputError(f"{head.name} is defined twice. Keep one.")
    if vocabulary.names:
        vocabulary = vocabulary.with_names(heads)
    families = frozenset(name for name, head in heads.items() if _is_family(head, vocabulary))
    vocabulary = replace(vocabulary, families=families)
    found = {}
    for name, (_, parameters, formula, line) in heads.items():
        own = vocabulary.with_names(parameters or ()) if vocabulary.names else vocabulary
        stem, index = stem_and_index(name)
        with located(line.place):
            if name in families:
                parameters = (*(parameters or ()), index)
                if sum(stem_and_index(other)[0] == stem for other in families) > 1:
                    raise InputError(f"the family {stem} is defined twice. Keep one.")
            found[name] = Definition(
                name,
                parameters,
                formula_of(formula, line, Notation(vocabulary=own)),
                key and f"{key}: {line.place}",
                line.comment,
                name in families,
            )
    return found


class _Head(NamedTuple):
    name: str
    parameters: tuple[str, ...] | None
    formula: str
    line: lines.Statement


def _head(line: lines.Statement) -> _Head:
    left, *right = re.split(":?=", line.text, maxsplit=1)
    head = _HEAD.fullmatch(left)
    if head is None or not right:
        raise InputError(
            f"'{shortened(line.text)}' defines nothing. Write c = 2 or F_1(x) = 2x, with plain "
            "names; for cases, where(condition, a, b)."
        )
    name = definable(head[1])
    parameters = tuple(map(ascii_name, head[2].split(","))) if head[2] else ()
    for parameter in parameters:
        if parameter in (*CALLABLE, *RANDOM, "pi", "inf") or parameters.count(parameter) > 1:
            raise InputError(f"'{parameter}' cannot name this argument of {name}. Choose another.")
    return _Head(name, parameters if "(" in left else None, right[0], line)


def _is_family(head: _Head, vocabulary: Vocabulary) -> bool:
    """Whether it reads the letter below its name, which nothing else gives."""
    _, index = stem_and_index(head.name)
    if not index.isalpha() or not vocabulary.is_free(index) or index in (head.parameters or ()):
        return False
    with located(head.line.place):
        read = formula_of(head.formula, head.line).names
    below = {name for name in read if stem_and_index(name)[1] == index}
    return index in read or bool(below and index in USUAL_INDICES | vocabulary.indices)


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
