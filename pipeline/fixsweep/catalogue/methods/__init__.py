"""The built-in methods: the first ones in Python, one family a file, and the library."""

from fixsweep.catalogue.methods.anderson import Anderson
from fixsweep.catalogue.methods.cq import CQ
from fixsweep.catalogue.methods.halpern import AdaptiveHalpern, Halpern, RestartedHalpern, Viscosity
from fixsweep.catalogue.methods.mann import Ishikawa, Mann, Picard, TikhonovMann, iMann
from fixsweep.catalogue.methods.method_library import LIBRARY_NAMES, library_method
from fixsweep.catalogue.methods.modified_mann import MIMHA, MIMVA, MMHA, MMVA
from fixsweep.catalogue.methods.momentum import MIMA, FastKM
from fixsweep.language.methods.method import Method

_PAPER = (Picard, Mann, iMann, Halpern, Viscosity, MMHA, MIMHA, MMVA, MIMVA, CQ, MIMA)
_NEWER = (Ishikawa, TikhonovMann, FastKM, AdaptiveHalpern, RestartedHalpern, Anderson)
METHODS = {method.name: method for method in (*_PAPER, *_NEWER)}
"""No table may redefine these. The library's names and parameters came later, so they yield to a user's own."""
ALL_NAMES = (*METHODS, *LIBRARY_NAMES)
PARAMETERS = frozenset(name for method in METHODS.values() for name in method.defaults)
VECTOR_PARAMETERS = ("anchor", "contraction")


def built_in(name: str) -> Method | None:
    return next((method for method in METHODS.values() if method.name.casefold() == name.strip().casefold()), None)


def named_method(name: str) -> Method | None:
    return built_in(name) or library_method(name)


def built_in_name(method: Method) -> str | None:
    """None for a method of the user's own, whatever it is called."""
    return method.name if method.from_library or method is METHODS.get(method.name) else None
