"""One problem of a sweep, with the algorithms bound to it."""

import math
import warnings
from collections.abc import Mapping, Set
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fixsweep.catalogue.methods import VECTOR_PARAMETERS
from fixsweep.catalogue.methods.anderson import LEAST_COMPILED, MAX_MEMORY
from fixsweep.catalogue.problems.worst_case import WorstCase
from fixsweep.errors import InputError, SweepWarning, located
from fixsweep.language.binding.assumed import check_assumptions
from fixsweep.language.binding.binder import Binder, Measures
from fixsweep.language.binding.borrowed_names import borrowing_warnings
from fixsweep.language.binding.columns import Column, SizeIsSwept
from fixsweep.language.binding.entry import Entry
from fixsweep.language.binding.frame import JITTER, STARTS, Names, Side
from fixsweep.language.binding.names_read import reached
from fixsweep.language.binding.ownership import OF_RUN, Entries, Layers, by_side, own_names
from fixsweep.language.binding.scope import Scope
from fixsweep.language.binding.sealed import SealedProblem, seal
from fixsweep.language.binding.step_warnings import remainder_warnings, step_warnings
from fixsweep.language.binding.values import Lacking
from fixsweep.language.methods.method import Method
from fixsweep.language.problems.problem import Parameter, Problem, count
from fixsweep.language.problems.typed import Typed
from fixsweep.language.syntax.definitions import Definition
from fixsweep.language.syntax.names import RUN_VALUES
from fixsweep.sweep.batches import Runs
from fixsweep.sweep.description.sweep_tables import SweepValue
from fixsweep.sweep.document.entry_reader import EntryReader
from fixsweep.sweep.document.parameter_values import plain_values
from fixsweep.sweep.document.problem_table import ProblemTable
from fixsweep.sweep.document.worst_case_input import advice, check_entry
from fixsweep.sweep.usercode.functions import FileFunction, LiveFunction
from fixsweep.sweep.validated import Algorithm, Shape, dimension_sizes, shapes
from fixsweep.sweep.validation import check_not_defined

MAX_SHAPES = 1_000
_SEED = Parameter("instance", 0, "seed of the random starts", 0, 2**53, whole=True)


