"""Nodes that bind variables: a family of terms, reduced to one value, and a loop with a result.

Each holds a closed `Body`. What the body takes from outside are the node's arguments, so whatever
walks or rewrites a graph may treat it as any other operation.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from itertools import count

from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import NAN, ZERO, Body, Expr, Held, where
from fixsweep.language.graphs.loops import Loop

LOOP, TABLE = "loop", "table"
NEUTRAL = {"sum": -0.0, "prod": 1.0, "max": -math.inf}
"""Of the reductions that act on each component. A NaN passes through each."""

_numbers = count()


def variable(axis: int | None = None) -> Expr:
    """A new one. Its name is in no node that binds it, so equal bodies are one node."""
    return graph.symbol(f"@open{next(_numbers)}", axis)


def family(rule: str, counter: Expr, terms: Expr, term: Expr) -> Expr:
    """Of the `terms` values that `term` takes as the counter goes from 0.

    Beside the rules of `NEUTRAL`, "argmax" gives the first counter at which a number is largest.
    """
    return _closed(rule, [counter], [terms, term], None if rule == "argmax" else term.axis)


def table(counter: Expr, terms: int, term: Expr) -> Expr:
    """Those values joined in one vector. They must be steady: no kernel makes a table."""
    return _closed(TABLE, [counter], [graph.as_expr(terms), term], terms * (term.axis or 1))


def loop(
    start: Mapping[Expr, Expr], update: Mapping[Expr, Expr], going: Expr, result: Expr
) -> Expr:
    """`result` when `going` first fails, which it must in the end."""
    formulas = [going, result, *start.values(), *map(update.__getitem__, start)]
    return _closed(LOOP, list(start), formulas, result.axis)


def _closed(rule: str, variables: list[Expr], formulas: list[Expr], axis: int | None) -> Expr:
    # No released store knows a binder, so the formulas that stand in for fingerprints can go.
    formulas = graph.rewrite(formulas, lambda item: item.args[0] if item.op == "revised" else item)
    formulas = formulas if rule == TABLE else graph.rewrite(formulas, _from_a_table)
    names = {item.value for item in variables}
    outside = {item for item in graph.walk(formulas) if not item.symbols & names}
    inputs = [
        item
        for item in graph.walk(formulas, stop=outside)
        if item in outside and (item.args or item.op not in ("constant", "data", "index"))
    ]
    own = {item: graph.symbol(f"@own{k}", item.axis) for k, item in enumerate(variables)}
    given = {item: graph.symbol(f"@given{k}", item.axis) for k, item in enumerate(inputs)}
    inside = graph.node("body", *graph.replaced(formulas, own | given))
    body = Body(rule, tuple(own.values()), tuple(given.values()), inside)
    return graph.node("binder", *inputs, value=body, axis=axis)


def _from_a_table(item: Expr) -> Expr:
    """A sum over one row of the instance's data alone, such as its norm, is made once a row."""
    if item.op != "total":
        return item
    rows = {part for part in graph.walk([item]) if part.op == "part_of_data" and part.axis}
    leaves = [part for part in graph.walk([item], stop=rows) if part.op == "symbol"]
    if len(rows) != 1 or leaves or not isinstance((row := rows.pop()).value, Held):
        return item
    counter = variable()
    (of_any_row,) = graph.replaced([item], {row: graph.with_args(row, [counter])})
    sums = table(counter, (row.value.owner.axis or 1) // (row.axis or 1), of_any_row)
    return graph.node("part_of_data", *row.args, value=Held(sums))


def _open(item: Expr) -> tuple[list[Expr], list[Expr]]:
    """New variables, and the body's formulas in them and in the node's arguments."""
    body = item.value
    variables = [variable(own.axis) for own in body.variables]
    outer = dict(zip((*body.variables, *body.parameters), (*variables, *item.args), strict=True))
    return variables, graph.replaced(body.formulas, outer)


def opened(item: Expr) -> tuple[Expr, Expr, Expr]:
    """A family's counter, number of terms and term, from which `family` makes it again."""
    (counter,), (terms, term) = _open(item)
    return counter, terms, term


def rewritten(item: Expr, rewrite: Callable[[list[Expr]], list[Expr]]) -> Expr:
    variables, formulas = _open(item)
    return _closed(item.value.rule, variables, rewrite(formulas), item.axis)


@lru_cache(maxsize=256)
def as_loop(body: Body) -> tuple[Loop, Expr]:
    """With its result, in terms of the body's parameters."""
    if body.rule != LOOP:
        return _counted(body.rule, *body.variables, *body.formulas)
    going, result, *values = body.formulas
    start, update = values[: len(body.variables)], values[len(body.variables) :]
    return Loop(_of(body.variables, start), _of(body.variables, update), going, (), ()), result


def _of(variables: Sequence[Expr], values: Sequence[Expr]) -> dict[Expr, Expr]:
    return dict(zip(variables, values, strict=True))


def _counted(rule: str, counter: Expr, terms: Expr, term: Expr) -> tuple[Loop, Expr]:
    so_far = result = graph.symbol("@so_far", term.axis)
    first = graph.as_expr(NEUTRAL[rule.removeprefix("arg")])
    start = {counter: ZERO, so_far: graph.fill(first, term.axis) if term.axis else first}
    update = {counter: counter + 1}
    if rule in ("sum", "prod"):
        update[so_far] = so_far + term if rule == "sum" else so_far * term
    else:
        update[so_far] = where(term == term, graph.elementwise("larger", term, so_far), NAN)
    if rule == "argmax":
        best = graph.symbol("@best")
        start[best], update[best] = ZERO, where(term > so_far, counter, best)
        result = where(so_far == so_far, best, NAN)
    return Loop(start, update, counter < terms, (), ()), result
