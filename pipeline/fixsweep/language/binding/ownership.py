"""Whose each name is.

The problem belongs to the sweep, so a method's own values never replace the sweep's in it.
"""

import re
from collections.abc import Mapping, Set
from typing import NamedTuple

from fixsweep.language.binding.entry import Entry
from fixsweep.language.binding.frame import JITTER, STARTS, Side
from fixsweep.language.binding.names_read import reached
from fixsweep.language.methods.method import Method
from fixsweep.language.syntax.notation import FIXED

OF_RUN = (*STARTS, JITTER, "seed", "dim", "nodes")
"""They say which run is made, whoever gives them and whoever reads them."""
_OF_LANGUAGE = (
    *("e", "volterra", "floor", "log10", "tanh", "atan", "not", "ln", "mod", "clip", "soft"),
    *("sum", "cumsum", "flip", "length", "integral", "diag", "zeros", "ones", "eye", "solve"),
    *("ball", "l1ball", "box", "halfspace", "hyperplane", "affine", "simplex", "point"),
    *("polyhedron", "project"),
)
"""Closed: a released sweep may give its problem a value under any later word, such as `mean`."""

Entries = Mapping[str, Entry]


class Layers(NamedTuple):
    """A method's entries, by where they were given.

    For its steps, each layer wins over those before it.
    """

    problem: Entries
    defaults: Entries
    grid: Entries
    table: Entries


def own_names(method: Method, layers: Layers) -> set[str]:
    """Those of its table that its steps read, directly or through other entries."""
    entries = {_folded(name): entry for layer in layers for name, entry in layer.items()}

    def reads(name: str) -> set[str]:
        if name:
            return {*map(_folded, entries[name].names)} if name in entries else set()
        firsts = (name for formula in method.first_formulas.values() for name in formula.names)
        return {*map(_folded, (*method.names, *method.defaults, *firsts))}

    read = reached("", reads)
    read |= {"contraction"} if "f" in read else set()
    return {name for name in layers.table if _folded(name) in read and name not in OF_RUN}


def by_side(
    layers: Layers, own: Set[str], of_problem: Set[str], of_data: Set[str]
) -> dict[Side, Entries]:
    """`of_problem` are the names that the problem defines; `of_data` say which of its instances is
    solved.
    """
    sweeps = {**layers.problem, **layers.grid}
    taken = {*map(_caseless, sweeps), *of_problem, *_OF_LANGUAGE}
    methods = {**layers.defaults, **layers.table}
    lent = {name: entry for name, entry in methods.items() if not {name, _caseless(name)} & taken}
    passed = {name: entry for name, entry in layers.table.items() if name not in own}
    of_instance = {name: passed[name] for name in (*OF_RUN, *of_data) if name in passed}
    sides = {
        Side.METHOD: {name: entry for layer in layers for name, entry in layer.items()},
        Side.PROBLEM: sweeps | lent | passed,
        Side.SWEEP: sweeps | lent | of_instance,
    }
    return {
        side: next(same for same in sides.values() if same == entries)
        for side, entries in sides.items()
    }


def _caseless(name: str) -> str:
    return name.lower() if len(name) > 1 else name


def _folded(name: str) -> str:
    """Equal for a name and for the entry that it finds."""
    return _caseless(re.sub(f"(_k|_prev|_next|{FIXED})+$", "", name))
