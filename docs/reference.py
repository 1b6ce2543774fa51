"""Writes commands.md and python.md from the code. A test fails when they are out of date."""

import ast
import inspect
import re
import textwrap
from enum import EnumType
from pathlib import Path
from typing import get_args, get_type_hints

import fixsweep
import typer
from fixsweep.accessor import PlotKind
from fixsweep.cli.main import app
from fixsweep.engine.names import EngineChoice

GENERATED = "<!-- Written by `python docs/reference.py`. Change the code, and run that. -->"


def commands():
    lines = [
        GENERATED,
        "# The commands",
        "",
        "`fixsweep COMMAND --help` prints the same. [Failures](failures.md) has the exit codes.",
    ]
    for name, command in typer.main.get_command(app).commands.items():
        arguments = [item for item in command.params if item.param_type_name == "argument"]
        usage = " ".join(["fixsweep", name, *map(argument_text, arguments)])
        lines += ["", f"## {name}", "", f"`{usage}`", "", inspect.cleandoc(command.help)]
        hints = get_type_hints(command.callback)
        shown = (item for item in command.params if item.help or item not in arguments)
        if rows := [option_row(item, hints.get(item.name)) for item in shown]:
            lines += ["", "| Option | Meaning |", "|---|---|", *rows]
    return "\n".join(lines) + "\n"


def argument_text(argument):
    word = argument.metavar or argument.name.upper()
    return word if argument.required or word.startswith("[") else f"[{word}]"


def option_row(option, hint):
    if option.param_type_name == "argument":
        spelling = argument_text(option)
    else:
        spelling = ", ".join([*option.opts, *option.secondary_opts])
        kinds = (kind for kind in (hint, *get_args(hint)) if isinstance(kind, EnumType))
        choices = "|".join(item.value for kind in kinds for item in kind)
        spelling += "" if option.is_flag else f" {option.metavar or choices or option.name.upper()}"
    default = getattr(option.default, "value", option.default)
    has_default = default is not None and not isinstance(default, bool) and not option.required
    text = " ".join(filter(None, [option.help, f"Default: {default}." * has_default, "Required." * option.required]))
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in (f"`{spelling}`", text)) + " |"


def python():
    lines = [
        GENERATED,
        "# The Python interface",
        "",
        "These names are public. All else in the package may change.",
        "",
        "## `fixsweep`",
        "",
        "A `Source` is the path of a sweep file, or a dict of the same structure. An `EngineChoice` is one of",
        f"{', '.join(f'`{name}`' for name in get_args(EngineChoice))}.",
    ]
    public = {name: getattr(fixsweep, name) for name in fixsweep.__all__}
    for name, item in public.items():
        if inspect.isfunction(item):
            lines += entry(name, item)
    lines += ["", "### Errors and the version", ""]
    for name, item in public.items():
        if inspect.isclass(item) and issubclass(item, Exception):
            lines.append(f"- `{name}`, a `{item.__base__.__name__}`. {' '.join(item.__doc__.split())}")
    lines += ["- `__version__`", "", "## `ds.fixsweep`", "", inspect.getdoc(fixsweep.SweepAccessor), ""]
    kinds = ", ".join(f"`{kind}`" for kind in get_args(PlotKind))
    lines += textwrap.wrap(f"`Names` is one name or several. A [`PlotKind`](plots.md#kinds) is one of {kinds}.", 120)
    for name, item in vars(fixsweep.SweepAccessor).items():
        if not name.startswith("_"):
            lines += entry(name, item)
    return "\n".join(lines) + "\n"


def entry(name, function):
    """From the source, whose annotations read the same on every version of Python."""
    (node,) = ast.parse(textwrap.dedent(inspect.getsource(function))).body
    for arguments in (node.args.posonlyargs, node.args.args):
        arguments[:] = [item for item in arguments if item.arg != "self"]
    if node.args.kwarg and node.args.kwarg.arg == "unknown":
        node.args.kwarg = None
    signature = f"{name}({ast.unparse(node.args)}) -> {ast.unparse(node.returns)}"
    # Lines break only before an argument's name, and not inside its type.
    unbroken = re.sub(r"(?<!,) | (?!\*|\w+:)", "\0", signature)
    wrapped = textwrap.wrap(unbroken, 100, subsequent_indent="    ", break_on_hyphens=False)
    code = [line.replace("\0", " ") for line in wrapped]
    return ["", f"### {name}", "", "```text", *code, "```", "", inspect.getdoc(function)]


PAGES = {"commands.md": commands, "python.md": python}

if __name__ == "__main__":
    for file, page in PAGES.items():
        Path(__file__).with_name(file).write_text(page(), encoding="utf-8", newline="\n")
