"""What a method's update reads, apart from what only its error and its metrics do."""

from collections.abc import Iterator
from typing import NamedTuple

from fixsweep.language.binding.binder import Binder
from fixsweep.language.binding.entry import Entry
from fixsweep.language.binding.frame import Frame
from fixsweep.language.binding.resolution import Meaning, Source
from fixsweep.language.syntax.statements import Statement, Step, flattened
from fixsweep.sweep.load import Loaded
from fixsweep.sweep.validated import Algorithm

_INDIRECT = (Source.OUTSIDE_STEPS, Source.NEIGHBOUR, Source.WITHOUT_INDEX)


class Read(NamedTuple):
    meaning: Meaning
    place: str
    """As a user knows it: a line of the steps, or an entry."""
    is_built_in: bool
    """Whether it stands in a built-in method's own text."""


def binder_of(loaded: Loaded, algorithm: Algorithm) -> Binder:
    (part,) = (part for part in loaded.parts if part.label == algorithm.problem)
    return next(iter(part.bound[algorithm.label].values()))


def working_statements(binder: Binder) -> list[Statement]:
    return [
        item
        for item in flattened(binder.method.steps)
        if not isinstance(item, Step) or item in binder.tracer.counted
    ]


def reads_of(binder: Binder) -> list[Read]:
    """Of the names outside its steps, through its entries' formulas too."""
    found, entries = list(_in_steps(binder)), set[Entry]()
    previous = binder.scope.entries.read.get(f"{binder.key}.previous_point")
    if previous:
        found.append(Read(Meaning(Source.ENTRY, previous.name), previous.key, False))
    for read in found:  # which grows
        entry = binder.scope.names.entries.get(read.meaning.name)
        if read.meaning.source is Source.ENTRY and entry and entry not in entries:
            entries.add(entry)
            is_default = entry in binder.scope.names.defaults
            found += [
                Read(meaning, f"its {entry.name}", is_default and bool(binder.method.built_in_name))
                for name in sorted(entry.names)
                if (meaning := meaning_of(binder, name))
            ]
    return found


def _in_steps(binder: Binder) -> Iterator[Read]:
    method, is_built_in = binder.method, bool(binder.method.built_in_name)
    formulas = [(item, f"the first {name}") for name, item in method.first_formulas.items()]
    outer = [(name, place) for formula, place in formulas for name in sorted(formula.names)]
    own, working = {*method.state}, working_statements(binder)
    for item in flattened(method.steps):
        # The condition of a repeat comes before its body here, and reads what that assigns.
        hidden = own if isinstance(item, Step) else {*own, *method.assigned}
        if item in working:
            outer += [(name, item.place) for name in sorted(item.formula.names - hidden)]
        if isinstance(item, Step):
            own.add(item.target)
    for name, place in outer:
        if meaning := meaning_of(binder, name):
            yield Read(meaning, place, is_built_in)


def meaning_of(binder: Binder, name: str) -> Meaning | None:
    found = next(binder.scope.resolver.meanings(name, Frame()), None)
    if found is None and name == "f":
        return meaning_of(binder, "contraction")
    return meaning_of(binder, found.name) if found and found.source in _INDIRECT else found
