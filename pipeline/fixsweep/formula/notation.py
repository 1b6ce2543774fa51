"""Indices as papers print them: k for n, and above the letter as well as below."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from fixsweep.errors import InputError
from fixsweep.formula.names import ascii_name
from fixsweep.formula.tokens import NAME, with_carets

_INDEX = r"\s*([nk])\s*([-+−]\s*\d)?\s*"
_ABOVE = re.compile(rf"(?<![A-Za-z_])({NAME})\^(?:\{{\(?{_INDEX}\)?\}}|\({_INDEX}\)|([nk])(?![A-Za-z0-9_]))")
_START_ABOVE = re.compile(r"(?<![A-Za-z_])x\^(?:0(?![\d.])|\{\(?0\)?\}|\(0\))")
_K_BELOW = re.compile(r"_k(?![A-Za-z0-9_])|_\{\s*k\s*\}")


@dataclass(frozen=True)
class Notation:
    """Elsewhere x_k is a name of its own and x^k is a power, so a method's left-hand sides decide."""

    uses_k: bool = False
    letters_above: frozenset[str] = frozenset()
    names_above: frozenset[str] = frozenset()

    @classmethod
    def of(cls, targets: Iterable[str], states: Iterable[str]) -> "Notation":
        targets = [with_carets(target.strip()) for target in targets]
        above = [found for target in targets if (found := _ABOVE.fullmatch(target))]
        letters = frozenset(_index(found)[0] for found in above)
        uses_k = "k" in letters or any(re.search(r"_\{\s*k\s*\+|ₖ", target) for target in targets)
        indexed = (target for target in targets if re.search(r"\^|_(\{|[nk]$|next$)|[ₙₖ]", target))
        stems = (ascii_name(name.partition("^")[0]) for name in (*indexed, *states, "x"))
        return cls(uses_k, letters, frozenset(re.sub("(_k|_next|_prev)+$", "", stem) for stem in stems))

    def __or__(self, other: "Notation") -> "Notation":
        letters, names = self.letters_above | other.letters_above, self.names_above | other.names_above
        return Notation(self.uses_k or other.uses_k, letters, names)

    def respelled(self, text: str) -> str:
        """With every index below, and n for k."""
        if self.letters_above:
            text = _START_ABOVE.sub("x0", _ABOVE.sub(self._lowered, with_carets(text)))
        return _K_BELOW.sub("_n", text) if self.uses_k else text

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


def _index(found: re.Match[str]) -> tuple[str, str]:
    letter, *offset = filter(None, found.groups()[1:])
    return letter, "".join(offset)
