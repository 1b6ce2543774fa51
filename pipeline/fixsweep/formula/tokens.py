"""Split a formula into tokens, accepting the signs that people paste from papers and MATLAB."""

import re
import unicodedata
from typing import NamedTuple

from fixsweep.errors import InputError
from fixsweep.formula.names import ascii_name


class Token(NamedTuple):
    kind: str  # "number", "name", "superscript", "adjoint", "order", "end", or the sign itself
    text: str
    start: int
    end: int


NAME = (
    r"(?:[A-Za-z][A-Za-z0-9]*|[α-ωµϵϕϑ][0-9]*)(?:_[A-Za-z0-9]+)*"
    r"(?:_\{(?:[^{}]|\{[^{}]{1,12}\}){1,30}\}|[ₙₖ](?:₊₁|₋[₁-₉])?|₀|[₁-₉][₀-₉]*)?"
)
_TOKEN = re.compile(
    rf"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)
      | (?P<name>{NAME})
      | (?P<superscript>⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+|ⁿ)
      | (?P<adjoint>['′’ᵀ]|\^(?:[*⊤]|T(?!\w|\s*\()|\{{[T⊤*]\}}))
      | (?P<order>(?<=[‖|])(?:[₁₂]|_[12∞]|_\{{[12∞]\}}))
      | (?P<sign>\*\*|\.[*/^]|[<>=!~]=|\|\||&&|[-+*/^(){{}}\[\],:;=&∩<>−–·⋅∙×∗÷≤≥≠‖⟨⟩√∞])""",
    re.VERBOSE,
)
_PROJECTION = re.compile(r"(?<![A-Za-z_])P_\{((?:[^{}]|\{[^{}]{1,12}\}){1,80})\}\s*\(")
_SIGNS = {
    **{"**": "^", ".^": "^", ".*": "*", "./": "/", "÷": "/", "−": "-", "–": "-", "||": "‖"},
    **{"≤": "<=", "≥": ">=", "≠": "!=", "~=": "!=", "&&": "&", "∩": "&"},
    **dict.fromkeys("·⋅∙×∗", "*"),
}
_NAMED_SIGNS = {"√": "sqrt", "∞": "inf"}
_NO_CODE = "A formula is arithmetic, such as 1/(n+1)^2, and cannot hold code."
_ADVICE = {
    "%": "For a remainder write mod(a, b).",
    "|": "Write abs(a) or norm(v).",
    "\\": "LaTeX is not read: write 1/(n+1), with plain names. For M\\v write solve(M, v).",
    ".": f"For an adjoint write A'. {_NO_CODE}",
    "@": "For a product write A*x, or inner(u, v).",
}


def plainly(text: str) -> str:
    """xᵏ⁺¹ as x^{k+1}, and P_{C ∩ Q}(v) as project(C ∩ Q, v)."""
    text = re.sub("ᵏ([⁺⁻][¹²³])?", lambda found: f"^{{{unicodedata.normalize('NFKC', found[0])}}}", text)
    return _PROJECTION.sub(lambda found: f"project({found[1]}, " if re.search("[∩&]", found[1]) else found[0], text)


def tokenize(text: str) -> list[Token]:
    tokens = []
    position = 0
    while position < len(text):
        if text[position].isspace():
            position += 1
            continue
        match = _TOKEN.match(text, position)
        if match is None:
            found = text[position]
            raise InputError(f"{found!r} at column {position + 1} has no meaning here. {_ADVICE.get(found, _NO_CODE)}")
        tokens.append(Token(*_classify(str(match.lastgroup), match[0]), *match.span()))
        position = match.end()
    return [*tokens, Token("end", "", position, position)]


def _classify(group: str, written: str) -> tuple[str, str]:
    if written in _NAMED_SIGNS:
        return "name", _NAMED_SIGNS[written]
    if group == "name":
        return group, ascii_name(written)
    if group == "sign":
        sign = _SIGNS.get(written, written)
        return sign, sign
    return group, unicodedata.normalize("NFKC", written).replace("−", "-")
