"""Turn a short Python function into a method by calling it once on symbols."""

import inspect
import traceback
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from types import FunctionType
from typing import Any, overload

import numpy as np

from fixsweep.errors import InputError
from fixsweep.language.methods import traced
from fixsweep.language.methods.control import Recorder
from fixsweep.language.methods.method import Method, Origin
from fixsweep.language.syntax.names import CALLABLE, ascii_name, parameter_name
from fixsweep.language.syntax.statements import assignable


@overload
def method(function: Callable[..., Any], /) -> Method: ...
@overload
def method(
    *, state: Mapping[str, Any] | None = None, **defaults: Any
) -> Callable[[Callable[..., Any]], Method]: ...
def method(
    function: Callable[..., Any] | None = None,
    /,
    *,
    state: Mapping[str, Any] | None = None,
    **defaults: Any,
) -> Any:
    """Decorator: make a function that returns the next iterate into a method that sweeps can run.

    Arguments are filled by name: `x`, `x_prev`, `x0`, `n`, any function of the formula language or
    of the problem (`norm`, `T`, `F`, …), `while_`, `repeat_` and `if_`, the names in `state`, and
    parameters from the sweep. A parameter's default is given here or in the signature. With
    `state={"d": "0*x"}`, return `x_next, {"d": d_next}`.
    """
    trace = partial(_trace, state=state or {}, defaults=defaults)
    return trace if function is None else trace(function)


def _trace(
    function: Callable[..., Any], state: Mapping[str, Any], defaults: Mapping[str, Any]
) -> Method:
    if not isinstance(function, FunctionType):
        raise InputError("@fixsweep.method goes on a plain function, defined with def.")
    signature = inspect.signature(function).parameters
    declared = {
        name: item.default for name, item in signature.items() if item.default is not item.empty
    }
    state = {
        assignable(name): np.asarray(first).tolist() if np.ndim(first) else first
        for name, first in state.items()
    }
    # The built-in min and max would need to know which symbol is smaller.
    overlay = {name: partial(traced.reserved, name) for name in ("min", "max")}
    overlaid = FunctionType(
        function.__code__, function.__globals__ | overlay, closure=function.__closure__
    )
    recorder = Recorder(function.__name__, [*signature, *state])
    try:
        result = overlaid(**{name: _argument(name, recorder) for name in signature})
        x_next, carried = result if isinstance(result, tuple) else (result, {})
        if (
            x_next is None
            or not isinstance(carried, dict)
            or {ascii_name(name) for name in carried} != set(state)
        ):
            raise InputError(
                f"return x_next{f', and a dict with the next {list(state)}' if state else ''}."
            )
        results = {"x_next": x_next} | {
            f"{ascii_name(name)}_next": value for name, value in carried.items()
        }
        for target, value in results.items():
            recorder.assign(target, value)
    except Exception as error:
        raise InputError(f"{_line_of(function, error)}: {error}") from None
    values = {parameter_name(name): value for name, value in {**declared, **defaults}.items()}
    return Method(
        function.__name__,
        tuple(recorder.steps),
        state,
        values,
        inspect.getdoc(function) or "",
        origin=Origin.TRACED,
    )


def _argument(written: str, recorder: Recorder) -> Any:
    name = parameter_name(written)
    if written in ("while_", "repeat_", "if_"):
        return getattr(recorder, written)
    if name == "norm":
        return traced.norm
    return partial(traced.reserved, name) if name in CALLABLE and name != "T" else traced.name(name)


def _line_of(function: FunctionType, error: Exception) -> str:
    file = function.__code__.co_filename
    frames = [
        frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file
    ]
    return (
        f"{Path(file).name}, line {frames[-1].lineno} ({frames[-1].line})"
        if frames
        else function.__name__
    )
