"""What has to be inferred of the stores and exports of earlier releases."""

import json
import re
from collections.abc import Iterable, Iterator

from fixsweep.sweep.description.sweep_tables import SweepTables


def cautions_in(notes: Iterable[str]) -> Iterator[tuple[str, str, str]]:
    """Up to 0.3.0 an exported dataset kept its cautions as notes alone.

    These are the fields of each.
    """
    for note in notes:
        if found := re.fullmatch(r"Caution: ((?:(.+?) stalls: )?.*)", note, re.DOTALL):
            yield "stall" if found[2] else "edge", found[1], found[2] or ""


def names_in_starts(tables: SweepTables) -> list[str]:
    """Format 1 records no roles. An entry that a start's formula reads belongs to the start."""
    starts = [
        tables.points,
        tables.grid.get("initial_point", []),
        tables.grid.get("previous_point", []),
    ]
    return re.findall(r"[A-Za-z_]\w*", json.dumps(starts))
