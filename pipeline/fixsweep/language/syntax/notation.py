"""Indices as papers print them: k for n, and above the letter as well as below."""

import re
from collections.abc import Iterable, Iterator, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass, field, fields
from typing import NamedTuple

from fixsweep.errors import InputError
from fixsweep.language.syntax.names import ascii_name, is_indexed
from fixsweep.language.syntax.tokens import Token, tokenize
from fixsweep.language.syntax.vocabulary import Vocabulary

FIXED = "_fixed"
"""Marks the problem's C where the steps have a C_n."""

_BRACKETS = (("{(", ")}"), ("{", "}"), ("(", ")"), ("", ""))
_K_BELOW = re.compile(r"_k(?![A-Za-z0-9_])|_\{\s*k\s*\}")
_SET_T = re.compile(r"(?<![A-Za-z])T(?:_n\b|_\{\s*n\s*\}|[ₙₖ])")


class _Above(NamedTuple):
    """An index above a name, such as the k+1 of x^{k+1}."""

    letter: str
    """n, k, or 0 for the start."""
    offset: str
    last: int
    """The place of its last token."""


def _above(tokens: Sequence[Token], place: int) -> _Above | None:
    """What stands above the name at this place, if it looks like an index."""
    name, caret = tokens[place], tokens[min(place + 1, len(tokens) - 1)]
    if name.kind != "name" or caret.written != "^" or caret.start != name.end:
        return None
    following = [
        token.written if token.kind != "-" else "-" for token in tokens[place + 2 : place + 9]
    ]
    for opening, closing in _BRACKETS:
        for length in (1, 3) if opening else (1,):
            index, size = following[len(opening) :][:length], len(opening) + length + len(closing)
            if following[:size] == [*opening, *index, *closing] and _is_index(index):
                return _Above(index[0], "".join(index[1:]), place + 1 + size)
    return None


def _is_index(parts: list[str]) -> bool:
    match parts:
        case ["n" | "k" | "0"]:
            return True
        case ["n" | "k", "+" | "-", digit]:
            return len(digit) == 1 and digit.isdigit()
    return False


@dataclass(frozen=True)
class Notation:
    """How a method writes its indices, and so how its formulas are split into tokens.

    Elsewhere x_k is a name of its own and x^k is a power, so its left-hand sides decide.
    """

    uses_k: bool = False
    letters_above: frozenset[str] = frozenset()
    names_above: frozenset[str] = frozenset()
    only_indexed: frozenset[str] = frozenset()
    """The names that are assigned with an index, as C_n or C_{n+1}, and never without."""
    kept_apart: frozenset[str] = frozenset()
    """Those of them, and their projections, that the problem has too.

    Without an index they mean the problem's.
    """
    vocabulary: Vocabulary = field(default_factory=Vocabulary)

    @classmethod
    def of(
        cls,
        targets: Iterable[str],
        states: Iterable[str],
        of_problem: Set[str],
        vocabulary: Vocabulary,
    ) -> "Notation":
        targets = [target.strip() for target in targets]
        if vocabulary.names:
            vocabulary = vocabulary.with_names(map(_stem, targets))
        letters = frozenset(filter(None, map(_letter_above, targets)))
        uses_k = "k" in letters or any(re.search(r"_\{\s*k\s*\+|ₖ", target) for target in targets)
        with_index = {target for target in targets if {"^", "ᵏ"} & {*target} or is_indexed(target)}
        indexed = {*map(_stem, with_index)}
        carried = {
            _stem(name)
            for name in (*states, "x", *(name for name in targets if name.endswith("_next")))
        }
        only = indexed - {*map(_stem, {*targets} - with_index)}
        apart = {*only, *(f"P_{name}" for name in only)} & of_problem - {"T"}
        return cls(
            uses_k,
            letters,
            frozenset(indexed | carried),
            frozenset(only - {"x"}),
            frozenset(apart),
            vocabulary,
        )

    def __or__(self, other: "Notation") -> "Notation":
        names = (item.name for item in fields(self))
        return Notation(*(getattr(self, name) | getattr(other, name) for name in names))

    def tokens(self, text: str) -> list[Token]:
        """Each name is one token with its index."""
        tokens = [part for token in tokenize(text) for part in self.vocabulary.split(token)]
        if self.letters_above:
            tokens = list(self._with_indices_below(tokens, text))
        if not (self.uses_k or self.kept_apart or "T" in self.only_indexed):
            return tokens
        return [
            self._named(token, following.kind == "=") if token.kind == "name" else token
            for token, following in zip(tokens, [*tokens[1:], tokens[-1]], strict=True)
        ]

    def assigned(self, target: str) -> str:
        """The name on a left-hand side; anything else stays as it is."""
        if tokens := _tokens_if_any(target):
            name, *others = self.tokens(f"{target} =")[:-2]
            if name.kind == "name" and not others and tokens[0].written != "√":
                return name.text
        return target

    def _with_indices_below(self, tokens: list[Token], text: str) -> Iterator[Token]:
        place = 0
        while place < len(tokens):
            token, above = tokens[place], _above(tokens, place)
            below = above and self._below(token, above, text[token.end : tokens[above.last].end])
            if above and below:
                place = above.last
                token = Token("name", ascii_name(below), below, token.start, tokens[place].end)
            yield token
            place += 1

    def _below(self, name: Token, above: _Above, typed: str) -> str | None:
        """The name with its index below; None for a power."""
        if above.letter == "0":
            return "x_0" if name.written == "x" else None
        if above.letter not in self.letters_above or name.written in ("e", "pi", "π"):
            return None
        if name.text not in self.names_above:
            raise InputError(
                f"{name.written}{typed} is ambiguous where indices stand above. Write "
                f"{name.written} alone for its value, or ({name.written}){typed} for a power."
            )
        return f"{name.written}_{{n{above.offset}}}"

    def _named(self, token: Token, is_assigned: bool) -> Token:
        spelling = _K_BELOW.sub("_n", token.written) if self.uses_k else token.written
        if "T" in self.only_indexed:  # the usual name of a half-space, beside the operator T
            spelling = _SET_T.sub("Tn", spelling)
        name = token.text if spelling == token.written else ascii_name(spelling)
        is_problems = name in self.kept_apart and not is_indexed(spelling) and not is_assigned
        return token._replace(text=name + FIXED * is_problems)


PLAIN = Notation()


def _tokens_if_any(target: str) -> list[Token]:
    """A left-hand side may hold anything, which is reported later, with its line."""
    with suppress(InputError):
        return tokenize(target)[:-1]
    return []


def _letter_above(target: str) -> str | None:
    tokens = _tokens_if_any(target)
    above = _above(tokens, 0) if tokens else None
    return above.letter if above and above.last == len(tokens) - 1 and above.letter != "0" else None


def _stem(name: str) -> str:
    return re.sub("(_k|_next|_prev)+$", "", ascii_name(re.split("[ᵏ^]", name)[0]))
