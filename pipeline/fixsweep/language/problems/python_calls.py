"""Calling a user's Python function for the runs of a batch."""

import inspect
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np

from fixsweep.errors import RunsFailed, ShapeError
from fixsweep.language.graphs.frozen import frozen_text
from fixsweep.language.spaces.vectors import array_digest

_FLOAT = np.dtype(float)


class UserFunction(Protocol):
    """A function whose `frozen_text` identifies its code."""

    name: str

    def load(self) -> Callable[..., object]: ...

    def active(self) -> AbstractContextManager[None]:
        """Held while it is called."""

    def explain(self, error: BaseException) -> str:
        """The error, with the user's own line."""


def keywords(function: Callable[..., Any], positional: int) -> dict[str, Any]:
    """Its parameters after the positional ones, and their defaults; `inspect.Parameter.empty` where
    there is none.
    """
    if isinstance(function, np.ufunc):
        return {}  # `subok` and the like are NumPy's own
    try:
        items = list(inspect.signature(function).parameters.values())[positional:]
    except (TypeError, ValueError):
        return {}  # compiled functions have no signature
    named = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    return {item.name: item.default for item in items if item.kind in named}


def number_type(default: object) -> type:
    """Whole values reach the function as int, for counts and indices, unless its default is a float
    or a bool.
    """
    return type(default) if type(default) in (bool, float) else int


