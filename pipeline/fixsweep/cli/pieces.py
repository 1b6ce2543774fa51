"""What a built-in problem offers to formulas, as `fixsweep list` shows it."""

import inspect
import re
from collections.abc import Iterator

import numpy as np

from fixsweep.catalogue.problems.problem_library import Standard
from fixsweep.catalogue.problems.worst_case import WorstCase
from fixsweep.errors import InputError, listed
from fixsweep.language.problems.problem import Problem
from fixsweep.language.syntax import lines
from fixsweep.language.syntax.definitions import parse_definitions

_INTERNAL = {"divisor"}
_STAND_INS = {"matrix": np.eye(1), "set": {"set": "box"}}


def piece_lines(kind: type[Problem]) -> Iterator[str]:
    pieces = parse_definitions(kind.pieces, None)
    if issubclass(kind, Standard):
        for source in re.findall(r"^#.* Source: (.*)", kind.text, re.MULTILINE):
            yield f"source: {source}"
        yield f"offers {listed(piece.heading for piece in pieces.values())}; starts at {kind.start}"
        return
    if kind is WorstCase:
        yield "offers what assume names: T, or F and J_F; beside them P_C or J"
        return
    if data := [name for name in _offered(kind) if name not in _INTERNAL]:
        yield f"offers {listed(data)}"
    if kind.metrics:
        names = (name + " (by default)" * item.by_default for name, item in kind.metrics.items())
        yield f"can record {listed(names)}"
    for piece, statement in zip(pieces.values(), lines.statements(kind.pieces), strict=True):
        if piece.name == "T":  # not how T is computed, only what it is counted as
            functions = {name for name, other in pieces.items() if other.parameters is not None}
            functions |= {name.partition("(")[0] for name in data if "(" in name}
            called = sorted(
                name for name in piece.names if name in functions or name.startswith("P_")
            )
            yield f"a call of T counts as a call of {' and of '.join(called)}"
        else:
            yield f"offers {piece.heading if piece.names & _INTERNAL else statement.text.strip()}"


def _offered(kind: type[Problem]) -> list[str]:
    """Only an instance knows them: the default one, or else the smallest that can be made."""
    if kind.offered is Problem.offered and kind.offered_functions is Problem.offered_functions:
        return []
    arguments = {
        name: item
        for name, item in kind.parameters.items()
        if item.role == "shape" or not item.sweepable
    }
    try:
        example = kind(**{name: item.default for name, item in arguments.items()})
    except InputError:
        example = kind(
            **{name: _STAND_INS.get(item.role, item.default) for name, item in arguments.items()}
        )
    signatures = {
        name: list(inspect.signature(item).parameters)[1:]
        for name, item in example.offered_functions().items()
    }
    return [
        *example.offered(),
        *(f"{name}({', '.join(arguments)})" for name, arguments in signatures.items()),
    ]
