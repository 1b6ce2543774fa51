"""`grid.algorithm` and the `[algorithm.NAME]` tables: each label's method and its own values."""

import re
import warnings
from collections.abc import Mapping, Set
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fixsweep.catalogue.methods import ALL_NAMES, core_method, named_method
from fixsweep.catalogue.methods.method_library import library_method
from fixsweep.errors import InputError, SweepWarning, located, shortened, suggestion
from fixsweep.language.methods.method import First, Method, Origin
from fixsweep.language.methods.tracing import method as traced
from fixsweep.language.syntax.statements import assignable, parse_steps
from fixsweep.language.syntax.vocabulary import Vocabulary
from fixsweep.sweep.description.sweep_tables import SweepValue
from fixsweep.sweep.document.definition_tables import text_of
from fixsweep.sweep.document.inputs import Inputs
from fixsweep.sweep.document.ranges import RANGES, SAMPLES
from fixsweep.sweep.document.sections import is_number, spelled
from fixsweep.sweep.usercode.functions import split_reference

MAX_ALGORITHMS = 1_000
DEFINING = ("method", "steps", "state")

Tables = dict[str, tuple[str, dict[str, SweepValue]]]
"""By folded label: the label as typed, and its table."""


class Choice(NamedTuple):
    method: Method
    table: dict[str, SweepValue]
    """With what it inherits."""

    @property
    def values(self) -> dict[str, SweepValue]:
        return {name: value for name, value in self.table.items() if not is_defining(name, value)}


def theorem_of(table: Mapping[str, SweepValue]) -> dict[str, SweepValue] | None:
    return next((value for name, value in table.items() if _is_theorem(name, value)), None)


def is_defining(name: str, value: SweepValue) -> bool:
    """Whether a key of an algorithm's table is no entry."""
    return name in DEFINING or _is_theorem(name, value)


def _is_theorem(name: str, value: SweepValue) -> bool:
    """A number or a range of that name is an entry like any other."""
    if name.lower() != "theorem" or not isinstance(value, dict):
        return False
    return not {*map(str.lower, value)} & {*RANGES, *SAMPLES, "paired", "file"}


Chosen = dict[str, Choice]
"""By label."""


def read_algorithms(
    listed: SweepValue,
    tables: dict[str, SweepValue],
    inputs: Inputs,
    of_problem: Set[str],
    vocabulary: Vocabulary,
) -> Chosen:
    """In the order of `grid.algorithm`, which defaults to the tables."""
    written = _by_folded(tables)
    bases = {_base(table, written) for _, table in written.values()}
    by_folded = {
        folded: (label, _with_inherited(label, written)) for folded, (label, _) in written.items()
    }
    chosen: Chosen = {}
    for item in _items(list(tables) if listed is None else listed):
        given = None if isinstance(item, str) else _as_method(item)
        typed = given.name if given else item.strip()
        label, table = by_folded.pop(typed.casefold(), (typed, {}))
        is_own = (
            given or "steps" in table or (not core_method(label) and _is_defined(label, written))
        )
        standard = None if is_own else named_method(label)
        if standard and standard.name.casefold() == label.casefold():
            label = standard.name
        if label.casefold() in map(str.casefold, chosen):
            raise InputError(
                f"grid.algorithm: {shortened(label)} is repeated. Give each algorithm once."
            )
        method = given or _defined(label, table, inputs, of_problem, vocabulary) or standard
        if method is None:
            if label.casefold() in written:
                raise _undefined(label)
            hint = suggestion(label, [*ALL_NAMES, *tables])
            raise InputError(f"grid.algorithm: there is no algorithm '{shortened(label)}'. {hint}")
        if re.search("->|→|= *(inf|∞)", str(table.get("requires"))):
            raise InputError(
                f"algorithm.{shortened(label)}.requires: it belongs to the theorem. Write "
                "theorem.requires = […]."
            )
        chosen[label] = Choice(method, table)
    for label, table in by_folded.values():
        if not table.keys() & DEFINING:
            _check_unlisted_values(label, chosen)
        if label.casefold() not in bases:
            warnings.warn(
                f"algorithm.{label}: it is not in grid.algorithm, so it does not run.",
                SweepWarning,
                2,
            )
    _check_namesakes(chosen, written)
    return chosen


def _check_unlisted_values(label: str, chosen: Chosen) -> None:
    if (standard := named_method(label)) is None:
        raise _undefined(label)
    for listed, choice in chosen.items():
        if choice.method is standard and library_method(listed) is standard and not choice.values:
            raise InputError(
                f"algorithm.{shortened(label)}: grid.algorithm calls it '{listed}'. Spell both "
                "alike."
            )


def _check_namesakes(chosen: Chosen, tables: Tables) -> None:
    """`method` cannot name a Python function of the grid, and must not take the
    library's in its place.
    """
    functions = {
        label.casefold() for label, (method, _) in chosen.items() if method.origin is Origin.TRACED
    }
    for label in chosen:
        _, table = tables.get(label.casefold(), (label, {}))
        name = table.get("method")
        is_library = isinstance(name, str) and library_method(name) and not _base(table, tables)
        if is_library and str(name).strip().casefold() in functions:
            raise InputError(
                f"algorithm.{shortened(label)}.method: for your {name}, give the function, not "
                "its name."
            )


