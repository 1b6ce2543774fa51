"""The field's standard methods. Each file of `library/` is an `[algorithm.NAME]` table as a user would type it."""

import re
import tomllib
from functools import cache
from pathlib import Path

from fixsweep.language.methods.method import Method
from fixsweep.language.syntax.statements import parse_steps

_FILES = {path.stem: path for path in (Path(__file__).parent / "library").glob("*.toml")}
LIBRARY_NAMES = tuple(sorted(_FILES, key=str.casefold))

_OTHER_NAMES = {
    "Extragradient": ("EG", "EGM"),
    "Tseng": ("FBF", "forward-backward-forward"),
    "SubgradientExtragradient": ("SEG", "SEGM"),
    "ProjectionContraction": ("PC", "PCM", "projection and contraction"),
    "ReflectedGradient": ("PRG", "projected reflected gradient"),
    "ForwardReflectedBackward": ("FRB",),
    "GoldenRatio": ("GRAAL",),
    "GoldenRatioAdaptive": ("aGRAAL",),
    "AnchoredExtragradient": ("EAG",),
    "ForwardBackward": ("FB", "ISTA"),
    "DouglasRachford": ("DR",),
    "ChambollePock": ("PDHG",),
}


def _folded(name: str) -> str:
    """The step's rule comes last, so that 'self-adaptive Tseng' is TsengAdaptive."""
    letters = re.sub(r"[\s_\-‐-―−]", "", name.casefold()).replace("selfadaptive", "adaptive")
    return re.sub("^(adaptive|armijo)(.*)", r"\2\1", letters)


_BY_FOLDED = {_folded(name): name for name in LIBRARY_NAMES} | {
    _folded(other + rule): name + rule
    for name, others in _OTHER_NAMES.items()
    for other in others
    for rule in ("", "Adaptive", "Armijo")
    if name + rule in _FILES
}


def library_method(typed: str) -> Method | None:
    name = _BY_FOLDED.get(_folded(typed))
    return None if name is None else _read(name)


def library_text(name: str) -> str:
    return _FILES[name].read_text(encoding="utf-8")


def library_note(name: str, heading: str) -> str:
    """What the file's head says after 'Source' or 'Needs'."""
    return library_text(name).partition(f"# {heading}: ")[2].partition("\n")[0]


@cache
def _read(name: str) -> Method:
    text = library_text(name)
    table = tomllib.loads(text)["algorithm"][name]
    state = table.pop("state", {})
    steps, _ = parse_steps(table.pop("steps"), state)
    return Method(name, steps, state, table, summary=text.partition("\n")[0].lstrip("# "), from_library=True)
