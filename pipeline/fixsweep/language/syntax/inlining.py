"""Steps without loops or branches -> a formula for each result, free of the steps' names."""

import math
from collections.abc import Mapping

from fixsweep.language.syntax.formula import Formula
from fixsweep.language.syntax.statements import Block, Step
from fixsweep.language.syntax.tree import Node, fold


def inlined(steps: Block) -> dict[str, Formula]:
    """By name, what the steps assign."""
    trees: dict[str, Node] = {}
    for step in steps:
        assert isinstance(step, Step) and not step.formula.brackets, (
            "write plain steps, with * before a bracket"
        )
        trees[step.target] = _written_out(step.formula, trees)
    return {name: Formula(tree) for name, tree in trees.items()}


def _written_out(formula: Formula, assigned: Mapping[str, Node]) -> Node:
    def rule(item: Node, args: list[Node]) -> Node:
        if item.op == "number":
            return Node("constant", value=formula.numbers[item.value])
        if item.op == "name" and item.value in assigned:
            return assigned[item.value]
        if item.op == "div" and all(arg.op == "constant" and arg.value == 0 for arg in args):
            return Node("constant", value=math.nan)  # which has no other spelling
        return args[0] if item.op == "group" else item.with_args(args)

    return fold(formula.tree, rule)
