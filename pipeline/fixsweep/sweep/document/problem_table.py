"""`[problem]`: which problem, its data, and its parameters' values."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from fixsweep.catalogue.problems import PROBLEMS, built_in_problem
from fixsweep.catalogue.problems.problem_library import Standard
from fixsweep.catalogue.problems.worst_case import CONSTANT, WorstCase
from fixsweep.errors import InputError, located, shortened, suggestion
from fixsweep.language.binding.own_definitions import OwnDefinitions
from fixsweep.language.graphs.interpreter import constant_value
from fixsweep.language.problems.assumptions import Assumptions, read_assumptions
from fixsweep.language.problems.custom import Custom
from fixsweep.language.problems.problem import DRAW, Parameter, Problem
from fixsweep.language.problems.typed import Typed
from fixsweep.language.syntax.definitions import parse_definitions
from fixsweep.language.syntax.names import ascii_name
from fixsweep.language.syntax.vocabulary import Vocabulary
from fixsweep.readers.data_files import is_in_memory
from fixsweep.sweep.description.sweep_tables import SweepValue
from fixsweep.sweep.document import definition_tables
from fixsweep.sweep.document.containers import source_and_options
from fixsweep.sweep.document.definition_tables import names_a_file, read_definitions, read_space
from fixsweep.sweep.document.inputs import Inputs
from fixsweep.sweep.document.problem_code import code_options, read_code
from fixsweep.sweep.document.problem_data import read_data
from fixsweep.sweep.document.sections import is_number, spelled
from fixsweep.sweep.document.worst_case_input import check_definition, read_class


@dataclass(frozen=True)
class ProblemTable:
    kind: type[Problem]
    parameters: dict[str, Parameter]
    """Those that can be swept."""
    scalars: dict[str, SweepValue]
    """Their values as given here."""
    data: dict[str, SweepValue]
    """The constructor's other arguments."""
    section: dict[str, SweepValue]
    """As given, with its keys in one spelling."""
    repeatable: dict[str, SweepValue]
    """The same, but with the numbers that were read in place of each table in memory."""
    own: OwnDefinitions
    start: SweepValue = None
    """Its own `initial_point`, as given."""
    assumed: Assumptions = Assumptions()  # noqa: RUF009

    @property
    def names(self) -> set[str]:
        """Those that the user has defined, and the projections that the problem may have."""
        sets = {*self.own.names, *(("C", "Q") if "P_C" in self.kind.pieces else ())}
        return {*self.own.names, *(f"P_{name}" for name in sets)}

    @property
    def vocabulary(self) -> Vocabulary:
        names = (*self.own.names, *self.parameters, *parse_definitions(self.kind.pieces, None))
        names += tuple(self.assumed.operators)
        families = (item.name for item in self.own.families.values())
        return Vocabulary(frozenset(names), families=frozenset(families))

    def named(self, role: str) -> list[str]:
        return [name for name, parameter in self.parameters.items() if parameter.role == role]


def read_problem(
    table: dict[str, SweepValue], inputs: Inputs, vocabulary: Vocabulary
) -> ProblemTable:
    kind = _kind(spelled("problem", table, ["name"]))
    given = spelled("problem", table, ["name", "initial_point", *kind.parameters])
    section = dict(given)
    given.pop("name", None)
    parameters = {
        name: parameter for name, parameter in kind.parameters.items() if parameter.sweepable
    }
    data: dict[str, SweepValue] = {
        name: item.default for name, item in kind.parameters.items() if not item.sweepable
    }
    has_code = kind is Custom or "functions" in map(str.lower, given)
    needs, batched = code_options(given) if has_code else ([], False)
    if kind is Custom:
        data["batched"] = batched
        read_code(given, inputs, needs, parameters, data)
    if kind is Typed and "space" in given:
        _read_space(given, data)
    assumed = _read_assumed(kind, given, parameters, data)
    start = None if "initial_point" in parameters else given.pop("initial_point", None)
    vocabulary = vocabulary.with_names(
        [*parameters, *parse_definitions(kind.pieces, None), *assumed.operators]
    )
    own = _read_own(kind, given, parameters, inputs, needs, batched, vocabulary, assumed)
    if kind is Typed and own.images:
        data["images"] = {
            name: image for name, image in own.images.items() if own.data[name].array.ndim == 1
        }
    if own.formulas:
        parameters.setdefault("instance", DRAW)
    columns: dict[str, np.ndarray] = {}
    for name, value in given.items():
        with located(f"problem.{shortened(name)}"):
            if name in parameters:
                if isinstance(value, list | dict) or is_in_memory(value):
                    raise InputError(
                        "[problem] takes single values. To sweep it, move it to [grid]."
                    )
            elif name not in kind.parameters:
                raise _no_such_key(name, kind, parameters)
            else:
                data[name], found = read_data(name, value, kind.parameters, given, inputs)
                data |= found
                if _is_from_memory(value):
                    columns |= found
    scalars = {name: given[name] for name in parameters if name in given}
    read = {"data": _data_as_read(own)} | data
    section = {
        key.lower() if _holds_definitions(key, parameters) else key: item
        for key, item in section.items()
    }
    repeatable = _as_read(section, section, read) | columns
    return ProblemTable(kind, parameters, scalars, data, section, repeatable, own, start, assumed)


