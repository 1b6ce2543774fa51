"""The problems' own starts.

Where any is a list, `initial_point` holds them all, and each problem runs its own.
"""

import warnings
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fixsweep.errors import InputError, SweepWarning, located
from fixsweep.language.binding.entry import Entry, meaning
from fixsweep.language.graphs.frozen import frozen_text
from fixsweep.language.syntax.formula import parse_formula
from fixsweep.sweep.description.sweep_tables import LONE, SweepValue
from fixsweep.sweep.document.entry_reader import EntryReader
from fixsweep.sweep.document.problem_table import ProblemTable
from fixsweep.sweep.document.several_problems import in_problem

NAME = "initial_point"
_KEY = f"problem.{NAME}"


class Starts:
    """Each problem's starts and their places on the shared dimension.

    The loader asks it for each problem's grid.
    """

    def __init__(
        self, reader: EntryReader, grid: dict[str, SweepValue], tables: Mapping[str, ProblemTable]
    ) -> None:
        self.reader = reader
        self.grid = grid
        """With the starts of all the problems, if any is a list."""
        self.own = {
            label: table.start for label, table in tables.items() if table.start is not None
        }
        if LONE in self.own and NAME in grid:
            warnings.warn(f"grid.{NAME}: it replaces {_KEY}.", SweepWarning, 2)
            self.own = {}
        self.names: set[str] = set()
        """Those that the problems' own starts read."""
        self.places: dict[str, list[int]] = {}
        if self.own:
            self._gather(tables)

    def _gather(self, tables: Mapping[str, ProblemTable]) -> None:
        union: dict[bytes, SweepValue] = {}
        places, is_swept = {}, False
        for label, table in tables.items():
            value = self.own.get(label, self.grid.get(NAME, table.kind.start))
            key = self._key(label)
            with in_problem(label if label in self.own else ""):
                with located(key):
                    listed = self.reader.listed(value)
                found = {
                    self._meaning(key, item): item
                    for item in ([value] if listed is None else _items(listed))
                }
            union |= {digest: item for digest, item in found.items() if digest not in union}
            places[label] = [place for place, digest in enumerate(union) if digest in found]
            is_swept |= listed is not None
        if is_swept:
            self.grid, self.places = self.grid | {NAME: list(union.values())}, places

    def _key(self, label: str) -> str:
        return _KEY if label in self.own or NAME not in self.grid else f"grid.{NAME}"

    def _meaning(self, key: str, value: SweepValue) -> bytes:
        entry = self.reader.constant(NAME, key, value)
        self.names |= entry.names
        return (
            meaning(entry.options[0] if entry.options else parse_formula(str(value)))
            + frozen_text(entry.labels).encode()
        )

    def entries(
        self, label: str, grid: dict[str, Entry]
    ) -> tuple[dict[str, Entry], dict[str, list[int]]]:
        """The grid as this problem sees it, and its places along the starts if it has only some."""
        if not self.places:
            if label not in self.own:
                return grid, {}
            if NAME in grid and grid[NAME].dimension:
                with in_problem(label):
                    raise InputError(
                        f"{_KEY}: the grid pairs its starts with other entries. Remove one of the "
                        "two."
                    )
            return grid | {NAME: self.reader.constant(NAME, _KEY, self.own[label])}, {}
        entry, places = grid[NAME], self.places[label]
        if len(places) == len(entry.values):
            return grid, {}
        # Another problem's start may not even be a point here. Its place is never run.
        options = tuple(
            item if at in places else entry.options[places[0]]
            for at, item in enumerate(entry.options)
        )
        return grid | {NAME: replace(entry, options=options)}, {NAME: places}


def _items(listed: list[SweepValue] | np.ndarray) -> list[SweepValue]:
    return listed.tolist() if isinstance(listed, np.ndarray) else listed
