"""What is recorded of a sweep. A dataset may have lost any of it, so every field has a default."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

from fixsweep.engine.names import EngineName
from fixsweep.language.syntax.theorem import Condition
from fixsweep.sweep.description.sweep_tables import LONE, SweepTables


@dataclass(frozen=True)
class Swept:
    """The value of an entry that varies along this coordinate."""

    coordinate: str


Value: TypeAlias = Swept | float | str | list[float]
"""Of an entry: swept, or a number, a formula or a vector."""


class ValueInProblem(NamedTuple):
    """A value of a method's table that reaches the problem's functions."""

    value: Value
    measured: bool
    """Whether it also reaches the error."""


@dataclass(frozen=True)
class AlgorithmRecord:
    """One label of `grid.algorithm`, on all its problems."""

    method: str | None = None
    """The built-in's name; None for the user's own steps."""
    values: Mapping[str, Value] = field(default_factory=dict)
    reads: Sequence[str] | None = None
    """The dimensions along which its runs differ."""
    in_problem: Mapping[str, ValueInProblem] = field(default_factory=dict)
    backtracks: bool = False
    requires: Sequence[Condition] | None = None
    """What its table states of its theorem, beside any conditions of a built-in method."""

    @property
    def coordinates(self) -> list[str]:
        """Those that its swept entries take their values from."""
        return [value.coordinate for value in self.values.values() if isinstance(value, Swept)]


@dataclass(frozen=True)
class ProblemRecord:
    """What plots and checks need to know of a problem. Points are those before any shift."""

    name: str | None = None
    solution: list[float] | None = None
    anchors: list[list[float]] | None = None
    shift: Value | None = None
    image: list[int] | None = None
    """The shape of x, if it is a picture."""
    x_true: Literal["signal", "solution"] | None = None
    """What the variable of that name holds."""
    t: list[float] | None = None
    """Its nodes, if it is one of several and in L²."""
    reads: Mapping[str, Sequence[str]] | None = None
    """If it is one of several: the dimensions that each algorithm reads on it."""
    left_out: Mapping[str, str] | None = None
    """If it is one of several: the algorithms that cannot run on it, and what each lacks."""


class Mark(NamedTuple):
    """What one key of a sweep means."""

    digest: str
    shown: str
    """A few words, for messages."""


Identity: TypeAlias = Mapping[str, Mark]
"""Equal digests for every key make two sweeps the same."""


@dataclass(frozen=True)
class History:
    """What running adds to the description of a sweep."""

    format_version: int | None = None
    versions: Mapping[str, str] = field(default_factory=dict)
    """Of fixsweep and its libraries, when the store was begun."""
    engines: Mapping[str, EngineName] = field(default_factory=dict)
    """By `name_on`."""
    nonexpansive: str | None = None
    explanation: str | None = None
    failures: Sequence[str] = ()
    has_reused_times: bool = False
    corrected_by: str | None = None
    """The version that discarded the runs which 0.1.0 may have got wrong."""
    rechecked_by: str | None = None
    """The version that discarded those which the arithmetic of format 3 and before may have."""
    begun_at: str | None = None
    """In UTC, as ISO 8601 writes it."""
    settings: Sequence[str] = ()
    """Those of `--set`."""
    reused: Mapping[str, str] = field(default_factory=dict)
    """The last name in the path of each store that it was given to reuse, by that store's id."""
    kept: str | None = None
    """The SHA-256 of the list of the files that it keeps."""

    @property
    def begun_by(self) -> str | None:
        return self.versions.get("fixsweep")


@dataclass(frozen=True)
class Description:
    """Enough to rerun a sweep, to tell it from any other, and to read its runs.

    `Loaded.description` gives it for a sweep file, and `read_description` for a store or a dataset
    of any format.
    """

    tables: SweepTables = field(default_factory=SweepTables)
    """With the defaults filled in, and only what JSON can hold."""
    file_name: str | None = None
    problems: Mapping[str, ProblemRecord] = field(default_factory=dict)
    algorithms: Mapping[str, AlgorithmRecord] = field(default_factory=dict)
    sizes: Mapping[str, int] = field(default_factory=dict)
    """Of the grid's dimensions."""
    calls: Sequence[str] = ()
    metrics: Sequence[str] = ()
    references: Sequence[str] = ()
    """These three name the functions that are counted, the metrics, and the points kept beside
    `x_final`.
    """
    roles: Mapping[str, str] = field(default_factory=dict)
    swept: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The values of each swept entry, unless they are many. As text, since JSON has no infinity."""
    stamps: Mapping[str, float] = field(default_factory=dict)
    """Numbers that every run carries, since `xarray.concat` keeps the attributes of its first
    dataset only.
    """
    files: Mapping[str, str] = field(default_factory=dict)
    """The SHA-256 of each."""
    identity: Identity = field(default_factory=dict)
    history: History = History()

    @property
    def has_labelled_problems(self) -> bool:
        return LONE not in self.problems

    @property
    def name_as_run(self) -> str:
        """For a file of the whole sweep, which after `--set` is not the file that it came from."""
        name = str(self.file_name or "sweep.toml")
        return f"{name.removesuffix('.toml')}-as-run.toml" if self.history.settings else name

    @property
    def is_timed_alone(self) -> bool:
        return "timing_" in self.stamps

    def nonexpansive_on(self, problem: str) -> str | None:
        """The verdict on one problem's T.

        For labelled problems the text has a line for each, after its label.
        """
        text = self.history.nonexpansive
        if not text or not self.has_labelled_problems:
            return text
        # A label may begin with another, or hold a colon or a line break.
        labels = "|".join(map(re.escape, sorted(self.problems, key=len, reverse=True)))
        _, *pieces = re.split(rf"(?:^|\n)({labels}): ", text)
        return dict(zip(pieces[::2], pieces[1::2], strict=True)).get(problem)

    def engines_of(self, label: str, problems: Iterable[str]) -> list[EngineName]:
        """Those that made an algorithm's runs on these problems."""
        names = {name_on(label, problem) for problem in problems}
        return sorted({engine for name, engine in self.history.engines.items() if name in names})


def name_on(label: str, problem: str) -> str:
    """Of an algorithm on one problem."""
    return label if problem == LONE else f"{label} on {problem!r}"