@dataclass(frozen=True)
class OverRuns:
    """Takes the positional arguments, or one that is ignored if there are none, and then the
    `swept` ones.

    An exception fails the runs that raise it. A run with a positional argument that is not finite
    is left out.
    """

    function: UserFunction
    positional: int
    shape: tuple[int, ...]
    batched: bool
    swept: tuple[tuple[str, type], ...]
    fixed: tuple[tuple[str, object], ...]

    @property
    def frozen_text(self) -> str:
        fixed = [(name, array_digest(value)) for name, value in self.fixed]
        positional = self.positional if self.positional > 1 else bool(self.positional)
        swept = [name for name, _ in self.swept]
        return frozen_text((self.function, positional, self.shape, self.batched, swept, fixed))

    def __call__(self, *values: np.ndarray) -> np.ndarray:
        with self.function.active():
            return self._call_all([value.T.copy() for value in values])

    def _call_all(self, values: list[np.ndarray]) -> np.ndarray:
        results = np.full((len(values[0]), *self.shape), np.nan)
        alive = np.arange(len(results))
        for finite in map(np.isfinite, values[: self.positional or 1]):
            if not finite.all():
                alive = alive[finite.reshape(len(finite), -1)[alive].all(axis=1)]
        if self.batched and len(alive):
            try:
                results[alive] = self._checked(self.result(values, alive), alive.shape)
                return results.T
            except ShapeError:
                raise
            except Exception:
                pass  # one at a time, to find the runs that raise
        failures = {}
        runs = (1,) if self.batched else ()
        (call, arguments), shape = self._caller(values), (*runs, *self.shape)
        for run in alive.tolist():
            try:
                result = call(arguments[run])
                # The usual result needs no further look, and this test costs far less than a call
                # of NumPy.
                is_plain = (
                    type(result) is np.ndarray and result.shape == shape and result.dtype is _FLOAT
                )
                results[run] = (
                    result if is_plain else self._checked(result, runs).reshape(self.shape)
                )
            except ShapeError:
                raise
            except (Exception, SystemExit) as error:
                failures[run] = self.function.explain(error)
        if failures:
            raise RunsFailed(results.T, failures)
        return results.T

    def for_one_run(
        self, values: list[np.ndarray], target: np.ndarray, fail: Callable[[str], None]
    ) -> Callable[[], None]:
        """A call on whatever `values` then hold, which leaves its result in `target`.

        The function must not be batched, and the caller holds it active.
        """
        point, shape = values[0], self.shape
        function = partial(self.function.load(), **dict(self.fixed))
        swept = list(zip(self.swept, values[self.positional or 1 :], strict=True))
        if self.positional == 1 and point.shape == (1,):
            function = partial(_applied, function)

        def with_all_arguments() -> object:
            named = {
                name: value.copy() if value.ndim else _number(float(value), kind)
                for (name, kind), value in swept
            }
            return function(*[value.copy()[()] for value in values[: self.positional]], **named)

        is_simple = len(values) == self.positional == point.ndim == 1

        def call() -> None:
            try:
                result = function(point.copy()) if is_simple else with_all_arguments()
                is_plain = (
                    type(result) is np.ndarray and result.shape == shape and result.dtype is _FLOAT
                )
                target[...] = result if is_plain else self._checked(result, ())
            except ShapeError:
                raise
            except (Exception, SystemExit) as error:
                target[...] = np.nan
                fail(self.function.explain(error))

        return call

    def _caller(
        self, values: Sequence[np.ndarray]
    ) -> tuple[Callable[[object], object], Sequence[object] | np.ndarray]:
        """A function, and what to call it with for each run.

        What all runs share is looked up once.
        """
        every = range(len(values[0]))
        if self.batched:
            return lambda run: self.result(values, [run]), every
        points, swept = values[: self.positional], values[self.positional or 1 :]
        shared, own = dict(self.fixed), {}
        for (name, kind), value in zip(self.swept, swept, strict=True):
            if value.ndim == 1 and (value == value[0]).all():
                shared[name] = _number(float(value[0]), kind)
            else:
                own[name] = (
                    list(value)
                    if value.ndim > 1
                    else [_number(number, kind) for number in value.tolist()]
                )
        function = partial(self.function.load(), **shared) if shared else self.function.load()
        if len(points) == 1 and points[0].shape[1:] == (1,):
            function = partial(_applied, function)
        if len(points) == 1 and not own:
            return function, points[0]
        return lambda run: function(
            *[item[run] for item in points], **{key: own[key][run] for key in own}
        ), every

    def result(self, values: Sequence[np.ndarray], runs: Any) -> np.ndarray:
        """For one run, or for several if it is batched. The values have the run first."""
        chosen = [value[runs] for value in values]
        if self.batched:
            chosen = [value.reshape(len(value), -1) for value in chosen]
        pairs = zip(self.swept, chosen[self.positional or 1 :], strict=True)
        named = {
            name: value if value.ndim else _number(float(value), kind)
            for (name, kind), value in pairs
        }
        function = partial(self.function.load(), **named, **dict(self.fixed))
        return np.asarray(
            _applied(function, chosen[0])
            if self.positional == 1
            else function(*chosen[: self.positional])
        )

    def _checked(self, returned: object, runs: tuple[int, ...]) -> np.ndarray:
        result, shape = np.asarray(returned), (*runs, *self.shape)
        if result.dtype.kind not in "fiub":
            found = (
                "None" if result.shape == () and result.item() is None else f"{result.dtype} values"
            )
            raise ShapeError(
                f"{self.function.name} returned {found}. Return real numbers of shape {shape}."
            )
        if result.shape != shape and not (result.size == 1 == np.prod(shape)):
            raise ShapeError(
                f"{self.function.name} returned shape {result.shape}. Return shape {shape}, or "
                "fix dim."
            )
        return result.reshape(shape)


def _number(value: float, kind: type) -> Any:
    return kind(value) if value.is_integer() else value


def _applied(function: Callable[..., object], point: np.ndarray, /, **named: object) -> object:
    """A function of one real number, such as math.cos, gets that number."""
    try:
        return function(point, **named)
    except TypeError as error:
        if point.shape != (1,):
            raise
        if "scalar" not in str(error):  # the first error is then the one to show
            with suppress(Exception):
                return function(point.item(), **named)
            raise
    return function(point.item(), **named)
