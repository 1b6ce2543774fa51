"""What each entry of a sweep is for, so that an analysis tunes the method and not the test."""

from collections.abc import Iterable, Mapping
from enum import StrEnum

from fixsweep.language.binding.entry import Entry
from fixsweep.language.binding.frame import JITTER, STARTS
from fixsweep.language.syntax.formula import parse_formula
from fixsweep.sweep.validated import Algorithm, Sweep


class Role(StrEnum):
    """An entry that serves several purposes has the first of them."""

    REPETITION = "repetition"
    START = "start"
    PROBLEM = "problem"
    METHOD = "method"


_BY_NAME = {
    **dict.fromkeys(("seed", "instance"), Role.REPETITION),
    **dict.fromkeys((*STARTS, JITTER), Role.START),
}


def entry_roles(sweep: Sweep) -> dict[Entry, Role]:
    """Of every entry that some algorithm reads.

    One that a start's or a setting's formula uses serves that.
    """
    texts = [
        sweep.stop.error,
        *(metric.formula for metric in (sweep.record.metrics or {}).values()),
    ]
    measured = [name for text in texts if text for name in parse_formula(text).names]
    roles: dict[Entry, Role] = {}
    for algorithm in sweep.algorithms:
        # Of two entries with one name, the problem has the sweep's, unless the method's is meant
        # for it.
        ordered = sorted(
            algorithm.entries.values(), key=lambda entry: _precedence(entry, algorithm)
        )
        entries = {entry.name: entry for entry in ordered}
        found = dict.fromkeys(algorithm.entries.values(), Role.METHOD)
        # A step size is part of T here, but in a paper it is the method's to choose.
        found |= dict.fromkeys(
            _with_ingredients([*algorithm.of_problem - {"step"}, *measured], entries), Role.PROBLEM
        )
        found |= dict.fromkeys(_with_ingredients(STARTS, entries), Role.START)
        for entry, role in found.items():
            role = _BY_NAME.get(entry.name, role)
            roles[entry] = min(role, roles.get(entry, role), key=list(Role).index)
    return roles


def _precedence(entry: Entry, algorithm: Algorithm) -> int:
    return 2 if entry in algorithm.in_problem else int(not entry.key.startswith("algorithm."))


def coordinate_roles(sweep: Sweep) -> dict[str, Role]:
    """Of every swept entry, read or not."""
    read = {entry.coordinate: role for entry, role in entry_roles(sweep).items()}
    swept = (
        member
        for name, dimension in sweep.dimensions.items()
        for member in dimension.members or [name]
    )
    if sweep.algorithms[0].problem:
        read["problem"] = Role.PROBLEM
    return {
        name: read.get(name, _BY_NAME.get(name, Role.METHOD))
        for name in swept
        if name != "algorithm"
    }


def _with_ingredients(names: Iterable[str], entries: Mapping[str, Entry]) -> set[Entry]:
    """The entries of these names, and those that their formulas use in turn."""
    caseless = {name.lower(): entry for name, entry in entries.items() if len(name) > 1}
    found: set[Entry] = set()
    waiting = list(names)
    while waiting:
        name = waiting.pop()
        entry = entries.get(name) or caseless.get(name.lower())
        if entry and entry not in found:
            found.add(entry)
            waiting += entry.names
    return found


def dimensions_with(sweep: Sweep, role: Role) -> dict[str, list[Entry]]:
    """Those with several values, all of whose entries have this role."""
    roles = entry_roles(sweep)
    found: dict[str, list[Entry]] = {}
    for entry in sorted(roles, key=lambda entry: entry.name):
        if entry.dimension and len(entry.values) > 1:
            found.setdefault(entry.dimension, []).append(entry)
    return {
        name: found[name]
        for name in sweep.dimensions
        if name in found and all(roles[entry] is role for entry in found[name])
    }
