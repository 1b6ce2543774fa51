"""A user does not see a library method's steps, so it must not take one of their names for
something else unsaid.
"""

from collections.abc import Iterator

from fixsweep.language.binding.binder import Binder
from fixsweep.language.binding.frame import Frame
from fixsweep.language.binding.resolution import BACKWARD
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.syntax.formula import parse_formula
from fixsweep.language.syntax.statements import flattened


def borrowing_warnings(bound: Binder) -> Iterator[str]:
    method, scope, label = bound.method, bound.scope, bound.key.removeprefix("algorithm.")
    entries, own = scope.names.entries, scope.sealed.own
    defaults = [
        value for name, value in method.defaults.items() if entries[name] in scope.names.defaults
    ]
    read = method.names.union(*(parse_formula(str(value)).names for value in defaults))
    read |= {"C", "J"} if BACKWARD in read else set()
    called = {name for item in flattened(method.steps) for name in item.formula.factors}
    for name in sorted(read - {*method.assigned, *method.state, *method.defaults}):
        if name not in entries and name not in own:
            continue
        place = entries[name].key if name in entries else own.place(name)
        if name in called and isinstance(scope.lookup(name, Frame(unshifted=True)), Expr):
            yield (
                f"{place}: {label} calls a function {name}, and multiplies by this instead. "
                "Rename yours."
            )
        elif name == BACKWARD or name in scope.sealed.offered:
            yield (
                f"{place}: {label} takes this {name} in place of the built-in one. If that is not "
                "meant, rename it."
            )
