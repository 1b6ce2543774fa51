"""The names that a sweep gives a meaning. Only one that has none whole is taken apart, as Tx_n and
T_j are.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from fixsweep.language.syntax.names import ascii_name, projected_set
from fixsweep.language.syntax.tokens import Token

USUAL_INDICES = frozenset("ijlm")
"""Other letters are indices only where a `for` binds them."""

_POINTS = ("x", "x0", "solution")
_BEFORE_T = re.compile(r".+?_[a-z](?=T)")
_BINDS = re.compile(r"\bfor\s+(\w)\s*(?:in\b|=|∈)")


def stem_and_index(name: str) -> tuple[str, str]:
    """The index is one letter or a number, or else empty."""
    stem, _, index = name.rpartition("_")
    return (stem, index) if stem and re.fullmatch(r"[a-z]|\d{1,9}", index) else (name, "")


def bound_letters(text: str) -> set[str]:
    return set(_BINDS.findall(re.sub("[#%].*", "", text)))


@dataclass(frozen=True)
class Vocabulary:
    """An empty one takes nothing apart."""

    names: frozenset[str] = frozenset()
    indices: frozenset[str] = frozenset()
    """The letters that a `for` binds, anywhere in the sweep."""
    families: frozenset[str] = frozenset()
    """Of the definitions that have their index below, as in T_j(x) = …."""

    def __or__(self, other: "Vocabulary") -> "Vocabulary":
        return Vocabulary(
            self.names | other.names, self.indices | other.indices, self.families | other.families
        )

    def with_names(self, names: Iterable[str]) -> "Vocabulary":
        return replace(self, names=self.names.union(names))

    @cached_property
    def _folded(self) -> frozenset[str]:
        return frozenset(map(_folded, self.names))

    def knows(self, name: str) -> bool:
        """In any spelling that finds it."""
        return _folded(name) in self._folded

    def is_free(self, letter: str) -> bool:
        """Whether a definition could read it only as an index."""
        has_meaning = letter in "entx" or (letter in "ik" and letter not in self.indices)
        return bool(self.names) and not has_meaning and letter not in self.names

    def split(self, token: Token) -> Iterator[Token]:
        """α_nTx_n is three tokens."""
        written = token.written
        if token.kind != "name" or "T" not in written or not self.names or self.knows(token.text):
            yield token
        elif (factor := _BEFORE_T.match(written)) and self._is_factor(ascii_name(factor[0])):
            yield _part(token, 0, factor.end())
            yield from self.split(_part(token, factor.end(), len(written)))
        elif re.match("T[A-Za-z]", written) and self._is_point(ascii_name(written[1:])):
            yield from (_part(token, 0, 1), _part(token, 1, len(written)))
        else:
            yield token

    def _is_factor(self, name: str) -> bool:
        return self.knows(name) or self.read_by(name) != {name}

    def _is_point(self, name: str) -> bool:
        return _folded(name) in _POINTS or self.knows(name)

    def read_by(self, name: str) -> set[str]:
        """The name itself; but of a member of a family, the family and the index."""
        stem, index = stem_and_index(name)
        if not index or (name in self.names and name not in self.families):
            return {name}
        letter = {index} if index.isalpha() else set()
        for family in (item for item in self.families if stem_and_index(item)[0] == stem):
            return {family, *letter}
        if projected_set(stem) and (of_set := self.read_by(name[2:])) != {name[2:]}:
            return of_set
        is_index = not letter or index in USUAL_INDICES | self.indices
        return {stem, *letter} if is_index and stem in self.names else {name}


def _folded(name: str) -> str:
    stem = re.sub("(_k|_prev|_next)+$", "", name)
    return stem.lower() if len(stem) > 1 else stem


def _part(token: Token, start: int, end: int) -> Token:
    written = token.written[start:end]
    return Token("name", ascii_name(written), written, token.start + start, token.start + end)
