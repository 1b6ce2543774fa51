"""Tell the user's own modules from installed ones, and send them to workers as they
are in this process.
"""

import os
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

import cloudpickle

_PACKAGE = Path(__file__).resolve().parents[2]


@cache
def is_installed_file(file: str) -> bool:
    """An editable install counts as the user's own, since it changes without a new version."""
    if file.startswith("<") or not os.path.isabs(file):
        return file.startswith("<frozen") or file in ("built-in", "frozen")
    path = Path(file).resolve()
    standard = Path(sysconfig.get_path("stdlib")).resolve()
    libraries = (_PACKAGE, standard, standard.with_name("DLLs"))
    in_packages = bool({"site-packages", "dist-packages"} & {*path.parts})
    return in_packages or any(map(path.is_relative_to, libraries))


def source_of(module: ModuleType) -> str:
    """Its file, or a namespace package's first folder; empty if it has neither."""
    names = vars(module)
    return names.get("__file__") or next(iter(names.get("__path__", ())), "")


def is_own(module: ModuleType) -> bool:
    if module.__name__ == "__main__":
        return True
    if file := source_of(module):
        return not is_installed_file(file)
    # A library's compiled parts may have no file.
    package = sys.modules.get(top := module.__name__.partition(".")[0], module)
    return top not in sys.stdlib_module_names if package is module else is_own(package)


def is_own_name(name: str) -> bool:
    """Whether importing this would load the user's own code. It imports nothing itself."""
    top = name.partition(".")[0]
    if module := sys.modules.get(top):
        return is_own(module)
    if (spec := find_spec(top)) is None:
        return False
    return not is_installed_file(spec.origin or next(iter(spec.submodule_search_locations or [""])))


@contextmanager
def pickled_by_value(names: Iterable[str]) -> Iterator[None]:
    """By name, a worker would run what it finds on disk or imported earlier, which may be another
    version.
    """
    added = [
        sys.modules[name]
        for name in {*names} & sys.modules.keys() - cloudpickle.list_registry_pickle_by_value()
    ]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)
