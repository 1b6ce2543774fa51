"""Stores of format 3 and before keep a sweep's keys as they were typed."""

import re
from collections.abc import Iterable
from dataclasses import replace

from fixsweep.language.syntax.names import ascii_name
from fixsweep.sweep.description.records import Description
from fixsweep.sweep.description.sweep_tables import Table

_OF_A_PROBLEM = ("name", "define", "data", "functions", "initial_point", "shift")
_OF_AN_ALGORITHM = ("method", "steps", "state")


def respelled(description: Description) -> Description:
    """With the spellings of its coordinates and records."""
    tables = description.tables
    entries = {"algorithm", *description.sizes}
    entries.update(*(record.values for record in description.algorithms.values()))
    tables = replace(
        tables,
        problems={
            label: _spelled(table, _OF_A_PROBLEM) for label, table in tables.problems.items()
        },
        grid=_spelled(tables.grid, entries),
        algorithms={
            label: _spelled(table, _OF_AN_ALGORITHM) for label, table in tables.algorithms.items()
        },
    )
    return replace(description, tables=tables)


def _spelled(table: Table, known: Iterable[str]) -> Table:
    exact = sorted(known)
    by_folded = {name.casefold(): name for name in exact}

    def spelling(name: str) -> str:
        return name if name in exact else by_folded.get(re.sub("[- ]", "_", name.casefold()), name)

    return {spelling(ascii_name(key)): value for key, value in table.items()}
