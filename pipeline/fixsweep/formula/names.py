"""Names as people write them -> the ASCII names used everywhere else."""

import re
import unicodedata

from fixsweep.formula.operations import FUNCTIONS

GREEK = dict(
    zip(
        "αβγδεζηθκλμνξπρστφχψω",
        "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi pi rho sigma tau phi chi psi omega".split(),  # noqa: SIM905, E501
        strict=True,
    )
)
CALLABLE = (*FUNCTIONS, "min", "max", "where", "norm", "inner", "T")
APPLIED = ("contraction", "f")
"""Entries that may be applied to a vector, as in f(w)."""
RUN_VALUES = ("n", "x", "x_prev", "x0", "solution", "t", "i")
RANDOM = ("rand", "randn")
RESERVED = frozenset((*CALLABLE, *RUN_VALUES, *RANDOM, "pi", "inf", "x_next"))

_CASELESS = {*GREEK.values(), *(name for name in RESERVED if len(name) > 1), "contraction", "anchor"}
_SUBSCRIPTS = {"n": "", "n+1": "_next", "n-1": "_prev", "0": "0"}
_SUBSCRIPT = re.compile(r"_\{\s*(n\s*[-+−]\s*1|n|0)\s*\}$|_(n)$|(?<=^x)_(0)$|(ₙ[₊₋]₁|ₙ|₀)$")


def ascii_name(written: str) -> str:
    """`ξ_n`, `ξₙ` and `Xi` are `xi`; `x_{n-1}` is `x_prev`."""
    stem, suffix = written.strip(), ""
    if subscript := _SUBSCRIPT.search(stem):
        index = unicodedata.normalize("NFKC", subscript[subscript.lastindex or 0])
        stem, suffix = stem[: subscript.start()], _SUBSCRIPTS[re.sub(r"\s", "", index).replace("−", "-")]
    name = "".join(GREEK.get(letter, letter) for letter in unicodedata.normalize("NFKC", stem)) + suffix
    return name.lower() if name.lower() in _CASELESS else name
