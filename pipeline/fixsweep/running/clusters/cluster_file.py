"""The cluster file: how to ask a batch system for workers."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, field_validator

from fixsweep.errors import InputError, located
from fixsweep.readers.paths import resolve_path
from fixsweep.readers.toml import read_toml
from fixsweep.sweep.document.sections import Section, validated

_SHELL_WORD = r"[\w@%+=:,./-]+"


def _matching(pattern: str, advice: str) -> AfterValidator:
    """These values are pasted into a shell script, so each may hold only what its kind needs."""

    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(advice)
        return text

    return AfterValidator(check)


Word = Annotated[str, _matching(_SHELL_WORD, "Use letters, digits and @%+=:,./_- only")]
Line = Annotated[str, _matching(r"[^\r\n\0]*", "Keep each item on one line")]


class ClusterFile(Section):
    type: Literal["slurm", "pbs", "sge", "lsf"]
    workers: int = Field(ge=1, le=100_000)
    min_workers: int = Field(0, ge=0)
    memory: Annotated[str, _matching(r"(?i)\d+(\.\d+)? ?[KMGT]i?B", 'Write it like "2GB"')] = "2GB"
    walltime: Annotated[
        str, _matching(r"(\d+-)?\d+:[0-5]\d:[0-5]\d", 'Write it like "04:00:00"')
    ] = "01:00:00"
    queue: Word | None = None
    account: Word | None = None
    interface: Word | None = None
    scheduler_interface: Word | None = None
    python: Word | None = None
    log_directory: Word | None = None
    directives: list[Line] = Field(default_factory=list)
    prologue: list[str] = Field(default_factory=list)
    tls: bool = True
    tls_ca_file: str | None = None
    tls_cert: str | None = None
    tls_key: str | None = None

    @field_validator("type", mode="before")
    @classmethod
    def _folded(cls, value: Any) -> Any:
        return value.lower() if isinstance(value, str) else value

    @property
    def walltime_seconds(self) -> int:
        days, _, clock = self.walltime.rpartition("-")
        hours, minutes, seconds = map(int, clock.split(":"))
        return ((int(days or 0) * 24 + hours) * 60 + minutes) * 60 + seconds

    @property
    def margin(self) -> int:
        """A worker retires this many seconds before the walltime, give or take half as many."""
        return min(self.walltime_seconds // 5, 300)

    @property
    def least_lifetime(self) -> float:
        return self.walltime_seconds - 1.5 * self.margin


def read_cluster_file(path: Path) -> ClusterFile:
    with located(str(path)):
        table = read_toml(path)
        if list(map(str.lower, table)) == ["cluster"]:
            (table,) = table.values()
        spec = validated(ClusterFile, "", table)
        if spec.min_workers > spec.workers:
            raise InputError("min_workers: it is more than workers. Lower it.")
        if spec.walltime_seconds < 60:
            raise InputError(
                "walltime: it is under a minute. Write hours, minutes and seconds, as in "
                '"04:00:00".'
            )
        given = {
            key: text
            for key in ("tls_ca_file", "tls_cert", "tls_key")
            if (text := getattr(spec, key))
        }
        if given and (len(given) < 3 or not spec.tls):
            raise InputError(
                "tls_ca_file, tls_cert and tls_key go together, with tls = true. Give all three, "
                "or none."
            )
        found = {}
        for key, text in given.items():
            with located(key):
                found[key] = str(resolve_path(text, path.parent).resolve())
        if spec.log_directory:
            found["log_directory"] = str((path.parent / spec.log_directory).resolve())
        for key, text in found.items():
            if not re.fullmatch(_SHELL_WORD, text):
                raise InputError(
                    f"{key}: its full path has spaces or signs that a job script cannot hold. "
                    "Move it."
                )
        return spec.model_copy(update=found)
