"""Rewrite a whole recurrence."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from fixsweep.engine.lowering import components, intersections, products
from fixsweep.engine.lowering.callbacks import Call, Unsupported, called, is_whole
from fixsweep.engine.lowering.entries import of_each, view_of
from fixsweep.language.binding.recurrence import Recurrence
from fixsweep.language.graphs import binders, graph
from fixsweep.language.graphs.graph import NAN, OPAQUE, Expr
from fixsweep.language.graphs.loops import Loop
from fixsweep.language.graphs.operations import Kind
from fixsweep.language.problems.python_calls import OverRuns
from fixsweep.language.spaces import linear_algebra, polyhedra


def lowered(recurrence: Recurrence) -> Recurrence:
    """What is fixed for a run stays as it is. Raises `Unsupported`."""
    recurrence = _counting_cuts(recurrence)
    starts = {
        state: value
        for state, value in recurrence.start.items()
        if {"x", "x_prev"} & value.symbols and state.axis != OPAQUE
    }
    roots = [*recurrence.loop_roots, *starts.values()]
    new = dict(zip(roots, _rewritten(roots), strict=True))
    if any(map(is_whole, recurrence.update.values())):
        raise Unsupported
    if all(new[root] is root for root in roots):
        return recurrence

    def values_of(old: Mapping) -> dict:
        return {key: new[value] for key, value in old.items()}

    def loop_of(loop: Loop) -> Loop:
        in_test, in_update = (tuple(map(loop_of, its)) for its in (loop.in_test, loop.in_update))
        start, update = values_of(loop.start), values_of(loop.update)
        return Loop(start, update, new[loop.going], in_test, in_update, loop.passes)

    return replace(
        recurrence,
        start={**recurrence.start, **values_of(starts)},
        update=values_of(recurrence.update),
        loops=tuple(map(loop_of, recurrence.loops)),
        error=new[recurrence.error],
        metrics=values_of(recurrence.metrics),
    )


def _counting_cuts(recurrence: Recurrence) -> Recurrence:
    """A kernel keeps one shrinking set, which starts without cuts, and keeps it to itself."""
    sets = [state for state, value in recurrence.update.items() if _is_gathered(value)]
    if not sets:
        return recurrence
    state, read_afterwards = sets[0], graph.walk([recurrence.residual, *recurrence.calls.values()])
    if len(sets) > 1 or recurrence.start[state].value.constants != ((),):
        raise Unsupported
    if any(item is state for item in read_afterwards):
        raise Unsupported
    counted = intersections.appended(recurrence.update[state], state)
    return replace(recurrence, update={**recurrence.update, state: counted})


def _is_gathered(item: Expr) -> bool:
    return item.op == "routine" and item.value.function is polyhedra.gathered


def _rewritten(roots: Sequence[Expr]) -> list[Expr]:
    return graph.rewrite(graph.rewrite(roots, _as_computed), _lowered)


def _as_computed(item: Expr) -> Expr:
    """The formula that only fingerprints read may hold what no kernel can."""
    if item.op != "revised" or graph.is_steady(item):
        return item
    released = graph.walk(item.args[1:], stop=set(graph.walk(item.args[:1])))
    return item.args[0] if any(part.kind is Kind.PYTHON for part in released) else item


def _lowered(item: Expr) -> Expr:
    if graph.is_steady(item) or is_whole(item):
        return item
    return _RULES[item.op](item) if item.op in _RULES else item


def _binder(item: Expr) -> Expr:
    has_python = any(part.kind is Kind.PYTHON for part in graph.within([item]))
    return binders.rewritten(item, _rewritten) if has_python else item


def _routine(item: Expr) -> Expr:
    function = item.value.function
    if function is linear_algebra.multiplied:
        return products.multiplied(item)
    if function is polyhedra.projection:
        return intersections.projection(item)
    if function in (linear_algebra.spectral_norm, linear_algebra.row_balance):
        return of_each(function, view_of(item.args[0], *item.value.sizes), item.axis)
    raise Unsupported


def _users_function(item: Expr) -> Expr:
    function, needed = item.value.function, graph.ONE
    if not isinstance(function, OverRuns):
        return item
    for arg in item.args[: function.positional or 1]:
        needed = graph.both(needed, graph.is_finite(arg))
    call = Call(function, item.value.frozen_text, (False,) * len(item.args))
    return called(call, needed, *item.args, axis=item.axis, otherwise=NAN)


def _sparing(rarely: Expr) -> Expr:
    """Python is called for the costly choice only in the runs that take it."""
    condition, costly, otherwise = rarely.args
    if condition.axis:
        return rarely
    needed_anyway = set(graph.walk([condition, otherwise]))
    done: dict[Expr, Expr] = {}
    for item in graph.walk([costly], stop=needed_anyway):
        if item in needed_anyway:
            done[item] = item
            continue
        args = [done[arg] for arg in item.args]
        if item.op == "callback":
            args[0] = graph.both(args[0], condition != 0)
        done[item] = graph.with_args(item, args)
    return graph.rarely(condition, done[costly], otherwise)


_RULES: dict[str, Callable[[Expr], Expr]] = {
    "binder": _binder,
    "python": _users_function,
    "routine": _routine,
    "rarely": _sparing,
    "product": products.with_stored,
    "total": components.picked,
    "join": components.joined,
}
