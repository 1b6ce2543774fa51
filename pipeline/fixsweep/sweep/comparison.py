"""How two sweeps differ, in words.

Their identities decide whether a key differs. Their tables only say how.
"""

import re
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from difflib import SequenceMatcher
from functools import cached_property

import numpy as np

from fixsweep.errors import InputError, shortened
from fixsweep.language.binding.entry import meaning
from fixsweep.language.syntax.definitions import parse_definitions
from fixsweep.language.syntax.formula import parse_formula
from fixsweep.language.syntax.names import ascii_name
from fixsweep.sweep.description.records import Description
from fixsweep.sweep.description.sweep_tables import SweepValue, Table
from fixsweep.sweep.document.definition_tables import text_of
from fixsweep.sweep.document.ranges import RANGES, SAMPLES, expand_range, without_noise
from fixsweep.sweep.document.sections import is_number
from fixsweep.sweep.document.several_problems import relabelled
from fixsweep.sweep.sweep_identity import ORDER

_MOST_SHOWN = 8


class _Side:
    def __init__(self, description: Description) -> None:
        self.description, self.tables = description, description.tables
        self.identity = description.identity

    def digest(self, key: str) -> str | None:
        return self.identity[key].digest if key in self.identity else None

    @cached_property
    def values(self) -> dict[str, SweepValue]:
        """As they were given, by the keys of the identity."""
        tables = self.tables
        found = dict(_entries("grid", tables.grid))
        found["grid.problem"] = list(tables.problems)
        for label, table in tables.algorithms.items():
            found.update(_entries(f"algorithm.{label}", table))
        for label, table in tables.problems.items():
            found.update((relabelled(key, label), value) for key, value in _of_problem(table))
        found["record.iterates"] = tables.record.get("iterates", False)
        for name, metric in tables.record.get("metrics", {}).items():
            found[f"record.metrics.{name}"] = metric
        return found

    def shown(self, key: str) -> str:
        if key not in self.identity:
            return "not given"
        return _text(self.values.get(key, self.identity[key].shown))

    def listed(self, key: str) -> list[SweepValue] | None:
        """The values of an entry that is swept; None for anything else."""
        value = self.values.get(key)
        is_entry = key.startswith(("grid.", "algorithm.")) or key.endswith(".initial_point")
        if not is_entry or key not in self.identity:
            return None
        if isinstance(value, dict) and value.keys() <= {*RANGES}:
            return expand_range(value).tolist()
        if not isinstance(value, list):
            return None
        return without_noise(np.array(value)).tolist() if all(map(is_number, value)) else value

    def steps(self, label: str) -> list[str]:
        table = self.tables.algorithms.get(label, {})
        lines = text_of(table.get("steps", ""), "").splitlines()
        lines += [f"state.{name} = {first}" for name, first in table.get("state", {}).items()]
        return [code for line in lines if (code := re.split("[#%]", line)[0].strip())]

    def method(self, label: str) -> str:
        named = self.tables.algorithms.get(label, {}).get("method")
        return named or self.shown(f"the method of {label}")


def _entries(section: str, table: Table) -> Iterator[tuple[str, SweepValue]]:
    for name, value in table.items():
        keys = value if isinstance(value, dict) else {}
        if "paired" in keys:
            yield from _entries(section, keys["paired"])
        elif kind := next(filter(keys.__contains__, SAMPLES), None):
            for member, bounds in keys[kind].items():
                yield f"{section}.{ascii_name(member)}", keys | {kind: bounds}
        else:
            yield f"{section}.{ascii_name(name)}", value


def _of_problem(table: Table) -> Iterator[tuple[str, SweepValue]]:
    for key, value in table.items():
        if key == "define":
            for name, item in parse_definitions(text_of(value, ""), None).items():
                yield f"problem.define.{name}", f"{item.heading} = {item.formula.text.strip()}"
        elif key in ("data", "functions") and isinstance(value, dict):
            yield from ((f"problem.{key}.{ascii_name(name)}", item) for name, item in value.items())
        else:
            yield f"problem.{key}", value


def comparison(first: Description, second: Description) -> list[str]:
    """A line for each change from the first to the second; none if they are the same sweep."""
    old, new = _Side(first), _Side(second)
    keys = [key for key in {**old.identity, **new.identity} if old.digest(key) != new.digest(key)]
    own = [key for key in keys if not _follows_from_another(key, old, new)] or keys
    lines = [line for key in own for line in _change(key, old, new)]
    return list(dict.fromkeys(lines))


