"""Warnings of entries and definitions that are valid, but probably not as their author meant."""

import warnings
from collections.abc import Sequence

from fixsweep.errors import SweepWarning
from fixsweep.language.binding.binder import Measures
from fixsweep.language.binding.entry import Entry
from fixsweep.language.binding.own_definitions import OwnDefinitions
from fixsweep.sweep.document.problem_table import ProblemTable
from fixsweep.sweep.other_letters import passing_by
from fixsweep.sweep.validated import Algorithm, Sweep


def warn_of_ignored_entries(sweep: Sweep, given: Sequence[Entry]) -> None:
    read = {key for algorithm in sweep.algorithms for key in algorithm.entries}
    for entry in (entry for entry in given if entry.key not in read):
        copies = "; results only repeat along it" if entry.dimension else ""
        _warn(f"{entry.key}: the chosen algorithms and problem ignore it{copies}.")


def warn_of_likely_slips(sweep: Sweep, given: Sequence[Entry], table: ProblemTable) -> None:
    read = {key for algorithm in sweep.algorithms for key in algorithm.entries}
    for message in passing_by(sweep.algorithms, given):
        _warn(message)
    for entry in (entry for entry in given if entry.key in read):
        in_grid = entry.key.startswith("grid.")
        if in_grid and entry.name in table.scalars:
            _warn(f"{entry.key}: it replaces problem.{entry.name}.")
        elif in_grid and entry.name in table.own:
            _warn(f"{entry.key}: it replaces the {entry.name} of {table.own.place(entry.name)}.")
        elif entry.name not in table.parameters and any(
            _shares(item, entry) for item in sweep.algorithms
        ):
            _warn(
                f"{entry.key}: both problem.define and a built-in algorithm read it. Rename yours "
                "to keep them apart."
            )
        elif (
            in_grid
            and entry.name in table.named("run")
            and (readers := _stepping_with(sweep, entry))
        ):
            problem = (
                "your function" if table.kind.name == "custom" else f"the problem {table.kind.name}"
            )
            _warn(
                f"{entry.key}: both {problem} and the steps of {readers[0]} read it, so it "
                "changes the problem and its error too. Rename it in one of them to keep them "
                "apart."
            )
        elif (
            entry.name in ("initial_point", "anchor")
            and not entry.options
            and len(entry.values) == sweep.components > 1
        ):
            _warn(
                f"{entry.key}: this is {len(entry.values)} points with equal components. For one, "
                "write [[…]]."
            )


def _shares(algorithm: Algorithm, entry: Entry) -> bool:
    """Whether a built-in method takes a value that the problem reads too."""
    if (
        not algorithm.method.built_in_name
        or entry.name not in algorithm.of_problem & algorithm.method.defaults.keys()
    ):
        return False
    has_own = f"algorithm.{algorithm.label}.{entry.name}" in algorithm.entries
    return not has_own if entry.key.startswith("grid.") else entry in algorithm.in_problem


def _stepping_with(sweep: Sweep, entry: Entry) -> list[str]:
    readers = (
        item for item in sweep.algorithms if entry.name in item.method.parameters - {"shift"}
    )
    return [
        item.label for item in readers if f"algorithm.{item.label}.{entry.name}" not in item.entries
    ]


def warn_of_unseen_definitions(
    sweep: Sweep, given: Sequence[Entry], own: OwnDefinitions, measures: Measures
) -> None:
    """A built-in algorithm takes its parameters from the grid, and never from the problem."""
    read = measures.names.union(
        *(entry.names for entry in given), *(item.names for item in own.formulas.values())
    )
    for name, definition in own.formulas.items():
        parameter = "contraction" if name == "f" else name
        for algorithm in (item for item in sweep.algorithms if item.method.built_in_name):
            is_given = any(
                entry.name == parameter and entry.key in algorithm.entries for entry in given
            )
            if parameter in algorithm.method.defaults and name not in read and not is_given:
                value = '"f(x)"' if name == "f" else "…"
                _warn(
                    f"{definition.place}: {algorithm.label} does not take {name} from here. For "
                    f"that, give {parameter} = {value} in [grid]."
                )


def _warn(message: str) -> None:
    warnings.warn(message, SweepWarning, stacklevel=2)
