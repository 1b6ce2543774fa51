"""The sections of a sweep, with their keys in one spelling."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from fixsweep.errors import InputError, shortened, suggestion
from fixsweep.language.graphs.interpreter import constant_value, is_arithmetic
from fixsweep.language.syntax.formula import parse
from fixsweep.language.syntax.lines import MAX_STATEMENTS
from fixsweep.language.syntax.names import ascii_name
from fixsweep.language.syntax.vocabulary import Vocabulary, bound_letters
from fixsweep.sweep.description.sweep_tables import SweepValue
from fixsweep.sweep.document.containers import plain
from fixsweep.sweep.document.several_problems import problem_tables

MAX_ITERATIONS = 10**9
MAX_METRICS = 32
_SECTIONS = ("problem", "grid", "points", "algorithm", "stop", "record", "problems")
OUR_NAMES = {
    **dict.fromkeys(
        ("tol", "xtol", "ftol", "atol", "rtol", "f_tol", "x_tol", "tolx", "tolfun", "eps"),
        "tolerance",
    ),
    **dict.fromkeys(
        ("maxiter", "max_iter", "maxit", "maxiters", "max_iters", "niter", "n_iter"),
        "max_iterations",
    ),
    **dict.fromkeys(("start", "initial_points"), "initial_point"),
    "method": "algorithm",
    "u": "anchor",
}
"""For the names that SciPy, MATLAB and papers use."""


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class Stop(Section):
    max_iterations: int = Field(1000, ge=0, le=MAX_ITERATIONS)
    tolerance: float | None = Field(None, gt=0, allow_inf_nan=False)
    error: str | None = None

    @field_validator("max_iterations", "tolerance", mode="before")
    @classmethod
    def _numeric(cls, value: SweepValue) -> SweepValue:
        # Other entries take formulas in quotes, so people quote these too.
        if isinstance(value, str):
            formula = parse(value)
            value = constant_value(formula).item() if is_arithmetic(formula) else value
        # 1e6 is a float in TOML
        return int(value) if isinstance(value, float) and value.is_integer() else value


class Metric(Section):
    formula: str
    better: Literal["lower", "higher"] = "lower"


class Record(Section):
    trace: Literal["all", "log", "none"] = "all"
    iterates: bool = False
    dtype: Literal["float64", "float32"] = "float64"
    runs_per_block: int | None = Field(None, ge=1)
    metrics: dict[str, Metric] | None = None
    timing: Literal["batch", "alone"] | None = None
    layout: Literal["box", "tree"] | None = None

    @property
    def is_tree(self) -> bool:
        return self.layout == "tree"

    @property
    def is_timed_alone(self) -> bool:
        return self.timing == "alone"

    @field_validator("trace", "dtype", "timing", "layout", mode="before")
    @classmethod
    def _folded(cls, value: SweepValue) -> SweepValue:
        return value.strip().lower() if isinstance(value, str) else value


@dataclass(frozen=True)
class Document:
    problems: dict[str, dict[str, SweepValue]]
    """By label; a lone `[problem]` has the empty one."""
    grid: dict[str, SweepValue]
    points: dict[str, SweepValue]
    algorithm: dict[str, SweepValue]
    stop: Stop
    record: Record
    unrecorded: tuple[str, ...]
    """The metrics that are set to false."""

    @cached_property
    def vocabulary(self) -> Vocabulary:
        """Any key at any depth may be a name."""
        names, indices = {"x"}, set[str]()
        waiting: list[SweepValue] = [self.problems, self.grid, self.points, self.algorithm]
        waiting += [
            self.stop.error,
            *(item.formula for item in (self.record.metrics or {}).values()),
        ]
        seen: set[int] = set()
        while waiting:
            if isinstance(value := waiting.pop(), str):
                indices |= bound_letters(value)
            elif isinstance(value, dict | list) and id(value) not in seen:
                seen.add(id(value))
                if isinstance(value, dict):
                    names |= {ascii_name(key) for key in value if isinstance(key, str)}
                # A longer list holds values, and no lines.
                waiting += value.values() if isinstance(value, dict) else value[:MAX_STATEMENTS]
        return Vocabulary(frozenset(names), frozenset(indices))


Model = TypeVar("Model", bound=BaseModel)


def validated(model: type[Model], section: str, table: SweepValue) -> Model:
    """Pydantic's verdict as one short message."""
    prefix = f"{section}." if section else ""
    try:
        return model.model_validate(spelled(section, table, model.model_fields))
    except ValidationError as invalid:
        problem = min(invalid.errors(), key=lambda item: item["type"] != "extra_forbidden")
    name = str(problem["loc"][0])
    if problem["type"] == "extra_forbidden":
        ours = OUR_NAMES.get(name.lower(), "")
        hint = suggestion(ours if ours in model.model_fields else name, model.model_fields)
        raise InputError(f"{prefix}{shortened(name)}: unknown key. {hint}")
    if problem["type"] == "missing":
        raise InputError(f"{prefix}{name}: it is missing. Add it.")
    fix = (
        problem["msg"]
        .replace("Input should", "It should")
        .removeprefix("Value error, ")
        .rstrip(".")
    )
    raise InputError(f"{prefix}{name}: {shortened(repr(problem['input']))} will not do. {fix}.")


