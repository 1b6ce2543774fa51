"""A method's steps, bound in a scope: the recurrence that the engine runs."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from fixsweep.algorithms.method import Method
from fixsweep.binding.scope import LocatedError, Scope
from fixsweep.document.entries import Entry
from fixsweep.engine.program import EVALUATIONS, X_PREV, Recurrence, X
from fixsweep.errors import InputError
from fixsweep.formula import graph
from fixsweep.formula.graph import Expr
from fixsweep.formula.names import RUN_VALUES
from fixsweep.formula.parser import Formula, parse_formula

MAX_OPERATIONS = 20_000


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except LocatedError:
        raise
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def bind_recurrence(
    key: str, method: Method, scope: Scope, settings: Mapping[str, Entry], error_text: str | None
) -> Recurrence:
    """`key` is the algorithm's table; `settings` are the problem's "run" parameters."""
    bound = {name: scope.steady(entry) for name, entry in settings.items()}
    for name, value in bound.items():
        if value.axis:
            raise InputError(f"{settings[name].key}: a vector where a scalar belongs. Give a number.")
    scope.shift = bound["shift"]
    start = {"x": scope.start("initial_point")}
    for name, first in method.state.items():
        with _at(f"{key}.state.{name}"):
            start[name] = scope.bind(first if isinstance(first, Formula) else parse_formula(str(first)), {})
    update = _updates(key, method, scope, start)
    error = _error(scope, error_text)
    if any("x_prev" in value.symbols for value in [*start.values(), *update.values(), error] if value is not None):
        start["x_prev"] = scope.start("previous_point" if "previous_point" in scope.entries else "initial_point")
        update["x_prev"] = X
    at_first = {"n": graph.as_expr(1), "x": start["x"], "x_prev": start.get("x_prev", X_PREV)}
    states = {name: graph.symbol(name, value.axis) for name, value in start.items()}
    recurrence = Recurrence(
        {state: graph.substitute(start[name], at_first) for name, state in states.items()},
        {state: update[name] for name, state in states.items()},
        error,
        bound,
    )
    if len(graph.walk(recurrence.roots)) > MAX_OPERATIONS:
        raise InputError(f"{key}: its formulas have more than {MAX_OPERATIONS:,} operations. Simplify them.")
    return recurrence


def _updates(key: str, method: Method, scope: Scope, start: dict[str, Expr]) -> dict[str, Expr]:
    """Each state's next value. A state that starts as a number and becomes a vector is a vector from the start."""
    while True:
        local = {name: graph.symbol(name, start[name].axis) for name in method.state}
        for step in method.steps:
            with _at(f"{key}.steps: {step.place}"):
                _check_assigned(step.formula, method, local, scope)
                local[step.target] = scope.bind(step.formula, local)
                if step.target == "x_next" and not local["x_next"].axis:
                    raise InputError("x_next is a scalar where a vector belongs. Build it from x, T(x) or x0.")
        update = {"x": local["x_next"]} | {name: _carried(name, method, local, scope, start) for name in method.state}
        grown = [name for name, value in update.items() if value.axis and not start[name].axis]
        if EVALUATIONS.value in grown:
            raise InputError(f"{key}.state.evaluations: this name counts the calls of T. Choose another.")
        if not grown:
            return {name: graph.fill(value) if start[name].axis else value for name, value in update.items()}
        start.update({name: graph.fill(start[name]) for name in grown})


def _carried(name: str, method: Method, local: Mapping[str, Expr], scope: Scope, start: Mapping[str, Expr]) -> Expr:
    """A state's next value. Unless the steps assign it, `y_prev` takes this update's `y`."""
    source = method.source_of(name)
    if source.endswith("_prev") and source != name and source in start:  # y_prev_prev lags one update behind y_prev
        return graph.symbol(source, start[source].axis)
    if source in local:
        return local[source]
    return scope.bind(parse_formula(source), {}) if source in scope.entries or source == "x_prev" else local[name]


def _check_assigned(formula: Formula, method: Method, local: Mapping[str, Expr], scope: Scope) -> None:
    for name in formula.names - local.keys() - scope.entries.keys() - set(RUN_VALUES):
        if any(step.target in (name, f"{name}_next") for step in method.steps):
            raise InputError(
                f"'{name}' is used before it is assigned. Move its line up, or carry it from the previous update "
                f"by giving its first value: state = {{ {name} = 0 }}."
            )
        if name.endswith("_prev") and any(step.target == name.removesuffix("_prev") for step in method.steps):
            raise InputError(f"'{name}' has no value at the first update. Give it one: state = {{ {name} = \"x\" }}.")


def _error(scope: Scope, text: str | None) -> Expr | None:
    if text is None:
        return None
    with _at("stop.error"):
        error = scope.bind(parse_formula(text), {})
        if error.axis:
            raise InputError("a vector where a scalar belongs. Take its norm, as in norm(x - T(x)).")
    return error
