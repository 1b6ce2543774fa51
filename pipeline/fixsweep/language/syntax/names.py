"""Names as people write them -> the ASCII names used everywhere else."""

import re
import unicodedata
from collections.abc import Set

from fixsweep.language.graphs.operations import FUNCTIONS

GREEK = {
    "α": "alpha",
    "β": "beta",
    "γ": "gamma",
    "δ": "delta",
    "ε": "epsilon",
    "ζ": "zeta",
    "η": "eta",
    "θ": "theta",
    "κ": "kappa",
    "λ": "lambda",
    "μ": "mu",
    "ν": "nu",
    "ξ": "xi",
    "π": "pi",
    "ρ": "rho",
    "σ": "sigma",
    "τ": "tau",
    "φ": "phi",
    "χ": "chi",
    "ψ": "psi",
    "ω": "omega",
}
CALLABLE = (*FUNCTIONS, "min", "max", "where", "norm", "inner", "T")
APPLIED = ("contraction", "f")
"""Entries that may be applied to a vector, as in f(w)."""
NORMS = {"1": "norm_1", "2": "norm", "inf": "norm_inf"}
RUN_VALUES = ("n", "x", "x_prev", "x0", "solution", "t", "i")
RANDOM = ("rand", "randn")
RESERVED = frozenset((*CALLABLE, *RUN_VALUES, *RANDOM, "pi", "inf", "x_next"))

_CASELESS = {
    *GREEK.values(),
    *(name for name in RESERVED if len(name) > 1),
    "contraction",
    "anchor",
}
_INDEX = re.compile(
    r"_\{\s*([nk]\s*\+\s*1|[nk]\s*[-−]\s*[1-9]|n|0)\s*\}$|_(n)$|(?<=^x)_(0)$|([ₙₖ](?:₊₁|₋[₁-₉])?|₀)$"
)
_INDEXED = re.compile(r"_(?:\{\s*[nk]\s*[-+−}]|[nk]\b)|[ₙₖ]")
_BRACED = re.compile(r"_\{\s*(\w+(?:_\{[^{}]+\})?)\s*\}$")


def ascii_name(written: str) -> str:
    """`ξ_n`, `ξₙ` and `Xi` are `xi`; `x_{n-1}` is `x_prev`, `x_{n-2}` is `x_prev_prev`, and
    `P_{C_n}` is `P_C`.
    """
    stem, suffix = written.strip(), ""
    if not _INDEX.search(stem):
        stem = _BRACED.sub(r"_\1", stem)
    if found := _INDEX.search(stem):
        index = unicodedata.normalize("NFKC", found[found.lastindex or 0])
        stem = stem[: found.start()]
        suffix = _suffix(re.sub(r"\s", "", index).replace("−", "-"))
    letters = unicodedata.normalize("NFKC", stem)
    name = "".join(GREEK.get(letter, letter) for letter in letters) + suffix
    return name.lower() if name.lower() in _CASELESS else name


def _suffix(index: str) -> str:
    if index == "0":
        return index
    offset = int(index[1:] or 0)
    return "_next" if offset > 0 else "_prev" * -offset


def projected_set(name: str) -> str | None:
    """`C` for `P_C`."""
    return ascii_name(name[2:]) if name.startswith("P_") else None


def with_projected_sets(names: Set[str]) -> set[str]:
    return {*names, *filter(None, map(projected_set, names))}


def is_indexed(written: str) -> bool:
    """Whether n or k stands below it."""
    return bool(_INDEXED.search(written))


def is_plain_name(name: str, longest: int = 50) -> bool:
    """Whether formulas and a store can both use it."""
    return len(name) <= longest and bool(
        re.fullmatch(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*", name)
    )


def parameter_name(parameter: str) -> str:
    """Of a Python function's parameter, where lambda_ stands for lambda."""
    return ascii_name(parameter.rstrip("_"))
