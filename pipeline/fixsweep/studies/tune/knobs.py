"""What a sweep leaves to tune, and on which of its repetitions."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fixsweep.language.binding.entry import Entry
from fixsweep.studies.search.optimiser import Setting
from fixsweep.studies.search.ranges import Choice, Range
from fixsweep.studies.variation import values_of
from fixsweep.sweep.description.sweep_tables import SweepValue
from fixsweep.sweep.entry_roles import Role, dimensions_with
from fixsweep.sweep.validated import Sweep

Row = dict[str, SweepValue]


@dataclass(frozen=True)
class Knob:
    """A number with its range, or a choice among rows: formulas, or values that are paired."""

    name: str
    range: Range | Choice
    rows: tuple[Row, ...] = ()

    def values(self, number: float) -> Row:
        return self.rows[int(number)] if self.rows else {self.name: number}


def row_of(knobs: list[Knob], setting: Setting) -> Row:
    pairs = zip(knobs, setting, strict=True)
    return {name: value for knob, number in pairs for name, value in knob.values(number).items()}


def knobs_of(sweep: Sweep, label: str) -> list[Knob]:
    """By name, so that the order of the file changes no try."""
    read = {
        entry for item in sweep.algorithms if item.label == label for entry in item.entries.values()
    }
    found = [
        knob
        for name, entries in dimensions_with(sweep, Role.METHOD).items()
        for knob in _along(sweep.dimensions[name].design, [at for at in entries if at in read])
    ]
    return sorted(found, key=lambda knob: knob.name)


def _along(design: str | None, entries: list[Entry]) -> Iterator[Knob]:
    if design != "paired" and not any(entry.options for entry in entries):
        yield from (Knob(entry.name, Range.of(entry.values)) for entry in entries)
    elif entries:
        names = [entry.name for entry in entries]
        distinct = {repr(row): row for row in zip(*map(values_of, entries), strict=True)}
        rows = tuple(dict(zip(names, distinct[key], strict=True)) for key in sorted(distinct))
        yield Knob("+".join(names), Choice(len(rows)), rows)


def training_places(sweep: Sweep) -> dict[str, list[int]]:
    """The half of the seeds, or else of the instances, on which `best` chooses."""
    repeated = {
        name: entries[-1] for name, entries in dimensions_with(sweep, Role.REPETITION).items()
    }
    seeds = {name: entry for name, entry in repeated.items() if entry.name == "seed"}
    return {
        name: np.argsort(entry.values)[: (len(entry.values) + 1) // 2].tolist()
        for name, entry in (seeds or repeated).items()
    }
