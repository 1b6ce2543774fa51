"""Text that pdfLaTeX prints as typed, with no package."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import groupby

_COMMANDS = {  # of some signs, in their order
    "αβγδεζηθικλμ": "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu",
    "νξπρστυφχψω": "nu xi pi rho sigma tau upsilon varphi chi psi omega",
    "ΓΔΘΛΞΠΣΦΨΩ": "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega",
    "·×÷≤≥∞‖√⟨⟩": "cdot times div le ge infty | surd langle rangle",
    "…∫∈≠≈±→∩∇": "ldots int in ne approx pm to cap nabla",
}
_MATHS = {
    **{
        sign: rf"\{name}"
        for signs, names in _COMMANDS.items()
        for sign, name in zip(signs, names.split(), strict=True)
    },
    **dict(zip("<>|−", "<>|-", strict=True)),
    **{letter: f"{{}}^{digit}" for digit, letter in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{letter: f"{{}}_{digit}" for digit, letter in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    "ₙ": "{}_n",
    "\\": r"\backslash",
}
_TEXT = {
    **{letter: rf"\{letter}" for letter in "&%$#_{}"},
    # Would be an optional argument, or form a ligature.
    **{letter: f"{{{letter}}}" for letter in "[]`"},
    **{
        letter: rf"\{name}{{}}"
        for letter, name in zip("ßøØłŁæÆ", ("ss", "o", "O", "l", "L", "ae", "AE"), strict=True)
    },
    "^": r"\^{}",
    "~": r"\~{}",
    '"': "''",
    "’": "'",
    "–": "--",
    "—": "---",
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def text(value: str) -> str:
    parts = []
    for is_maths, letters in groupby(unicodedata.normalize("NFC", value), key=_MATHS.__contains__):
        codes = [_MATHS.get(letter) or _letter(letter) for letter in letters]
        parts.append(f"${' '.join(codes)}$" if is_maths else "".join(codes))
    return re.sub(r"^\*", "{*}", "".join(parts))  # after \\ a star would belong to the line break


def number(value: str) -> str:
    """A cell, with 1.2e-05 set as a power of ten."""
    value = re.sub(r"(?<![\w.])-(?=\d)", "−", value)
    pieces = re.split(r"(?<![\w.])(\d(?:\.\d+)?)e([-+]\d+)\b", value)
    powers = [
        rf"${digits}\times10^{{{int(power)}}}$"
        for digits, power in zip(pieces[1::3], pieces[2::3], strict=True)
    ]
    return "".join(
        text(plain) + power for plain, power in zip(pieces[::3], [*powers, ""], strict=True)
    )


def bold(code: str) -> str:
    return rf"\textbf{{\boldmath {code}}}" if "$" in code else rf"\textbf{{{code}}}"


def row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _letter(letter: str) -> str:
    if letter in _TEXT or " " <= letter <= "~":
        return _TEXT.get(letter, letter)
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"(U+{ord(letter):04X})"  # pdfLaTeX has no glyph for it, and would stop
