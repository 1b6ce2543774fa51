"""A sweep file or dict -> a validated sweep."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import groupby
from pathlib import Path

import numpy as np

from fixsweep.catalogue.methods import PARAMETERS
from fixsweep.catalogue.problems import KNOWN_PARAMETERS
from fixsweep.errors import InputError, located, shortened
from fixsweep.language.binding.binder import Measures
from fixsweep.language.binding.entry import Entry
from fixsweep.language.binding.frame import JITTER, STARTS
from fixsweep.language.syntax.formula import Formula, parse_formula
from fixsweep.language.syntax.notation import Notation
from fixsweep.language.syntax.theorem import Condition, read_theorem
from fixsweep.language.syntax.vocabulary import Vocabulary
from fixsweep.readers.toml import parse_toml, read_text
from fixsweep.sweep import slips, trial, validation
from fixsweep.sweep.describe import describe
from fixsweep.sweep.description.records import Description
from fixsweep.sweep.description.sweep_tables import LONE, SweepTables, SweepValue, Table
from fixsweep.sweep.document.algorithm_tables import (
    DEFINING,
    Chosen,
    is_defining,
    read_algorithms,
    theorem_of,
)
from fixsweep.sweep.document.entry_reader import Dimension, EntryReader
from fixsweep.sweep.document.inputs import Inputs
from fixsweep.sweep.document.problem_table import ProblemTable, read_problem
from fixsweep.sweep.document.ranges import RANGES, SAMPLES
from fixsweep.sweep.document.sections import Document, read_document, spelled
from fixsweep.sweep.document.settings import Edited, Setting, apply
from fixsweep.sweep.document.several_problems import in_problem, relabelled
from fixsweep.sweep.left_out import check_coverage, with_offered_metrics
from fixsweep.sweep.problem_part import Part
from fixsweep.sweep.starts import Starts
from fixsweep.sweep.theorems import written_out
from fixsweep.sweep.validated import Sweep

KNOWN = frozenset({*PARAMETERS, *KNOWN_PARAMETERS, *STARTS, "seed", "algorithm"})
_CASELESS = KNOWN | {JITTER, "problem", *DEFINING, *RANGES, *SAMPLES, "paired"}

Source = str | os.PathLike[str] | Mapping[str, SweepValue]


@dataclass(frozen=True)
class Loaded:
    """A sweep that is fit to run, with what it was made from.

    The runner, `check` and the audit take one.
    """

    source: Source
    file_name: str | None
    tables: SweepTables
    """With the values as they were given, and without the defaults of methods."""
    sweep: Sweep
    given: list[Entry]
    """The entries of the grid and of the algorithms' tables."""
    parts: list[Part]
    inputs: Inputs
    """The files that were read."""
    theorems: Mapping[str, Sequence[Condition]]
    """By label, of the tables that state one."""
    text: str | None = None
    """Of the sweep file, before any `--set`."""

    @property
    def settings(self) -> Sequence[Setting]:
        return self.source.settings if isinstance(self.source, Edited) else ()

    @cached_property
    def description(self) -> Description:
        problems = {part.label: part.table for part in self.parts}
        return describe(
            self.sweep,
            self.tables,
            problems,
            self.given,
            self.inputs,
            self.file_name,
            self.theorems,
        )


@contextmanager
def in_source(source: Source) -> Iterator[None]:
    """Name the sweep file, if there is one, in any InputError."""
    with nullcontext() if isinstance(source, Mapping) else located(shortened(source, 200)):
        yield


def load_sweep(source: Source, inputs_in: type[Inputs] = Inputs) -> Loaded:
    if not isinstance(source, str | os.PathLike | Mapping):
        raise InputError(
            f"{shortened(source)} is not a sweep. Give the path of a sweep file, or a dict."
        )
    with in_source(source):
        if isinstance(source, Mapping):
            return _Loader(read_document(source), inputs_in(Path())).load(source, None)
        path = Path(os.path.expanduser(source))
        if os.path.isfile(path / "zarr.json") or "s3://" in str(source):
            raise InputError(
                "this is a store, not a sweep file. The order is: fixsweep run SWEEP.toml -o "
                "STORE.zarr"
            )
        text = read_text(path)
        sweep = parse_toml(text)
        if isinstance(source, Edited):
            apply(sweep, source.settings, _CASELESS)
        loaded = _Loader(read_document(sweep), inputs_in(path.parent)).load(source, path.name)
        return replace(loaded, text=text)


def load_as_file(sweep: Mapping[str, SweepValue], path: Path) -> Loaded:
    """A dict that stands for the sweep file at this path."""
    return _Loader(read_document(sweep), Inputs(path.parent)).load(sweep, path.name)


def _theorems(chosen: Chosen) -> dict[str, tuple[Condition, ...]]:
    stated = {}
    for label, choice in chosen.items():
        if (table := theorem_of(choice.table)) is not None:
            with located(f"algorithm.{shortened(label)}.theorem"):
                stated[label] = read_theorem(table)
    return stated


