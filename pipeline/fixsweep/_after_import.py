"""Run something once another package has been imported, without importing it."""

import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any


def after_import(package: str, action: Callable[[], object]) -> None:
    """This gives `ds.fixsweep` to plain `xarray.open_zarr`, whichever of the two packages is
    imported first.
    """
    if package in sys.modules:
        action()
        return

    class Finder:
        def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
            spec = PathFinder.find_spec(name, path) if name == package else None
            if spec is not None and spec.loader is not None:
                execute = spec.loader.exec_module

                def execute_then_act(module: ModuleType) -> None:
                    execute(module)
                    action()

                spec.loader.exec_module = execute_then_act  # type: ignore[method-assign]
            return spec

    sys.meta_path.insert(0, Finder())
