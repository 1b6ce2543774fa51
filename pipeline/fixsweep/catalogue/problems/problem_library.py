"""The field's test problems. Each file of `library/` is a `[problem]` as a user would type it.

Its definitions become pieces, so they never take a name from the user. A number with a comment can
be set and swept.
"""

import math
import re
import tomllib
from pathlib import Path
from typing import Any, ClassVar

from fixsweep.language.problems import problem
from fixsweep.language.problems.problem import Parameter
from fixsweep.language.problems.typed import Typed

FOLDER = Path(__file__).parent / "library"


class Standard(Typed):
    text: ClassVar[str]
    """Its file."""
    constants: ClassVar[dict[str, Any]]
    """The arguments of `Typed` that the file fixes."""

    def __init__(self, **given: Any) -> None:
        super().__init__(
            **self.constants | {name: value for name, value in given.items() if value is not None}
        )


def standard_problem(path: Path) -> type[Standard]:
    text = path.read_text(encoding="utf-8")
    table = tomllib.loads(text)["problem"]
    about = dict(re.findall(r"^(\w+) = \S+ +# (.+)", text.partition("define =")[0], re.MULTILINE))
    interval = re.fullmatch(r"L2\[(.+),(.+)\]", table.get("space", ""))
    solution = table.get("solution")
    parameters = {name: _parameter(name, table[name], comment) for name, comment in about.items()}
    if interval:
        parameters["nodes"] = Typed.parameters["nodes"]
    if "rand" in table["define"]:
        parameters["instance"] = problem.DRAW
    members = {
        "__doc__": text.partition("\n")[0].lstrip("# "),
        "name": path.stem,
        "text": text,
        "parameters": parameters | {"solution": problem.SOLUTION, "shift": problem.SHIFT},
        "pieces": table["define"] + (f"solution = {solution}" if isinstance(solution, str) else ""),
        "start": table["initial_point"],
        "constants": {
            "space": interval and (float(interval[1]), float(interval[2])),
            "dim": table.get("dim"),
            "nodes": None,
            "solution": None if isinstance(solution, str) else solution,
        },
    }
    return type(path.stem, (Standard,), members)


def _parameter(name: str, default: float, about: str) -> Parameter:
    if name == "dim":
        return problem.count(int(default), about, 2)
    return Parameter("run", default, about, math.ulp(0))
