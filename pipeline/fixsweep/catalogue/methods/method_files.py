"""A built-in method's file: a summary, notes, and its table as a user would type it."""

import tomllib
from dataclasses import replace
from pathlib import Path

from fixsweep.language.methods.method import Method, Origin
from fixsweep.language.syntax.inlining import inlined
from fixsweep.language.syntax.statements import Step, parse_steps
from fixsweep.language.syntax.theorem import read_theorem

CORE_FILES = {path.stem: path for path in Path(__file__).with_name("core").glob("*.toml")}
LIBRARY_FILES = {path.stem: path for path in Path(__file__).with_name("library").glob("*.toml")}


def method_text(name: str) -> str:
    return (CORE_FILES.get(name) or LIBRARY_FILES[name]).read_text(encoding="utf-8")


def method_note(name: str, heading: str) -> str:
    """What the file's head says after 'Source' or 'Needs'."""
    return method_text(name).partition(f"# {heading}: ")[2].partition("\n")[0]


def read_method(name: str) -> Method:
    text = method_text(name)
    defaults = tomllib.loads(text)["algorithm"][name]
    state = defaults.pop("state", {})
    requires = read_theorem(defaults.pop("theorem", {"requires": []}))
    steps, _ = parse_steps(defaults.pop("steps"), state)
    summary = text.partition("\n")[0].lstrip("# ")
    origin = Origin.CORE if name in CORE_FILES else Origin.LIBRARY
    method = Method(name, steps, state, defaults, summary, origin=origin, requires=requires)
    return _with_private_steps(method) if origin is Origin.CORE else method


def _with_private_steps(method: Method) -> Method:
    """A sweep's error may name a `w` or a `y`, which is never that of a core method."""
    formulas = inlined(method.steps)
    sources = {"x": "x_next"} | {state: method.source_of(state) for state in method.state}
    steps = (
        Step(f"{state}_next", formulas[source], method.name) for state, source in sources.items()
    )
    return replace(method, steps=tuple(steps))
