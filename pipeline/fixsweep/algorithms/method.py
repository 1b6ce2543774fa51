"""A method is a list of assignments, whether it was typed as text or written in Python."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fixsweep.errors import InputError, located, shortened
from fixsweep.formula.names import RESERVED, ascii_name
from fixsweep.formula.parser import Formula, parse_formula

MAX_STEPS = 2_000
_SHADOWABLE = ("x_next", "t", "i")  # t_n is a common name for a momentum sequence


@dataclass(frozen=True, eq=False)
class Step:
    target: str
    formula: Formula
    place: str
    """Where to point when the step is wrong."""
    comment: str = ""
    """What follows it after a `%`."""


@dataclass(frozen=True, eq=False)
class Method:
    """A recurrence. State `d` starts at `state["d"]` and goes on as `d_next`, or as the last `d` assigned.

    A state `y_prev` that no step assigns goes on as `y`.
    """

    name: str
    steps: tuple[Step, ...]
    state: Mapping[str, str | float | Formula] = field(default_factory=dict)
    defaults: Mapping[str, Any] = field(default_factory=dict)
    summary: str = ""

    @property
    def parameters(self) -> set[str]:
        """Names that the steps take from the sweep."""
        written = {step.target for step in self.steps} | set(self.state) | RESERVED
        return {name for step in self.steps for name in step.formula.names} - written | set(self.defaults)

    def source_of(self, state: str) -> str:
        """The name whose value a state takes into the next update."""
        assigned = {step.target for step in self.steps}
        return next((name for name in (f"{state}_next", state) if name in assigned), state.removesuffix("_prev"))


def assignable(written: str) -> str:
    name = ascii_name(written)
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        raise InputError(f"'{shortened(written)}' is not a name. Write one name, =, and a formula, as in y = T(x).")
    if name in RESERVED and name not in _SHADOWABLE:
        raise InputError(f"'{name}' cannot be assigned. Choose another name; the new iterate is x_next.")
    return name


def parse_steps(text: str) -> tuple[Step, ...]:
    """Assignments, one a line or separated by `;`. `#` and `%` start a comment."""
    steps = []
    for number, line in enumerate(text.splitlines(), start=1):
        code, _, comment = line.partition("#")[0].partition("%")
        statements = code.split(";")
        for place, statement in enumerate(statements, start=1):
            if statement.strip():
                with located(f"line {number}"):
                    steps.append(_parse_step(statement, f"line {number}", comment if place == len(statements) else ""))
            if len(steps) > MAX_STEPS:
                raise InputError(f"more than {MAX_STEPS:,} assignments. Move the heavy part into a custom problem.")
    if not any(step.target == "x_next" for step in steps):
        raise InputError("no line assigns x_next. End with the new iterate, as in x_next = T(x).")
    return tuple(steps)


def _parse_step(statement: str, place: str, comment: str) -> Step:
    sides = re.split(r":?=", statement, maxsplit=1)
    if len(sides) < 2:
        raise InputError(f"'{shortened(statement)}' assigns nothing. Write name = formula.")
    if comment and statement.count("(") > statement.count(")"):
        raise InputError("% starts a comment, which leaves a bracket open here. For a remainder write mod(a, b).")
    return Step(assignable(sides[0]), parse_formula(sides[1].strip().rstrip(",.")), place, comment)
