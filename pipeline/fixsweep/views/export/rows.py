"""CSV: a row for each run."""

import csv
import io
import math
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from fixsweep.results.dataset import outline, stopping
from fixsweep.results.dataset.run_table import entry_columns, result_names
from fixsweep.status import Status
from fixsweep.views.export.in_pieces import Box, boxes, own_boxes, read, statuses
from fixsweep.views.export.target import require_disk
from fixsweep.views.tables.formats import csv_cell

SPREADSHEET_ROWS = 1 << 20
_VALUES_AT_ONCE = 1 << 23
_ROWS_AT_ONCE = 1 << 13  # as text, a value takes ten times the memory
_LONGEST_NUMBER = len("-2.2250738585072014e-308,")
_STATUS_NAMES = np.array([status.name.lower() for status in Status], dtype=object)
_RULE = (stopping.TOLERANCE, stopping.LIMIT)


def check(parts: Sequence[xr.Dataset], target: Path) -> None:
    needed = 0
    for ds in parts:
        labels = sum(_width(ds[name].values) for name in _coordinates(ds))
        needed += ds["status"].size * (labels + _LONGEST_NUMBER * (1 + len(_results(ds))))
    require_disk(target, needed)


def write(ds: xr.Dataset, path: Path) -> list[str]:
    """Of a box; or of an outline, in which an entry is blank for an algorithm that lacks it."""
    results, written = _results(ds), 1
    if outline.is_outline(ds):
        entries = entry_columns(ds)
        parts = own_boxes(ds)
    else:
        entries = {str(name): [ds[name].variable] for name in _coordinates(ds)}
        parts = [ds]
    # Without the byte order mark, Excel garbles Greek letters.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        file.write(",".join(map(_text, [*entries, "status", *results])) + "\n")
        for part, *columns in zip(parts, *entries.values(), strict=True):
            labels = [
                xr.Variable(own.dims, _cells(own.values).reshape(own.shape)) for own in columns
            ]
            for box in boxes(part["status"].sizes, _VALUES_AT_ONCE // (1 + len(results))):
                for row in _rows(part, box, labels, results):
                    file.write(",".join(row) + "\n")
                    written += 1
    if written > SPREADSHEET_ROWS:
        return [
            f"A spreadsheet shows only {SPREADSHEET_ROWS:,} of its {written:,} rows. For one, use "
            "--select."
        ]
    return []


def _width(values: np.ndarray) -> int:
    if values.dtype.kind in "iuf":
        return _LONGEST_NUMBER
    return 1 + max(len(cell.encode()) for cell in _cells(values))


def _coordinates(ds: xr.Dataset) -> list[Hashable]:
    """Each dimension followed by its members, and then those that a selection has fixed."""
    dims, coords = ds["status"].dims, ds["status"].coords
    along = [
        name
        for dim in dims
        for name in (dim, *(name for name in coords if coords[name].dims == (dim,)))
    ]
    return list(dict.fromkeys([*along, *coords]))


def _results(ds: xr.Dataset) -> list[str]:
    return [*result_names(ds), *(name for name in _RULE if name in ds)]


def _rows(
    ds: xr.Dataset, box: Box, labels: list[xr.Variable], results: list[str]
) -> Iterator[tuple[str, ...]]:
    # A sweep writes status last, so reading it first is safe while the sweep is still running.
    codes = statuses(ds, box)
    sizes = dict(zip(box, codes.shape, strict=True))

    def spread(variable: xr.Variable) -> np.ndarray:
        part = variable.isel(box, missing_dims="ignore")
        return xr.Variable(part.dims, read(part)).set_dims(sizes).values

    keys = [spread(label) for label in labels]
    numbers = [spread(ds[name].variable) for name in results]
    runs = np.flatnonzero(codes != Status.LEFT_OUT)
    for start in range(0, len(runs), _ROWS_AT_ONCE):
        at = np.unravel_index(runs[start : start + _ROWS_AT_ONCE], codes.shape)
        columns = [_cells(values[at]) for values in numbers]
        for name, column in zip(results, columns, strict=True):
            if name not in _RULE:
                # What a pending run holds is not yet a result.
                column[codes[at] == Status.PENDING] = ""
        yield from zip(*(key[at] for key in keys), _STATUS_NAMES[codes[at]], *columns, strict=True)


def _cells(values: np.ndarray) -> np.ndarray:
    cell = _number if values.dtype.kind == "f" else _anything
    return np.array([cell(value) for value in values.ravel().tolist()], dtype=object)


def _number(value: float) -> str:
    """The shortest text that reads back as the same bits."""
    if math.isnan(value):
        return ""
    if value == 0 and math.copysign(1, value) < 0:
        return "-0.0"  # as an integer, it would lose its sign
    return repr(value).removesuffix(".0")


def _anything(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return _number(float(value))
    return _text(value) if isinstance(value, str) else _quoted(str(value))


def _text(text: str) -> str:
    return _quoted(csv_cell(text))


def _quoted(text: str) -> str:
    line = io.StringIO()
    # A spreadsheet may split at semicolons or tabs too, and would then run what follows one.
    quoting: Any = csv.QUOTE_ALL if ";" in text or "\t" in text else csv.QUOTE_MINIMAL
    csv.writer(line, quoting=quoting).writerow([text])
    return line.getvalue().removesuffix("\r\n")
