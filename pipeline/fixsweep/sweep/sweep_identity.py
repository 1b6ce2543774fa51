"""What tells one sweep from another: a digest of the meaning of each key."""

from collections.abc import Mapping, Sequence

from fixsweep.catalogue.problems.problem_library import Standard
from fixsweep.errors import shortened
from fixsweep.language.binding.entry import Entry
from fixsweep.language.binding.own_definitions import OwnDefinitions
from fixsweep.language.graphs.frozen import frozen_text
from fixsweep.language.methods.method import Method
from fixsweep.language.spaces.vectors import array_digest
from fixsweep.language.syntax.definitions import parse_definitions
from fixsweep.language.syntax.formula import parse, parse_formula
from fixsweep.sweep.description.records import Identity, Mark
from fixsweep.sweep.description.sweep_tables import LONE
from fixsweep.sweep.document.problem_table import ProblemTable
from fixsweep.sweep.document.several_problems import relabelled
from fixsweep.sweep.validated import Sweep

ORDER = "the order of dimensions"
_ABSENT = Mark("", "not given")


def differences(stored: Identity, current: Identity) -> list[str]:
    found = []
    for key in {**current, **stored}:
        old, new = stored.get(key, _ABSENT), current.get(key, _ABSENT)
        if old.digest != new.digest:
            change = (
                "has changed"
                if old.shown == new.shown
                else f"was {old.shown} and is now {new.shown}"
            )
            found.append(f"{key} {change}")
    return found


def identity_of(
    sweep: Sweep,
    problems: Mapping[str, ProblemTable],
    given: Sequence[Entry],
    files: Mapping[str, str],
) -> Identity:
    """A message names the first keys that differ, so the likeliest causes come first."""
    identity = {f"the file {name}": _given(digest) for name, digest in files.items()}
    for label, table in problems.items():
        identity[relabelled("problem.name", label)] = _plain(table.kind.name)
    if LONE not in problems:
        identity["grid.problem"] = _plain(list(problems))
    identity["grid.algorithm"] = _plain(sweep.labels)
    identity |= {entry.key: _of_entry(entry) for entry in given}
    _add_defaults(sweep, identity)
    for label, table in problems.items():
        identity |= {relabelled(key, label): mark for key, mark in _of_problem(table).items()}
    for algorithm in sweep.algorithms:
        if algorithm.readings:
            identity[f"a formula of {algorithm.name}"] = _given(
                array_digest(sorted(algorithm.readings))
            )
        identity[f"the method of {algorithm.label}"] = _of_method(algorithm.method)
    identity |= _of_stop_and_record(sweep)
    identity[ORDER] = _plain(", ".join(sweep.dimensions))
    return identity


def _add_defaults(sweep: Sweep, identity: dict[str, Mark]) -> None:
    """The entries that the algorithms read, and the grid and their tables do not give."""
    for algorithm in sweep.algorithms:
        for entry in algorithm.entries.values():
            if algorithm.problem and entry.name == "initial_point" and entry.key not in identity:
                identity[f"the start of {algorithm.name}"] = _of_entry(entry)
            elif not algorithm.problem or entry.key not in identity:
                identity[relabelled(entry.key, algorithm.problem)] = _of_entry(entry)
        if "initial_point" in algorithm.places:
            places = str(algorithm.places["initial_point"])
            identity[f"problems.{algorithm.problem}.initial_point"] = _given(places)


def _of_stop_and_record(sweep: Sweep) -> dict[str, Mark]:
    stop, record = sweep.stop, sweep.record
    marks = {
        f"stop.{name}": _plain(value) for name, value in stop.model_dump(exclude_none=True).items()
    }
    if stop.error:
        marks["stop.error"] = Mark(parse(stop.error).digest.hex(), shortened(stop.error))
    for name in ("trace", "iterates", "dtype"):
        marks[f"record.{name}"] = _plain(getattr(record, name))
    if record.is_timed_alone:
        marks["record.timing"] = _plain("alone")
    if record.is_tree:
        marks["record.layout"] = _plain("tree")
    for name, metric in (record.metrics or {}).items():
        marks[f"record.metrics.{name}"] = _given(
            f"{parse(metric.formula).digest.hex()} {metric.better}"
        )
    return marks


def _plain(value: object) -> Mark:
    return Mark(str(value), shortened(value))


def _given(digest: str) -> Mark:
    return Mark(digest, "given")


def _of_method(method: Method) -> Mark:
    if method.from_library:  # a later release may correct its file
        return Mark(_digest(method), f"the library's {method.name}")
    if method.built_in_name:
        return _plain(method.built_in_name)
    return Mark(_digest(method), "your own")


def _of_entry(entry: Entry) -> Mark:
    shown = entry.values[:12].tolist() if entry.dimension else entry.values.item()
    count = f" ({len(entry.values):,} values)" if len(entry.values) > 4 else ""
    return Mark(f"{entry.dimension} {entry.digest}", shortened(shown) + count)


def _of_problem(table: ProblemTable) -> dict[str, Mark]:
    data = {name: value for name, value in table.data.items() if value is not None}
    if issubclass(table.kind, Standard):  # a later release may correct its file
        pieces = parse_definitions(table.kind.pieces, None)
        data["pieces"] = {name: item.formula.expr.digest for name, item in pieces.items()}
    marks = {f"problem.{name}": _given(array_digest(value)) for name, value in data.items()}
    return marks | _of_definitions(table.own)


def _of_definitions(own: OwnDefinitions) -> dict[str, Mark]:
    meanings = {
        f"problem.define.{name}": frozen_text((item.parameters, item.formula.expr.digest))
        for name, item in own.formulas.items()
    }
    for name, item in (*own.data.items(), *own.functions.items()):
        meanings[own.place(name)] = frozen_text(item)
    return {key: _given(array_digest(meaning)) for key, meaning in meanings.items()}


def _digest(method: Method) -> str:
    values = {
        name: parse_formula(value, method.notation).expr.digest if isinstance(value, str) else value
        for name, value in (*method.defaults.items(), *method.state.items())
    }
    return array_digest({"steps": method.outline, "values": values})
