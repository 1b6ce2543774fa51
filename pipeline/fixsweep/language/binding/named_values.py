"""`T(x, step = 1/n)`: the scalars of the problem that one call gives other values."""

from collections.abc import Mapping
from functools import partial

from fixsweep.errors import InputError, suggestion
from fixsweep.language.binding import values
from fixsweep.language.binding.frame import Frame
from fixsweep.language.binding.lookup import Lookup
from fixsweep.language.binding.names_read import reached
from fixsweep.language.binding.values import Value
from fixsweep.language.graphs.graph import Expr, N
from fixsweep.language.problems.custom import Custom
from fixsweep.language.problems.python_calls import keywords
from fixsweep.language.syntax.names import parameter_name
from fixsweep.language.syntax.outline import NUMBERED


def given_scalars(
    scope: Lookup, name: str, named: Mapping[str, Value], frame: Frame
) -> tuple[tuple[str, Expr], ...]:
    """Those of this call of the function `name`, and those of the calls around it."""
    given, named = dict(frame.given), dict(named)
    if named.pop(NUMBERED, None) is not None and "n" in _scalars_of(scope, name):
        named.setdefault("n", N)
        scope.readings.add(NUMBERED.encode())
    for keyword, value in named.items():
        if keyword not in (readable := _scalars_of(scope, name)):
            hint = suggestion(keyword, sorted(readable))
            raise InputError(f"{name} reads no scalar {keyword}. {hint}".strip())
        given[keyword] = values.scalar(value, f"Give {keyword} a number.")
    return tuple(sorted(given.items(), key=lambda item: item[0]))


def _scalars_of(scope: Lookup, name: str) -> set[str]:
    """The names that a call of this function reads, through any depth."""
    sealed = scope.sealed
    definitions = {**sealed.pieces, **sealed.own.formulas}
    scalars = {item for item, definition in definitions.items() if definition.parameters is None}
    sizes = {item for item, it in sealed.problem.parameters.items() if it.role != "run"}
    found = reached(name, partial(_reads, scope)) & ({*scope.names.entries, *scalars, "n"} - sizes)
    return found | _python_parameters(scope, name) if name in sealed.own.functions else found


def _reads(scope: Lookup, name: str) -> set[str]:
    sealed, entries = scope.sealed, scope.names.entries
    if name == "T" and not sealed.is_typed:
        numbered = sealed.problem.numbered() if isinstance(sealed.problem, Custom) else set()
        return {*sealed.settings} - {"shift"} | numbered
    if name in sealed.own.functions:
        return _python_parameters(scope, name)
    if definition := sealed.own.formulas.get(name) or sealed.pieces.get(name):
        return definition.names
    if name in entries:
        return entries[name].names
    return {name[2:]} if name.startswith("P_") else set()


def _python_parameters(scope: Lookup, name: str) -> set[str]:
    return set(map(parameter_name, keywords(scope.sealed.own.functions[name].load(), 1)))
