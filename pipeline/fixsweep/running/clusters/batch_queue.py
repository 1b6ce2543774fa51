"""What a batch system says of its jobs, and what they left in their logs."""

import getpass
import math
import os
import re
import subprocess
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, NamedTuple

from fixsweep.errors import shortened

_LOG_LINES, _LOG_BYTES = 10, 4000
_LAG = 180.0  # seconds; some sites answer qstat from a cache
# The user's settings that would hide jobs or their numbers.
_HIDING = ("SQUEUE_", "BSUB_QUIET", "BSUB_STDERR", "PBS_QSTAT_EXECONLY")
# Sites choose their own columns for bjobs, and at a limit on jobs bsub tries for ever.
_PLAIN = {"LSB_BJOBS_FORMAT": "jobid user stat", "LSB_NTRIES": "1"}


class JobState(NamedTuple):
    phase: Literal["unlisted", "queued", "running", "ended"]
    reason: str = ""


def plain_environment() -> dict[str, str]:
    """In which the commands answer as their manuals say."""
    own = {name: value for name, value in os.environ.items() if not name.startswith(_HIDING)}
    return own | _PLAIN


def _answer(command: str, **words: str) -> subprocess.CompletedProcess[str] | None:
    with suppress(OSError, KeyError, subprocess.SubprocessError):
        return subprocess.run(
            [word.format(user=getpass.getuser(), **words) for word in command.split()],
            env=plain_environment(),
            capture_output=True,
            text=True,
            errors="replace",
            timeout=60,
        )
    return None


def number_of(job: str) -> str:
    """PBS adds its server's name, which listings cut short."""
    return job.partition(".")[0]


@dataclass(frozen=True)
class Dialect:
    """One batch system's commands and their output."""

    submit: str
    receipt: str
    """Matches the line with a new job's id, in the group id. Sites print other lines too."""
    command: str
    line: str
    """Matches a job's line, with the groups id and state, and perhaps reason."""
    running: str
    ended: str
    lookup: str | None = None
    """Where the listing drops ended jobs at once: a command that succeeds while a job exists."""

    @property
    def lag(self) -> float:
        """How long a job may go unlisted. Where ended jobs are listed, one that never was is out
        of sight (on another cluster, say) rather than over.
        """
        return _LAG if self.lookup else math.inf

    def parse(self, listing: str) -> dict[str, JobState]:
        states = {}
        for found in re.finditer(self.line, listing, re.MULTILINE):
            if re.fullmatch(self.ended, found["state"]):
                states[found["id"]] = JobState("ended", found["state"])
            elif re.fullmatch(self.running, found["state"]):
                states[found["id"]] = JobState("running")
            else:
                states[found["id"]] = JobState(
                    "queued", found.groupdict().get("reason", "").strip()
                )
        return states

    def ask(self) -> dict[str, JobState] | None:
        """None if the batch system does not answer."""
        done = _answer(self.command)
        return self.parse(done.stdout) if done and not done.returncode else None

    def may_exist(self, job: str) -> bool:
        """Of a job that is not listed. PBS may have moved it to another server."""
        if not self.lookup:
            return False
        done = _answer(self.lookup, job=job)
        return done is None or not done.returncode


_FIFTH_COLUMN = r"^ *(?P<id>\d+)\S*(?: +\S+){3} +(?P<state>\S+)"
DIALECTS = {
    "slurm": Dialect(
        submit="sbatch",
        receipt=r"^(Submitted batch job |(?=\d+(;\S+)?$))(?P<id>\d+)",
        command="squeue --noheader --all --states=all --user={user} --format=%i|%T|%r",
        line=r"^(?P<id>\d+)\|(?P<state>\w+)\|(?P<reason>.*)",
        running="RUNNING|COMPLETING",
        ended=(
            "BOOT_FAIL|CANCELLED|COMPLETED|DEADLINE|FAILED|NODE_FAIL|OUT_OF_MEMORY|PREEMPTED|"
            "TIMEOUT"
        ),
    ),
    "pbs": Dialect(
        submit="qsub",
        receipt=r"^(?P<id>\d+(\.\S+)?)$",
        command="qstat",
        line=_FIFTH_COLUMN,
        running="R|E",
        ended="C|F",
        lookup="qstat {job}",
    ),
    "sge": Dialect(
        submit="qsub",
        receipt=r"^(Your job |(?=\d+$))(?P<id>\d+)",
        command="qstat -u {user}",
        line=_FIFTH_COLUMN,
        running="[dhR]*[rt]",
        ended="E[hR]*qw",
        lookup="qstat -j {job}",
    ),
    "lsf": Dialect(
        submit="bsub",
        receipt=r"^Job <(?P<id>\d+)>",
        command="bjobs -a -w",
        line=r"^(?P<id>\d+) +\S+ +(?P<state>\S+)",
        running="RUN",
        ended="DONE|EXIT",
    ),
}


def dialect_of(kind: str, queue: str | None) -> Dialect:
    dialect = DIALECTS[kind]
    _, at, server = (queue or "").partition("@")
    if kind == "pbs" and at:  # a bare qstat lists the default server alone
        return replace(dialect, command=f"{dialect.command} @{server}")
    return dialect


def refusal(error: Exception) -> str:
    """The batch system's own words, from dask-jobqueue's error. A site's filter may use stdout."""
    rest, _, errors = str(error).rpartition("stderr:")
    words = errors.strip() or rest.rpartition("stdout:")[2].strip()
    return shortened(words.rstrip(".") or "it gave no reason", 300)


def end_of_log(job: str, folder: Path) -> str:
    number = number_of(job)
    names = rf".+-{number}(\.\w+)?\.(err|out)|fixsweep\.[eo]{number}|{number}\..*(ER|OU)"
    with suppress(OSError):
        logs = [
            path
            for path in folder.iterdir()
            if re.fullmatch(names, path.name) and path.stat().st_size
        ]
        for path in sorted(logs):  # errors sort before output
            with path.open("rb") as file:
                file.seek(max(path.stat().st_size - _LOG_BYTES, 0))
                lines = file.read().decode(errors="replace").splitlines()[-_LOG_LINES:]
            printable = (
                "".join(sign if sign.isprintable() else " " for sign in line) for line in lines
            )
            return "\n  ".join([f"The end of {path}:", *printable])
    return (
        f"Job {job} left no log in {folder}. Set log_directory to a folder that the nodes can "
        "write."
    )
