"""A name, and where it stands -> what it refers to. Nothing here computes a value."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from fixsweep.language.binding.builtin_functions import LIBRARY
from fixsweep.language.binding.entry import Entry
from fixsweep.language.binding.frame import Frame, Names
from fixsweep.language.binding.sealed import SealedProblem
from fixsweep.language.syntax.names import RANDOM, RUN_VALUES, projected_set
from fixsweep.language.syntax.notation import FIXED
from fixsweep.language.syntax.vocabulary import USUAL_INDICES, stem_and_index

BACKWARD = "backward"


class Source(Enum):
    LOCAL = auto()
    """An argument, or what the steps have assigned."""
    NAMED_VALUE = auto()
    """As the step of T(x, step = 1/n)."""
    RUN = auto()
    OPERATOR = auto()
    """A built-in problem's T."""
    DEFINITION = auto()
    ENTRY = auto()
    PIECE = auto()
    """Of a built-in problem."""
    ONTO_LOCAL = auto()
    ONTO_DEFINITION = auto()
    ONTO_PIECE = auto()
    LIBRARY = auto()
    LANGUAGE = auto()
    """backward, dim, volterra, I, e or k."""
    MEMBER = auto()
    """Of a family, as T_j is."""
    OUTSIDE_STEPS = auto()
    """The problem's C, where the steps have a C_n."""
    NEIGHBOUR = auto()
    """α_{n-1} or α_{n+1}, of the sequence α."""
    WITHOUT_INDEX = auto()


class Meaning(NamedTuple):
    source: Source
    name: str
    """As its source knows it: C for P_C, and alpha for alpha_prev."""


@dataclass(frozen=True, eq=False)
class Resolver:
    """For one algorithm's entries on one problem."""

    names: Names
    sealed: SealedProblem

    def meanings(self, name: str, frame: Frame) -> Iterator[Meaning]:
        """The first holds, unless it is a projection onto what is no set, or the neighbour of what
        is no sequence.

        The user's own names come before all that the language or a built-in problem offers.
        """
        if name in frame.local:
            yield Meaning(Source.LOCAL, name)
        if name in dict(frame.given):
            yield Meaning(Source.NAMED_VALUE, name)
        if name in RUN_VALUES or name in RANDOM:
            yield Meaning(Source.RUN, name)
        stem, index = stem_and_index(name)
        has_index = index.isdigit() or index in frame.local
        family = self.sealed.own.families.get(stem.removeprefix("P_"))
        is_taken = name in self.sealed.own and (family is None or name != family.name)
        if family and has_index and not is_taken and not self.entry(name, frame):
            yield Meaning(Source.MEMBER, name)
        if frame.in_piece:
            yield from self._offered(name)
        elif name == "T" and not self.sealed.is_typed:
            yield Meaning(Source.OPERATOR, name)
        elif name in self.sealed.own and name not in self._visible(frame):
            yield Meaning(Source.DEFINITION, name)
        if entry := self.entry(name, frame):
            yield Meaning(Source.ENTRY, entry.name)
        if onto := projected_set(name):
            if onto in frame.local:
                yield Meaning(Source.ONTO_LOCAL, onto)
            elif not frame.in_piece and self._is_users(onto, frame):
                yield Meaning(Source.ONTO_DEFINITION, onto)
        yield from self._offered(name)
        if has_index and (index.isdigit() or index in USUAL_INDICES | frame.indices):
            yield Meaning(Source.MEMBER, name)
        yield from self._of_language(name, frame)

    def entry(self, name: str, frame: Frame) -> Entry | None:
        """A name of several letters may be in another letter case."""
        visible = self._visible(frame)
        if name in visible:
            return self.names.seen_from(frame.side)[name]
        matches = [key for key in visible if key.lower() == name.lower() and len(name) > 1]
        if not matches and self.names.uses_k:
            matches = [key for key in visible if key == f"{name}_k"]
        return self.names.seen_from(frame.side)[matches[0]] if len(matches) == 1 else None

    def _visible(self, frame: Frame) -> Collection[str]:
        """The problem cannot see a method's defaults, and a built-in one sees only
        its own settings.
        """
        names, entries = self.names, self.names.seen_from(frame.side)
        if frame.in_piece:
            return self.sealed.settings
        if frame.definition is not None:
            return entries.keys() - {
                item.name for item in names.defaults if entries.get(item.name) is item
            }
        if names.from_library and frame.entry is not None and frame.entry not in names.defaults:
            hidden = (item for item in names.defaults if item.name in self.sealed.own)
            return entries.keys() - {item.name for item in hidden if entries.get(item.name) is item}
        return entries

    def _is_users(self, name: str, frame: Frame) -> bool:
        return name in self.sealed.own or self.entry(name, frame) is not None

    def _offered(self, name: str) -> Iterator[Meaning]:
        if name in self.sealed.offered:
            yield Meaning(Source.PIECE, name)
        elif name.startswith("P_") and (
            name[2:] in self.sealed.pieces or name[2:] in self.sealed.data
        ):
            yield Meaning(Source.ONTO_PIECE, name[2:])

    def _of_language(self, name: str, frame: Frame) -> Iterator[Meaning]:
        is_backward = name == BACKWARD and frame.definition is None
        if name in LIBRARY:
            yield Meaning(Source.LIBRARY, name)
        elif (
            is_backward
            or name in ("dim", "volterra", "e", "I")
            or (name == "k" and self.names.uses_k)
        ):
            yield Meaning(Source.LANGUAGE, name)
        elif name.endswith(FIXED):
            yield Meaning(Source.OUTSIDE_STEPS, name.removesuffix(FIXED))
        elif name.endswith(("_prev", "_next")):
            stem = name.rpartition("_")[0]
            if stem not in frame.local and self._is_users(stem.removesuffix("_prev"), frame):
                yield Meaning(Source.NEIGHBOUR, stem)
        elif name.endswith("_k"):
            yield Meaning(Source.WITHOUT_INDEX, name.removesuffix("_k"))
