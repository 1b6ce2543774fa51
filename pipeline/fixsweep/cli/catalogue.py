"""`list` and `init`: what comes with fixsweep."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fixsweep.cli.show import as_toml, show
from fixsweep.errors import InputError
from fixsweep.sweep.shipped import copy_sweep, shipped_sweeps

if TYPE_CHECKING:
    from fixsweep.language.methods.method import Method
    from fixsweep.language.problems.problem import Problem

_DEFINING_KEYS = {
    "define": "values, sets and functions, one a line, such as F(x) = A*x - b",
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
    return (
        f"      {parameter} = {as_toml(default)}" for parameter, default in method.defaults.items()
    )


def _keys(problem: type[Problem]) -> Iterator[str]:
    for name, item in problem.parameters.items():
        yield _key_line(
            name if item.default is None else f"{name} = {as_toml(item.default)}", item.about
        )


def _key_line(setting: str, about: str) -> str:
    return f"      {setting:<23} {about}"


def init(
    example: Annotated[
        str, typer.Argument(help="One of the examples in `fixsweep list`.")
    ] = "starter",
) -> None:
    """Copy a shipped sweep, and its data, into this folder."""
    try:
        files = copy_sweep(example, Path())
    except OSError as error:
        raise InputError(
            f"cannot write here: {error.strerror}. Work in a folder of your own that has room."
        ) from None
    print(*files, sep="\n")
    typer.echo(f"Next: fixsweep run {files[0]} -o {files[0].stem}.zarr", err=True)


def register(app: typer.Typer) -> None:
    app.command()(init)
    app.command("list")(list_all)
    app.command()(show)
