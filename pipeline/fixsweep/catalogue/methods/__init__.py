"""The built-in methods: those of `core/`, which need only T, and those of `library/`."""

from dataclasses import replace

from fixsweep.catalogue.methods.anderson import Anderson
from fixsweep.catalogue.methods.method_files import read_method
from fixsweep.catalogue.methods.method_library import LIBRARY_NAMES, library_method
from fixsweep.language.methods.method import Method, Origin

_OF_THE_PAPER = (
    "Picard",
    "Mann",
    "iMann",
    "Halpern",
    "Viscosity",
    "MMHA",
    "MIMHA",
    "MMVA",
    "MIMVA",
    "CQ",
    "MIMA",
)
_NEWER = ("Ishikawa", "TikhonovMann", "FastKM", "AdaptiveHalpern", "RestartedHalpern", "Anderson")
_IN_PYTHON = {"Anderson": replace(Anderson, origin=Origin.CORE)}

METHODS = {name: _IN_PYTHON.get(name) or read_method(name) for name in (*_OF_THE_PAPER, *_NEWER)}
"""Only a table with steps may redefine these, so the list is closed.

The library's names and parameters yield to a user's own.
"""
ALL_NAMES = (*METHODS, *LIBRARY_NAMES)
PARAMETERS = frozenset(name for method in METHODS.values() for name in method.defaults)
VECTOR_PARAMETERS = ("anchor", "contraction")
_FOLDED_NAMES = {name.casefold(): name for name in METHODS}


def core_method(name: str) -> Method | None:
    """Of the core methods, in any letter case."""
    return METHODS.get(_FOLDED_NAMES.get(name.strip().casefold(), name))


def named_method(name: str) -> Method | None:
    return core_method(name) or library_method(name)