class _Loader:
    """Reads one document: its problems, then its methods and entries, which it binds and checks."""

    def __init__(self, document: Document, inputs: Inputs) -> None:
        self.document, self.inputs = document, inputs
        self.tables: dict[str, ProblemTable] = {}
        for label, table in document.problems.items():
            with in_problem(label):
                self.tables[label] = read_problem(table, inputs, document.vocabulary)
        self.known = KNOWN.union([JITTER], *(table.parameters for table in self.tables.values()))
        self.is_suite = LONE not in self.tables
        self.record = with_offered_metrics(document, [table.kind for table in self.tables.values()])
        self.reader = EntryReader(document.points, KNOWN, inputs)

    def load(self, source: Source, file_name: str | None) -> Loaded:
        document, known, tables = self.document, self.known, self.tables
        table = spelled("grid", document.grid, [*known, *["problem"] * self.is_suite])
        if "image" in table and any("image" in item.kind.parameters for item in tables.values()):
            raise InputError(
                "grid.image: an image cannot be swept. Give each its own [problems.LABEL]."
            )
        of_problems = {name for item in tables.values() for name in item.names}
        vocabulary = reduce(
            Vocabulary.__or__, (item.vocabulary for item in tables.values()), document.vocabulary
        )
        chosen = read_algorithms(
            table.get("algorithm"), document.algorithm, self.inputs, of_problems, vocabulary
        )
        starts = Starts(self.reader, table, tables)
        grid = self._grid(starts.grid, list(chosen))
        own = {
            label: self.reader.table(
                f"algorithm.{label}", spelled(f"algorithm.{label}", choice.values, known), label
            )
            for label, choice in chosen.items()
        }
        given = [*grid.values(), *(entry for entries in own.values() for entry in entries.values())]
        methods = {label: choice.method for label, choice in chosen.items()}
        notation = reduce(Notation.__or__, (method.notation for method in methods.values()))
        of_methods = (
            name for it in methods.values() for name in (*it.assigned, *it.state, *it.defaults)
        )
        measures = self._measures(notation | Notation(vocabulary=vocabulary.with_names(of_methods)))
        stated = _theorems(chosen)
        of_theory = {name for item in tables.values() for name in item.assumed.names}
        of_theory.update(*(item.names for own in stated.values() for item in own))
        validation.check_names(
            given, list(methods.values()), measures, known, tables, starts.names | of_theory
        )
        parts = [
            Part(label, item, self.reader, measures, notation.uses_k)
            for label, item in tables.items()
        ]
        for place, part in enumerate(parts):
            entries, places = starts.entries(part.label, grid)
            if self.is_suite:
                places = places | {"problem": [place]}
            with in_problem(part.label):
                part.bind(methods, entries, own, places)
        sweep = self._sweep(parts)
        validation.check_size(sweep)  # first, as the others list the recorded iterations
        validation.check_outputs(sweep)
        slips.warn_of_ignored_entries(
            sweep, [entry for entry in given if entry.dimension or entry.name not in of_theory]
        )
        for part in parts:
            alone = sweep  # not a copy, so that what is computed here is kept for the runs
            if self.is_suite:
                alone = replace(
                    sweep, algorithms=part.algorithms, problems=part.problems, code=part.code
                )
            with in_problem(part.label):
                trial.check_problem(alone)
                slips.warn_of_likely_slips(alone, given, part.table)
                slips.warn_of_unseen_definitions(alone, given, part.table.own, measures)
        theorems = {label: written_out(sweep, parts, label, own) for label, own in stated.items()}
        as_given = self._spelled_tables(table, chosen)
        return Loaded(source, file_name, as_given, sweep, given, parts, self.inputs, theorems)

    def _spelled_tables(self, grid: Table, chosen: Chosen) -> SweepTables:
        algorithms = {}
        for label, choice in chosen.items():
            table = spelled(f"algorithm.{label}", choice.table, self.known)
            values = {name: value for name, value in table.items() if not is_defining(name, value)}
            algorithms[label] = {**table, **self.reader.spelled_within(values)}
        record = self.record.model_dump(exclude_none=True)
        if unrecorded := self.document.unrecorded:
            record["metrics"] = record.get("metrics", {}) | dict.fromkeys(unrecorded, False)
        return SweepTables(
            problems={label: table.section for label, table in self.tables.items()},
            grid=self.reader.spelled_within(grid),
            points=self.document.points,
            algorithms=algorithms,
            stop=self.document.stop.model_dump(exclude_none=True),
            record=record,
        )

    def _sweep(self, parts: list[Part]) -> Sweep:
        check_coverage(parts, self.reader.dimensions["algorithm"].values.tolist())
        return Sweep(
            self.reader.dimensions,
            [algorithm for part in parts for algorithm in part.algorithms],
            {
                (part.label, *size): problem
                for part in parts
                for size, problem in part.problems.items()
            },
            self.document.stop,
            self.record,
            {
                relabelled(key, part.label): function
                for part in parts
                for key, function in part.code.items()
            },
            {
                part.label: {label: lack.needed for label, lack in part.left_out.items()}
                for part in parts
                if part.left_out
            },
        )

    def _grid(self, table: dict[str, SweepValue], algorithms: list[str]) -> dict[str, Entry]:
        """Dimensions are in file order.

        Unless the grid places them, the problems come first, then the algorithms.
        """
        labelled = {"problem": list(self.tables)} if self.is_suite else {}
        labelled["algorithm"] = algorithms
        entries: dict[str, Entry] = {}
        keys = [*(name for name in labelled if name not in table), *table]
        for is_labelled, names in groupby(keys, labelled.__contains__):
            if is_labelled:
                for name in names:
                    labels = np.array(labelled[name], dtype=object)
                    self.reader.add_dimension(name, Dimension(labels))
                continue
            read = self.reader.table("grid", {name: table[name] for name in names})
            if twice := entries.keys() & read.keys():
                raise InputError(f"grid.{min(twice)}: it is given twice. Keep one.")
            entries |= read
        return entries

    def _measures(self, notation: Notation) -> Measures:
        def formula(key: str, text: str) -> Formula:
            with located(key):
                return parse_formula(text, notation)

        stop, metrics = self.document.stop, self.record.metrics or {}
        formulas = {
            name: formula(f"record.metrics.{shortened(name)}", item.formula)
            for name, item in metrics.items()
        }
        error = None if stop.error is None else formula("stop.error", stop.error)
        return Measures(error, stop.tolerance, formulas, len(self.tables) > 1)
