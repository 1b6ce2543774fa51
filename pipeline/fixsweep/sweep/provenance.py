"""What a store says about its sweep: enough to rerun it, and to tell it from any other."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath, PureWindowsPath
from typing import Any

import numpy as np

from fixsweep.algorithms import built_in_name
from fixsweep.algorithms.method import Method
from fixsweep.document.algorithm_tables import variants
from fixsweep.document.entries import Entry
from fixsweep.document.own_definitions import OwnDefinitions
from fixsweep.document.problem_table import ProblemTable
from fixsweep.document.sections import Document
from fixsweep.errors import shortened
from fixsweep.formula.names import ascii_name
from fixsweep.formula.parser import Formula, parse
from fixsweep.formula.printer import steps_text
from fixsweep.problems.typed import Typed
from fixsweep.spaces.vectors import array_digest
from fixsweep.sweep.sweep import Algorithm, Sweep

_MAX_INLINE = 100_000  # values; every reader of the store parses the attributes

Identity = dict[str, list[str]]
"""For each key, a digest of its meaning and a few words for messages."""


@dataclass(frozen=True)
class Provenance:
    sweep: dict[str, Any]
    sweep_file: str | None
    problem: dict[str, Any]
    algorithms: dict[str, dict[str, Any]]
    files: dict[str, str]
    identity: Identity


def describe(
    sweep: Sweep,
    document: Document,
    table: ProblemTable,
    given: Sequence[Entry],
    files: dict[str, str],
    file_name: str | None,
) -> Provenance:
    problem = next(iter(sweep.problems.values()))
    landmarks = {"solution": problem.known_solution, "anchors": getattr(problem, "anchors", None)}
    small = {
        name: None if array is None or array.size > 10_000 else array.tolist() for name, array in landmarks.items()
    }
    return Provenance(
        _resolved(sweep, document, table),
        file_name,
        {"name": problem.name, **small},
        {algorithm.label: _algorithm(sweep, algorithm) for algorithm in sweep.algorithms},
        files,
        _identity(sweep, table, given, files),
    )


def differences(stored: Identity, current: Identity) -> list[str]:
    found = []
    for key in current | stored:
        (old, was), (new, now) = (identity.get(key, ["", "not given"]) for identity in (stored, current))
        if old != new:
            found.append(f"{key} has changed" if was == now else f"{key} was {was} and is now {now}")
    return found


def _algorithm(sweep: Sweep, algorithm: Algorithm) -> dict[str, Any]:
    values = {
        entry.name: _value(entry) for entry in reversed(algorithm.entries.values()) if entry.key.startswith("problem.")
    }
    values |= {
        entry.name: _value(entry) for entry in algorithm.entries.values() if not entry.key.startswith("problem.")
    }
    reads = [name for name in sweep.dimensions if name in algorithm.reads]
    return {"method": built_in_name(algorithm.method), "reads": reads, "values": values}


def _value(entry: Entry) -> Any:
    if entry.coordinate:
        return {"coordinate": entry.coordinate}
    return _portable(
        entry.options[0] if entry.options and not isinstance(entry.options[0], Formula) else entry.values.item()
    )


def _resolved(sweep: Sweep, document: Document, table: ProblemTable) -> dict[str, Any]:
    """The sweep as a file would have it, with the defaults in force and Python methods written out as steps."""
    problem = {key: value for key, value in table.repeatable.items() if key.lower() != "name"}
    problem = problem if table.kind is Typed else {"name": table.kind.name, **problem}
    labels = [algorithm.label for algorithm in sweep.algorithms]
    grid = {key: labels if key.lower() == "algorithm" else value for key, value in document.grid.items()}
    written = {label.casefold(): values for label, values in document.algorithm.items()} | variants(document.algorithm)
    tables = {
        item.label: _algorithm_table(item, written.get(item.label.casefold(), {}), table.own)
        for item in sweep.algorithms
    }
    sections = {
        "problem": problem,
        "grid": grid if any(value is labels for value in grid.values()) else {"algorithm": labels, **grid},
        "points": document.points,
        "algorithm": {label: values for label, values in tables.items() if values},
        "stop": sweep.stop.model_dump(exclude_none=True),
        "record": sweep.record.model_dump(exclude_none=True),
    }
    return {
        name: _portable(values, paths=name in ("problem", "algorithm")) for name, values in sections.items() if values
    }


def _algorithm_table(algorithm: Algorithm, written: dict[str, Any], own: OwnDefinitions) -> dict[str, Any]:
    method, table = algorithm.method, dict(written)
    as_text = any(key.lower() in ("steps", "method") and isinstance(value, str | list) for key, value in table.items())
    if not as_text and built_in_name(method) != algorithm.label:
        table = {key: value for key, value in table.items() if key.lower() != "method"}
        if built_in_name(method):
            table["method"] = method.name
        else:
            table["steps"] = steps_text(method.steps)
            table |= {"state": dict(method.state)} if method.state else {}
    # Written out, a default would replace the problem's own value of that name.
    spelt = {ascii_name(key).lower() for key in (*table, *own.names)}
    prefix = f"algorithm.{algorithm.label}."
    defaults = {name: value for name, value in method.defaults.items() if prefix + name in algorithm.entries}
    return table | {
        name: value for name, value in defaults.items() if name.lower() not in spelt and np.ndim(value) == 0
    }


def _portable(value: Any, paths: bool = False) -> Any:
    """As valid JSON, and without the folders of absolute paths, which tend to hold a user's name."""
    if isinstance(value, dict):
        return {key: _portable(item, paths) for key, item in value.items()}
    if hasattr(value, "tocsr") or (isinstance(value, np.ndarray) and value.size > _MAX_INLINE):
        return f"<array of shape {value.shape}, digest {array_digest(value)}>"
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    if isinstance(value, list | np.ndarray):
        return [_portable(item, paths) for item in (value.tolist() if isinstance(value, np.ndarray) else value)]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if isinstance(value, str):
        absolute = PurePosixPath(value).is_absolute() or PureWindowsPath(value).is_absolute() or value.startswith("~")
        return PureWindowsPath(value).name if paths and absolute else value
    return value if isinstance(value, int | float) else f"<Python function {getattr(value, '__name__', '')}>"