class Part:
    """One problem, sealed once for each size, and the algorithms that it serves or leaves out.

    The loader calls `bind`; the checks, the theorems and `--explain` then read its binders.
    `label` is empty for a lone `[problem]`.
    """

    def __init__(
        self, label: str, table: ProblemTable, reader: EntryReader, measures: Measures, uses_k: bool
    ) -> None:
        self.label, self.table, self.reader = label, table, reader
        self.measures, self.uses_k = measures, uses_k
        self._sealed_by_size: dict[Shape, SealedProblem] = {}
        self.algorithms: list[Algorithm] = []
        self.left_out: dict[str, Lacking] = {}
        self.unmeasured: dict[str, dict[str, Lacking]] = {}
        """By algorithm, the metrics that are NaN here."""
        self.bound: dict[str, dict[Shape, Binder]] = {}
        self.used: set[Definition] = set()
        self._warned: set[str] = set()

    @property
    def problems(self) -> dict[Shape, Problem]:
        return {size: sealed.problem for size, sealed in self._sealed_by_size.items()}

    @property
    def code(self) -> dict[str, FileFunction | LiveFunction]:
        functions = self.table.data | {
            f"functions.{name}": item for name, item in self.table.own.functions.items()
        }
        return {
            f"problem.{name}": item
            for name, item in functions.items()
            if isinstance(item, FileFunction | LiveFunction)
        }

    def bind(
        self,
        methods: Mapping[str, Method],
        grid: dict[str, Entry],
        own: Mapping[str, dict[str, Entry]],
        places: dict[str, list[int]],
    ) -> None:
        """`own` holds each algorithm's entries, and `places` those of the grid that
        are this problem's.
        """
        grid = {name: entry for name, entry in grid.items() if not self.label or self._takes(entry)}
        for place, (label, method) in enumerate(methods.items()):
            try:
                algorithm = self._algorithm(
                    label, method, grid, own[label], places | {"algorithm": [place]}
                )
                self.algorithms.append(algorithm)
            except Lacking as lacking:
                is_unknown = self.table.kind is WorstCase
                self.left_out[label] = advice(lacking, method) if is_unknown else lacking
        if not self.algorithms:
            raise next(iter(self.left_out.values()))
        if self.table.kind is not WorstCase:
            first = next(iter(self.bound[self.algorithms[0].label].values()))
            check_assumptions(first.scope, self.table.assumed)
        self._check_unused_definitions(
            [*grid.values(), *(entry for item in own.values() for entry in item.values())]
        )

    def binder_of(self, run: Runs) -> Binder:
        """Of one run."""
        ((program, _),) = run.by_program()
        sizes = run.algorithm.recurrences.items()
        size = next(size for size, item in sizes if item is program.recurrence)
        return self.bound[run.algorithm.label][size]

    def _takes(self, entry: Entry) -> bool:
        """Among several problems, a table's own key wins over the grid, and a size applies where
        there is one.
        """
        name, table = entry.name, self.table
        if name in table.scalars or (
            name in table.own and table.own.place(name) == f"problem.{name}"
        ):
            copies = ", along which its results only repeat" * bool(entry.dimension)
            warnings.warn(f"problem.{name}: it wins over {entry.key}{copies}.", SweepWarning, 2)
            return False
        if table.kind is Typed and name in ("dim", "nodes"):
            return (name == "dim") == (table.data["space"] is None)
        return name != "dim" or name in table.parameters

    def _algorithm(
        self,
        label: str,
        method: Method,
        grid: Entries,
        table: Entries,
        places: dict[str, list[int]],
    ) -> Algorithm:
        key = f"algorithm.{label}"
        if self.table.kind is WorstCase:
            for entry in (*grid.values(), *table.values()):
                check_entry(entry)
        layers = self._layers(key, method.defaults, grid, table)
        own = own_names(method, layers)
        check_not_defined(
            (entry for name, entry in table.items() if name not in own), self.table.own
        )
        names = self._names(layers, own, method)
        of_problem = self._problem_entries(names.seen_from(Side.PROBLEM))
        history = _history(names.entries) if method.built_in_name == "Anderson" else 0
        shape, instance = (self._columns(role, of_problem) for role in ("shape", "instance"))
        for name in (*self.table.named("run"), *self.table.named("draw")):
            for side in (Side.PROBLEM, Side.SWEEP):
                plain_values(names.seen_from(side)[name], self.table.parameters[name])
        shape, bound = self._bound(key, method, names, shape)
        scopes, first = [item.scope for item in bound.values()], next(iter(bound.values()))
        of_steps = () if method.built_in_name else step_warnings(first, self.measures.names)
        for message in (
            *first.scope.warnings,
            *(borrowing_warnings(first) if method.from_library else of_steps),
        ):
            self._warn_once(message)
        self.used.update(first.scope.problem.used)
        self.unmeasured[label], self.bound[label] = first.unmeasured, bound
        always = {
            entry.key: entry
            for name, entry in of_problem.items()
            if name not in self.table.named("draw")
        }
        return Algorithm(
            label,
            method,
            recurrences={
                size: replace(item.recurrence, history=history) for size, item in bound.items()
            },
            columns={
                symbol: column for scope in scopes for symbol, column in scope.columns.items()
            },
            shape=shape,
            instance=instance,
            entries={key: entry for scope in scopes for key, entry in scope.entries.read.items()}
            | always,
            of_problem=frozenset({*of_problem, *first.scope.entries.of_problem}),
            kept_defaults=frozenset(entry.name for entry in names.defaults),
            in_problem=_in_problem(first.scope, layers),
            calls=frozenset(first.tracer.by_name),
            readings=frozenset(first.scope.readings),
            places=places,
            problem=self.label,
        )

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warnings.warn(message, SweepWarning, 2)

    def _layers(
        self, key: str, defaults: Mapping[str, SweepValue], grid: Entries, table: Entries
    ) -> Layers:
        def constants(prefix: str, values: Mapping[str, SweepValue]) -> dict[str, Entry]:
            return {
                name: self.reader.constant(name, f"{prefix}.{name}", value)
                for name, value in values.items()
            }

        values = {
            name: self.table.scalars.get(name, item.default)
            for name, item in self.table.parameters.items()
        }
        problem = constants(
            "problem", {name: value for name, value in values.items() if value is not None}
        )
        for name in self.table.named("run"):
            if name not in {*problem, *grid, *table}:
                reader = "assume" if name in self.table.assumed.names else "your function"
                raise InputError(
                    f"problem.{name}: {reader} needs it. Give it a value in [problem] or [grid]."
                )
        of_run = {"initial_point": self.table.kind.start, "seed": 0}
        of_run |= {name: defaults[name] for name in OF_RUN if name in defaults}
        problem |= constants(key, of_run)
        return Layers(
            problem, constants(key, defaults), _with_whole_seeds(grid), _with_whole_seeds(table)
        )

    def _names(self, layers: Layers, own: Set[str], method: Method | None) -> Names:
        of_data = {
            name
            for name, item in self.table.parameters.items()
            if item.role != "run" or name == "shift"
        }
        sides = by_side(layers, own, self.table.names, of_data)
        vectors = dict.fromkeys(method.defaults if method and method.built_in_name else (), False)
        return Names(
            sides,
            defaults={
                entry
                for name, entry in layers.defaults.items()
                if sides[Side.METHOD][name] is entry
            },
            lent={layers.table[name] for name in own},
            vectors=vectors | dict.fromkeys((*VECTOR_PARAMETERS, *STARTS), True),
            labels=self.reader.points,
            uses_k=self.uses_k,
            from_library=bool(method and method.from_library),
        )

    def _bound(
        self, key: str, method: Method, names: Names, shape: dict[str, Column]
    ) -> tuple[dict[str, Column], dict[Shape, Binder]]:
        """Once for each size. Binding shows which further columns decide one."""
        while True:
            if math.prod(dimension_sizes(shape).values()) > MAX_SHAPES:
                keys = dict.fromkeys(name.partition(":")[0].rpartition(".")[2] for name in shape)
                raise InputError(
                    f"grid: over {MAX_SHAPES:,} combinations of {', '.join(keys)}. Sweep fewer "
                    "sizes."
                )
            pinned = {size: dict(zip(shape, size, strict=True)) for size in shapes(shape)}
            try:
                scopes = {
                    size: Scope(names, self._sealed(values), values)
                    for size, values in pinned.items()
                }
                return shape, {
                    size: Binder(key, method, scope, self.measures)
                    for size, scope in scopes.items()
                }
            except SizeIsSwept as swept:
                shape = shape | swept.columns

    def _check_unused_definitions(self, given: list[Entry]) -> None:
        """A slip in one would otherwise wait for the day that a method calls it."""
        own = self.table.own
        entries = {
            entry.name: entry
            for entry in given
            if entry.name not in own or own.is_number(entry.name)
        }
        names = replace(self._names(self._layers("grid", {}, entries, {}), set(), None), vectors={})
        scope = Scope(names, next(iter(self._sealed_by_size.values())), {})
        for definition in own.formulas.values():
            known = {*names.entries, *own.names, *RUN_VALUES, *(definition.parameters or ())}
            for message in remainder_warnings(str(definition.place), definition.comment, known):
                warnings.warn(message, SweepWarning, 2)
            if definition not in self.used:
                with suppress(SizeIsSwept):
                    scope.problem.check(definition)

    def _problem_entries(self, entries: Entries) -> dict[str, Entry]:
        return {name: entries[name] for name in self.table.parameters if name in entries}

    def _columns(self, role: str, entries: dict[str, Entry]) -> dict[str, Column]:
        columns = {}
        for name in self.table.named(role):
            entry = entries.get(name)
            values = plain_values(entry, self.table.parameters[name]) if entry else np.array([None])
            assert values is not None
            columns[name] = Column(entry.dimension if entry else None, values)
        return columns

    def _sealed(self, pinned: Mapping[str, SweepValue]) -> SealedProblem:
        values = {name: pinned[name] for name in self.table.named("shape")}
        if (size := tuple(values.values())) not in self._sealed_by_size:
            with located("problem"):
                problem = self.table.kind(**values, **self.table.data)
            self._sealed_by_size[size] = seal(problem, self.table.own, self.table.named("run"))
        return self._sealed_by_size[size]