def spelled(section: str, table: SweepValue, known: Iterable[str]) -> dict[str, SweepValue]:
    """The table with ASCII keys; those that match a known one in any letter case take
    its spelling.
    """
    if not isinstance(table, dict):
        raise InputError(
            f"{section}: this must be a table. Write [{section}] and its keys on the lines below."
        )
    exact = set(known)
    by_folded = {name.casefold(): name for name in exact}
    result: dict[str, SweepValue] = {}
    for written, value in table.items():
        name = ascii_name(written)
        if name not in exact:
            name = by_folded.get(folded_key(name), name)
        if name in result:
            raise InputError(
                f"{section}.{shortened(name)}: given twice, once as '{shortened(written)}'. Keep "
                "one."
            )
        result[name] = value
    return result


def folded_key(name: str) -> str:
    return name.casefold().replace("-", "_").replace(" ", "_").replace("center", "centre")


def is_number(value: SweepValue) -> bool:
    """A real number that floating point can hold; true and false are not numbers."""
    if isinstance(value, float):
        return not math.isnan(value)
    return isinstance(value, int) and not isinstance(value, bool) and abs(value) < 2**63


def _read_record(table: SweepValue) -> tuple[Record, tuple[str, ...]]:
    """And the metrics that it turns off. A name alone, or with true, stands for NAME(x)."""
    record = spelled("record", table, Record.model_fields)
    given = record.get("metrics", {})
    if isinstance(given, list) and all(isinstance(name, str) for name in given):
        given = dict.fromkeys(given, True)
    given = spelled("record.metrics", given, ())
    if len(given) > MAX_METRICS:
        raise InputError(
            f"record.metrics: {len(given):,} metrics; the limit is {MAX_METRICS}. Keep fewer."
        )
    metrics = {}
    for name, item in given.items():
        if item is not False:
            formula = f"{name}(x)" if item is True else item
            keys = item if isinstance(item, dict) else {"formula": formula}
            metrics[name] = validated(Metric, f"record.metrics.{shortened(name)}", keys)
    unrecorded = tuple(name for name in given if name not in metrics)
    return validated(Record, "record", record | {"metrics": metrics or None}), unrecorded


def read_document(raw: Mapping[str, SweepValue]) -> Document:
    sections = spelled("sweep", plain(raw), _SECTIONS)
    for name in sections:
        if name not in _SECTIONS:
            fix = (
                suggestion(name, _SECTIONS)
                if isinstance(sections[name], dict)
                else "Move it below a [section] line."
            )
            raise InputError(f"{shortened(name)}: not a section of a sweep. {fix}")
    for name, table in sections.items():
        if not isinstance(table, dict):
            fix = (
                "Put it below [grid]."
                if name == "algorithm"
                else f"Write [{name}] and its keys on the lines below."
            )
            raise InputError(f"{name}: this must be a table. {fix}")
    problems = problem_tables(sections)
    stop = validated(Stop, "stop", sections.get("stop", {}))
    record, unrecorded = _read_record(sections.get("record", {}))
    if record.iterates and record.trace == "none":
        raise InputError(
            "record.iterates: iterates are kept with the trace, and there is none. Use trace = "
            '"log".'
        )
    grid, points, algorithm = (sections.get(name, {}) for name in ("grid", "points", "algorithm"))
    return Document(problems, grid, points, algorithm, stop, record, unrecorded)
