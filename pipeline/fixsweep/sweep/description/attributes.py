"""A description as a store's attributes, and back.

Structured values are JSON text, which any format can hold.
"""

import json
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import fields
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from fixsweep.language.syntax.theorem import Condition
from fixsweep.sweep.description.old_stores import respelled
from fixsweep.sweep.description.records import (
    AlgorithmRecord,
    Description,
    History,
    Mark,
    ProblemRecord,
    Swept,
    Value,
    ValueInProblem,
)
from fixsweep.sweep.description.sweep_tables import LONE, SweepTables

Attributes: TypeAlias = Mapping[str, Any]
Json: TypeAlias = Any

IN_BOX = "in_box"
"""An attribute of a tree's coordinate: its name where all algorithms share one box."""
STORED = "stored-"
"""Begins the name in Dask of an array whose every chunk is read from a store on its own."""
_UNREAD = "unread"
_MOST_UNREAD = 2048

_AS_JSON = (
    *("sweep", "problem", "problems", "engines", "algorithms", "roles", "swept", "stamps"),
    *("files", "identity", "versions", "failures", "layout", "set", "reused"),
)
_PLAIN = (
    *("sweep_file", "format_version", "nonexpansive", "explanation"),
    *("has_reused_times", "corrected_by", "rechecked_by", "begun_at", "kept"),
)


def attributes_of(description: Description) -> dict[str, object]:
    """Of a new store, which adds its own format, layout and id."""
    history, stop = description.history, description.tables.stop
    problems = {label: _problem_json(record) for label, record in description.problems.items()}
    structured: dict[str, Json] = {
        "sweep": description.tables.as_sweep(),
        "problem": problems.get(LONE, {"name": "several"}),
    }
    if description.has_labelled_problems:
        structured |= {"problems": problems, "engines": history.engines}
    structured |= {
        "algorithms": {
            label: _algorithm_json(description, label) for label in description.algorithms
        },
        "roles": description.roles,
        "swept": description.swept,
        "stamps": description.stamps,
        "files": description.files,
        "identity": description.identity,
        "versions": history.versions,
    }
    if history.settings:
        structured["set"] = history.settings
    attributes = {
        "sweep_file": description.file_name,
        "begun_at": history.begun_at,
        "kept": history.kept,
        "max_iterations": stop["max_iterations"],
        "tolerance": stop.get("tolerance"),
        **{name: json_text(value) for name, value in structured.items()},
        "nonexpansive": history.nonexpansive,
        "explanation": history.explanation,
    }
    return {name: value for name, value in attributes.items() if value is not None}


def json_text(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False, default=vars)


def _problem_json(record: ProblemRecord) -> Json:
    always = ("solution", "anchors")
    return {
        name: value for name, value in vars(record).items() if value is not None or name in always
    }


def _algorithm_json(description: Description, label: str) -> Json:
    record = description.algorithms[label]
    stated: dict[str, Json] = {
        "method": record.method,
        "reads": record.reads,
        "values": record.values,
    }
    if record.in_problem:
        stated["in_problem"] = {name: item._asdict() for name, item in record.in_problem.items()}
    if record.backtracks:
        stated["backtracks"] = True
    if record.requires is not None:
        stated["requires"] = record.requires
    return stated | {"engine": " and ".join(description.engines_of(label, description.problems))}


def read_description(attributes: Attributes) -> Description:
    """Of any format. Callers share what it gives, and must not change it."""
    ours = ((name, attributes[name]) for name in (*_AS_JSON, *_PLAIN) if name in attributes)
    return _read(tuple((name, item) for name, item in ours if isinstance(item, Hashable)))


def _decoded(attributes: Iterable[tuple[str, object]]) -> Iterator[tuple[str, Json]]:
    """A user may have given one of these names, such as `files`, a value of their own."""
    for name, item in attributes:
        if name in _PLAIN:
            yield name, item
            continue
        with suppress(ValueError):
            value = json.loads(str(item))
            if isinstance(value, list if name in ("failures", "set") else dict):
                yield name, value


