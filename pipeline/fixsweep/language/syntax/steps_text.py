"""Expression graph -> steps that parse back to the same graph."""

import math
from collections.abc import Iterator

from fixsweep.language.graphs.graph import Expr, walk
from fixsweep.language.graphs.operations import OPERATIONS
from fixsweep.language.syntax.statements import Block, Branch, Step, assigned, flattened

# A list within a list is a row, and `and` may skip its second part.
_INLINE = ("list", "all", "any", "length")
_SHORT = 300


def steps_text(block: Block) -> str:
    """One operation a line, so that neither sharing nor depth can exceed a formula's limits."""
    taken = {*assigned(block), *(name for item in flattened(block) for name in item.formula.names)}
    stem = "v"
    while any(name.startswith(stem) for name in taken):
        stem += "v"
    return "\n".join(_Printer(stem).block(block))


class _Printer:
    def __init__(self, stem: str) -> None:
        self.stem, self.count = stem, 0

    def block(self, block: Block) -> Iterator[str]:
        names: dict[Expr, str] = {}
        for item in block:
            root = item.formula.expr
            if isinstance(item, Step):
                yield from self.parts(root, names)
                yield f"{item.target} = {names[root]}"
                names = {
                    known: name for known, name in names.items() if item.target not in known.symbols
                }
                continue
            names = _written_out(root)
            condition = list(self.parts(root, names))
            if isinstance(item, Branch):
                otherwise = ["else", *self.indented(item.otherwise)] if item.otherwise else []
                taken = self.indented(item.taken)
                yield from [*condition, f"if {names[root]}", *taken, *otherwise, "end"]
            else:
                body = self.indented(item.body) + _indented(condition)
                if item.tests_first:
                    yield from [*condition, f"while {names[root]}", *body, "end"]
                else:
                    yield from ["repeat", *body, f"until {names[root]}"]
            names = {}

    def indented(self, block: Block) -> list[str]:
        return _indented(list(self.block(block)))

    def parts(self, root: Expr, names: dict[Expr, str]) -> Iterator[str]:
        for item in walk([root], stop=names):
            if item in names:
                continue
            if not _is_operation(item):
                names[item] = _leaf(item)
            elif item.op in _INLINE:
                names[item] = _operation(item, [names[arg] for arg in item.args])
            else:
                self.count += 1
                names[item] = f"{self.stem}{self.count}"
                yield f"{names[item]} = {_operation(item, [names[arg] for arg in item.args])}"


def formula_text(formula: Expr) -> str:
    """On one line, for a formula that was typed on one."""
    return _written_out(formula, math.inf)[formula]


def _written_out(condition: Expr, longest: float = _SHORT) -> dict[Expr, str]:
    """A short condition stays whole, so that it counts the same calls when it is read back."""
    texts: dict[Expr, str] = {}
    for item in walk([condition]):
        text = (
            f"({_operation(item, [texts[arg] for arg in item.args])})"
            if _is_operation(item)
            else _leaf(item)
        )
        if len(text) > longest:
            return {}
        texts[item] = text[1:-1] if _is_operation(item) and item.op in ("list", "length") else text
    return texts


def _is_operation(item: Expr) -> bool:
    return bool(item.args) or item.op == "apply"


def _leaf(item: Expr) -> str:
    return item.value if item.op == "symbol" else _number(item.value)


def _indented(lines: list[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def _number(value: float) -> str:
    return "(0/0)" if math.isnan(value) else f"({value!r})" if value < 0 else repr(value)


def _operation(item: Expr, args: list[str]) -> str:
    if spelling := OPERATIONS[item.op].spelling:
        return spelling.format(*args)
    if item.op in ("list", "rows"):
        return f"[{', '.join(args)}]"
    if item.op in ("all", "any"):
        return f"({(' and ' if item.op == 'all' else ' or ').join(args)})"
    if item.op == "apply":
        name, keywords = item.value
        plain = len(args) - len(keywords)
        named = (f"{keyword} = {arg}" for keyword, arg in zip(keywords, args[plain:], strict=True))
        return f"{name}({', '.join([*args[:plain], *named])})"
    return f"{item.value if item.op == 'call' else item.op}({', '.join(args)})"
