"""Expression graph -> assignments that parse back to the same graph."""

import math
from collections.abc import Mapping

from fixsweep.formula.graph import Expr, walk
from fixsweep.formula.operations import OPERATIONS


def assignments(results: Mapping[str, Expr]) -> str:
    """One operation a line, so that neither sharing nor depth can exceed a formula's limits."""
    taken = frozenset(results).union(*(root.symbols for root in results.values()))
    stem = "v"
    while any(name.startswith(stem) for name in taken):
        stem += "v"
    lines: list[str] = []
    names: dict[Expr, str] = {}
    for item in walk(results.values()):
        if item.args:
            names[item] = f"{stem}{len(lines) + 1}"
            lines.append(f"{names[item]} = {_operation(item, [names[arg] for arg in item.args])}")
        else:
            names[item] = item.value if item.op == "symbol" else _number(item.value)
    return "\n".join([*lines, *(f"{target} = {names[root]}" for target, root in results.items())])


def _number(value: float) -> str:
    return "(0/0)" if math.isnan(value) else f"({value!r})" if value < 0 else repr(value)


def _operation(item: Expr, args: list[str]) -> str:
    if spelling := OPERATIONS[item.op].spelling:
        return spelling.format(*args)
    return f"{item.value if item.op == 'call' else item.op}({', '.join(args)})"
