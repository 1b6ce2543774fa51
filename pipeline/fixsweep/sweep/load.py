"""A sweep file or dict -> a validated sweep."""

import math
import os
import warnings
from collections.abc import Iterator, Mapping, Set
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from fixsweep.algorithms import PARAMETERS, VECTOR_PARAMETERS, built_in_name
from fixsweep.algorithms.anderson import MAX_MEMORY, Anderson
from fixsweep.algorithms.method import Method
from fixsweep.binding.columns import Column, SizeIsSwept
from fixsweep.binding.frame import STARTS, Names
from fixsweep.binding.recurrence import Binder, Measures
from fixsweep.binding.scope import Scope
from fixsweep.binding.step_warnings import remainder_warnings, step_warnings
from fixsweep.document.algorithm_tables import read_algorithms
from fixsweep.document.entries import Dimension, Entry, EntryReader
from fixsweep.document.inputs import Inputs
from fixsweep.document.problem_table import ProblemTable, plain_values, read_problem
from fixsweep.document.sections import Document, read_document, spelled
from fixsweep.errors import InputError, SweepWarning, located, shortened
from fixsweep.files.toml import read_toml
from fixsweep.formula.definitions import Definition
from fixsweep.formula.names import RUN_VALUES
from fixsweep.formula.notation import Notation
from fixsweep.formula.parser import Formula, parse_formula
from fixsweep.problems import PROBLEMS
from fixsweep.problems.problem import Parameter, Problem, count
from fixsweep.sweep import checks
from fixsweep.sweep.provenance import Provenance, describe
from fixsweep.sweep.sweep import Algorithm, Shape, Sweep, dimension_sizes, shapes
from fixsweep.usercode.functions import FileFunction, LiveFunction

MAX_SHAPES = 1_000
_DEFAULTS = {"initial_point": "10*rand", "seed": 0}
_SEED = Parameter("instance", 0, "seed of the random starts", 0, 2**53, whole=True)
_PROBLEM_PARAMETERS = {name for kind in PROBLEMS.values() for name, item in kind.parameters.items() if item.sweepable}
KNOWN = frozenset({*PARAMETERS, *_PROBLEM_PARAMETERS, *STARTS, "seed", "algorithm"})

Source = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Loaded:
    source: Source
    sweep: Sweep
    provenance: Provenance
    notes: list[str]
    """What was read from each data file."""


@contextmanager
def in_source(source: Source) -> Iterator[None]:
    """Name the sweep file, if there is one, in any InputError."""
    with nullcontext() if isinstance(source, Mapping) else located(shortened(source, 200)):
        yield


def load_sweep(source: Source, as_first_release: bool = False) -> Loaded:
    """`as_first_release` names values and functions as the stores of fixsweep 0.1.0 do."""
    if not isinstance(source, str | os.PathLike | Mapping):
        raise InputError(f"{shortened(source)} is not a sweep. Give the path of a sweep file, or a dict.")
    with in_source(source):
        if isinstance(source, Mapping):
            return _Loader(read_document(source), Inputs(Path(), as_first_release)).load(source, None)
        path = Path(os.path.expanduser(source))
        if os.path.isfile(path / "zarr.json") or "s3://" in str(source):
            raise InputError("this is a store, not a sweep file. The order is: fixsweep run SWEEP.toml -o STORE.zarr")
        return _Loader(read_document(read_toml(path)), Inputs(path.parent, as_first_release)).load(source, path.name)