@lru_cache(maxsize=8)
def _read(attributes: tuple[tuple[str, object], ...]) -> Description:
    found = dict(_decoded(attributes))
    problems = found.get("problems") or {LONE: found.get("problem", {})}
    layout = found.get("layout", {})
    description = Description(
        tables=SweepTables.from_sweep(found.get("sweep", {})),
        file_name=found.get("sweep_file"),
        problems={label: _problem(record) for label, record in problems.items()},
        algorithms={
            label: _algorithm(record) for label, record in found.get("algorithms", {}).items()
        },
        sizes=layout.get("sizes", {}),
        calls=tuple(layout.get("calls", ())),
        metrics=tuple(layout.get("metrics", ())),
        references=tuple(layout.get("references", ())),
        roles=found.get("roles", {}),
        swept=found.get("swept", {}),
        stamps=found.get("stamps", {}),
        files=found.get("files", {}),
        identity={key: Mark(*mark) for key, mark in found.get("identity", {}).items()},
        history=_history(found),
    )
    return respelled(description) if found.get("format_version", 0) < 4 else description


def _history(found: Mapping[str, Json]) -> History:
    by_label = {
        label: item["engine"]
        for label, item in found.get("algorithms", {}).items()
        if "engine" in item
    }
    return History(
        format_version=found.get("format_version"),
        versions=found.get("versions", {}),
        engines=found.get("engines", by_label),
        nonexpansive=found.get("nonexpansive"),
        explanation=found.get("explanation"),
        failures=found.get("failures", ()),
        has_reused_times="has_reused_times" in found,
        corrected_by=found.get("corrected_by"),
        rechecked_by=found.get("rechecked_by"),
        begun_at=found.get("begun_at"),
        settings=found.get("set", ()),
        reused=found.get("reused", {}),
        kept=found.get("kept"),
    )


def _problem(record: Json) -> ProblemRecord:
    known = {item.name: record.get(item.name) for item in fields(ProblemRecord)}
    known["shift"] = _value(known["shift"])
    return ProblemRecord(**known)


def _algorithm(record: Json) -> AlgorithmRecord:
    in_problem = record.get("in_problem", {})
    return AlgorithmRecord(
        method=record.get("method"),
        values={name: _value(value) for name, value in record.get("values", {}).items()},
        reads=record.get("reads"),
        in_problem={
            name: ValueInProblem(_value(item["value"]), item["measured"])
            for name, item in in_problem.items()
        },
        backtracks=record.get("backtracks", False),
        requires=[*map(_condition, record["requires"])] if "requires" in record else None,
    )


def _condition(record: Json) -> Condition:
    def frozen(value: Json) -> Json:
        return tuple(map(frozen, value)) if isinstance(value, list) else value

    return Condition(**{name: frozen(value) for name, value in record.items()})


def _value(value: Json) -> Value:
    return Swept(value["coordinate"]) if isinstance(value, dict) else value


def unread_attribute(
    coordinates: Mapping[str, tuple[str, np.ndarray, Attributes]],
) -> dict[str, object]:
    """Of a tree's root: the dimension, values and attributes of the coordinates that no group has.

    As arrays of the root, every group would inherit them.
    """
    listed = {
        name: [dimension, values.tolist(), dict(attributes)]
        for name, (dimension, values, attributes) in coordinates.items()
        if len(values) <= _MOST_UNREAD
    }
    return {_UNREAD: json.dumps(listed, ensure_ascii=False)}


def unread_coordinates(attributes: Attributes) -> dict[str, tuple[str, np.ndarray, Attributes]]:
    listed = json.loads(attributes.get(_UNREAD, "{}"))
    return {
        name: (dimension, np.array(values, object if isinstance(values[0], str) else None), own)
        for name, (dimension, values, own) in listed.items()
    }
