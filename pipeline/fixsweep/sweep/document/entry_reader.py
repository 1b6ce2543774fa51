"""The named values of a sweep, and the dimensions along which they vary."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fixsweep.errors import InputError, located, shortened, suggestion
from fixsweep.language.binding.entry import Entry, Option, meaning
from fixsweep.language.syntax.formula import Formula, parse_formula
from fixsweep.language.syntax.names import RESERVED, is_plain_name
from fixsweep.sweep.description.sweep_tables import SweepValue, Table
from fixsweep.sweep.document.inputs import Inputs
from fixsweep.sweep.document.ranges import (
    RANGES,
    SAMPLES,
    check_count,
    draw_sample,
    expand_range,
)
from fixsweep.sweep.document.sections import Record, Stop, is_number, spelled

MAX_FORMULAS = 100_000
MAX_ENTRIES = 1_000
MAX_DIMENSIONS = 1_000  # of all the algorithms together; one box has far fewer
STORE_NAMES = (
    *("error", "iterations", "evaluations", "status", "final_error", "residual", "seconds"),
    *("x_final", "iterates", "iteration", "component", "index"),
)
_DESIGNS = ("paired", *SAMPLES)
_INNER_KEYS = (*RANGES, *_DESIGNS, "count", "seed")


@dataclass
class Dimension:
    values: np.ndarray
    design: str | None = None
    members: dict[str, np.ndarray] = field(default_factory=dict)
    """The coordinates that vary together along a paired or sampled dimension."""
    typed_name: str | None = None
    """Of a paired or sampled dimension, which may have been given its algorithm's label too."""


class EntryReader:
    """Reads the tables of one sweep, collecting their dimensions in file order."""

    def __init__(self, points: dict[str, SweepValue], known: Iterable[str], inputs: Inputs) -> None:
        self.known, self.inputs = set(known), inputs
        self.dimensions: dict[str, Dimension] = {}
        self.points: dict[str, Option] = {}
        for label, value in points.items():
            with located(f"points.{shortened(label)}"):
                self.points[label] = _option(value)

    def table(self, section: str, table: dict[str, Any], owner: str = "") -> dict[str, Entry]:
        """`owner` is the algorithm whose table this is."""
        if len(table) > MAX_ENTRIES:
            raise InputError(
                f"{section}: {len(table):,} entries; the limit is {MAX_ENTRIES:,}. Use lists of "
                "values."
            )
        entries: dict[str, Entry] = {}
        for name, value in table.items():
            with located(f"{section}.{shortened(name)}"):
                for entry in self._read(section, name, value, owner):
                    if entry.name in entries:
                        raise InputError(f"{entry.name} is given twice. Keep one.")
                    entries[entry.name] = entry
        return entries

    def spelled_within(self, table: Table) -> Table:
        """A table that has been read, with one spelling for the keys inside its ranges, pairs and
        samples too.
        """

        def within(name: str, value: Table) -> Table:
            keys = spelled(name, value, _INNER_KEYS)
            return keys | {
                key: spelled(key, keys[key], self.known) for key in _DESIGNS if key in keys
            }

        return {
            name: within(name, value) if isinstance(value, dict) else value
            for name, value in table.items()
        }

    def constant(self, name: str, key: str, value: Any) -> Entry:
        with located(key):
            return self._entry(name, key, [value])

    def add_dimension(self, name: str, dimension: Dimension) -> None:
        if len(self.dimensions) >= MAX_DIMENSIONS:
            raise InputError(
                f"more than {MAX_DIMENSIONS:,} dimensions. Pair some, or draw a sample."
            )
        self.dimensions[name] = dimension

    def _read(self, section: str, name: str, value: SweepValue, owner: str) -> list[Entry]:
        _check_name(name)
        if isinstance(value, dict):
            value = spelled(name, value, _INNER_KEYS)
            if design := next((kind for kind in _DESIGNS if kind in value), None):
                return self._design(section, name, design, value, owner)
        values = self.listed(value)
        if values is None:
            return [self._entry(name, f"{section}.{name}", [value])]
        dimension = self._free_name(name, owner)
        entry = self._entry(name, f"{section}.{name}", values, dimension, dimension)
        _check_distinct(entry)
        self.add_dimension(dimension, Dimension(entry.values))
        return [entry]

    def listed(self, value: SweepValue) -> list[SweepValue] | np.ndarray | None:
        """The values of a list or a range; None for a single value."""
        if isinstance(value, dict):
            return expand_range(value)
        if not isinstance(value, list | np.ndarray):
            return None
        check_count(len(value))
        numeric = isinstance(value, np.ndarray) or all(map(is_number, value))
        return self.inputs.numbers(value) if numeric else value

    def _free_name(self, name: str, owner: str) -> str:
        taken = {
            *self.dimensions,
            *(member for item in self.dimensions.values() for member in item.members),
        }
        if name in taken and owner:
            name = re.sub(r"\W", "_", f"{owner}_{name}", flags=re.ASCII)
        if name in taken:
            raise InputError(f"{name} is given twice. Keep one.")
        return name

    def _design(
        self, section: str, typed: str, design: str, table: dict[str, SweepValue], owner: str
    ) -> list[Entry]:
        dimension = self._free_name(typed, owner)
        if dimension in self.known:
            raise InputError(
                f"'{dimension}' is a parameter, so it cannot name a {design} dimension. Use "
                "another name."
            )
        if (
            not isinstance(table[design], dict)
            or not table[design]
            or (design == "paired" and len(table) > 1)
        ):
            raise InputError(
                f"write the parameters inside it, "
                f"as in {design} = {{ eta = [3, 10], p = [0.5, 1] }}."
            )
        members = spelled(design, table[design], self.known)
        if design != "paired":
            members = draw_sample(design, table | {design: members})
        added = Dimension(np.zeros(0), design, typed_name=typed)
        self.add_dimension(dimension, added)
        entries = []
        for name, value in members.items():
            with located(shortened(name)):
                _check_name(name)
                values = self.listed(value) if design == "paired" else value
                if values is None or name == "algorithm":
                    raise InputError(
                        "each member is a list or a range of a parameter's values. Move this one "
                        "out."
                    )
                coordinate = self._free_name(name, owner)
                entries.append(
                    self._entry(name, f"{section}.{name}", values, dimension, coordinate)
                )
                added.members[coordinate] = entries[-1].values
        if len({len(entry.values) for entry in entries}) > 1:
            lengths = ", ".join(f"{entry.name} has {len(entry.values)}" for entry in entries)
            raise InputError(f"paired lists differ in length ({lengths}). Make them equally long.")
        if design == "paired":
            _check_distinct(*entries)
        added.values = np.arange(len(entries[0].values))
        return entries

    def _entry(
        self,
        name: str,
        key: str,
        values: SweepValue,
        dimension: str | None = None,
        coordinate: str | None = None,
    ) -> Entry:
        if isinstance(values, list):
            if name == "safeguard" or name not in self.known:
                values = [int(value) if isinstance(value, bool) else value for value in values]
            if all(map(is_number, values)):
                values = np.array(values)
        if isinstance(values, np.ndarray) and values.ndim == 1:
            if np.isnan(values).any() or (np.isinf(values).any() and name != "origin_radius"):
                raise InputError("nan and inf are not values to sweep. Give finite numbers.")
            numbers = values.astype(float if values.dtype.kind == "f" else np.int64)
            return Entry(name, key, numbers, (), dimension, coordinate)
        if len(values) > MAX_FORMULAS:
            raise InputError(
                f"{len(values):,} formulas; the limit is {MAX_FORMULAS:,}. Sweep a number inside "
                "one."
            )
        options = tuple(self._labelled(value) for value in values)
        texts = np.array([_text(value) for value in values], dtype=object)
        labels = tuple(text for text in texts if text in self.points)
        return Entry(name, key, texts, options, dimension, coordinate, labels)

    def _labelled(self, value: SweepValue) -> Option:
        if callable(value):
            raise InputError(
                'a Python function is not a value. Write its formula in quotes, as in "1/(n+1)" '
                'or "0.9*x".'
            )
        if not isinstance(value, str):
            return _option(value)
        if value in self.points:
            return self.points[value]
        labels = [label for label in self.points if _same_label(label, value)]
        try:
            return self.points[labels[0]] if len(labels) == 1 else _option(value)
        except InputError as error:
            hint = suggestion(value, self.points, otherwise="")
            raise InputError(f"{error} {hint}" if hint else str(error)) from None


