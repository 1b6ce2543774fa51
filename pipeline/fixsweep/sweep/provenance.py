"""What a store says about its sweep: enough to rerun it, and to tell it from any other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fixsweep.catalogue.problems.problem_library import Standard
from fixsweep.errors import shortened
from fixsweep.language.binding.entry import Entry
from fixsweep.language.binding.own_definitions import OwnDefinitions
from fixsweep.language.graphs.frozen import frozen_text
from fixsweep.language.methods.method import Method
from fixsweep.language.spaces.vectors import array_digest
from fixsweep.language.syntax.definitions import parse_definitions
from fixsweep.language.syntax.formula import Formula, parse, parse_formula
from fixsweep.sweep.document.problem_table import ProblemTable
from fixsweep.sweep.document.sections import Document
from fixsweep.sweep.document.several_problems import relabelled
from fixsweep.sweep.resolved import portable, resolved
from fixsweep.sweep.validated import Algorithm, Sweep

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
    problems: dict[str, dict[str, Any]]
    """By label, if the sweep has `[problems]`."""


def describe(
    sweep: Sweep,
    document: Document,
    tables: Mapping[str, ProblemTable],
    given: Sequence[Entry],
    files: dict[str, str],
    file_name: str | None,
) -> Provenance:
    problems = {label: _problem(sweep, label, table) for label, table in tables.items()}
    by_label = {label: [item for item in sweep.algorithms if item.label == label] for label in sweep.labels}
    return Provenance(
        resolved(sweep, document, tables),
        file_name,
        problems.pop("", {"name": "several"}),
        {label: _algorithm(sweep, bound) for label, bound in by_label.items()},
        files,
        _identity(sweep, tables, given, files),
        problems,
    )


def _problem(sweep: Sweep, label: str, table: ProblemTable) -> dict[str, Any]:
    problem, *others = (item for (of, *_), item in sweep.problems.items() if of == label)
    landmarks = {"solution": problem.known_solution, "anchors": getattr(problem, "anchors", None)}
    record: dict[str, Any] = {"name": problem.name}
    for name, array in landmarks.items():
        record[name] = None if array is None or array.size > 10_000 else array.tolist()
    record |= {"image": list(problem.image_shape)} if problem.image_shape else {}
    bound = [item for item in sweep.algorithms if item.problem == label]
    if "x_true" in sweep.program(bound[0]).recurrence.references:
        is_signal = "signal" in (*table.own.names, *problem.offered(), *parse_definitions(problem.pieces, None))
        record["x_true"] = "signal" if is_signal else "solution"
    record["shift"] = _values(bound[0])["shift"]
    if not label:
        return record
    if problem.space.interval and all(other.sizes == problem.sizes for other in others):
        record["t"] = problem.space.arrays()["t"].tolist()
    reads = {item.label: [name for name in sweep.dimensions if name in item.reads] for item in bound}
    return record | {"reads": reads, "left_out": sweep.left_out.get(label, {})}


def differences(stored: Identity, current: Identity) -> list[str]:
    found = []
    for key in current | stored:
        (old, was), (new, now) = (identity.get(key, ["", "not given"]) for identity in (stored, current))
        if old != new:
            found.append(f"{key} has changed" if was == now else f"{key} was {was} and is now {now}")
    return found


def _algorithm(sweep: Sweep, bound: Sequence[Algorithm]) -> dict[str, Any]:
    """Of one algorithm on all its problems. A constant that differs between them is left out."""
    found = [_values(algorithm) for algorithm in bound]
    values = {name: value for item in found for name, value in item.items()}
    values |= {name: value for item in found for name, value in item.items() if isinstance(value, dict)}
    shared = {
        name: value
        for name, value in values.items()
        if isinstance(value, dict) or all(item.get(name, value) == value for item in found)
    }
    read = {name for item in bound for name in item.reads}
    if bound[0].problem:
        shared["problem"], read = {"coordinate": "problem"}, {*read, "problem"}
    reads = [name for name in sweep.dimensions if name in read]
    record: dict[str, Any] = {"method": bound[0].method.built_in_name, "reads": reads, "values": shared}
    in_problem = {
        entry.name: {"value": _value(entry), "measured": is_measured}
        for item in bound
        for entry, is_measured in item.in_problem.items()
    }
    record |= {"in_problem": in_problem} if in_problem else {}
    return record | ({"backtracks": True} if bound[0].method.backtracks else {})


def _values(algorithm: Algorithm) -> dict[str, Any]:
    entries = algorithm.entries.values()
    values = {entry.name: _value(entry) for entry in reversed(entries) if entry.key.startswith("problem.")}
    values |= {entry.name: _value(entry) for entry in entries if not entry.key.startswith("problem.")}
    own = [entry for entry in entries if entry.key.startswith("algorithm.")]
    swept = {entry.name: entry for entry in entries if entry.coordinate and entry not in own}
    # Where the grid sweeps the name for the problem, the runs differ along that; the method's own is NAME_parameter.
    values |= {name: _value(entry) for name, entry in swept.items()}
    return values | {f"{algorithm.label}_" * (entry.name in swept) + entry.name: _value(entry) for entry in own}


def _value(entry: Entry) -> Any:
    if entry.coordinate:
        return {"coordinate": entry.coordinate}
    return portable(
        entry.options[0] if entry.options and not isinstance(entry.options[0], Formula) else entry.values.item()
    )


def _identity(
    sweep: Sweep, tables: Mapping[str, ProblemTable], given: Sequence[Entry], files: dict[str, str]
) -> Identity:
    identity = {f"the file {name}": [digest, "given"] for name, digest in files.items()}
    identity |= {relabelled("problem.name", label): _plain(table.kind.name) for label, table in tables.items()}
    identity |= {} if "" in tables else {"grid.problem": _plain(list(tables))}
    identity["grid.algorithm"] = _plain(sweep.labels)
    identity |= {entry.key: _of_entry(entry) for entry in given}
    for algorithm in sweep.algorithms:
        for entry in algorithm.entries.values():
            if algorithm.problem and entry.name == "initial_point" and entry.key not in identity:
                identity[f"the start of {algorithm.name}"] = _of_entry(entry)
            elif not algorithm.problem or entry.key not in identity:
                identity[relabelled(entry.key, algorithm.problem)] = _of_entry(entry)
        if "initial_point" in algorithm.places:
            identity[f"problems.{algorithm.problem}.initial_point"] = [str(algorithm.places["initial_point"]), "given"]
    for label, table in tables.items():
        identity |= {relabelled(key, label): value for key, value in _of_problem(table).items()}
    for algorithm in sweep.algorithms:
        method = algorithm.method
        if algorithm.readings:
            identity[f"a formula of {algorithm.name}"] = [array_digest(sorted(algorithm.readings)), "given"]
        identity[f"the method of {algorithm.label}"] = _of_method(method)
    identity |= {f"stop.{name}": _plain(value) for name, value in sweep.stop.model_dump(exclude_none=True).items()}
    if sweep.stop.error:
        identity["stop.error"][0] = parse(sweep.stop.error).digest.hex()
    identity |= {f"record.{name}": _plain(getattr(sweep.record, name)) for name in ("trace", "iterates", "dtype")}
    identity |= {"record.timing": _plain("alone")} if sweep.record.is_timed_alone else {}
    for name, metric in (sweep.record.metrics or {}).items():
        identity[f"record.metrics.{name}"] = [f"{parse(metric.formula).digest.hex()} {metric.better}", "given"]
    identity["the order of dimensions"] = _plain(", ".join(sweep.dimensions))
    return identity


def _plain(value: object) -> list[str]:
    return [str(value), shortened(value)]


def _of_method(method: Method) -> list[str]:
    if method.from_library:  # a later release may correct its file
        return [_digest(method), f"the library's {method.name}"]
    return _plain(name) if (name := method.built_in_name) else [_digest(method), "your own"]


def _of_entry(entry: Entry) -> list[str]:
    shown = entry.values[:12].tolist() if entry.dimension else entry.values.item()
    count = f" ({len(entry.values):,} values)" if len(entry.values) > 4 else ""
    return [f"{entry.dimension} {entry.digest}", shortened(shown) + count]


def _of_problem(table: ProblemTable) -> Identity:
    data = {name: value for name, value in table.data.items() if value is not None}
    if issubclass(table.kind, Standard):  # a later release may correct its file
        pieces = parse_definitions(table.kind.pieces, None)
        data["pieces"] = {name: item.formula.expr.digest for name, item in pieces.items()}
    return {f"problem.{name}": [array_digest(value), "given"] for name, value in data.items()} | _of_definitions(
        table.own
    )


def _of_definitions(own: OwnDefinitions) -> Identity:
    formulas = {name: frozen_text((item.parameters, item.formula.expr.digest)) for name, item in own.formulas.items()}
    meanings = formulas | {name: frozen_text(item) for name, item in (*own.data.items(), *own.functions.items())}
    keys = {name: f"problem.define.{name}" if name in formulas else own.place(name) for name in meanings}
    return {keys[name]: [array_digest(meaning), "given"] for name, meaning in meanings.items()}


def _digest(method: Method) -> str:
    values = {
        name: parse_formula(value, method.notation).expr.digest if isinstance(value, str) else value
        for name, value in (*method.defaults.items(), *method.state.items())
    }
    return array_digest({"steps": method.outline, "values": values})
