"""The built-in methods, one family a file."""

from fixsweep.algorithms.anderson import Anderson
from fixsweep.algorithms.cq import CQ
from fixsweep.algorithms.halpern import AdaptiveHalpern, Halpern, RestartedHalpern, Viscosity
from fixsweep.algorithms.mann import Ishikawa, Mann, Picard, TikhonovMann, iMann
from fixsweep.algorithms.method import Method
from fixsweep.algorithms.modified_mann import MIMHA, MIMVA, MMHA, MMVA
from fixsweep.algorithms.momentum import MIMA, FastKM

_PAPER = (Picard, Mann, iMann, Halpern, Viscosity, MMHA, MIMHA, MMVA, MIMVA, CQ, MIMA)
_NEWER = (Ishikawa, TikhonovMann, FastKM, AdaptiveHalpern, RestartedHalpern, Anderson)
METHODS = {method.name: method for method in (*_PAPER, *_NEWER)}
PARAMETERS = frozenset(name for method in METHODS.values() for name in method.defaults)
VECTOR_PARAMETERS = ("anchor", "contraction")


def built_in(name: str) -> Method | None:
    return next((method for method in METHODS.values() if method.name.casefold() == name.strip().casefold()), None)


def built_in_name(method: Method) -> str | None:
    """None for a method of the user's own, whatever it is called."""
    return method.name if method is METHODS.get(method.name) else None
