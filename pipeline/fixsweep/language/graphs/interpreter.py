"""Evaluate a graph with NumPy. Scalars have shape (runs,), vectors (length, runs); a run axis of 1
is shared.

A whole matrix is one object for each run.
"""

from collections.abc import Mapping, Sequence, Set
from functools import cache, lru_cache
from typing import Any

import numpy as np

from fixsweep.errors import RunsFailed
from fixsweep.language.graphs import binders, families
from fixsweep.language.graphs.graph import Expr, Held, Routine, walk, within
from fixsweep.language.graphs.loops import Loop, results_of
from fixsweep.language.graphs.operations import LAZY, OPERATIONS, Kind

Values = dict[Expr, Any]
Arrays = Mapping[str | Held, Any]

_FAMILY_VALUES = 1 << 15  # of the terms that are computed at once, so that they stay in cache

_PLAIN = {
    name: operation.numpy
    for name, operation in OPERATIONS.items()
    if operation.numpy
    and operation.kind not in (Kind.MATRIX, Kind.REARRANGEMENT)
    and name not in LAZY
}
"""Those that need only their arguments' values."""


@lru_cache(maxsize=256)
def _order(
    roots: tuple[Expr, ...], known: frozenset[Expr], of_loops: frozenset[Expr]
) -> list[Expr]:
    return [item for item in walk(roots, stop=known | of_loops, lazy=LAZY) if item not in known]


def of_runs(values: Any, runs: np.ndarray) -> Any:
    """Select runs from a value that may be shared by all."""
    return values if np.shape(values)[-1:] in ((), (1,)) else values[..., runs]


