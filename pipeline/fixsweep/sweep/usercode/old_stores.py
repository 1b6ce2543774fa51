"""The digest that fixsweep 0.1.0 gave a live function.

Its stores hold these, so nothing here may change.
"""

import hashlib
import inspect
import pickle
from contextlib import suppress
from functools import partial
from types import CodeType, FunctionType, ModuleType

from fixsweep.sweep.usercode.identity import CodeIdentity, of_function


class _Overlooked(Exception):
    """The digest would miss a change of this value."""


def first_digest(function: object, identity: CodeIdentity) -> str | None:
    """None where that digest left out something that the function computes with."""
    with suppress(_Overlooked, ValueError, RecursionError):
        if identity.plain:
            return hashlib.sha256(repr(_essence(function, set())).encode()).hexdigest()[:32]
    return None


def _essence(value: object, seen: set[int]) -> object:
    if isinstance(value, ModuleType | type):
        return value.__name__
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, _essence(value.co_consts, seen)
    if isinstance(value, list | tuple):
        return [_essence(item, seen) for item in value]
    if isinstance(value, dict):
        return [(repr(key), _essence(item, seen)) for key, item in value.items()]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if callable(value) and id(value) in seen:
        return "itself"
    if isinstance(value, partial):
        return _essence([value.func, value.args, value.keywords], seen | {id(value)})
    if isinstance(value, FunctionType):
        if "-packages" in value.__code__.co_filename:
            return value.__module__, value.__qualname__
        used = {
            name: value.__globals__[name]
            for name in _names(value.__code__)
            if name in value.__globals__
        }
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return _essence(
            [value.__code__, value.__defaults__, value.__kwdefaults__, cells, used],
            seen | {id(value)},
        )
    if inspect.ismethod(value):
        return _essence(
            [value.__func__, getattr(value.__self__, "__dict__", None)], seen | {id(value.__self__)}
        )
    if hasattr(value, "__wrapped__"):
        return _essence(value.__wrapped__, seen | {id(value)})
    if callable(value) and inspect.ismethod(value.__call__):
        return _essence(value.__call__, seen)
    if of_function(value).own_functions:  # pickle names a function, and does not look inside
        raise _Overlooked
    try:
        return hashlib.sha256(pickle.dumps(value, protocol=5)).digest()
    except Exception:
        return type(value).__name__


def _names(code: CodeType) -> list[str]:
    return [
        *code.co_names,
        *(name for item in code.co_consts if isinstance(item, CodeType) for name in _names(item)),
    ]