def _with_whole_seeds(entries: Entries) -> Entries:
    if (seed := entries.get("seed")) is None:
        return entries
    seeds = plain_values(seed, _SEED)
    assert seeds is not None
    is_plain = not seed.options and seeds.dtype == seed.values.dtype
    return entries if is_plain else {**entries, "seed": replace(seed, values=seeds, options=())}


def _in_problem(scope: Scope, layers: Layers) -> dict[Entry, bool]:
    """The method's values that reach the problem or a measure, and whether the
    measures take them too.
    """
    seen, measured = scope.names.seen_from(Side.PROBLEM), scope.names.seen_from(Side.SWEEP)
    read = {entry.name for entry in scope.entries.read_by_problem}
    read |= {
        name
        for first in read
        for name in reached(first, lambda at: seen[at].names if at in seen else set())
    }
    read |= {name for name, item in scope.sealed.problem.parameters.items() if item.role != "run"}
    methods = {*layers.defaults.values(), *layers.table.values()}
    found = (
        seen[name] for name in sorted(read - {*STARTS, JITTER, "seed"}) if seen.get(name) in methods
    )
    return {entry: measured.get(entry.name) is entry for entry in found}


def _history(entries: Mapping[str, Entry]) -> int:
    """Anderson's `Recurrence.history`."""
    memory = plain_values(entries["memory"], count(None, "", 1, MAX_MEMORY))
    regularization = None
    with suppress(InputError):
        regularization = plain_values(
            entries["regularization"], Parameter("run", None, "", LEAST_COMPILED)
        )
    return 0 if memory is None or regularization is None else int(memory.max())
