"""A sweep file or dict -> a validated sweep."""

import math
import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from fixsweep.algorithms import PARAMETERS, VECTOR_PARAMETERS, built_in_name
from fixsweep.algorithms.anderson import MAX_MEMORY, Anderson
from fixsweep.algorithms.method import Method
from fixsweep.binding.recurrence import bind_recurrence
from fixsweep.binding.scope import STARTS, Column, Scope
from fixsweep.binding.step_warnings import step_warnings
from fixsweep.document.algorithm_tables import read_algorithms
from fixsweep.document.entries import Dimension, Entry, EntryReader
from fixsweep.document.inputs import Inputs
from fixsweep.document.problem_table import ProblemTable, plain_values, read_problem
from fixsweep.document.sections import Document, read_document, spelled
from fixsweep.errors import InputError, SweepWarning, located, shortened
from fixsweep.files.toml import read_toml
from fixsweep.problems import PROBLEMS
from fixsweep.problems.problem import Parameter, Problem, count
from fixsweep.sweep import checks
from fixsweep.sweep.provenance import Provenance, describe
from fixsweep.sweep.sweep import Algorithm, Shape, Sweep, dimension_sizes, shapes
from fixsweep.usercode.functions import FileFunction, LiveFunction

MAX_SHAPES = 1_000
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
        self.reader = EntryReader(document.points, KNOWN, keep_noise=inputs.as_first_release)

    def load(self, source: Source, file_name: str | None) -> Loaded:
        document, known = self.document, KNOWN | self.table.parameters.keys()
        table = spelled("grid", document.grid, known)
        chosen = read_algorithms(table.get("algorithm"), document.algorithm, self.inputs)
        grid = self._grid(table, list(chosen))
        own = {
            label: self.reader.table(f"algorithm.{label}", spelled(f"algorithm.{label}", values, known), label)
            for label, (_, values) in chosen.items()
        }
        given = [*grid.values(), *(entry for entries in own.values() for entry in entries.values())]
        methods = [method for method, _ in chosen.values()]
        checks.check_names(given, methods, document.stop.error, known, self.table)
        algorithms = [self._algorithm(label, method, grid | own[label]) for label, (method, _) in chosen.items()]
        data = self.table.data
        code = {f"problem.{name}": item for name, item in data.items() if isinstance(item, FileFunction | LiveFunction)}
        sweep = Sweep(self.reader.dimensions, algorithms, self.problems, document.stop, document.record, code)
        checks.check_size(sweep)
        checks.check_problem(sweep)
        checks.warn_of_likely_slips(sweep, given, self.table)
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

    def _algorithm(self, label: str, method: Method, given: dict[str, Entry]) -> Algorithm:
        key, constant = f"algorithm.{label}", self.reader.constant
        of_problem = self._problem_entries(given)
        defaults = {"initial_point": "10*rand", "seed": 0, **method.defaults}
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
        scope = Scope(entries, vectors, self._problems(shape), self.reader.points)
        settings = {name: of_problem[name] for name in self.table.named("run")}
        for name, entry in settings.items():
            plain_values(entry, self.table.parameters[name])
        recurrence = bind_recurrence(key, method, scope, settings, self.document.stop.error)
        if not built_in_name(method):
            for message in step_warnings(key, method, recurrence, entries, of_problem):
                warnings.warn(message, SweepWarning, 2)
        read = scope.read | {entry.key: entry for entry in of_problem.values()}
        return Algorithm(label, method, recurrence, scope.columns, shape, instance, read)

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

    def _problems(self, columns: dict[str, Column]) -> list[Problem]:
        if math.prod(dimension_sizes(columns).values()) > MAX_SHAPES:
            raise InputError(f"grid: over {MAX_SHAPES:,} combinations of {', '.join(columns)}. Sweep fewer sizes.")
        for shape in shapes(columns):
            if shape not in self.problems:
                with located("problem"):
                    self.problems[shape] = self.table.kind(**dict(zip(columns, shape, strict=True)), **self.table.data)
        return [self.problems[shape] for shape in shapes(columns)]