def _no_such_key(name: str, kind: type[Problem], parameters: Iterable[str]) -> InputError:
    owner, fix = kind.name, None
    if kind is Typed:
        owner = "a typed problem"
        fix = "Put your own numbers, vectors and matrices in [problem.data]."
    hint = suggestion(name, [*kind.parameters, *parameters, *definition_tables.KEYS], otherwise=fix)
    return InputError(f"{owner} has no such key. {hint}")


def _read_assumed(
    kind: type[Problem],
    given: dict[str, SweepValue],
    parameters: dict[str, Parameter],
    data: dict[str, SweepValue],
) -> Assumptions:
    """Move it out of `given`. A number of that name is one that the definitions read."""
    key = next((key for key in given if key.lower() == "assume" and key not in parameters), "")
    if kind is not WorstCase:
        is_given = key and not is_number(given[key])
        return read_assumptions(given.pop(key)) if is_given else Assumptions()
    data["assume"] = assumed = read_class(given.pop(key, None), given)
    parameters |= {name: CONSTANT for name in assumed.names if name not in parameters}
    return assumed


def _holds_definitions(key: str, parameters: Mapping[str, Parameter]) -> bool:
    """An argument of a custom operator keeps its name, whatever that is."""
    return key.lower() in definition_tables.KEYS and key not in parameters


def _read_space(given: dict[str, SweepValue], data: dict[str, SweepValue]) -> None:
    with located("problem.space"):
        if isinstance(space := read_space(text := given.pop("space")), tuple):
            data["space"] = space
            if text.strip().startswith("C"):
                data["continuous"] = True
        elif given.setdefault("dim", space) != space:
            raise InputError(f"it has {space} dimensions, and dim is {given['dim']}. Keep one.")
    # A number of that name is one that the definitions read.
    if data["space"] and isinstance(given.get("quadrature"), str):
        if (rule := given.pop("quadrature").lower()) not in ("gauss", "trapezoid"):
            raise InputError(
                'problem.quadrature: there is no such rule. Write "gauss" or "trapezoid".'
            )
        if rule == "trapezoid":
            data["trapezoid"] = True


def _read_own(
    kind: type[Problem],
    given: dict[str, SweepValue],
    parameters: Mapping[str, Parameter],
    inputs: Inputs,
    needs: list[str],
    batched: bool,
    vocabulary: Vocabulary,
    assumed: Assumptions,
) -> OwnDefinitions:
    """Move the definitions out of `given`."""
    keys = [key for key in given if _holds_definitions(key, parameters)]
    tables = {key.lower(): given.pop(key) for key in keys}
    single = {}
    if (
        isinstance(given.get("solution"), str)
        and "solution" in kind.parameters
        and not names_a_file(given["solution"], inputs)
    ):
        single["solution"] = given.pop("solution")
    if "define" in tables or assumed.names:  # a number that these read
        words = {*re.findall(r"[^\W\d]\w*", str(tables.get("define", ""))), *assumed.names}
        known = {*parameters, *kind.parameters, "instance"}
        single |= {
            key: given.pop(key)
            for key in list(given)
            if key not in known and is_number(given[key]) and key in map(ascii_name, words)
        }
    own = read_definitions(tables, single, inputs, needs, batched, vocabulary)
    for name in own.names:
        if name in parameters or name == "instance" or (name == "solution" and name in given):
            raise InputError(
                f"{own.place(name)}: {name} is a key of this problem. Set it in [problem], or "
                "choose another name."
            )
        if (
            issubclass(kind, Standard)
            and name != "solution"
            and name in parse_definitions(kind.pieces, None)
        ):
            raise InputError(
                f"{own.place(name)}: {kind.name} has its own {name}. Choose another name; or, to "
                f"change the problem, edit what `fixsweep show {kind.name}` prints."
            )
        if kind is WorstCase:
            check_definition(name, own, assumed)
        elif name == "T" and kind is not Typed:
            raise InputError(
                f"{own.place(name)}: {kind.name} has its own T. Remove problem.name, or choose "
                "another name."
            )
    return own


def _data_as_read(own: OwnDefinitions) -> dict[str, SweepValue]:
    numbers = {
        name: constant_value(own.formulas[name].formula.expr).item()
        for name in filter(own.is_number, own.formulas)
    }
    return numbers | {name: item.array for name, item in own.data.items()}


def _is_from_memory(value: SweepValue) -> bool:
    return is_in_memory(source_and_options(value)[0])


def _as_read(
    table: dict[str, SweepValue], known: Iterable[str], data: Mapping[str, SweepValue]
) -> dict[str, SweepValue]:
    """`table` under its keys as typed, with what `data` holds for the entries that
    came from memory.
    """
    read = {ascii_name(name): value for name, value in data.items()}
    result: dict[str, SweepValue] = {}
    for (typed, value), name in zip(table.items(), spelled("problem", table, known), strict=True):
        if isinstance(value, dict) and isinstance(read.get(name), dict):
            result[typed] = _as_read(value, read[name], read[name])
        else:
            result[typed] = read.get(name, value) if _is_from_memory(value) else value
    return result


def _kind(table: dict[str, SweepValue]) -> type[Problem]:
    name = table.get("name")
    if (
        name is None
        and {*map(str.lower, table)} & {*definition_tables.KEYS, "space", "dim"}
        and "operator" not in table
    ):
        return Typed
    if (kind := built_in_problem(str(name))) is None:
        cause = "it is missing" if name is None else f"there is no problem '{shortened(name)}'"
        typed = " Or type your own, with dim and define." * (name is None)
        raise InputError(f"problem.name: {cause}. {suggestion(str(name or ''), PROBLEMS)}{typed}")
    return kind
