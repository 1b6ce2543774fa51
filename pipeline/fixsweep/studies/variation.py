"""A sweep in a form that is easy to change: other values, fewer cases, fewer algorithms."""

import math
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fixsweep.language.binding.entry import Entry
from fixsweep.language.syntax.theorem import read_theorem
from fixsweep.results.dataset.thinning import spaced, thinned_sizes
from fixsweep.sweep.description.sweep_tables import SweepTables, SweepValue, Table
from fixsweep.sweep.document.algorithm_tables import is_defining, theorem_of
from fixsweep.sweep.load import Loaded
from fixsweep.sweep.usercode.functions import split_reference

GRID = ""


class Key(NamedTuple):
    owner: str
    """An algorithm's label, or GRID."""
    name: str


class Values(NamedTuple):
    items: list[SweepValue]
    dimension: str | None = None
    readers: frozenset[str] | None = None
    """The algorithms that need it; None if it must stay in any case."""


@dataclass(frozen=True)
class Variation:
    """A sweep with its entries written out.

    A study changes one, and its `Workplace` runs it.
    """

    problems: dict[str, dict[str, SweepValue]]
    algorithms: dict[str, SweepValue]
    """By label, the item of `grid.algorithm`."""
    definitions: dict[str, dict[str, SweepValue]]
    """Each algorithm's steps, state or method."""
    entries: dict[Key, Values]
    unchanged: dict[str, SweepValue]
    """Of the grid, as typed."""
    points: Table
    stop: dict[str, SweepValue]
    record: dict[str, SweepValue]

    @property
    def sizes(self) -> dict[str, int]:
        return {
            values.dimension: len(values.items)
            for values in self.entries.values()
            if values.dimension
        }

    @property
    def cases(self) -> int:
        return math.prod(self.sizes.values())

    def thinned(self, most: float) -> "Variation":
        kept = thinned_sizes(self.sizes, ("seed", "instance"), most)
        return self.at({name: spaced(size, kept[name]) for name, size in self.sizes.items()})

    def at(self, places: Mapping[str, Sequence[int]]) -> "Variation":
        """With only these places along these dimensions."""

        def kept(values: Values) -> Values:
            if values.dimension not in places:
                return values
            items = [values.items[place] for place in places[str(values.dimension)]]
            return values._replace(
                items=items, dimension=values.dimension if len(items) > 1 else None
            )

        return replace(self, entries={key: kept(values) for key, values in self.entries.items()})

    def pinned(self, choices: Mapping[str, Mapping[str, int]]) -> "Variation":
        """Each algorithm gets its own value along these dimensions."""
        entries: dict[Key, Values] = {}
        for key, values in self.entries.items():
            chosen = {
                label: choice[str(values.dimension)]
                for label, choice in choices.items()
                if values.dimension in choice
            }
            if not chosen:
                entries[key] = values
            for label, place in chosen.items():
                own = Key(label, key.name)
                applies = key == own or (key.owner == GRID and own not in self.entries)
                if applies and (values.readers is None or label in values.readers):
                    entries[own] = Values([values.items[place]])
        return replace(self, entries=entries)

    def only(self, labels: Collection[str]) -> "Variation":
        entries = {
            key: values
            for key, values in self.entries.items()
            if key.owner in (GRID, *labels)
            and (values.readers is None or values.readers & {*labels})
        }
        algorithms = {label: item for label, item in self.algorithms.items() if label in labels}
        return replace(self, algorithms=algorithms, entries=entries)

    def with_algorithm(
        self, label: str, definition: dict[str, SweepValue], like: str, names: Collection[str]
    ) -> "Variation":
        """It takes the own values that the algorithm `like` has for these names."""
        taken = {
            Key(label, key.name): item
            for key, item in self.entries.items()
            if key.owner == like and key.name in names
        }
        shared = {
            key: item._replace(readers=None) if key.owner == GRID and key.name in names else item
            for key, item in self.entries.items()
        }
        return replace(
            self,
            algorithms=self.algorithms | {label: label},
            definitions=self.definitions | {label: definition},
            entries=shared | {key: Values(item.items[:1]) for key, item in taken.items()},
        )

    def without(self, *names: str) -> "Variation":
        """Wherever they are given."""
        problems = {
            label: {key: value for key, value in table.items() if key not in names}
            for label, table in self.problems.items()
        }
        entries = {key: values for key, values in self.entries.items() if key.name not in names}
        unchanged = {key: value for key, value in self.unchanged.items() if key not in names}
        return replace(self, problems=problems, entries=entries, unchanged=unchanged)

    def with_entry(self, name: str, items: list[SweepValue]) -> "Variation":
        rest = self.without(name)
        values = Values(items, name if len(items) > 1 else None)
        return replace(rest, entries=rest.entries | {Key(GRID, name): values})

    def with_own(
        self, label: str, columns: Mapping[str, list[SweepValue]], dimension: str | None = None
    ) -> "Variation":
        own = {Key(label, name): Values(items, dimension) for name, items in columns.items()}
        entries = {
            key: item._replace(readers=item.readers - {label})
            if key.name in columns and item.readers
            else item
            for key, item in self.entries.items()
        }
        return replace(self, entries=entries | own).only(self.algorithms)

    def with_problem_key(self, name: str, by_label: Mapping[str, SweepValue]) -> "Variation":
        rest = self.without(name)
        tables = {
            label: table | ({name: by_label[label]} if label in by_label else {})
            for label, table in rest.problems.items()
        }
        return replace(rest, problems=tables)

    def with_stop(self, **keys: SweepValue) -> "Variation":
        return replace(self, stop=self.stop | keys)

    def as_sweep(self) -> dict[str, SweepValue]:
        grid = {"algorithm": list(self.algorithms.values())} | self._table(GRID) | self.unchanged
        algorithms = {
            label: self.definitions[label] | self._table(label) for label in self.algorithms
        }
        return SweepTables(
            self.problems, grid, self.points, algorithms, self.stop, self.record
        ).as_sweep()

    def _table(self, owner: str) -> dict[str, SweepValue]:
        table: dict[str, SweepValue] = {}
        own = {key.name: values for key, values in self.entries.items() if key.owner == owner}
        for name, (items, dimension, _) in own.items():
            members = {
                other: values.items
                for other, values in own.items()
                if values.dimension == dimension
            }
            if dimension is None:
                # A bare list would be swept.
                table[name] = items if isinstance(items[0], list) else items[0]
            elif len(members) == 1 and dimension.removeprefix(f"{owner}_") == name:
                table[name] = items
            else:
                table[dimension if dimension not in own else f"{dimension}_pairs"] = {
                    "paired": members
                }
        return table


