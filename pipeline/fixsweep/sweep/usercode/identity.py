"""A digest of all that a Python function computes with: its code, and the values, classes and
modules that it reaches.

Installed packages count by name. Whatever cannot be hashed makes the digest unlike any other.
"""

import copyreg
import dis
import hashlib
import pickle
import sys
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from importlib.machinery import EXTENSION_SUFFIXES
from operator import attrgetter
from pathlib import Path
from types import CellType, CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from fixsweep.sweep.usercode.own_modules import is_installed_file, is_own, is_own_name, source_of

_ATOMS = (type(None), type(...), bool, float, complex, str, bytes, range)
_LOOK_UP_MODULES = frozenset(("getattr", "vars", "__dict__", "attrgetter", "*"))
_LOOK_UP_GLOBALS = frozenset(("globals", "eval", "exec"))
# Their wrappers change no result.
_ACCELERATORS = ("numba", "jax", "jaxlib", "functools._lru_cache_wrapper")
_HEAP_TYPE = 1 << 9


@dataclass(frozen=True)
class CodeIdentity:
    digest: str
    doubt: str | None
    """What could not be hashed."""
    modules: frozenset[str]
    """The user's modules that hold the code."""
    compiled: bool
    """Whether one of those is machine code."""
    own_functions: bool
    plain: bool
    """Whether it reaches only functions and values: no class or module of the user's, and no
    library's closure.
    """


def of_function(function: object) -> CodeIdentity:
    return _Walk(None).through(function)


def of_imports(sources: Iterable[CodeType], folder: Path) -> CodeIdentity:
    """Of what these files take from the user's modules outside `folder`.

    It is plain if that is nothing.
    """
    walk = _Walk(folder)
    return walk.through([module for source in sources for module in walk.imported_by(source, {})])


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from (item for item in dis.get_instructions(code) if item.opname != "EXTENDED_ARG")
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _instructions(inner)


def _mentioned(code: CodeType) -> set[str]:
    return {item.argval for item in _instructions(code) if item.opcode in dis.hasname}


