"""What a definition reads through other definitions and entries."""

from collections.abc import Callable, Set

from fixsweep.language.binding.frame import Names, Side
from fixsweep.language.binding.own_definitions import OwnDefinitions
from fixsweep.language.binding.values import LocatedError
from fixsweep.language.syntax.definitions import Definition
from fixsweep.language.syntax.names import APPLIED


def reached(name: str, reads: Callable[[str], Set[str]]) -> set[str]:
    """The names that this one reads, through any depth."""
    found, waiting = set[str](), [name]
    while waiting:
        new = reads(waiting.pop()) - found
        waiting += new
        found |= new
    return found


def check_one_x(function: Definition, names: Names, own: OwnDefinitions) -> None:
    """In `a = x[1]` beside `F(x) = 2a`, a reader takes x for the argument, and the language for the
    iterate.
    """

    def reads(name: str) -> Set[str]:
        if (entry := names.seen_from(Side.PROBLEM).get(name)) and entry not in names.defaults:
            return set() if name in APPLIED else entry.names  # f(v) puts v for x
        return own.formulas[name].names if name in own.formulas else set()

    if function.place and "x" in (function.parameters or ()):
        for name in sorted(function.names):
            if "x" in reached(name, reads):
                raise LocatedError(
                    f"{function.place}: {function.heading} uses {name}, whose x is the iterate "
                    f"and not this argument. Pass the argument on, as in {name}(x) = …; if the "
                    "iterate is meant, rename the argument."
                )
