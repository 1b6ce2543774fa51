"""What the user has chosen to see, and the command and Python line that give the same."""

import keyword
from dataclasses import dataclass
from typing import Any

from fixsweep.shell import command_line

TITLES = {
    "convergence": "Convergence",
    "heatmap": "Heat map",
    "table": "Table",
    "sensitivity": "Sensitivity",
    "profile": "Profile",
    "solution": "Solution",
}

Selection = tuple[tuple[str, tuple[Any, ...]], ...]
"""Grid entries with their values, as `select` takes them."""
Groups = tuple[tuple[str, tuple[str, ...]], ...]
"""The name of each factor of a sensitivity, with its grid entries."""


@dataclass(frozen=True)
class View:
    kind: str
    selection: Selection = ()
    tolerance: float | None = None
    tuned: bool = False
    metric: str | None = None
    by: tuple[str, ...] = ()
    panels: tuple[str, ...] = ()
    x: str | None = None
    y: str | None = None
    log_x: bool = False
    groups: Groups = ()

    @property
    def options(self) -> dict[str, Any]:
        """The keywords of the plot or table."""
        given = {"by": list(self.by), "panels": list(self.panels), "x": self.x, "y": self.y}
        groups = {name: list(members) for name, members in self.groups}
        others = {"metric": self.metric, "log_x": self.log_x, "groups": groups}
        return {name: value for name, value in (given | others).items() if value}

    def command(self, store: str) -> str:
        place = f"./{store}" if store.startswith("-") else store
        words = ["table", place] if self.kind == "table" else ["plot", place, self.kind]
        # One flag for each value, since a formula may hold commas.
        words += [
            word
            for name, values in self.selection
            for value in values
            for word in ("-s", f"{name}={value}")
        ]
        words += [] if self.tolerance is None else ["--tolerance", repr(self.tolerance)]
        words += ["--tuned"] * self.tuned
        for name, value in self.options.items():
            words += _flag(name, value)
        if self.kind != "table":
            words += ["-o", f"{self.kind}.pdf"]
        return command_line(["fixsweep", *words])

    def python(self, store: str | None) -> str:
        """Without a store, it starts from a dataset `ds`."""
        calls = ["ds" if store is None else f"fixsweep.open({store!r})"]
        if self.selection:
            kept = {name: [*own] if len(own) > 1 else own[0] for name, own in self.selection}
            calls.append(_call("select", kept))
        if self.tolerance is not None:
            calls.append(_call("at_tolerance", {}, self.tolerance))
        if self.tuned:
            calls.append(_call("tuned", {}, *filter(None, [self.metric])))
        if self.kind == "table":
            calls.append(_call("table", self.options))
        else:
            calls.append(_call("plot", self.options, self.kind))
        return ".fixsweep.".join(calls)


def exact_text(value: Any) -> str:
    """A swept value, with every digit."""
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value)


def _flag(name: str, value: Any) -> list[str]:
    if name == "groups":
        each = (f"{label}={','.join(members)}" for label, members in value.items())
        return [word for group in each for word in ("--group", group)]
    flag = f"-{name}" if len(name) == 1 else f"--{name.replace('_', '-')}"
    if value is True:
        return [flag]
    return [flag, ",".join(value) if isinstance(value, list) else value]


def _call(method: str, keywords: dict[str, Any], *arguments: Any) -> str:
    def written(name: str, value: Any) -> str:
        is_plain = name.isascii() and name.isidentifier() and not keyword.iskeyword(name)
        return f"{name}={value!r}" if is_plain else f"**{{{name!r}: {value!r}}}"

    parts = [*map(repr, arguments), *(written(*item) for item in keywords.items())]
    return f"{method}({', '.join(parts)})"