def _follows_from_another(key: str, old: _Side, new: _Side) -> bool:
    """As the defaults of an added algorithm do."""
    if key == ORDER:
        before, after = (str(side.digest(key)).split(", ") for side in (old, new))
        kept = [name for name in before if name in after]
        return kept == [name for name in after if name in before]
    labels = old.description.algorithms.keys() ^ new.description.algorithms.keys()
    problems = old.description.problems.keys() ^ new.description.problems.keys()
    starts = [f"algorithm.{label}." for label in labels]
    starts += [f"problems.{label}." for label in problems]
    return (
        key.startswith((*starts, "a formula of ", "the start of "))
        or key.removeprefix("the method of ") in labels
    )


def _change(key: str, old: _Side, new: _Side) -> Iterator[str]:
    is_in_both = key in old.identity and key in new.identity
    if key.startswith("the file "):
        added = "added" if key in new.identity else "removed"
        yield f"{key}: {'its contents differ' if is_in_both else added}"
    elif key.startswith("the method of ") and is_in_both:
        yield from _of_method(key.removeprefix("the method of "), old, new)
    elif key == ORDER:
        yield f"{key}: {old.digest(key)} → {new.digest(key)}"
    else:
        points = list(_of_points(key, old, new))
        yield from points
        if change := _of_values(key, old, new):
            yield f"{key}: {change}"
        elif not points:
            yield f"{key}: {_unseen_change(key, old, new)}"


def _of_values(key: str, old: _Side, new: _Side) -> str:
    before, after = old.listed(key), new.listed(key)
    if before is None or after is None:
        is_alike = old.shown(key) == new.shown(key)
        return "" if is_alike else f"{old.shown(key)} → {new.shown(key)}"
    is_label = key in ("grid.algorithm", "grid.problem")
    first, second = (
        [item if is_label else _meaning(item) for item in values] for values in (before, after)
    )
    changes = {"added": _only(after, second, first), "removed": _only(before, first, second)}
    parts = [f"{verb} {_some(values)}" for verb, values in changes.items() if values]
    shared = {*first} & {*second}
    if [*filter(shared.__contains__, first)] != [*filter(shared.__contains__, second)]:
        parts.append("another order" if parts or len(first) == len(second) else "other repeats")
    return "; ".join(parts)


def _only(
    values: Sequence[SweepValue], meanings: Sequence[Hashable], others: Sequence[Hashable]
) -> list[SweepValue]:
    known = set(others)
    return [value for value, own in zip(values, meanings, strict=True) if own not in known]


def _unseen_change(key: str, old: _Side, new: _Side) -> str:
    if old.listed(key) is None:
        return "its contents differ"
    # An entry's digest begins with its dimension.
    before, after = (str(side.digest(key)).split()[0] for side in (old, new))
    return "its values differ" if before == after else f"its dimension {before} → {after}"


def _of_points(key: str, old: _Side, new: _Side) -> Iterator[str]:
    """Those that the entry names."""
    values = old.listed(key) or [old.values.get(key)]
    named = {value.strip().casefold() for value in values if isinstance(value, str)}
    for label, before in old.tables.points.items():
        after = new.tables.points.get(label, before)
        if label.casefold() in named and _meaning(before) != _meaning(after):
            yield f"points.{label}: {_text(before)} → {_text(after)}"


def _of_method(label: str, old: _Side, new: _Side) -> Iterator[str]:
    before, after = old.steps(label), new.steps(label)
    if not (before and after):
        first, second = old.method(label), new.method(label)
        change = "its steps differ" if first == second else f"{first} → {second}"
        yield f"algorithm.{label}.method: {change}"
        return
    matcher = SequenceMatcher(None, [*map(_plain, before)], [*map(_plain, after)], autojunk=False)
    lines = [f"algorithm.{label}.steps: they differ"]
    for kind, start, end, new_start, new_end in matcher.get_opcodes():
        if kind != "equal":
            lines += [f"  - {line}" for line in before[start:end]]
            lines += [f"  + {line}" for line in after[new_start:new_end]]
    yield "\n".join(lines)


def _plain(line: str) -> Hashable:
    """Equal for the spellings of one step."""
    name, equals, formula = line.partition("=")
    if not equals or not re.fullmatch(r"\s*\S+\s*", name):
        return "".join(line.split())
    return ascii_name(name), _meaning(formula)


def _meaning(value: SweepValue) -> Hashable:
    if is_number(value):
        return float(value)
    if isinstance(value, list):
        return tuple(map(_meaning, value))
    with suppress(ValueError):
        return float(str(value))
    with suppress(InputError):
        return meaning(parse_formula(str(value)))
    return "".join(str(value).split())


def _some(values: Sequence[SweepValue]) -> str:
    if len(values) <= _MOST_SHOWN:
        return ", ".join(map(_text, values))
    return f"{_some(values[:3])}, …, {_text(values[-1])} ({len(values):,} values)"


def _text(value: SweepValue) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_text(item)}' for key, item in value.items())} }}"
    if isinstance(value, bool | float):
        return str(value).lower().removesuffix(".0")
    return f"[{_some(value)}]" if isinstance(value, list) else shortened(value, 200)
