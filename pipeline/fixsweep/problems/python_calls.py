"""Calling a user's Python function for the runs of a batch."""

import inspect
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np

from fixsweep.errors import RunsFailed, ShapeError
from fixsweep.spaces.vectors import array_digest


class UserFunction(Protocol):
    """A function whose `repr` identifies its code."""

    name: str

    def load(self) -> Callable[..., Any]: ...

    def active(self) -> AbstractContextManager[None]:
        """Held while it is called."""

    def explain(self, error: BaseException) -> str:
        """The error, with the user's own line."""


def keywords(function: Callable[..., Any], positional: int) -> dict[str, Any]:
    """Its parameters after the positional ones, and their defaults; `inspect.Parameter.empty` where there is none."""
    if isinstance(function, np.ufunc):
        return {}  # `subok` and the like are NumPy's own
    try:
        items = list(inspect.signature(function).parameters.values())[positional:]
    except (TypeError, ValueError):
        return {}  # compiled functions have no signature
    named = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    return {item.name: item.default for item in items if item.kind in named}


def number_type(default: Any) -> type:
    """Whole values reach the function as int, for counts and indices, unless its default is a float or a bool."""
    return type(default) if type(default) in (bool, float) else int


@dataclass(frozen=True)
class OverRuns:
    """Takes the positional arguments, or one that is ignored if there are none, and then the `swept` ones.

    An exception fails the runs that raise it. A run with a positional argument that is not finite is left out.
    """

    function: UserFunction
    positional: int
    shape: tuple[int, ...]
    batched: bool
    swept: tuple[tuple[str, type], ...]
    fixed: tuple[tuple[str, Any], ...]

    def __repr__(self) -> str:
        """Fingerprints are made of this text."""
        fixed = [(name, array_digest(value)) for name, value in self.fixed]
        positional = self.positional if self.positional > 1 else bool(self.positional)
        return repr((self.function, positional, self.shape, self.batched, [name for name, _ in self.swept], fixed))

    def __call__(self, *values: np.ndarray) -> np.ndarray:
        with self.function.active():
            return self._call_all([value.T.copy() for value in values])

    def _call_all(self, values: list[np.ndarray]) -> np.ndarray:
        results = np.full((len(values[0]), *self.shape), np.nan)
        finite = [np.isfinite(value).reshape(len(value), -1).all(axis=1) for value in values[: self.positional or 1]]
        alive = np.flatnonzero(np.logical_and.reduce(finite))
        if self.batched and len(alive):
            try:
                results[alive] = self._checked(values, alive)
                return results.T
            except ShapeError:
                raise
            except Exception:
                pass  # one at a time, to find the runs that raise
        failures = {}
        for run in alive.tolist():
            try:
                results[run] = self._checked(values, [run])[0] if self.batched else self._checked(values, run)
            except ShapeError:
                raise
            except (Exception, SystemExit) as error:
                failures[run] = self.function.explain(error)
        if failures:
            raise RunsFailed(results.T, failures)
        return results.T

    def result(self, values: Sequence[np.ndarray], runs: Any) -> np.ndarray:
        """For one run, or for several if it is batched. The values have the run first."""
        chosen = [value[runs] for value in values]
        if self.batched:
            chosen = [value.reshape(len(value), -1) for value in chosen]
        pairs = zip(self.swept, chosen[self.positional or 1 :], strict=True)
        named = {name: value if value.ndim else _number(float(value), kind) for (name, kind), value in pairs}
        function = partial(self.function.load(), **named, **dict(self.fixed))
        return np.asarray(
            _applied(function, chosen[0]) if self.positional == 1 else function(*chosen[: self.positional])
        )

    def _checked(self, values: Sequence[np.ndarray], runs: Any) -> np.ndarray:
        result, shape = self.result(values, runs), (*np.shape(runs), *self.shape)
        if result.dtype.kind not in "fiub":
            found = "None" if result.shape == () and result.item() is None else f"{result.dtype} values"
            raise ShapeError(f"{self.function.name} returned {found}. Return real numbers of shape {shape}.")
        if result.shape != shape and not (result.size == 1 == np.prod(shape)):
            raise ShapeError(f"{self.function.name} returned shape {result.shape}. Return shape {shape}, or fix dim.")
        return result.reshape(shape)


def _number(value: float, kind: type) -> Any:
    return kind(value) if value.is_integer() else value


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