def _identity(sweep: Sweep, table: ProblemTable, given: Sequence[Entry], files: dict[str, str]) -> Identity:
    def plain(value: Any) -> list[str]:
        return [str(value), shortened(value)]

    identity = {f"the file {name}": [digest, "given"] for name, digest in files.items()}
    identity["problem.name"] = plain(table.kind.name)
    identity["grid.algorithm"] = plain([algorithm.label for algorithm in sweep.algorithms])
    for entry in [*given, *(entry for item in sweep.algorithms for entry in item.entries.values())]:
        shown = entry.values[:12].tolist() if entry.dimension else entry.values.item()
        count = f" ({len(entry.values):,} values)" if len(entry.values) > 4 else ""
        identity[entry.key] = [f"{entry.dimension} {entry.digest}", shortened(shown) + count]
    identity |= {
        f"problem.{name}": [array_digest(value), "given"] for name, value in table.data.items() if value is not None
    }
    identity |= _of_definitions(table.own)
    for algorithm in sweep.algorithms:
        method = algorithm.method
        if algorithm.readings:
            identity[f"a formula of {algorithm.label}"] = [array_digest(sorted(algorithm.readings)), "given"]
        identity[f"the method of {algorithm.label}"] = (
            plain(name) if (name := built_in_name(method)) else [_digest(method), "your own"]
        )
    identity |= {f"stop.{name}": plain(value) for name, value in sweep.stop.model_dump(exclude_none=True).items()}
    if sweep.stop.error:
        identity["stop.error"][0] = parse(sweep.stop.error).digest.hex()
    identity |= {
        f"record.{name}": plain(value) for name, value in sweep.record if name not in ("runs_per_block", "metrics")
    }
    for name, metric in (sweep.record.metrics or {}).items():
        identity[f"record.metrics.{name}"] = [f"{parse(metric.formula).digest.hex()} {metric.better}", "given"]
    identity["the order of dimensions"] = plain(", ".join(sweep.dimensions))
    return identity


def _of_definitions(own: OwnDefinitions) -> Identity:
    formulas = {name: repr((item.parameters, item.formula.expr.digest)) for name, item in own.formulas.items()}
    meanings = formulas | {name: repr(item) for name, item in (*own.data.items(), *own.functions.items())}
    keys = {name: f"problem.define.{name}" if name in formulas else own.place(name) for name in meanings}
    return {keys[name]: [array_digest(meaning), "given"] for name, meaning in meanings.items()}


def _digest(method: Method) -> str:
    values = {
        name: parse(value).digest if isinstance(value, str) else value
        for name, value in (*method.defaults.items(), *method.state.items())
    }
    return array_digest({"steps": method.outline, "values": values})
