"""Split a formula into tokens, accepting the signs that people paste from papers and MATLAB."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from fixsweep.errors import InputError
from fixsweep.language.syntax.names import ascii_name


class Token(NamedTuple):
    kind: str  # "number", "name", "superscript", "adjoint", "order", "end", or the sign itself
    text: str
    """In its plainest spelling."""
    written: str
    start: int
    end: int


_IN_BRACES = r"(?:[^{}]|\{[^{}]{1,12}\})"
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?"
NAME = (
    r"(?:[A-Za-z][A-Za-z0-9]*|[α-ωµϵϕϑ][0-9]*)(?:_[A-Za-z0-9]+)*"
    rf"(?:_\{{{_IN_BRACES}{{1,30}}\}}|[ₙₖ](?:₊₁|₋[₁-₉])?|₀|[₁-₉][₀-₉]*)?"
)
_TOKEN = re.compile(
    rf"""(?P<number>{NUMBER})
      | (?P<fraction>[¼-¾⅐-⅞])
      | (?P<onto>P_\{{(?={_IN_BRACES}{{1,80}}?[∩&])(?P<sets>{_IN_BRACES}{{1,80}})\}}\s*\()
      | (?P<name>{NAME})
      | (?P<superscript>⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+|ⁿ)
      | (?P<above>ᵏ(?:[⁺⁻][¹²³])?)
      | (?P<adjoint>['′’ᵀ]|\^(?:[*∗⊤]|T(?!\w|\s*\()|\{{[T⊤*∗]\}}))
      | (?P<order>(?<=[‖|])(?:[₁₂]|_[12∞]|_\{{[12∞]\}}))
      | (?P<sign>\*\*|\.[*/^]|[<>=!~]=|\|\||&&|[-+*/^(){{}}\[\],:;=&∩<>−–·⋅∙×∗÷≤≥≠‖|⟨⟩√∞∇∈])""",
    re.VERBOSE,
)
_SIGNS = {
    **{"**": "^", ".^": "^", ".*": "*", "./": "/", "÷": "/", "−": "-", "–": "-", "||": "‖"},
    **{"≤": "<=", "≥": ">=", "≠": "!=", "~=": "!=", "&&": "&", "∩": "&"},
    **dict.fromkeys("·⋅∙×∗", "*"),
}
_NAMED_SIGNS = {"√": "sqrt", "∞": "inf", "∈": "in"}
_NO_CODE = "A formula is arithmetic, such as 1/(n+1)^2, and cannot hold code."
_ADVICE = {
    "%": "For a remainder write mod(a, b).",
    "\\": "LaTeX is not read: write 1/(n+1), with plain names. For M\\v write solve(M, v).",
    ".": f"For an adjoint write A'. {_NO_CODE}",
    "@": "For a product write A*x, or inner(u, v).",
}


def tokenize(text: str) -> list[Token]:
    return [*_tokens(text, 0, len(text)), Token("end", "", "", len(text), len(text))]


def _tokens(text: str, position: int, end: int) -> Iterator[Token]:
    while position < end:
        if text[position].isspace():
            position += 1
            continue
        match = _TOKEN.match(text, position, end)
        if match is None:
            found = text[position]
            raise InputError(
                f"{found!r} at column {position + 1} has no meaning here. "
                f"{_ADVICE.get(found, _NO_CODE)}"
            )
        if match.lastgroup == "onto":  # P_{C ∩ Q}(v) is project(C ∩ Q, v)
            yield from _standing_for("project(", position, match.start("sets"))
            yield from _tokens(text, *match.span("sets"))
            yield from _standing_for(",", match.end("sets"), match.end())
        elif match.lastgroup == "above":
            yield from _standing_for(
                f"^{{{unicodedata.normalize('NFKC', match[0])}}}", *match.span()
            )
        else:
            yield Token(*_classify(str(match.lastgroup), match[0]), match[0], *match.span())
        position = match.end()


def _standing_for(plain: str, start: int, end: int) -> list[Token]:
    """The tokens of a plain spelling. The first takes the whole place of what was typed."""
    tokens = _tokens(plain, 0, len(plain))
    return [token._replace(start=end if token.start else start, end=end) for token in tokens]


def _classify(group: str, written: str) -> tuple[str, str]:
    if written in _NAMED_SIGNS:
        return "name", _NAMED_SIGNS[written]
    if group == "fraction":
        return "number", repr(unicodedata.numeric(written))
    if group == "name":
        return group, ascii_name(written)
    if group == "sign":
        sign = _SIGNS.get(written, written)
        return sign, sign
    return group, unicodedata.normalize("NFKC", written).replace("−", "-")
