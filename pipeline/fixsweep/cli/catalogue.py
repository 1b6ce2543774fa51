"""`list` and `init`: what comes with fixsweep."""

from pathlib import Path
from typing import Annotated

import typer

from fixsweep.errors import InputError
from fixsweep.sweep.shipped import copy_sweep, shipped_sweeps


def list_all() -> None:
    """Algorithms, problems and examples, with parameters and defaults."""
    from fixsweep.algorithms import METHODS
    from fixsweep.problems import PROBLEMS

    print("Algorithms")
    for name, method in METHODS.items():
        print(f"  {name:<18}{method.summary}")
        for parameter, default in method.defaults.items():
            print(f"      {parameter} = {_as_toml(default)}")
    print("\nProblems")
    for name, problem in PROBLEMS.items():
        print(f"  {name:<22}{problem.__doc__}")
        for parameter, item in problem.parameters.items():
            setting = parameter if item.default is None else f"{parameter} = {_as_toml(item.default)}"
            print(f"      {setting:<23} {item.about}")
        for line in filter(None, map(str.strip, problem.pieces.splitlines())):
            print(f"      offers {line}")
    print("\nExamples, for `fixsweep init NAME`")
    for name, path in shipped_sweeps().items():
        print(f"  {name:<22}{path.read_text(encoding='utf-8').splitlines()[0].lstrip('# ')}")


def _as_toml(value: object) -> str:
    return f'"{value}"' if isinstance(value, str) else str(value).lower() if isinstance(value, bool) else f"{value:g}"


def init(example: Annotated[str, typer.Argument(help="One of the examples in `fixsweep list`.")] = "starter") -> None:
    """Copy a shipped sweep, and its data, into this folder."""
    try:
        files = copy_sweep(example, Path())
    except OSError as error:
        raise InputError(f"cannot write {error.filename}: {error.strerror}. Work in a folder of your own.") from None
    print(*files, sep="\n")
    typer.echo(f"Next: fixsweep run {files[0]} -o {files[0].stem}.zarr", err=True)


def register(app: typer.Typer) -> None:
    app.command()(init)
    app.command("list")(list_all)