def variation_of(loaded: Loaded, folder: Path) -> Variation:
    """The same sweep, with its files named from this folder."""
    tables, labels = loaded.tables, loaded.sweep.labels
    paths = {text: _seen_from(folder, path) for text, path in loaded.inputs.paths.items()}
    definitions = {
        label: {key: value for key, value in table.items() if is_defining(key, value)}
        for label, table in tables.algorithms.items()
    }
    listed = tables.grid.get("algorithm", labels)
    # The dimension of the starts is made anew from the problems' own.
    own_starts = any(part.table.start is not None for part in loaded.parts)
    given = [
        entry for entry in loaded.given if not (own_starts and entry.key == "grid.initial_point")
    ]
    return Variation(
        problems=_with_paths(tables.problems, paths),
        algorithms=dict(zip(labels, listed if isinstance(listed, list) else [listed], strict=True)),
        definitions=_with_paths(definitions, paths),
        entries=dict(_entries(loaded, given)),
        unchanged={
            key: value
            for key, value in tables.grid.items()
            if own_starts and key == "initial_point"
        },
        points=tables.points,
        stop=dict(tables.stop),
        record={"metrics": {}}
        | {key: value for key, value in tables.record.items() if key != "timing"},
    )


def _entries(loaded: Loaded, given: Sequence[Entry]) -> Iterator[tuple[Key, Values]]:
    """One that no algorithm reads is left out, unless a definition names it."""
    defined = {
        name
        for part in loaded.parts
        for item in part.table.own.formulas.values()
        for name in item.names
    }
    defined.update(*(part.table.assumed.names for part in loaded.parts))
    required = {
        label: {name for item in read_theorem(theorem) for name in item.names}
        for label, definition in loaded.tables.algorithms.items()
        if (theorem := theorem_of(definition)) is not None
    }
    for entry in given:
        readers = frozenset(
            item.label
            for item in loaded.sweep.algorithms
            if entry.key in item.entries or entry.name in required.get(item.label, ())
        )
        table = entry.key.rpartition(".")[0]
        key = Key(GRID if table == "grid" else table.removeprefix("algorithm."), entry.name)
        if readers:
            needed_by = None if entry.name in defined else readers
            yield key, Values(values_of(entry), entry.dimension, needed_by)
        elif entry.name in defined:
            yield key, Values(values_of(entry)[:1])


def values_of(entry: Entry) -> list[SweepValue]:
    """As a sweep file has them."""
    if not entry.options:
        return entry.values.tolist()
    return [
        option.tolist() if isinstance(option, np.ndarray) and text not in entry.labels else text
        for text, option in zip(entry.values, entry.options, strict=True)
    ]


def _seen_from(folder: Path, path: Path) -> str:
    with suppress(ValueError):  # on another drive
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    return str(path.resolve())


def _with_paths(value: SweepValue, paths: Mapping[str, str]) -> SweepValue:
    if isinstance(value, dict):
        return {key: _with_paths(item, paths) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_paths(item, paths) for item in value]
    if not isinstance(value, str):
        return value
    if value not in paths and (reference := split_reference(value)) and reference[0] in paths:
        return f"{paths[reference[0]]}:{reference[1]}"
    return paths.get(value, value)
