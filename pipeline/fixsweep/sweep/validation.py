"""Checks of a sweep as a whole: stray names, names that the store already has, and size."""

import re
from collections.abc import Iterable, Mapping, Sequence, Set

from fixsweep.engine.batch import summaries
from fixsweep.errors import InputError, located, shortened, suggestion
from fixsweep.language.binding.binder import Measures
from fixsweep.language.binding.entry import Entry
from fixsweep.language.binding.own_definitions import OwnDefinitions
from fixsweep.language.methods.method import Method
from fixsweep.language.problems.python_calls import keywords
from fixsweep.language.syntax.formula import parse_formula
from fixsweep.language.syntax.names import RESERVED, is_plain_name, parameter_name
from fixsweep.language.syntax.notation import FIXED
from fixsweep.sweep.document.entry_reader import STORE_NAMES
from fixsweep.sweep.document.problem_table import ProblemTable
from fixsweep.sweep.document.sections import OUR_NAMES, Stop
from fixsweep.sweep.document.several_problems import in_problem
from fixsweep.sweep.validated import Sweep

MAX_TIMED_ALONE = 10_000
MAX_RUNS = 10**12
MAX_AXES = 28  # of one box: NumPy allows 32 in a broadcast, and traces add two
MAX_VALUES_PER_RUN = 50_000_000


def check_names(
    given: Sequence[Entry],
    methods: Sequence[Method],
    measures: Measures,
    known: Set[str],
    tables: Mapping[str, ProblemTable],
    elsewhere: Set[str],
) -> None:
    """An entry that nothing could read is nearly always a typo."""
    used = {name for entry in given for name in entry.names}
    used |= {name for item in methods for name in item.parameters}
    used |= measures.names | elsewhere
    for label, table in tables.items():
        with in_problem(label):
            used |= _read_by_problem(table, given)
    used |= {name for item in methods for name in item.names & {*item.assigned}}
    for item in methods:
        texts = {f"state.{name}": first for name, first in item.state.items()} | {**item.defaults}
        for key, text in texts.items():
            if isinstance(text, str):
                with located(f"algorithm.{item.name}.{key}"):
                    used |= parse_formula(text, item.notation).names
    used |= {re.sub(f"(_prev|_next|{FIXED})+$", "", name) for name in used}
    folded = {name.lower() for name in used if len(name) > 1}
    used |= {name.removesuffix("_k") for name in used} | {
        f"{name}_k" for name in used if any(item.notation.uses_k for item in methods)
    }
    for entry in given:
        if entry.name in known or entry.name in used or entry.name.lower() in folded:
            continue
        if any(entry.name in table.kind.parameters for table in tables.values()):
            raise InputError(
                f"{entry.key}: this is data of the problem, and cannot be swept. Move it to "
                "[problem]."
            )
        missing = used - RESERVED - {item.name for item in given}
        ours = OUR_NAMES.get(entry.name.lower(), entry.name)
        if ours in Stop.model_fields:
            raise InputError(f"{entry.key}: here it is called {ours}, and belongs in [stop].")
        fix = "Use it in a formula, or remove it; `fixsweep list` has the names."
        hint = suggestion(ours, sorted(known | missing), otherwise=fix)
        raise InputError(
            f"{entry.key}: no algorithm, problem or formula uses '{entry.name}'. {hint}"
        )


def check_not_defined(entries: Iterable[Entry], own: OwnDefinitions) -> None:
    """Of those that are meant for the problem.

    One may replace a definition that is a plain number, and no other.
    """
    for entry in entries:
        if entry.name in own and not own.is_number(entry.name):
            raise InputError(
                f"{entry.key}: {own.place(entry.name)} defines {entry.name} too. Keep one, or "
                "rename one."
            )


def _read_by_problem(table: ProblemTable, given: Sequence[Entry]) -> set[str]:
    own = table.own
    check_not_defined((entry for entry in given if not entry.key.startswith("algorithm.")), own)
    read = {name for item in own.formulas.values() for name in item.names}
    read |= {
        parameter_name(name)
        for function in own.functions.values()
        for name in keywords(function.load(), 1)
    }
    for name, value in table.scalars.items():
        if isinstance(value, str):
            with located(f"problem.{name}"):
                read |= parse_formula(value).names
    return read


def check_outputs(sweep: Sweep) -> None:
    """Each metric and each count of calls is a variable of the store."""
    swept = sweep.coordinates
    for name in sweep.calls:
        if f"calls_{name}" in swept:
            raise InputError(
                f"grid.calls_{name}: the store counts the calls of {name} under this name. Rename "
                "the entry."
            )
    taken = {*swept, *STORE_NAMES, *summaries(sweep.calls, ()), "t"}
    for name in sweep.rules.metrics:
        if not is_plain_name(name):
            raise InputError(
                f"record.metrics.{shortened(name)}: not a name. Use up to 50 letters, digits and _."
            )
        folded = (name.lower(), f"final_{name.lower()}")
        if clash := {other for other in taken if other.lower() in folded}:
            raise InputError(
                f"record.metrics.{name}: the store already has a variable {min(clash)}. Choose "
                "another name."
            )
        taken |= {name, f"final_{name}"}


def check_size(sweep: Sweep) -> None:
    if max(map(len, sweep.boxes.values())) > MAX_AXES:
        fix = sweep.advice_on_copies or "Pair some, or draw a sample."
        raise InputError(f"grid: more than {MAX_AXES} dimensions. {fix}")
    if sweep.cells > MAX_RUNS:
        fix = sweep.advice_on_copies or "Give fewer values, or draw a sample."
        raise InputError(f"grid: {sweep.cells:,} cells; the limit is 10¹². {fix}")
    if sweep.record.is_timed_alone and sweep.runs > MAX_TIMED_ALONE:
        raise InputError(
            f"record.timing: {sweep.runs:,} runs, and at most {MAX_TIMED_ALONE:,} are timed "
            "alone. Remove the key, and time the settings that you will print in a sweep of "
            "their own."
        )
    recorded = (
        sweep.stop.max_iterations + 1 if sweep.record.trace == "all" else len(sweep.rules.recorded)
    )
    width = 1 + len(sweep.record.metrics or ()) + sweep.components * sweep.record.iterates
    values = recorded * width
    if values > MAX_VALUES_PER_RUN:
        fix = 'trace = "log"' + " or iterates = false" * sweep.record.iterates
        raise InputError(
            f"record: one run would keep {values:,} values; the limit is {MAX_VALUES_PER_RUN:,}. "
            f"Set {fix}."
        )
