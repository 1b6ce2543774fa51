"""The user's Python functions, carried as source so that workers need no shared file system."""

import hashlib
import linecache
import os
import re
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path, PurePosixPath
from types import CodeType, ModuleType
from typing import Any

from fixsweep.errors import InputError, shortened, suggestion
from fixsweep.sweep.usercode.identity import CodeIdentity, of_function, of_imports
from fixsweep.sweep.usercode.workspace import FOLDER_PREFIX, Workspace


def split_reference(text: object) -> tuple[str, str] | None:
    """`ops.py:T` as its file and name; None for anything else."""
    if not isinstance(text, str):
        return None
    match = re.fullmatch(r"(.+\.py)\s*:\s*(\w+)", text.strip(), re.IGNORECASE)
    return (match[1], match[2]) if match else None


def _described(
    error: BaseException, frames: list[traceback.FrameSummary], line_of: Callable[..., str | None]
) -> str:
    message = f"{type(error).__name__}: {shortened(error, 300)}"
    home = os.path.expanduser("~") + os.sep  # Path.home() raises where there is none
    for spelling in (home, repr(home)[1:-1]):  # a quoted path doubles backslashes
        message = message.replace(spelling, "~/")
    if isinstance(error, TypeError) and "Python scalar" in message:
        message += ". x is a vector: use NumPy's functions, such as numpy.cos."
    if not frames:
        return message
    line = shortened(line_of(frames[-1]) or "", 120)
    return f"{Path(frames[-1].filename).name}, line {frames[-1].lineno}: {line}: {message}"


def _digest(*contents: bytes) -> str:
    digests = b"".join(hashlib.sha256(data).digest() for data in contents)
    return hashlib.sha256(digests).hexdigest()[:32]


class FileFunction:
    """A name in a Python file.

    It is run from a private copy, beside the other files that the code needs.
    """

    def __init__(self, file: str, attribute: str, source: bytes, workspace: Workspace) -> None:
        self.file, self.attribute, self.source, self.workspace = file, attribute, source, workspace
        self.name = f"{file}:{attribute}"
        self.digest = _digest(source, *(data for _, data in sorted(workspace.files.items())))
        self.load()
        self.identity = self._outside_modules()

    @property
    def frozen_text(self) -> str:
        return (
            f"{self.digest}{'' if self.identity.plain else self.identity.digest}:{self.attribute}"
        )

    def _outside_modules(self) -> CodeIdentity:
        """The user's modules that are not in `files` can be imported too, from the working folder
        for one.
        """
        with self.active():
            return of_imports(self._compiled_sources(), self.workspace.folder)

    def _compiled_sources(self) -> Iterator[CodeType]:
        for name, source in [(self.file, self.source), *sorted(self.workspace.files.items())]:
            if name.lower().endswith(".py"):
                with suppress(SyntaxError, ValueError):  # then nothing has imported it
                    yield compile(source, name, "exec")

    def active(self) -> AbstractContextManager[None]:
        return self.workspace.active()

    def prepare(self) -> None:
        """Load it on a worker, and check that it is the driver's."""
        self.load()
        if not self.identity.doubt and self._outside_modules().digest != self.identity.digest:
            raise InputError(
                f"{self.file} imports {', '.join(sorted(self.identity.modules)) or 'a module'}, "
                "which is not the same there as in the driver. List its file in problem.files, "
                "so that it is sent along."
            )

    def load(self) -> Callable[..., object]:
        module = self.workspace.loaded.get(self.digest) or self._import()
        if not hasattr(module, self.attribute):
            own = [
                name
                for name, value in vars(module).items()
                if callable(value) or hasattr(value, "steps")
            ]
            raise InputError(
                f"{self.file} defines no '{self.attribute}'. {suggestion(self.attribute, own)}"
            )
        return getattr(module, self.attribute)

    def _import(self) -> ModuleType:
        with self.workspace.loading, self.active():
            if self.digest in self.workspace.loaded:
                return self.workspace.loaded[self.digest]
            module = sys.modules[self.digest] = ModuleType(self.digest)
            module.__file__ = str(self.workspace.folder / self.file)
            Path(module.__file__).write_bytes(self.source)
            try:
                exec(compile(self.source, module.__file__, "exec"), vars(module))
            except (Exception, SystemExit) as error:
                missing = isinstance(error, ImportError | OSError)
                hint = (
                    " If it needs files beside it, list them in problem.files." if missing else ""
                )
                raise InputError(
                    f"{self.file} cannot be loaded: {self.explain(error)}{hint}"
                ) from None
            self.workspace.loaded[self.digest] = module
            return module

    def explain(self, error: BaseException) -> str:
        frames = [
            frame
            for frame in traceback.extract_tb(error.__traceback__)
            if FOLDER_PREFIX in frame.filename
        ]
        described = _described(error, frames, lambda frame: frame.line)
        return re.sub(rf"[^\s'\"]*{FOLDER_PREFIX}\w+[/\\]*", "", described)


def relative_name(path: Path, code_file: Path) -> str:
    """Where a needed file goes beside the copy of the code."""
    try:
        return str(PurePosixPath(path.resolve().relative_to(code_file.resolve().parent)))
    except ValueError:
        raise InputError(
            f"{path.name} is outside the folder of {code_file.name}. Move it there, or below."
        ) from None


class LiveFunction:
    """A function from a script or a notebook. It travels by cloudpickle."""

    def __init__(self, function: Callable[..., Any], files: list[bytes]) -> None:
        """`files` are those that it is said to read."""
        self.function = function
        self.name = getattr(function, "__name__", type(function).__name__)
        self.identity = of_function(function)
        self.digest = _digest(self.identity.digest.encode(), *files)
        code = getattr(function, "__code__", None)
        self.file = code.co_filename if code else ""
        self.lines = linecache.getlines(self.file)  # a worker cannot read a notebook's cells

    @property
    def frozen_text(self) -> str:
        return self.digest

    def active(self) -> AbstractContextManager[None]:
        return nullcontext()

    def prepare(self) -> None:
        """It arrives loaded."""

    def load(self) -> Callable[..., object]:
        return self.function

    def explain(self, error: BaseException) -> str:
        # cloudpickle drops file names, so on a worker only the function's own frames can be told.
        every = traceback.extract_tb(error.__traceback__)
        frames = [
            item
            for item in every
            if item.filename == self.file or (self.lines and item.name == self.name)
        ]
        for frame in frames:
            frame.filename = self.file
        return _described(
            error, frames, lambda frame: "".join(self.lines[frame.lineno - 1 : frame.lineno])
        )
