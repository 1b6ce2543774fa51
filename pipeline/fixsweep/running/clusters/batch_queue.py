"""What a batch system says of its jobs, and what they left in their logs."""

import getpass
import os
import re
import subprocess
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from fixsweep.errors import shortened

_LOG_LINES, _LOG_BYTES = 10, 4000


class JobState(NamedTuple):
    phase: Literal["queued", "running", "ended"]
    reason: str = ""


@dataclass(frozen=True)
class Dialect:
    command: str
    line: str
    """Matches a job's line, with the groups id and state, and perhaps reason."""
    running: str
    ended: str
    lists_ended: bool
    """If so, a job that was never listed is out of sight (on another cluster, say)
    rather than over.
    """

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
        # filters
        settings = {
            name: value for name, value in os.environ.items() if not name.startswith("SQUEUE_")
        }
        with suppress(OSError, KeyError, subprocess.SubprocessError):
            command = [word.format(user=getpass.getuser()) for word in self.command.split()]
            done = subprocess.run(
                command,
                env=settings,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=60,
                check=True,
            )
            return self.parse(done.stdout)
        return None


_FIFTH_COLUMN = r"^ *(?P<id>\d+)\S*(?: +\S+){3} +(?P<state>\S+)"
DIALECTS = {
    "slurm": Dialect(
        "squeue --noheader --all --states=all --user={user} --format=%i|%T|%r",
        r"^(?P<id>\d+)\|(?P<state>\w+)\|(?P<reason>.*)",
        "RUNNING|COMPLETING",
        "BOOT_FAIL|CANCELLED|COMPLETED|DEADLINE|FAILED|NODE_FAIL|OUT_OF_MEMORY|PREEMPTED|TIMEOUT",
        True,
    ),
    "pbs": Dialect("qstat", _FIFTH_COLUMN, "R|E", "C|F", False),
    "sge": Dialect("qstat -u {user}", _FIFTH_COLUMN, "R?[rt]", "E.*", False),
    "lsf": Dialect("bjobs -a -w", r"^(?P<id>\d+) +\S+ +(?P<state>\S+)", "RUN", "DONE|EXIT", True),
}


def refusal(error: Exception) -> str:
    """The batch system's own words, from dask-jobqueue's error."""
    return shortened(str(error).rpartition("stderr:")[2], 300)


def end_of_log(job: str, folder: Path) -> str:
    names = rf".+-{job}\.(err|out)|fixsweep\.[eo]{job}|{job}\..*(ER|OU)"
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