def _by_folded(tables: dict[str, SweepValue]) -> Tables:
    by_folded: Tables = {}
    for label, table in tables.items():
        if label.casefold() in by_folded:
            raise InputError(
                f"algorithm.{shortened(label)}: there are two tables for it. Merge them."
            )
        keys = spelled(f"algorithm.{shortened(label)}", table, DEFINING)
        by_folded[label.casefold()] = label, keys
    return by_folded


def _base(table: dict[str, SweepValue], tables: Tables) -> str | None:
    """The other table that its `method` names. A built-in's name means the built-in as it comes,
    unless its table has steps.
    """
    name = table.get("method")
    if not isinstance(name, str) or "steps" in table:
        return None
    folded = name.strip().casefold()
    if core_method(name) and "steps" not in tables.get(folded, (name, {}))[1]:
        return None
    is_meant = folded in tables and (_is_defined(folded, tables) or not library_method(name))
    return folded if is_meant else None


def _is_defined(label: str, tables: Tables) -> bool:
    """Whether its table gives the label a meaning, which then comes before the library's."""
    _, table = tables.get(label.casefold(), (label, {}))
    name = table.get("method", label)
    return (
        "steps" in table
        or not isinstance(name, str)
        or name.strip().casefold() != label.strip().casefold()
    )


def _with_inherited(label: str, tables: Tables) -> dict[str, SweepValue]:
    """A variant has the steps, state and values of the table that it names, unless it
    gives its own.
    """
    seen, merged = {label.casefold()}, tables[label.casefold()][1]
    while (base := _base(merged, tables)) is not None:
        if base in seen:
            raise InputError(
                f"algorithm.{shortened(label)}.method: it leads back to itself. Give one table "
                "steps."
            )
        seen.add(base)
        inherited = tables[base][1]
        states = [table["state"] for table in (inherited, merged) if "state" in table]
        merged = inherited | {name: value for name, value in merged.items() if name != "method"}
        if len(states) == 2 and all(isinstance(state, dict) for state in states):
            merged["state"] = states[0] | states[1]
    return merged


def _undefined(label: str) -> InputError:
    hint = suggestion(label, ALL_NAMES, otherwise="`fixsweep list` has the built-in names.")
    return InputError(
        f"algorithm.{shortened(label)}: not built in; give it steps or a method. {hint}"
    )


def _items(listed: SweepValue) -> list[SweepValue]:
    items = listed if isinstance(listed, list) else [listed]
    if not 1 <= len(items) <= MAX_ALGORITHMS:
        raise InputError(
            f'grid.algorithm: give 1 to {MAX_ALGORITHMS:,} names, as in algorithm = ["MIMVA", '
            '"Mann"].'
        )
    return items


def _as_method(value: SweepValue) -> Method:
    if isinstance(value, Method):
        return value
    if not callable(value):
        raise InputError(
            f"grid.algorithm: {shortened(value)} is not a method. Give a name in quotes, such as "
            '"MIMVA".'
        )
    return traced(value)


def _defined(
    label: str,
    table: dict[str, SweepValue],
    inputs: Inputs,
    of_problem: Set[str],
    vocabulary: Vocabulary,
) -> Method | None:
    key = f"algorithm.{shortened(label)}"
    if "steps" in table and "method" in table:
        raise InputError(f"{key}: it has both steps and method. Keep one.")
    if "state" in table and "steps" not in table:
        raise InputError(f"{key}.state: state goes with steps. Add steps, or remove it.")
    if "steps" not in table and "method" not in table:
        return None
    with located(f"{key}.state"):
        state = _first_values(table.get("state", {}))
    with located(f"{key}.{'steps' if 'steps' in table else 'method'}"):
        if "method" in table:
            method = _named_method(table["method"], inputs)
        else:
            steps, notation = parse_steps(
                text_of(table["steps"], 'steps = "x_next = T(x)"'), state, of_problem, vocabulary
            )
            method = Method(label, steps, notation=notation)
        if "steps" not in table and core_method(label) not in (None, method):
            raise InputError(
                f"{label} is the name of a built-in algorithm. Give yours another label."
            )
    with located(f"{key}.state"):
        state = {assignable(method.notation.assigned(name)): first for name, first in state.items()}
        return replace(method, state=state) if state else method


def _first_values(state: SweepValue) -> dict[str, First]:
    wrong = InputError(
        'give each carried name its first value, as in state = { d = "0*x", y = [0, 0] }.'
    )
    if not isinstance(state, dict):
        raise wrong
    state = {
        name: first.tolist() if isinstance(first, np.ndarray) else first
        for name, first in state.items()
    }
    for first in state.values():
        components = first if isinstance(first, list) and first else [first]
        if not isinstance(first, str) and not all(map(is_number, components)):
            raise wrong
    return state


def _named_method(value: SweepValue, inputs: Inputs) -> Method:
    if split_reference(value):
        return _as_method(inputs.function(value).load())
    if not isinstance(value, str):
        return _as_method(value)
    if method := named_method(value):
        return method
    raise InputError(f"there is no algorithm '{shortened(value)}'. {suggestion(value, ALL_NAMES)}")
