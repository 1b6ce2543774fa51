"""The tables of a sweep file, with each key in the one spelling that the rest of fixsweep uses."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

SweepValue: TypeAlias = Any
"""A value of a sweep: what TOML can hold, or from Python also an array, a frame or a function."""
Table: TypeAlias = Mapping[str, SweepValue]

LONE = ""
"""The label of a `[problem]`, beside which there is no other."""


@dataclass(frozen=True)
class SweepTables:
    """The loader makes one from what was typed. The store keeps one, and the audit varies one."""

    problems: Mapping[str, Table] = field(default_factory=dict)
    grid: Table = field(default_factory=dict)
    points: Table = field(default_factory=dict)
    algorithms: Mapping[str, Table] = field(default_factory=dict)
    """By label. A table that varies another holds what it inherits."""
    stop: Table = field(default_factory=dict)
    record: Table = field(default_factory=dict)

    @classmethod
    def from_sweep(cls, sweep: Table) -> "SweepTables":
        """Of what `as_sweep` gave."""
        return cls(
            problems=sweep.get("problems") or {LONE: sweep.get("problem", {})},
            grid=sweep.get("grid", {}),
            points=sweep.get("points", {}),
            algorithms=sweep.get("algorithm", {}),
            stop=sweep.get("stop", {}),
            record=sweep.get("record", {}),
        )

    def as_sweep(self) -> dict[str, SweepValue]:
        """A dict that `fixsweep.run` takes."""
        sections = {
            "problem": self.problems.get(LONE),
            "problems": None if LONE in self.problems else self.problems,
            "grid": self.grid,
            "points": self.points,
            "algorithm": {label: table for label, table in self.algorithms.items() if table},
            "stop": self.stop,
            "record": self.record,
        }
        return {name: table for name, table in sections.items() if table}
