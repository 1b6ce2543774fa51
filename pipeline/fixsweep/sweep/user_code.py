"""The user's Python functions, carried as source so that workers need no shared file system."""

import atexit
import hashlib
import inspect
import linecache
import pickle
import re
import shutil
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from types import CodeType, FunctionType, ModuleType
from typing import Any, ClassVar

from fixsweep.errors import InputError, shortened, suggestion

_loading = threading.RLock()


def split_reference(text: Any) -> tuple[str, str] | None:
    """`ops.py:T` as its file and name; None for anything else."""
    match = re.fullmatch(r"(.+\.py)\s*:\s*(\w+)", text.strip(), re.IGNORECASE) if isinstance(text, str) else None
    return (match[1], match[2]) if match else None


def _described(error: BaseException, frames: list[traceback.FrameSummary], line_of: Callable[..., str | None]) -> str:
    message = f"{type(error).__name__}: {shortened(error, 300)}".replace(str(Path.home()) + "/", "~/")
    if not frames:
        return message
    line = shortened(line_of(frames[-1]) or "", 120)
    return f"{Path(frames[-1].filename).name}, line {frames[-1].lineno}: {line}: {message}"


class _Workspace:
    """A private folder with the files that a sweep's code needs. Only the latest is on the import path."""

    current: ClassVar["_Workspace | None"] = None

    def __init__(self, files: Mapping[str, bytes]) -> None:
        self.files = files
        self.modules: dict[str, ModuleType] = {}
        self.folder = Path(tempfile.mkdtemp(prefix="fixsweep-code-"))
        atexit.register(shutil.rmtree, self.folder, ignore_errors=True)
        for name, data in files.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_bytes(data)
        if earlier := _Workspace.current:
            sys.path[:] = [entry for entry in sys.path if entry != str(earlier.folder)]
            for name, module in list(sys.modules.items()):
                if str(getattr(module, "__dict__", {}).get("__file__")).startswith(str(earlier.folder)):
                    del sys.modules[name]
        sys.path.insert(0, str(self.folder))
        _Workspace.current = self


@dataclass(frozen=True, eq=False)
class FileFunction:
    """A name in a Python file. `needs` holds the other files that the code uses, by relative path."""

    file: str
    attribute: str
    source: bytes
    needs: Mapping[str, bytes]

    @property
    def name(self) -> str:
        return f"{self.file}:{self.attribute}"

    @cached_property
    def digest(self) -> str:
        contents = [hashlib.sha256(data).digest() for _, data in [("", self.source), *sorted(self.needs.items())]]
        return hashlib.sha256(b"".join(contents)).hexdigest()[:32]

    def __repr__(self) -> str:
        return f"{self.digest}:{self.attribute}"

    def load(self) -> Any:
        module = (_Workspace.current and _Workspace.current.modules.get(self.digest)) or self._import()
        if not hasattr(module, self.attribute):
            own = [name for name, value in vars(module).items() if callable(value) or hasattr(value, "steps")]
            raise InputError(f"{self.file} defines no '{self.attribute}'. {suggestion(self.attribute, own)}")
        return getattr(module, self.attribute)

    def _import(self) -> ModuleType:
        """Run the file from a private copy, on the driver as on a worker, so that both see the same files."""
        with _loading:
            space = _Workspace.current
            if space is None or space.files != self.needs:
                space = _Workspace(self.needs)
            if self.digest not in space.modules:
                module = sys.modules[self.digest] = ModuleType(self.digest)
                module.__file__ = str(space.folder / self.file)
                Path(module.__file__).write_bytes(self.source)
                try:
                    exec(compile(self.source, module.__file__, "exec"), vars(module))
                except (Exception, SystemExit) as error:
                    missing = isinstance(error, ImportError | OSError)
                    hint = " If it needs files beside it, list them in problem.files." if missing else ""
                    raise InputError(f"{self.file} cannot be loaded: {self.explain(error)}{hint}") from None
                space.modules[self.digest] = module
            return space.modules[self.digest]

    def explain(self, error: BaseException) -> str:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if "fixsweep-code-" in frame.filename]
        return re.sub(r"[^\s'\"]*fixsweep-code-\w+.", "", _described(error, frames, lambda frame: frame.line))


def relative_name(path: Path, code_file: Path) -> str:
    """Where a needed file goes beside the copy of the code."""
    try:
        return str(PurePosixPath(path.resolve().relative_to(code_file.resolve().parent)))
    except ValueError:
        raise InputError(f"{path.name} is outside the folder of {code_file.name}. Move it there, or below.") from None


class LiveFunction:
    """A function from a script or a notebook. It travels by cloudpickle."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.name = getattr(function, "__name__", type(function).__name__)
        self.digest = hashlib.sha256(repr(_essence(function, set())).encode()).hexdigest()[:32]
        code = getattr(function, "__code__", None)
        self.file = code.co_filename if code else ""
        self.lines = linecache.getlines(self.file)  # a worker cannot read a notebook's cells

    def __repr__(self) -> str:
        return self.digest

    def load(self) -> Any:
        return self.function

    def explain(self, error: BaseException) -> str:
        # cloudpickle drops file names, so on a worker only the function's own frames can be told.
        every = traceback.extract_tb(error.__traceback__)
        frames = [item for item in every if item.filename == self.file or (self.lines and item.name == self.name)]
        for frame in frames:
            frame.filename = self.file
        return _described(error, frames, lambda frame: "".join(self.lines[frame.lineno - 1 : frame.lineno]))


def _essence(value: Any, seen: set[int]) -> Any:
    """What a function computes with: its code and the values that it refers to, whichever cell defined it."""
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
        used = {name: value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__}
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return _essence([value.__code__, value.__defaults__, value.__kwdefaults__, cells, used], seen | {id(value)})
    if inspect.ismethod(value):
        return _essence([value.__func__, getattr(value.__self__, "__dict__", None)], seen | {id(value.__self__)})
    if hasattr(value, "__wrapped__"):
        return _essence(value.__wrapped__, seen | {id(value)})
    if callable(value) and inspect.ismethod(value.__call__):
        return _essence(value.__call__, seen)
    try:
        return hashlib.sha256(pickle.dumps(value, protocol=5)).digest()
    except Exception:
        return type(value).__name__


def _names(code: CodeType) -> list[str]:
    return [*code.co_names, *(name for item in code.co_consts if isinstance(item, CodeType) for name in _names(item))]
