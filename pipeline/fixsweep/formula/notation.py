"""Indices as papers print them: k for n, and above the letter as well as below."""

import re
from collections.abc import Iterable, Set
from dataclasses import astuple, dataclass

from fixsweep.errors import InputError
from fixsweep.formula.names import ascii_name
from fixsweep.formula.tokens import NAME, plainly

_INDEX = r"\s*([nk])\s*([-+−]\s*\d)?\s*"
_ABOVE = re.compile(rf"(?<![A-Za-z_])({NAME})\^(?:\{{\(?{_INDEX}\)?\}}|\({_INDEX}\)|([nk])(?![A-Za-z0-9_]))")
_START_ABOVE = re.compile(r"(?<![A-Za-z_])x\^(?:0(?![\d.])|\{\(?0\)?\}|\(0\))")
_K_BELOW = re.compile(r"_k(?![A-Za-z0-9_])|_\{\s*k\s*\}")
_INDEXED = re.compile(r"_(?:\{\s*[nk]\s*[-+−}]|[nk]\b)|[ₙₖ]")
_READ = re.compile(rf"(?>{NAME})(?!\s*:?=(?!=))")
_SET_T = re.compile(r"(?<![A-Za-z])T(?:_n\b|_\{\s*n\s*\}|[ₙₖ])")

FIXED = "_fixed"
"""Marks the problem's C where the steps have a C_n."""


@dataclass(frozen=True)
class Notation:
    """Elsewhere x_k is a name of its own and x^k is a power, so a method's left-hand sides decide."""

    uses_k: bool = False
    letters_above: frozenset[str] = frozenset()
    names_above: frozenset[str] = frozenset()
    only_indexed: frozenset[str] = frozenset()
    """The names that are assigned with an index, as C_n or C_{n+1}, and never without."""
    kept_apart: frozenset[str] = frozenset()
    """Those of them, and their projections, that the problem has too. Without an index they mean the problem's."""

    @classmethod
    def of(cls, targets: Iterable[str], states: Iterable[str], of_problem: Set[str]) -> "Notation":
        targets = [plainly(target.strip()) for target in targets]
        above = [found for target in targets if (found := _ABOVE.fullmatch(target))]
        letters = frozenset(_index(found)[0] for found in above)
        uses_k = "k" in letters or any(re.search(r"_\{\s*k\s*\+|ₖ", target) for target in targets)
        with_index = {target for target in targets if "^" in target or _INDEXED.search(target)}
        indexed = {*map(_stem, with_index)}
        carried = {_stem(name) for name in (*states, "x", *(name for name in targets if name.endswith("_next")))}
        only = indexed - {*map(_stem, {*targets} - with_index)}
        apart = {*only, *(f"P_{name}" for name in only)} & of_problem - {"T"}
        return cls(uses_k, letters, frozenset(indexed | carried), frozenset(only - {"x"}), frozenset(apart))

    def __or__(self, other: "Notation") -> "Notation":
        return Notation(*(a | b for a, b in zip(astuple(self), astuple(other), strict=True)))

    def respelled(self, text: str) -> str:
        """With every index below, and n for k."""
        if self.letters_above:
            text = _START_ABOVE.sub("x0", _ABOVE.sub(self._lowered, plainly(text)))
        text = _K_BELOW.sub("_n", text) if self.uses_k else text
        if "T" in self.only_indexed:  # the usual name of a half-space, beside the operator T
            text = _SET_T.sub("Tn", text)
        return _READ.sub(self._apart, plainly(text)) if self.kept_apart else text

    def _apart(self, found: re.Match[str]) -> str:
        name = ascii_name(found[0])
        return name + FIXED if name in self.kept_apart and not _INDEXED.search(found[0]) else found[0]

    def _lowered(self, found: re.Match[str]) -> str:
        letter, offset = _index(found)
        if letter not in self.letters_above or found[1] in ("e", "pi", "π"):
            return found[0]
        if ascii_name(found[1]) not in self.names_above:
            raise InputError(
                f"{found[0]} is ambiguous where indices stand above. Write {found[1]} alone for its value, or "
                f"({found[1]}){found[0][len(found[1]) :]} for a power."
            )
        return f"{found[1]}_{{n{offset}}}"


def bare_names(text: str) -> set[str]:
    """Those that it reads without an index."""
    return {ascii_name(name) for name in _READ.findall(plainly(text)) if not _INDEXED.search(name)}


def _stem(name: str) -> str:
    return re.sub("(_k|_next|_prev)+$", "", ascii_name(name.partition("^")[0]))


def _index(found: re.Match[str]) -> tuple[str, str]:
    letter, *offset = filter(None, found.groups()[1:])
    return letter, "".join(offset)
