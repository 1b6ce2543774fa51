"""The field's standard methods, by any of the names that papers give them."""

import re
from functools import cache

from fixsweep.catalogue.methods.method_files import LIBRARY_FILES, read_method
from fixsweep.language.methods.method import Method

LIBRARY_NAMES = tuple(sorted(LIBRARY_FILES, key=str.casefold))
_read = cache(read_method)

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
    "KrasnoselskiiMann": ("KM",),
    "Thakur": ("Thakur-New",),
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
    if name + rule in LIBRARY_FILES
}


def library_method(typed: str) -> Method | None:
    name = _BY_FOLDED.get(_folded(typed))
    return None if name is None else _read(name)