def _is_dunder(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


def _is_installed_name(value: Any) -> bool:
    """Whether an installed module offers this very function or class under its name."""
    module = sys.modules.get(value.__module__)
    if module is None or is_own(module):
        return False
    try:
        return attrgetter(value.__qualname__)(module) is value
    except AttributeError:
        return False


class _Walk:
    """A hash under way, and the objects and modules that it has met.

    Each `CodeIdentity` comes from one walk.
    """

    def __init__(self, covered: Path | None) -> None:
        self.covered = covered
        self.hash = hashlib.sha256()
        self.seen: dict[int, tuple[int, object]] = {}
        self.names: set[str] = {"__getattr__"}
        """Every name that the code mentions. Only these attributes of a module can matter."""
        self.namespaces: list[tuple[Mapping[str, object], set[str]]] = []
        """The user's modules, and the attributes already hashed."""
        self.modules: set[str] = set()
        self.doubt: str | None = None
        self.plain, self.compiled, self.own_functions = True, False, False

    def through(self, root: object) -> CodeIdentity:
        pending = [root]
        while pending:
            while pending:
                pending += reversed(self._visit(pending.pop()))
            pending = self._named_attributes()
        digest = uuid.uuid4().hex if self.doubt else self.hash.hexdigest()[:32]
        modules = frozenset(self.modules - {"__main__"})
        plain = self.plain and not self.doubt
        return CodeIdentity(digest, self.doubt, modules, self.compiled, self.own_functions, plain)

    def _named_attributes(self) -> list[Any]:
        found = []
        for number, (namespace, done) in enumerate(self.namespaces):
            wanted = self.names & namespace.keys()
            if self.names & (_LOOK_UP_MODULES | _LOOK_UP_GLOBALS):
                wanted |= {name for name in namespace if not _is_dunder(name)}
            found += [
                (number, name, namespace[name]) for name in sorted(wanted - done - {"__file__"})
            ]
            done |= wanted
        return found

    def _visit(self, value: object) -> list[object]:
        """Hash what the value is, and return its parts."""
        if type(value) in (*_ATOMS, int):
            text = hex(value) if type(value) is int else repr(value)
            self.hash.update(f"{text},".encode(errors="backslashreplace"))
            return []
        if id(value) in self.seen:
            return ["again", self.seen[id(value)][0]]
        is_plain = type(value) in (tuple, frozenset, CodeType)
        if not is_plain and not isinstance(value, np.generic | np.dtype):
            # Held, so that no other object takes its id.
            self.seen[id(value)] = len(self.seen), value
        try:
            parts = self._parts(value)
        except Exception:
            self.doubt = self.doubt or f"a {type(value).__name__} object"
            return []
        self.hash.update(f"<{type(value).__name__} {len(parts)}>".encode())
        return parts

    def _parts(self, value: Any) -> list[Any]:
        if type(value) in (list, tuple):
            return list(value)
        if type(value) in (dict, MappingProxyType):
            return list(value.items())
        if type(value) in (set, frozenset):
            return sorted(value, key=repr)
        if isinstance(value, ModuleType):
            return self._module(value)
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, CodeType):
            counts = (
                value.co_argcount,
                value.co_posonlyargcount,
                value.co_kwonlyargcount,
                value.co_flags & 0b1100,
            )
            arguments = value.co_varnames[: value.co_argcount + value.co_kwonlyargcount]
            return [
                value.co_code,
                value.co_exceptiontable,
                value.co_names,
                value.co_consts,
                counts,
                arguments,
            ]
        return self._wrapped(value) or self._contents(value) or self._reduced(value)

    def _module(self, module: ModuleType) -> list[object]:
        file = source_of(module)
        if not is_own(module) or (self.covered and Path(file).is_relative_to(self.covered)):
            return [module.__name__]
        self.plain = False
        self.modules.add(module.__name__)
        if file.endswith(tuple(EXTENSION_SUFFIXES)):
            self.compiled = True
            return [module.__name__, hashlib.sha256(Path(file).read_bytes()).digest()]
        self.namespaces.append((vars(module), set()))
        return [module.__name__]

    def _class(self, kind: type) -> list[object]:
        if _is_installed_name(kind):
            return [kind.__module__.partition(".")[0], kind.__qualname__]
        home = sys.modules.get(kind.__module__)
        if not kind.__flags__ & _HEAP_TYPE or (
            home and source_of(home).endswith(tuple(EXTENSION_SUFFIXES))
        ):
            return [kind.__qualname__, home]
        self.plain = False
        self._note_home(kind)
        members = {
            name: member
            for name, member in sorted(vars(kind).items())
            if name != "_abc_impl"
            and (not _is_dunder(name) or callable(member) or isinstance(member, classmethod))
        }
        return [kind.__name__, type(kind), kind.__bases__, members]

    def _function(self, function: FunctionType) -> list[object]:
        code = function.__code__
        held = [function.__defaults__, function.__kwdefaults__, function.__closure__]
        if is_installed_file(code.co_filename):
            if _is_installed_name(function):
                return [function.__module__.partition(".")[0], function.__qualname__]
            self.plain = False
            return [code.co_qualname, *held]
        self._note_home(function)
        self.own_functions = True
        read = {
            item.argval
            for item in _instructions(code)
            if item.opname in ("LOAD_GLOBAL", "LOAD_NAME")
        }
        used = {
            name: function.__globals__[name] for name in sorted(read & function.__globals__.keys())
        }
        imported = self.imported_by(code, function.__globals__)
        if read & _LOOK_UP_GLOBALS:
            self.namespaces.append((function.__globals__, set()))
        if _mentioned(code) & {"import_module", "__import__"}:
            self.doubt = self.doubt or "a module that it imports by a computed name"
        self.plain &= not vars(function) and not read & _LOOK_UP_GLOBALS
        return [code, *held, used, imported, vars(function)]

    def _note_home(self, value: object) -> None:
        if (home := sys.modules.get(value.__module__)) and is_own(home):
            self.modules.add(home.__name__)

    def imported_by(self, code: CodeType, namespace: dict[str, object]) -> list[ModuleType]:
        """The user's modules that its import statements name, loaded.

        Also notes the names that it mentions.
        """
        steps, found = list(_instructions(code)), []
        self.names |= _mentioned(code)
        for level, wanted, item in zip(steps, steps[1:], steps[2:], strict=False):
            if item.opname == "IMPORT_NAME":
                # The function will meet the same error, or never import it.
                with suppress(Exception):
                    if level.argval or is_own_name(item.argval):
                        found.append(
                            __import__(item.argval, namespace, None, wanted.argval, level.argval)
                        )
                        self.names |= {*(wanted.argval or ())}
        return found

    def _wrapped(self, value: Any) -> list[Any] | None:
        """The parts of the wrappers that cannot be pickled, or whose caches would make equal ones
        differ.
        """
        kind = type(value)
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, CellType):
            with suppress(ValueError):
                return [value.cell_contents]
            return ["empty"]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if isinstance(value, property):
            return [value.fget, value.fset, value.fdel]
        if isinstance(value, cached_property):
            return [value.func]
        if kind is np.vectorize:
            return [value.pyfunc, value.otypes, value.excluded, value.signature]
        names = {kind.__module__.partition(".")[0], f"{kind.__module__}.{kind.__name__}"}
        accelerated = not names.isdisjoint(_ACCELERATORS)
        return [value.__wrapped__] if accelerated and hasattr(value, "__wrapped__") else None

    def _contents(self, value: Any) -> list[Any] | None:
        """Of an array: its numbers, whatever their order in memory and the flags that
        use has set.
        """
        if type(value) is np.ndarray and not value.dtype.hasobject:
            return [
                str(value.dtype),
                value.shape,
                hashlib.sha256(np.ascontiguousarray(value).data).digest(),
            ]
        if type(value).__module__.startswith("scipy.sparse") and hasattr(value, "tocoo"):
            entries = value.tocoo(copy=True)
            entries.sum_duplicates()
            return [value.shape, entries.coords, entries.data]
        return None

    def _reduced(self, value: object) -> list[object]:
        """What pickle would rebuild it from.

        An own class may leave state out of that, so its attributes count too.
        """
        reducer = copyreg.dispatch_table.get(type(value))  # type: ignore[attr-defined]
        reduced = reducer(value) if reducer else value.__reduce_ex__(4)
        if isinstance(reduced, str):
            pickle.dumps(value)  # raises unless the name leads back to it
            return [reduced, sys.modules.get(getattr(value, "__module__", None) or "")]
        iterated = [None if items is None else list(items) for items in reduced[3:5]]
        attributes = None if _is_installed_name(type(value)) else getattr(value, "__dict__", None)
        return [type(value), *reduced[:3], *iterated, attributes]