class Interpreter:
    """For runs whose problem arrays are `instances[instance[run]]`.

    `results` are what each loop leaves behind.
    """

    def __init__(
        self,
        instances: Sequence[Arrays],
        instance: np.ndarray,
        loops: Sequence[Loop] = (),
        results: Mapping[Loop, list[Expr]] = {},
    ) -> None:
        self.instances, self.instance, self.results = instances, instance, results
        self.failures: dict[int, str] = {}
        """Runs for which a user's function raised."""
        self._loop_of = {item: loop for loop in loops for item in results[loop]}
        self._of_loops = frozenset(self._loop_of)
        self._stacked: dict[str | Held, np.ndarray] = {}

    def evaluate(self, roots: Sequence[Expr], values: Values) -> list[Any]:
        """The values of `roots`. Everything computed on the way is added to `values`."""
        with np.errstate(all="ignore"):
            self._compute(_order(tuple(roots), frozenset(values), self._of_loops), values, {*roots})
        return [values[root] for root in roots]

    def _compute(self, items: Sequence[Expr], values: Values, wanted: Set[Expr]) -> None:
        for item in items:
            if item in values:
                continue
            if item in self._of_loops:
                values.update(self._repeat(self._loop_of[item], values))
            elif operation := _PLAIN.get(item.op):
                values[item] = operation(*[values[arg] for arg in item.args])
            else:
                values[item] = self._special(item, values)

    def _special(self, item: Expr, values: Values) -> Any:
        if item.kind is Kind.LEAF:
            return self._leaf(item)
        if item.op == "revised":
            return values[item.args[0]]
        if item.op == "rescued":
            plain, needed = values[item.args[0]], values[item.args[2]]
            if not np.count_nonzero(needed):
                return plain
            return np.where(needed != 0, self.evaluate(item.args[1:2], values)[0], plain)
        if item.op == "rarely":
            condition, otherwise = values[item.args[0]], values[item.args[2]]
            costly = self.evaluate(item.args[1:2], values)[0] if condition.any() else _zero(item)
            return np.where(condition != 0, costly, otherwise)
        args, meaning = [values[arg] for arg in item.args], OPERATIONS[item.op].numpy
        if item.op == "fill":
            return args[0] + _zero(item)
        if item.kind is Kind.PART:
            return self._part(item, *args)
        if item.kind is Kind.BINDER:
            return self._bound(item, args)
        if meaning is None:
            return (
                self._python(item, args) if item.op == "python" else run_by_run(item.value, *args)
            )
        if item.kind is Kind.REARRANGEMENT:
            return meaning(item, *args)
        name, transposed = item.value
        if item.op == "product" and self._is_shared(name):  # BLAS, or a sparse product
            matrix = self.instances[0][name]
            return (matrix.T if transposed else matrix) @ args[0]
        return meaning(
            self._arrays(name).swapaxes(1, 2) if transposed else self._arrays(name), *args
        )

    def _leaf(self, item: Expr) -> np.ndarray:
        if item.op == "constant":
            return np.array([item.value])
        if item.op == "index":
            return np.arange(1.0, (item.axis or 1) + 1)[:, None]
        if item.op == "data":
            return np.moveaxis(self._arrays(item.value), 0, -1)
        assert item.op == "array", f"{item} has no value"
        places = [0] if self._is_shared(item.value) else self.instance
        return _objects([self.instances[place][item.value] for place in places])

    def _part(self, item: Expr, *args: np.ndarray) -> np.ndarray:
        vectors = args[0].T if item.op == "part" else self._arrays(item.value)
        parts = vectors.reshape(len(vectors), -1, item.axis or 1)
        found = parts[np.arange(len(parts)), args[-1].astype(int)]
        return found.T if item.axis else found[:, 0]

    def _bound(self, item: Expr, args: list[np.ndarray]) -> np.ndarray:
        body = item.value
        given, inside = dict(zip(body.parameters, args, strict=True)), within([item])
        runs = max((arg.shape[-1] for arg in args), default=1)
        if len(self.instances) > 1 or any(part.op == "python" for part in inside):
            runs = max(runs, len(self.instance))
        instance = np.resize(self.instance, runs)
        if body.rule != binders.LOOP:
            widest = max(part.axis or 1 for part in inside if part is not item)
            together = max(_FAMILY_VALUES // (runs * widest), 1)
            # Each run would have a copy of its instance's arrays for every term.
            return self._family(item, given, instance, together if len(self.instances) == 1 else 1)
        loop, result = binders.as_loop(body)
        inner = Interpreter(self.instances, instance, [loop], results_of((loop,), [result]))
        (value,) = inner.evaluate([result], given)
        self.failures = inner.failures | self.failures
        return value

    def _family(self, item: Expr, given: Values, instance: np.ndarray, together: int) -> np.ndarray:
        (counter,), (terms, term) = item.value.variables, item.value.formulas
        runs, components = len(instance), (term.axis,) if term.axis else ()

        @cache
        def side_by_side(times: int) -> tuple[Interpreter, Values]:
            copies = {
                parameter: value if value.shape[-1] == 1 else np.tile(value, times)
                for parameter, value in given.items()
            }
            return Interpreter(self.instances, np.tile(instance, times)), copies

        def terms_at(counters: np.ndarray) -> np.ndarray:
            inner, copies = side_by_side(len(counters))
            (value,) = inner.evaluate([term], copies | {counter: counters.ravel()})
            failures = {place % runs: text for place, text in inner.failures.items()}
            self.failures = failures | self.failures
            value = np.broadcast_to(value, (*components, counters.size))
            return value.reshape(*components, *counters.shape)

        (counts,) = side_by_side(1)[0].evaluate([terms], dict(given))
        return families.reduced(item.value.rule, terms_at, np.resize(counts, runs), together)

    def _is_shared(self, name: str | Held) -> bool:
        return all(arrays[name] is self.instances[0][name] for arrays in self.instances[1:])

    def _arrays(self, name: str | Held) -> np.ndarray:
        """A problem array with the run first."""
        if name not in self._stacked:
            places = [0] if self._is_shared(name) else self.instance
            arrays = [np.asarray(self.instances[place][name]) for place in places]
            self._stacked[name] = arrays[0][None] if len(arrays) == 1 else np.stack(arrays)
        return self._stacked[name]

    def _python(self, item: Expr, args: list[np.ndarray]) -> np.ndarray:
        try:
            runs = len(self.instance)
            return item.value.function(
                *[
                    arg if arg.shape[-1] == runs else np.broadcast_to(arg, (*arg.shape[:-1], runs))
                    for arg in args
                ]
            )
        except RunsFailed as failed:
            self.failures = failed.messages | self.failures
            return failed.values

    def _repeat(self, loop: Loop, values: Values) -> Values:
        """Each pass is made for the runs that are still in the loop."""
        inputs = dict(zip(loop.inputs, self.evaluate(loop.inputs, values), strict=True))
        variables, wanted = self.evaluate(list(loop.start.values()), values), self.results[loop]
        runs, results = np.arange(len(self.instance)), Values()
        inner = self._within(loop, runs)
        while True:
            now = inputs | dict(zip(loop.start, variables, strict=True))
            going, *found = inner.evaluate([loop.going, *wanted], now)
            self.failures = {
                int(runs[place]): text for place, text in inner.failures.items()
            } | self.failures
            if (leaving := np.broadcast_to(going == 0, len(runs))).any():
                for item, value in zip(wanted, found, strict=True):
                    if item not in results:
                        results[item] = np.empty(
                            (*value.shape[:-1], len(self.instance)), value.dtype
                        )
                    results[item][..., runs[leaving]] = of_runs(value, leaving)
                if leaving.all():
                    return results
                runs = runs[~leaving]
                now = {item: of_runs(value, ~leaving) for item, value in now.items()}
                inputs, inner = {item: now[item] for item in inputs}, self._within(loop, runs)
            variables = inner.evaluate([loop.update[variable] for variable in loop.start], now)

    def _within(self, loop: Loop, runs: np.ndarray) -> "Interpreter":
        return type(self)(
            self.instances, self.instance[runs], (*loop.in_test, *loop.in_update), self.results
        )


def _zero(item: Expr) -> np.ndarray:
    return np.zeros((item.axis, 1) if item.axis else 1)


def _objects(items: list[Any]) -> np.ndarray:
    return np.fromiter(items, object, len(items))


def run_by_run(routine: Routine, *args: np.ndarray) -> np.ndarray:
    """Runs with equal arguments share one call, and one object."""
    results, known = [], dict[tuple[Any, ...], Any]()
    runs = max((arg.shape[-1] for arg in args), default=1)
    if runs == 1 and routine.passes:
        return routine.function(*routine.constants, *(arg.T[0] for arg in args))[..., None]
    if routine.takes_columns and all(arg.shape[-1] == 1 for arg in args[:-1]):
        return routine.function(*routine.constants, *(arg.T[0] for arg in args[:-1]), args[-1])
    for run in range(runs):
        own = [arg.T[run % arg.shape[-1]] for arg in args]
        key = tuple(
            id(value) if arg.dtype == object else value.tobytes()
            for arg, value in zip(args, own, strict=True)
        )
        if key not in known:
            known[key] = routine.function(*routine.constants, *own)
        results.append(known[key])
    return np.stack(results, axis=-1, dtype=float) if routine.numeric else _objects(results)


def constant_value(root: Expr, values: Values | None = None) -> np.ndarray:
    """The value of a graph that needs no problem."""
    return Interpreter([{}], np.zeros(1, int)).evaluate([root], dict(values or {}))[0]


def is_arithmetic(root: Expr) -> bool:
    """Whether it is elementwise arithmetic on numbers alone."""
    return all(
        item.op == "constant" or item.kind in (Kind.ELEMENTWISE, Kind.MARK) for item in walk([root])
    )
