"""Look into the first update of a batch, without making its runs."""

from collections.abc import Callable, Sequence

import numpy as np

from fixsweep.engine.batch import Batch
from fixsweep.engine.driver import first_state
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import Expr, N
from fixsweep.language.graphs.interpreter import Interpreter, Values
from fixsweep.language.graphs.loops import results_of
from fixsweep.language.spaces.linear_algebra import row_balance


def _known_at_first(batch: Batch) -> Values:
    values = dict(batch.columns)
    return values | first_state(batch, batch.interpreter(), values) | {N: np.ones(1)}


def in_first_update(
    batch: Batch, nodes: Sequence[Expr], column: Callable[[Expr], np.ndarray]
) -> Values:
    """The values of nodes that need not be the program's.

    One is left out if it needs data that no run does.
    """
    program, values = batch.program, _known_at_first(batch)
    of_instance = {*program.instance_columns}
    nodes = [
        node
        for node in nodes
        if {item for item in graph.held_nodes([node]) if item.op == "symbol"} <= of_instance
    ]
    symbols = (
        item for item in graph.walk(nodes) if item.op == "symbol" and item not in program.variables
    )
    values |= {item: column(item) for item in symbols if item not in values}
    results = results_of(program.loops, [*program.update.values(), *nodes])
    found = Interpreter(batch.instances, batch.instance, program.loops, results).evaluate(
        nodes, values
    )
    return dict(zip(nodes, found, strict=True))


def rescued_at_first(batch: Batch) -> np.ndarray:
    """The runs in which, outside any loop, a careful formula replaces the value of a plain one."""
    values, interpreter, rescued = (
        _known_at_first(batch),
        batch.interpreter(),
        np.zeros(batch.count, bool),
    )
    known = {item.value for item in values if item.op == "symbol"}
    for item in (item for item in batch.program.nodes if item.symbols <= known):
        if item.op == "rescued":
            careful, plain = interpreter.evaluate([item, item.args[0]], values)
            rescued |= ~np.isclose(careful, plain, rtol=1e-9, atol=0, equal_nan=True)
        elif item.op == "routine" and item.value.function is row_balance:
            rescued |= (interpreter.evaluate([item], values)[0] != 1).any(axis=0)
    return rescued