class _Loader:
    def __init__(self, document: Document, inputs: Inputs) -> None:
        self.document, self.inputs = document, inputs
        self.table: ProblemTable = read_problem(document.problem, inputs)
        self.problems: dict[Shape, Problem] = {}
        self.used: set[Definition] = set()
        self.reader = EntryReader(document.points, KNOWN, keep_noise=inputs.as_first_release)

    def load(self, source: Source, file_name: str | None) -> Loaded:
        document, known = self.document, KNOWN | self.table.parameters.keys()
        table = spelled("grid", document.grid, known)
        chosen = read_algorithms(table.get("algorithm"), document.algorithm, self.inputs, self.table.names)
        grid = self._grid(table, list(chosen))
        own = {
            label: self.reader.table(f"algorithm.{label}", spelled(f"algorithm.{label}", values, known), label)
            for label, (_, values) in chosen.items()
        }
        given = [*grid.values(), *(entry for entries in own.values() for entry in entries.values())]
        methods = [method for method, _ in chosen.values()]
        self.notation = reduce(Notation.__or__, (method.notation for method in methods))
        self.measures = self._measures()
        checks.check_names(given, methods, self.measures, known, self.table)
        algorithms = [self._algorithm(label, method, grid | own[label]) for label, (method, _) in chosen.items()]
        self._check_unused_definitions(given)
        functions = self.table.data | {f"functions.{name}": item for name, item in self.table.own.functions.items()}
        code = {
            f"problem.{name}": item for name, item in functions.items() if isinstance(item, FileFunction | LiveFunction)
        }
        sweep = Sweep(self.reader.dimensions, algorithms, self.problems, document.stop, document.record, code)
        checks.check_size(sweep)  # first, as the others list the recorded iterations
        checks.check_outputs(sweep)
        checks.check_problem(sweep)
        checks.warn_of_likely_slips(sweep, given, self.table)
        checks.warn_of_unseen_definitions(sweep, given, self.table.own, self.measures)
        provenance = describe(sweep, document, self.table, given, self.inputs.hashes, file_name)
        return Loaded(source, sweep, provenance, self.inputs.notes)

    def _grid(self, table: dict[str, Any], labels: list[str]) -> dict[str, Entry]:
        """The entries before `algorithm`, its dimension, then the rest: dimensions are in file order."""
        items = list(table.items())
        cut = list(table).index("algorithm") if "algorithm" in table else 0
        before = self.reader.table("grid", dict(items[:cut]))
        self.reader.add_dimension("algorithm", Dimension(np.array(labels, dtype=object)))
        after = self.reader.table("grid", {name: value for name, value in items[cut:] if name != "algorithm"})
        if twice := before.keys() & after.keys():
            raise InputError(f"grid.{min(twice)}: it is given twice. Keep one.")
        return before | after

    def _measures(self) -> Measures:
        def formula(key: str, text: str) -> Formula:
            with located(key):
                return parse_formula(self.notation.respelled(text))

        stop, metrics = self.document.stop, self.document.record.metrics or {}
        formulas = {name: formula(f"record.metrics.{shortened(name)}", item.formula) for name, item in metrics.items()}
        return Measures(None if stop.error is None else formula("stop.error", stop.error), stop.tolerance, formulas)

    def _algorithm(self, label: str, method: Method, given: dict[str, Entry]) -> Algorithm:
        key, constant = f"algorithm.{label}", self.reader.constant
        of_problem = self._problem_entries(given)
        defaults = {**_DEFAULTS, **method.defaults}
        entries = (
            of_problem | {name: constant(name, f"{key}.{name}", value) for name, value in defaults.items()} | given
        )
        seeds = plain_values(entries["seed"], _SEED)
        assert seeds is not None
        if entries["seed"].options or seeds.dtype != entries["seed"].values.dtype:
            entries["seed"] = replace(entries["seed"], values=seeds, options=())
        if method is Anderson:
            plain_values(entries["memory"], count(None, "", 1, MAX_MEMORY))
        shape, instance = (self._columns(role, of_problem) for role in ("shape", "instance"))
        vectors = dict.fromkeys(method.defaults if built_in_name(method) else (), False)
        vectors |= dict.fromkeys((*VECTOR_PARAMETERS, *STARTS), True)
        for name in (*self.table.named("run"), *self.table.named("draw")):
            plain_values(of_problem[name], self.table.parameters[name])
        names = self._names(entries, method.defaults.keys() - given.keys(), vectors)
        shape, bound = self._bound(key, method, names, shape)
        scopes, first = [item.scope for item in bound.values()], next(iter(bound.values()))
        for message in () if built_in_name(method) else step_warnings(first, self.measures.names):
            warnings.warn(message, SweepWarning, 2)
        self.used |= first.scope.problem.used
        always = {entry.key: entry for name, entry in of_problem.items() if name not in self.table.named("draw")}
        return Algorithm(
            label,
            method,
            recurrences={size: item.recurrence for size, item in bound.items()},
            columns={symbol: column for scope in scopes for symbol, column in scope.columns.items()},
            shape=shape,
            instance=instance,
            entries={key: entry for scope in scopes for key, entry in scope.entries.read.items()} | always,
            of_problem=frozenset({*of_problem, *first.scope.entries.of_problem}),
            calls=frozenset(first.tracer.by_name),
            readings=frozenset(first.scope.readings),
        )

    def _names(self, entries: Mapping[str, Entry], of_method: Set[str], vectors: Mapping[str, bool]) -> Names:
        settings, labels = self.table.named("run"), self.reader.points
        return Names(entries, of_method, settings, vectors, self.table.own, labels, self.notation.uses_k)

    def _bound(
        self, key: str, method: Method, names: Names, shape: dict[str, Column]
    ) -> tuple[dict[str, Column], dict[Shape, Binder]]:
        """Once for each size. Binding shows which further columns decide one."""
        while True:
            if math.prod(dimension_sizes(shape).values()) > MAX_SHAPES:
                keys = dict.fromkeys(name.partition(":")[0].rpartition(".")[2] for name in shape)
                raise InputError(f"grid: over {MAX_SHAPES:,} combinations of {', '.join(keys)}. Sweep fewer sizes.")
            pinned = {size: dict(zip(shape, size, strict=True)) for size in shapes(shape)}
            try:
                scopes = {size: Scope(names, self._problem(values), values) for size, values in pinned.items()}
                return shape, {size: Binder(key, method, scope, self.measures) for size, scope in scopes.items()}
            except SizeIsSwept as swept:
                shape = shape | swept.columns

    def _check_unused_definitions(self, given: list[Entry]) -> None:
        """A slip in one would otherwise wait for the day that a method calls it."""
        own, entries = self.table.own, {entry.name: entry for entry in given}
        defaults = {name: self.reader.constant(name, name, value) for name, value in _DEFAULTS.items()}
        names = self._names(defaults | self._problem_entries(entries) | entries, set(), {})
        scope = Scope(names, next(iter(self.problems.values())), {})
        for definition in own.formulas.values():
            known = {*names.entries, *own.names, *RUN_VALUES, *(definition.parameters or ())}
            for message in remainder_warnings(str(definition.place), definition.comment, known):
                warnings.warn(message, SweepWarning, 2)
            if definition not in self.used:
                with suppress(SizeIsSwept):
                    scope.problem.check(definition)

    def _problem_entries(self, given: dict[str, Entry]) -> dict[str, Entry]:
        entries = {}
        for name, parameter in self.table.parameters.items():
            value = self.table.scalars.get(name, parameter.default)
            if name in given:
                entries[name] = given[name]
            elif value is not None:
                entries[name] = self.reader.constant(name, f"problem.{name}", value)
            elif parameter.role == "run":
                raise InputError(f"problem.{name}: your function needs it. Give it a value in [problem] or [grid].")
        return entries

    def _columns(self, role: str, entries: dict[str, Entry]) -> dict[str, Column]:
        columns = {}
        for name in self.table.named(role):
            entry = entries.get(name)
            values = plain_values(entry, self.table.parameters[name]) if entry else np.array([None])
            assert values is not None
            columns[name] = Column(entry.dimension if entry else None, values)
        return columns

    def _problem(self, pinned: Mapping[str, Any]) -> Problem:
        values = {name: pinned[name] for name in self.table.named("shape")}
        if (size := tuple(values.values())) not in self.problems:
            with located("problem"):
                self.problems[size] = self.table.kind(**values, **self.table.data)
        return self.problems[size]
