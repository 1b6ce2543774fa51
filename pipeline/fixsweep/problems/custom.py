"""The user's own operator, as Python functions."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Protocol

import numpy as np

from fixsweep.errors import InputError, RunsFailed, ShapeError
from fixsweep.formula.graph import COMPONENT, Expr, PythonStep, fill
from fixsweep.formula.names import ascii_name
from fixsweep.problems import problem
from fixsweep.problems.problem import Parameter, Problem, Settings, array_digest


class UserFunction(Protocol):
    """A function whose `repr` identifies its code."""

    name: str

    def load(self) -> Callable[..., Any]: ...

    def active(self) -> AbstractContextManager[None]:
        """Held while it is called."""

    def explain(self, error: BaseException) -> str:
        """The error, with the user's own line."""


def keywords(function: Callable[..., Any], takes_point: bool) -> dict[str, Any]:
    """Its parameters and their defaults; `inspect.Parameter.empty` where there is none."""
    if isinstance(function, np.ufunc):
        return {}  # `subok` and the like are NumPy's own
    try:
        items = list(inspect.signature(function).parameters.values())[takes_point:]
    except (TypeError, ValueError):
        return {}  # compiled functions have no signature
    named = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    return {item.name: item.default for item in items if item.kind in named}


@dataclass(frozen=True)
class _OverRuns:
    """Calls a user's function for each run of a batch; an exception fails the runs that raise it."""

    function: UserFunction
    takes_point: bool
    shape: tuple[int, ...]
    batched: bool
    swept: tuple[tuple[str, type], ...]
    fixed: tuple[tuple[str, Any], ...]

    def __repr__(self) -> str:
        fixed = [(name, array_digest(value)) for name, value in self.fixed]
        return repr(
            (self.function, self.takes_point, self.shape, self.batched, [name for name, _ in self.swept], fixed)
        )

    def __call__(self, x: np.ndarray, *values: np.ndarray) -> np.ndarray:
        with self.function.active():
            return self.call_all(x, values)

    def call_all(self, x: np.ndarray, values: tuple[np.ndarray, ...]) -> np.ndarray:
        points, columns = x.T.copy(), np.array(values).reshape(len(values), x.shape[1])
        results = np.full((len(points), *self.shape), np.nan)
        alive = np.flatnonzero(np.isfinite(points).all(axis=1))
        if self.batched and len(alive):
            try:
                results[alive] = self.call_batch(points[alive], columns[:, alive])
                return results.T
            except ShapeError:
                raise
            except Exception:
                pass  # one at a time, to find the runs that raise
        failures = {}
        for run in alive:
            try:
                if self.batched:
                    results[run] = self.call_batch(points[[run]], columns[:, [run]])[0]
                else:
                    results[run] = self.call(points[run], self.numbers(columns[:, run]), self.shape)
            except ShapeError:
                raise
            except (Exception, SystemExit) as error:
                failures[int(run)] = self.function.explain(error)
        if failures:
            raise RunsFailed(results.T, failures)
        return results.T

    def numbers(self, values: np.ndarray) -> dict[str, Any]:
        pairs = zip(self.swept, values.tolist(), strict=True)
        return {name: kind(value) if value.is_integer() else value for (name, kind), value in pairs}

    def call_batch(self, points: np.ndarray, columns: np.ndarray) -> np.ndarray:
        named = {name: column[:, None] for (name, _), column in zip(self.swept, columns, strict=True)}
        return self.call(points, named, (len(points), *self.shape))

    def call(self, point: np.ndarray, named: dict[str, Any], shape: tuple[int, ...]) -> np.ndarray:
        function = partial(self.function.load(), **named, **dict(self.fixed))
        result = np.asarray(_applied(function, point) if self.takes_point else function())
        if result.dtype.kind not in "fiub":
            found = "None" if result.shape == () and result.item() is None else f"{result.dtype} values"
            raise ShapeError(f"{self.function.name} returned {found}. Return real numbers of shape {shape}.")
        if result.shape != shape and not (result.size == 1 == np.prod(shape)):
            raise ShapeError(f"{self.function.name} returned shape {result.shape}. Return shape {shape}, or fix dim.")
        return result.reshape(shape)


def _applied(function: Callable[..., Any], point: np.ndarray) -> Any:
    """A function of one real number, such as math.cos, gets that number."""
    try:
        return function(point)
    except TypeError as error:
        if point.shape != (1,):
            raise
        if "scalar" not in str(error):  # the first error is then the one to show
            with suppress(Exception):
                return function(point.item())
            raise
    return function(point.item())


class Custom(Problem):
    """Your own operator; its functions' other arguments are parameters too"""

    name = "custom"
    parameters: ClassVar = {
        "operator": Parameter("fixed", None, "'ops.py:T', a NumPy function of one vector"),
        "dim": problem.count(None, "components"),
        "batched": Parameter("fixed", False, "true if operator and error take an array of shape (runs, dim)"),
        "error": Parameter("fixed", None, "'ops.py:error', a function of one vector"),
        "solution": Parameter("vector", None, "the known solution, or 'ops.py:solution', a function of the parameters"),
        "files": Parameter("fixed", None, "modules and data files that the code needs"),
        "shift": problem.SHIFT,
    }

    def __init__(
        self, operator: UserFunction, dim: int | None, batched: bool, error: Any, solution: Any, **fixed: Any
    ) -> None:
        if dim is None:
            raise InputError("dim: it is missing. Give the number of components, as in dim = 10.")
        self.sizes = {COMPONENT: dim}
        self.functions = {"operator": operator, "error": error, "solution": solution}
        self.batched, self.fixed = batched, fixed
        self.set_solution(None if hasattr(solution, "load") else solution)

    def arrays(self, instance: Mapping[str, float]) -> dict[str, Any]:
        return {}

    def step(self, role: str, x: Expr, settings: Settings) -> Expr:
        function, takes_point = self.functions[role], role != "solution"
        accepted = keywords(function.load(), takes_point)
        swept = {name: _number_type(default) for name, default in accepted.items() if ascii_name(name) in settings}
        available = {"dim": self.sizes[COMPONENT], **self.fixed}
        fixed = tuple((name, value) for name, value in available.items() if name in accepted)
        shape = () if role == "error" else (self.sizes[COMPONENT],)
        over_runs = _OverRuns(function, takes_point, shape, self.batched and takes_point, (*swept.items(),), fixed)
        return PythonStep(over_runs).on(
            x, *(settings[ascii_name(name)] for name in swept), axis=COMPONENT if shape else None
        )

    def operator(self, x: Expr, settings: Settings) -> Expr:
        return self.step("operator", x, settings)

    @property
    def solved(self) -> bool:
        return self.functions["solution"] is not None

    def solution(self, settings: Settings) -> Expr | None:
        if hasattr(self.functions["solution"], "load"):
            return self.step("solution", fill(0), settings)
        return super().solution(settings)

    def error(self, x: Expr, settings: Settings) -> Expr | None:
        return self.step("error", x, settings) if self.functions["error"] else super().error(x, settings)


def _number_type(default: Any) -> type:
    """Whole values reach the function as int, for counts and indices, unless its default is a float or a bool."""
    return type(default) if type(default) in (bool, float) else int
