"""`list` and `init`: what comes with fixsweep."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fixsweep.cli.show import as_toml
from fixsweep.shell import command_line
from fixsweep.sweep.new_files import write_new
from fixsweep.sweep.shipped import copy_sweep, is_shipped, shipped_sweeps

if TYPE_CHECKING:
    from fixsweep.language.methods.method import Method
    from fixsweep.language.problems.problem import Problem

_DEFINING_KEYS = {
    "define": "values, sets and functions, one a line, such as F(x) = A*x - b",
    "assume": 'the class of each operator, such as { F = "monotone, lipschitz(L)" }',
    "[problem.data]": "numbers, vectors and matrices by name, inline or from a file",
    "[problem.functions]": "Python functions by name",
}


def list_all() -> None:
    """Algorithms, problems and examples, with parameters and defaults."""
    from fixsweep.catalogue.problems import PROBLEMS
    from fixsweep.cli.pieces import piece_lines
    from fixsweep.language.problems.typed import Typed

    print(*_algorithms(), sep="\n")
    print("\nProblems")
    for name, problem in PROBLEMS.items():
        print(f"  {name:<21} {problem.__doc__}")
        print(*_keys(problem), *(f"      {line}" for line in piece_lines(problem)), sep="\n")
    print(f"  {'(no name)':<22}{Typed.__doc__}", *_keys(Typed), sep="\n")
    print(*(_key_line(key, about) for key, about in _DEFINING_KEYS.items()), sep="\n")
    print("  define, [problem.data] and [problem.functions] may also stand beside a name.")
    print("\nExamples, for `fixsweep init NAME`")
    for name, path in shipped_sweeps().items():
        print(f"  {name:<21} {path.read_text(encoding='utf-8').splitlines()[0].lstrip('# ')}")


def _algorithms() -> Iterator[str]:
    from fixsweep.catalogue.methods import METHODS
    from fixsweep.catalogue.methods.method_files import method_note
    from fixsweep.catalogue.methods.method_library import LIBRARY_NAMES, library_method

    yield "Algorithms that need only T"
    for name, method in METHODS.items():
        yield from (f"  {name:<18}{method.summary}", *_defaults(method))
    yield "\nAlgorithms of the library; `fixsweep show NAME` prints the steps"
    for method in filter(None, map(library_method, LIBRARY_NAMES)):
        yield f"  {method.name:<34}{method.summary}"
        yield from (
            f"      {heading.lower()}: {method_note(method.name, heading)}"
            for heading in ("Source", "Needs")
        )
        yield from _defaults(method)


def _defaults(method: Method) -> Iterator[str]:
    for parameter, default in method.defaults.items():
        yield f"      {parameter} = {as_toml(default)}"


def _keys(problem: type[Problem]) -> Iterator[str]:
    for name, item in problem.parameters.items():
        setting = name if item.default is None else f"{name} = {as_toml(item.default)}"
        yield _key_line(setting, item.about)


def _key_line(setting: str, about: str) -> str:
    return f"      {setting:<23} {about}"


def init(
    source: Annotated[
        str,
        typer.Argument(
            metavar="[EXAMPLE|STORE]", help="One of the examples in `fixsweep list`, or a store."
        ),
    ] = "starter",
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="FOLDER", help="By default the current one."),
    ] = None,
) -> None:
    """Write out a shipped sweep, or the sweep of a store, with its data. Overwrites nothing."""
    folder = Path(os.path.expanduser(output or "."))
    missing: dict[str, str] = {}
    is_path = os.path.exists(source) or re.search(r"[/\\]|\.(zarr|zip)$", source)
    if is_shipped(source) or not is_path:
        files = copy_sweep(source, folder)
    else:
        from fixsweep.cli.from_store import files_of
        from fixsweep.running.store.addresses import locate
        from fixsweep.running.store.metadata import open_store

        contents, missing = files_of(open_store(locate(source)))
        files = write_new(folder, contents)
    print(*files, sep="\n")
    for name, reason in missing.items():
        typer.echo(f"Missing: {name}: {reason}.", err=True)
    store = f"{files[0].stem}.zarr"
    if os.path.realpath(store) == os.path.realpath(source):
        store = f"{files[0].stem}-again.zarr"
    command = command_line(["fixsweep", "run", str(files[0]), "-o", store])
    typer.echo(f"{'Once you have what is missing' if missing else 'Next'}: {command}", err=True)
