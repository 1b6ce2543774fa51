"""A validated sweep -> its description."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fixsweep.language.binding.entry import Entry
from fixsweep.language.syntax.definitions import parse_definitions
from fixsweep.language.syntax.formula import Formula
from fixsweep.language.syntax.theorem import Condition
from fixsweep.sweep.description.records import (
    AlgorithmRecord,
    Description,
    ProblemRecord,
    Swept,
    Value,
    ValueInProblem,
)
from fixsweep.sweep.description.sweep_tables import LONE, SweepTables
from fixsweep.sweep.document.inputs import Inputs
from fixsweep.sweep.document.problem_table import ProblemTable
from fixsweep.sweep.entry_roles import entry_roles
from fixsweep.sweep.resolved import portable, resolved
from fixsweep.sweep.stamps import stamps
from fixsweep.sweep.sweep_identity import identity_of
from fixsweep.sweep.validated import Algorithm, Sweep

# Every reader of a store parses its attributes, so long lists stay out of them.
_MOST_LISTED = 2048
_LARGEST_LANDMARK = 10_000


def describe(
    sweep: Sweep,
    tables: SweepTables,
    problems: Mapping[str, ProblemTable],
    given: Sequence[Entry],
    inputs: Inputs,
    file_name: str | None,
    theorems: Mapping[str, Sequence[Condition]],
) -> Description:
    identity, roles = identity_of(sweep, problems, given, inputs.hashes), entry_roles(sweep)
    return Description(
        tables=resolved(sweep, tables, problems),
        file_name=file_name,
        problems={label: _problem(sweep, label, table) for label, table in problems.items()},
        algorithms={label: _algorithm(sweep, label, theorems.get(label)) for label in sweep.labels},
        sizes=sweep.sizes,
        calls=tuple(sweep.calls),
        metrics=tuple(sweep.record.metrics or ()),
        references=tuple(sweep.rules.references),
        roles={entry.coordinate or entry.name: role.value for entry, role in roles.items()},
        swept=_swept_values(sweep),
        stamps=stamps(sweep, identity, roles),
        files=inputs.hashes,
        identity=identity,
    )


def _swept_values(sweep: Sweep) -> dict[str, list[str]]:
    """By these a reader can tell that runs of another sweep were joined on."""
    return {
        name: list(map(str, values.tolist()))
        for own, dimension in sweep.dimensions.items()
        for name, values in (dimension.members or {own: dimension.values}).items()
        if name != "algorithm" and len(values) <= _MOST_LISTED
    }


def _problem(sweep: Sweep, label: str, table: ProblemTable) -> ProblemRecord:
    problem, *others = (item for (of, *_), item in sweep.problems.items() if of == label)
    algorithms = [item for item in sweep.algorithms if item.problem == label]
    has_x_true = "x_true" in sweep.program(algorithms[0]).recurrence.references
    names = (*table.own.names, *problem.offered(), *parse_definitions(problem.pieces, None))
    record = ProblemRecord(
        name=problem.name,
        solution=_landmark(problem.known_solution),
        anchors=_landmark(getattr(problem, "anchors", None)),
        shift=_values(algorithms[0])["shift"],
        image=list(problem.image_shape) if problem.image_shape else None,
        x_true=None if not has_x_true else "signal" if "signal" in names else "solution",
    )
    if label == LONE:
        return record
    has_nodes = problem.space.interval and all(other.sizes == problem.sizes for other in others)
    return replace(
        record,
        t=problem.space.arrays()["t"].tolist() if has_nodes else None,
        reads={
            item.label: [name for name in sweep.dimensions if name in item.reads]
            for item in algorithms
        },
        left_out=sweep.left_out.get(label, {}),
    )


def _landmark(array: np.ndarray | None) -> Any:
    return None if array is None or array.size > _LARGEST_LANDMARK else array.tolist()


def _algorithm(sweep: Sweep, label: str, requires: Sequence[Condition] | None) -> AlgorithmRecord:
    on_each_problem = [item for item in sweep.algorithms if item.label == label]
    values = _shared([_values(item) for item in on_each_problem])
    read = {name for item in on_each_problem for name in item.reads}
    first = on_each_problem[0]
    if first.problem != LONE:
        values["problem"] = Swept("problem")
        read.add("problem")
    return AlgorithmRecord(
        method=first.method.built_in_name,
        values=values,
        reads=[name for name in sweep.dimensions if name in read],
        in_problem={
            entry.name: ValueInProblem(_value(entry), is_measured)
            for item in on_each_problem
            for entry, is_measured in item.in_problem.items()
        },
        backtracks=first.method.backtracks,
        requires=requires,
    )


def _shared(by_problem: Sequence[Mapping[str, Value]]) -> dict[str, Value]:
    """An entry that is swept on any problem counts as swept.

    A constant that differs between them is left out.
    """
    values = {name: value for own in by_problem for name, value in own.items()}
    values |= {
        name: value for own in by_problem for name, value in own.items() if isinstance(value, Swept)
    }
    return {
        name: value
        for name, value in values.items()
        if isinstance(value, Swept) or all(own.get(name, value) == value for own in by_problem)
    }


def _values(algorithm: Algorithm) -> dict[str, Value]:
    entries = algorithm.entries.values()
    values = {
        entry.name: _value(entry) for entry in reversed(entries) if entry.key.startswith("problem.")
    }
    values |= {
        entry.name: _value(entry) for entry in entries if not entry.key.startswith("problem.")
    }
    own = [entry for entry in entries if entry.key.startswith("algorithm.")]
    swept = {entry.name: entry for entry in entries if entry.coordinate and entry not in own}
    # Where the grid sweeps the name for the problem, the runs differ along that; the method's own
    # is NAME_parameter.
    values |= {name: _value(entry) for name, entry in swept.items()}
    for entry in own:
        name = f"{algorithm.label}_{entry.name}" if entry.name in swept else entry.name
        values[name] = _value(entry)
    return values


def _value(entry: Entry) -> Value:
    if entry.coordinate:
        return Swept(entry.coordinate)
    is_vector = entry.options and not isinstance(entry.options[0], Formula)
    return portable(entry.options[0] if is_vector else entry.values.item())
