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


@dataclass(frozen=True, eq=False)
class Method:
    """A recurrence. State `d` starts at `state["d"]` and goes on as `d_next`, or as the last `d` assigned."""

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
        for statement in re.split("[#%]", line)[0].split(";"):
            if statement.strip():
                with located(f"line {number}"):
                    steps.append(_parse_step(statement, f"line {number}"))
            if len(steps) > MAX_STEPS:
                raise InputError(f"more than {MAX_STEPS:,} assignments. Move the heavy part into a custom problem.")
    if not any(step.target == "x_next" for step in steps):
        raise InputError("no line assigns x_next. End with the new iterate, as in x_next = T(x).")
    return tuple(steps)


def _parse_step(statement: str, place: str) -> Step:
    sides = re.split(r":?=", statement, maxsplit=1)
    if len(sides) < 2:
        raise InputError(f"'{shortened(statement)}' assigns nothing. Write name = formula.")
    return Step(assignable(sides[0]), parse_formula(sides[1].strip().rstrip(",.")), place)
