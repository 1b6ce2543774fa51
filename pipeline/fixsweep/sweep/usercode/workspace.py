"""A private copy of the files that a sweep's code needs, the same on the driver and
on every worker.
"""

import inspect
import shutil
import sys
import tempfile
import threading
import weakref
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cached_property
from pathlib import Path, PurePosixPath
from types import ModuleType

from fixsweep.sweep.usercode.own_modules import source_of

FOLDER_PREFIX = "fixsweep-code-"
_importing = threading.RLock()  # sys.modules and sys.path belong to the whole process


class Workspace:
    def __init__(self, files: Mapping[str, bytes]) -> None:
        """`files` are by relative path."""
        self.files = files
        self.loaded: dict[str, ModuleType] = {}
        """The files that were run, by digest."""
        self.loading = threading.RLock()
        paths = (PurePosixPath(name) for name in files if inspect.getmodulename(name))
        self._importable = {inspect.getmodulename(path.parts[0]) or path.parts[0] for path in paths}
        self._imported: dict[str, ModuleType] = {}
        self._active_in: int | None = None
        """The thread."""

    def __reduce__(self) -> tuple[object, ...]:
        return Workspace, (self.files,)

    @cached_property
    def folder(self) -> Path:
        folder = Path(tempfile.mkdtemp(prefix=FOLDER_PREFIX))
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        for name, data in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(data)
        return folder

    def active(self) -> AbstractContextManager[None]:
        """While the user's code runs, its files win over modules of the same name.

        Afterwards all is as it was.
        """
        is_needed = self._importable and self._active_in != threading.get_ident()
        return self._in_front() if is_needed else nullcontext()

    @contextmanager
    def _in_front(self) -> Iterator[None]:
        folder = str(self.folder)
        with _importing:
            hidden = {name: sys.modules.pop(name) for name in self.namesakes()}
            sys.modules.update(self._imported)
            sys.path.insert(0, folder)
            known, self._active_in = len(sys.modules), threading.get_ident()
            try:
                yield
            finally:
                self._active_in = None
                if len(sys.modules) != known:
                    modules = (
                        item for item in list(sys.modules.items()) if type(item[1]) is ModuleType
                    )
                    self._imported = {
                        name: module
                        for name, module in modules
                        if source_of(module).startswith(folder) and name not in self.loaded
                    }
                for name in self._imported:
                    sys.modules.pop(name, None)
                sys.modules.update(hidden)
                sys.path[:] = [entry for entry in sys.path if entry != folder]

    def namesakes(self) -> list[str]:
        """The imported modules that its files would hide."""
        taken = self._importable & sys.modules.keys()
        if not any(hasattr(sys.modules[name], "__path__") for name in taken):
            return list(taken)
        return [name for name in list(sys.modules) if name.partition(".")[0] in taken]
