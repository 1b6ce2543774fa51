"""A sweep written out as a file would have it, so that its store can rerun it."""

import math
from collections.abc import Mapping, Set
from pathlib import PurePosixPath, PureWindowsPath
from typing import Any

import numpy as np

from fixsweep.catalogue.methods import named_method
from fixsweep.language.problems.typed import Typed
from fixsweep.language.spaces.vectors import array_digest
from fixsweep.language.syntax.names import ascii_name
from fixsweep.language.syntax.steps_text import steps_text
from fixsweep.sweep.document.algorithm_tables import variants
from fixsweep.sweep.document.problem_table import ProblemTable
from fixsweep.sweep.document.sections import Document
from fixsweep.sweep.validated import Algorithm, Sweep

_MAX_INLINE = 100_000  # values; every reader of the store parses the attributes


def resolved(sweep: Sweep, document: Document, problems: Mapping[str, ProblemTable]) -> dict[str, Any]:
    """With the defaults in force and Python methods written out as steps."""
    labels, defined = sweep.labels, {name for table in problems.values() for name in table.own.names}
    grid = {key: labels if key.lower() == "algorithm" else value for key, value in document.grid.items()}
    written = {label.casefold(): values for label, values in document.algorithm.items()} | variants(document.algorithm)
    tables = {
        item.label: _algorithm_table(item, written.get(item.label.casefold(), {}), defined) for item in sweep.algorithms
    }
    record = sweep.record.model_dump(exclude_none=True)
    if document.unrecorded:
        record["metrics"] = record.get("metrics", {}) | dict.fromkeys(document.unrecorded, False)
    problem_tables = {label: _problem_table(table) for label, table in problems.items()}
    sections = {
        "problem": problem_tables.pop("", {}),
        "problems": problem_tables,
        "grid": grid if any(value is labels for value in grid.values()) else {"algorithm": labels, **grid},
        "points": document.points,
        "algorithm": {label: values for label, values in tables.items() if values},
        "stop": sweep.stop.model_dump(exclude_none=True),
        "record": record,
    }
    return {
        name: portable(values, paths=name in ("problem", "problems", "algorithm"))
        for name, values in sections.items()
        if values
    }


def _problem_table(table: ProblemTable) -> dict[str, Any]:
    keys = {key: value for key, value in table.repeatable.items() if key.lower() != "name"}
    return keys if table.kind is Typed else {"name": table.kind.name, **keys}


def _algorithm_table(algorithm: Algorithm, written: dict[str, Any], defined: Set[str]) -> dict[str, Any]:
    method, table = algorithm.method, dict(written)
    as_text = any(key.lower() in ("steps", "method") and isinstance(value, str | list) for key, value in table.items())
    if not as_text and named_method(algorithm.label) is not method:
        table = {key: value for key, value in table.items() if key.lower() != "method"}
        if method.built_in_name:
            table["method"] = method.name
        else:
            table["steps"] = steps_text(method.steps)
            table |= {"state": dict(method.state)} if method.state else {}
    # Written out, a library method's default would hide the problem's value of that name from [grid].
    spelt = {ascii_name(key).lower() for key in (*table, *defined)}
    prefix = f"algorithm.{algorithm.label}."
    defaults = {name: value for name, value in method.defaults.items() if prefix + name in algorithm.entries}
    return table | {
        name: value for name, value in defaults.items() if name.lower() not in spelt and np.ndim(value) == 0
    }


def portable(value: Any, paths: bool = False) -> Any:
    """As valid JSON, and without the folders of absolute paths, which tend to hold a user's name."""
    if isinstance(value, dict):
        return {key: portable(item, paths) for key, item in value.items()}
    if hasattr(value, "tocsr") or (isinstance(value, np.ndarray) and value.size > _MAX_INLINE):
        return f"<array of shape {value.shape}, digest {array_digest(value)}>"
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    if isinstance(value, list | np.ndarray):
        return [portable(item, paths) for item in (value.tolist() if isinstance(value, np.ndarray) else value)]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if isinstance(value, str):
        absolute = PurePosixPath(value).is_absolute() or PureWindowsPath(value).is_absolute() or value.startswith("~")
        return PureWindowsPath(value).name if paths and absolute else value
    return value if isinstance(value, int | float) else f"<Python function {getattr(value, '__name__', '')}>"