def _same_label(label: str, text: str) -> bool:
    return len(label) > 1 and label.casefold() == text.strip().casefold()


def _check_name(name: str) -> None:
    for section, model in (("stop", Stop), ("record", Record)):
        # Free for entries before they were keys.
        if name in model.model_fields.keys() - {"metrics", "timing", "layout"}:
            raise InputError(
                f"this key belongs in [{section}], and cannot be swept. Move it there."
            )
    if name in RESERVED or name in STORE_NAMES:
        fix = "The start is initial_point." if name == "x0" else "Choose another."
        raise InputError(f"the name '{name}' is taken by the formula language or the store. {fix}")
    if not is_plain_name(name, longest=100):
        raise InputError(
            "formulas could not use this name. Use up to 100 letters, digits and _, a letter first."
        )


def _option(value: SweepValue) -> Option:
    if isinstance(value, str) or is_number(value):
        if (formula := parse_formula(str(value))).tree.op == "span":
            raise InputError(
                f"'{shortened(value)}' is ambiguous. To sweep it write a list or {{ range = … }}; "
                "for one vector, put it in [ ]."
            )
        return formula
    components = _components(value)
    if components and all(map(is_number, components)) and np.isfinite(components).all():
        return np.array(components, float)
    raise InputError(
        f"{shortened(value)} is not a value. Give a number, a formula in quotes, or a list of "
        "components."
    )


def _components(value: SweepValue) -> list[SweepValue]:
    """Of a list, or of a matrix with one row or one column."""
    if not isinstance(value, list | np.ndarray):
        return []
    rows = [item.tolist() if isinstance(item, np.ndarray | np.generic) else item for item in value]
    if all(isinstance(row, list) and 1 in (len(row), len(rows)) for row in rows):
        return [item for row in rows for item in row]
    return rows


def _text(value: SweepValue) -> str:
    return str(value.tolist() if isinstance(value, np.ndarray) else value)


def _reading(option: Option) -> bytes:
    """F(x)^2 and F(x^2) are first parsed alike."""
    if isinstance(option, Formula) and option.factors and "^" in option.text:
        return meaning(option) + option.read_with(option.factors).template.digest
    return meaning(option)


def _check_distinct(*entries: Entry) -> None:
    """No two places along a dimension may hold the same values."""
    first = entries[0]
    if len(entries) == 1 and not first.options:
        ordered = np.sort(first.values)
        repeated = ordered[1:][ordered[1:] == ordered[:-1]].tolist()
    else:
        rows = zip(
            *(map(_reading, entry.options) if entry.options else entry.values for entry in entries),
            strict=True,
        )
        places: dict[SweepValue, int] = {}
        again = (place for place, row in enumerate(rows) if places.setdefault(row, place) != place)
        repeated = [", ".join(str(entry.values[place]) for entry in entries) for place in again]
    if repeated:
        raise InputError(f"the value {shortened(repeated[0])} is repeated. Give each value once.")
