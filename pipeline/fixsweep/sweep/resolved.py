"""A sweep written out as a file would have it, so that its store can rerun it."""

import math
from collections.abc import Mapping, Set
from functools import partial
from typing import Any

import numpy as np

from fixsweep.catalogue.methods import named_method
from fixsweep.language.problems.typed import Typed
from fixsweep.language.spaces.vectors import array_digest
from fixsweep.language.syntax.names import ascii_name
from fixsweep.language.syntax.steps_text import steps_text
from fixsweep.sweep.description.sweep_tables import SweepTables, Table
from fixsweep.sweep.document.problem_table import ProblemTable
from fixsweep.sweep.privacy import private_value
from fixsweep.sweep.validated import Algorithm, Sweep

_MAX_INLINE = 100_000  # values; every reader of the store parses the attributes


def resolved(
    sweep: Sweep,
    tables: SweepTables,
    problems: Mapping[str, ProblemTable],
    moved: Mapping[str, str] = {},
    in_json: bool = True,
) -> SweepTables:
    """With the defaults in force and Python methods written out as steps.

    `moved` has new paths for some of its files. Unless it is `in_json`, infinity stays a number.
    """
    plain = partial(portable, in_json=in_json)
    defined = {name for table in problems.values() for name in table.own.names}
    listed = {"algorithm": sweep.labels}
    algorithms = {
        item.label: _algorithm_table(item, tables.algorithms[item.label], defined)
        for item in sweep.algorithms
    }
    return SweepTables(
        problems=plain({label: _problem_table(table) for label, table in problems.items()}, moved),
        grid=plain(
            {**tables.grid, **listed} if "algorithm" in tables.grid else {**listed, **tables.grid}
        ),
        points=plain(tables.points),
        algorithms=plain({label: table for label, table in algorithms.items() if table}, moved),
        stop=plain(tables.stop),
        record=plain(tables.record),
    )


def _problem_table(table: ProblemTable) -> Table:
    keys = {key: value for key, value in table.repeatable.items() if key != "name"}
    return keys if table.kind is Typed else {"name": table.kind.name, **keys}


def _algorithm_table(algorithm: Algorithm, written: Table, defined: Set[str]) -> Table:
    method, table = algorithm.method, dict(written)
    as_text = any(isinstance(table.get(key), str | list) for key in ("steps", "method"))
    if not as_text and named_method(algorithm.label) is not method:
        table.pop("method", None)
        if method.built_in_name:
            table["method"] = method.name
        else:
            table["steps"] = steps_text(method.steps)
            if method.state:
                table["state"] = dict(method.state)
    # Written out, a library method's default would hide the problem's value of that name from
    # [grid].
    spelt = {ascii_name(key).lower() for key in (*table, *defined)}
    prefix = f"algorithm.{algorithm.label}."
    defaults = {
        name: value for name, value in method.defaults.items() if prefix + name in algorithm.entries
    }
    return table | {
        name: value
        for name, value in defaults.items()
        if name.lower() not in spelt and np.ndim(value) == 0
    }


def is_stand_in(value: object) -> bool:
    """Whether `portable` has left only a name or a digest of it, or of a part of it."""
    if isinstance(value, list):
        return any(map(is_stand_in, value))
    return isinstance(value, str) and value.startswith(("<array of shape", "<Python function"))


def portable(value: Any, moved: Mapping[str, str] | None = None, in_json: bool = True) -> Any:
    """As valid JSON. A table that may name files takes `moved`, and loses its absolute paths."""
    if isinstance(value, dict):
        return {key: portable(item, moved, in_json) for key, item in value.items()}
    if hasattr(value, "tocsr") or (isinstance(value, np.ndarray) and value.size > _MAX_INLINE):
        return f"<array of shape {value.shape}, digest {array_digest(value)}>"
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    if isinstance(value, list | np.ndarray):
        items = value.tolist() if isinstance(value, np.ndarray) else value
        return [portable(item, moved, in_json) for item in items]
    if in_json and isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if isinstance(value, str):
        return value if moved is None else private_value(value, moved)
    if isinstance(value, int | float):
        return value
    return f"<Python function {getattr(value, '__name__', '')}>"
