"""TSPLIB files, and the vehicle-routing files that share their layout: the nodes' coordinates."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fixsweep.errors import InputError, shortened
from fixsweep.readers.decoding import text_lines
from fixsweep.readers.matrix import Matrix, taken
from fixsweep.readers.named_columns import pick_columns
from fixsweep.readers.numerals import number
from fixsweep.readers.options import Options

_SECTION = re.compile(r"([A-Z_]+_SECTION)\s*:?", re.IGNORECASE)
_KEYWORD = re.compile(r"([A-Z_]+)\s*:\s*(.*)", re.IGNORECASE)
_FIRST_SECTION = re.compile(
    r"(NODE_COORD|DISPLAY_DATA|EDGE_WEIGHT|EDGE_DATA|FIXED_EDGES|TOUR)_SECTION\s*:?", re.I
)
_COORDINATES, _DISPLAY, _DEMANDS = "NODE_COORD_SECTION", "DISPLAY_DATA_SECTION", "DEMAND_SECTION"

_Section = list[tuple[int, str]]
"""Lines with their numbers in the file."""


def is_tsplib(first_lines: Sequence[str]) -> bool:
    return any(map(_FIRST_SECTION.fullmatch, first_lines))


def read_tsplib(data: bytes, options: Options) -> Matrix:
    """The columns are node, x, y, then z and demand if there are any; the coordinates are taken by
    default.
    """
    keywords, sections = _parts(text_lines(data, options.encoding))
    source = next((name for name in (_COORDINATES, _DISPLAY) if sections.get(name)), None)
    if source is None:
        raise InputError(
            f"this TSPLIB file has no coordinates (no rows in a {_COORDINATES}), and distances, "
            "edges and tours are not read. Choose an instance with coordinates."
        )
    table = _nodes(sections[source], widths=(3, 4))
    _check_dimension(keywords.get("DIMENSION", ""), len(table))
    headers = ["node", *"xyz"[: table.shape[1] - 1]]
    axes = list(range(1, len(headers)))
    if (demands := _demands(sections.get(_DEMANDS, []), table[:, 0])) is not None:
        table, headers = np.column_stack([table, demands]), [*headers, "demand"]
    listed, special = pick_columns(headers, replace(options, sought={}))
    columns = listed or [at for at in axes if at not in special.values()]
    notes = [
        "TSPLIB coordinates"
        if source == _COORDINATES
        else "TSPLIB coordinates meant only for display"
    ]
    if keywords.get("EDGE_WEIGHT_TYPE", "").upper() == "GEO":
        notes.append("degrees.minutes taken as written, as points of a plane")
    if demands is not None and len(headers) - 1 not in (*columns, *special.values()):
        notes.append("'demand' left out")
    return taken(Matrix(table, headers, notes=notes), columns, special)


def _parts(lines: Sequence[str]) -> tuple[dict[str, str], dict[str, _Section]]:
    keywords: dict[str, str] = {}
    sections: dict[str, _Section] = {}
    current: _Section = []
    for row, line in enumerate(map(str.strip, lines), 1):
        if heading := _SECTION.fullmatch(line):
            if heading[1].upper() in sections:
                raise InputError(
                    f"row {row}: a second {heading[1]}. Keep one TSPLIB instance in a file."
                )
            current = sections[heading[1].upper()] = []
        elif keyword := _KEYWORD.fullmatch(line):
            keywords[keyword[1].upper()] = keyword[2]
        elif line and not line.startswith("#") and line.upper() not in ("EOF", "END", "-1"):
            current.append((row, line))
    return keywords, sections


def _nodes(section: _Section, widths: Sequence[int]) -> np.ndarray:
    """A row for each node, with its number first."""
    nodes: dict[float, list[float]] = {}
    for row, line in section:
        words = line.split()
        # A comma would pass for a thousands separator.
        values = [
            value for word in words if "," not in word and (value := number(word, ".")) is not None
        ]
        if len(values) != len(words) or len(values) not in widths:
            raise InputError(
                f"row {row}: '{shortened(line, 40)}' is not a TSPLIB node. "
                f"Write its number and {widths[0] - 1} more, as in 7{' 2.5' * (widths[0] - 1)}."
            )
        if values[0] in nodes:
            raise InputError(f"row {row}: node {words[0]} is listed twice. Remove or renumber it.")
        nodes[values[0]] = values
        widths = [len(values)]
    return np.array(list(nodes.values()))


def _check_dimension(declared: str, found: int) -> None:
    count = re.match(r"\d{1,18}", declared)
    if count and int(count[0]) != found:
        raise InputError(
            f"DIMENSION is {count[0]}, but {found:,} nodes are listed. Copy the file again, or "
            "correct DIMENSION."
        )


def _demands(section: _Section, nodes: np.ndarray) -> list[float] | None:
    """In the order of `nodes`, if each has exactly one."""
    if any(len(line.split()) != 2 for _, line in section):
        return None
    demands = dict(_nodes(section, widths=(2,)).tolist())
    return [demands[node] for node in nodes] if demands.keys() == set(nodes) else None
