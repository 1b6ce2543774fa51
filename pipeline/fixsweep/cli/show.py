"""`show`: what comes with fixsweep, as TOML to paste into a sweep and edit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from fixsweep.errors import InputError, shortened, suggestion

if TYPE_CHECKING:
    from fixsweep.language.methods.method import Method


def show(name: Annotated[str, typer.Argument(help="A name in `fixsweep list`.")]) -> None:
    """Print an algorithm or a problem as a table to paste into a sweep and edit."""
    from fixsweep.catalogue.methods import ALL_NAMES
    from fixsweep.catalogue.problems import PROBLEMS

    text = _algorithm_text(name) or _problem_text(name)
    if text is None:
        hint = suggestion(name, [*ALL_NAMES, *PROBLEMS], otherwise="`fixsweep list` has the names.")
        raise InputError(f"there is no algorithm or problem '{shortened(name)}'. {hint}")
    print(text, end="")


def _problem_text(name: str) -> str | None:
    from fixsweep.catalogue.problems import built_in_problem
    from fixsweep.catalogue.problems.problem_library import Standard
    from fixsweep.cli.pieces import piece_lines

    if (kind := built_in_problem(name)) is None:
        return None
    if issubclass(kind, Standard):
        return kind.text
    lines = [
        f"# {kind.__doc__}",
        "# It is written in Python, so only its values can be edited.",
        *(f"# {line}" for line in piece_lines(kind)),
        "",
        "[problem]",
        f'name = "{kind.name}"',
    ]
    for key, item in kind.parameters.items():
        setting = f"# {key} = …" if item.default is None else f"{key} = {as_toml(item.default)}"
        lines.append(f"{setting}  # {item.about}")
    return "\n".join([*lines, ""])


def _algorithm_text(name: str) -> str | None:
    from fixsweep.catalogue.methods import named_method
    from fixsweep.catalogue.methods.method_files import CORE_FILES, method_text

    if (method := named_method(name)) is None:
        return None
    has_file = method.from_library or method.name in CORE_FILES
    text = method_text(method.name) if has_file else _as_a_file(method)
    head, _, table = text.partition("\n\n")
    if not method.from_library:
        head += f"\n# The name {method.name} is taken, so put my{method.name} in grid.algorithm."
        table = table.replace("[algorithm.", "[algorithm.my", 1)
    if method.defaults:
        head += "\n# A value here wins over [grid]. To sweep it, make it a list."
    return f"{head}\n\n{table}"


def _as_a_file(method: Method) -> str:
    """Of Anderson's method, which is written in Python."""
    lines = [
        f"# {method.summary}",
        "# Its least squares cannot be written as steps, so only its values can be edited.",
        "",
        f"[algorithm.{method.name}]",
        *(f"{name} = {as_toml(value)}" for name, value in method.defaults.items()),
        f'method = "{method.name}"',
    ]
    return "\n".join([*lines, ""])


def as_toml(value: object) -> str:
    if isinstance(value, str):
        return f'"{value}"'
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:g}" if float(f"{value:g}") == value else repr(value)
