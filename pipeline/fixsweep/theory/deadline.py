"""Asking the prover under a time limit.

It runs as a program of its own. SymPy can be stuck inside one integer operation, which no signal or
thread interrupts, and `multiprocessing` would import the user's script again.
"""

import json
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO

from fixsweep.theory.findings import Finding, Question


def answers(questions: Sequence[Question], seconds_each: float, seconds: float) -> list[Finding]:
    """One finding for each question: unknown for those that take too long, or come too late."""
    end = time.monotonic() + seconds
    findings: list[Finding] = []
    reason = f"not examined, as the time limit of {seconds:g} s for all conditions had passed"
    try:
        while len(findings) < len(questions) and time.monotonic() < end:
            with _prover(questions[len(findings) :], seconds) as lines:
                findings += _collect(lines, len(questions) - len(findings), seconds_each, end)
    except OSError as error:
        reason = f"not examined, as the process for SymPy did not start ({error})"
    return findings + [Finding("unknown", reason)] * (len(questions) - len(findings))


def _collect(
    lines: SimpleQueue[bytes], count: int, seconds_each: float, end: float
) -> list[Finding]:
    """Findings, up to and including the first question that the prover does not get past."""
    findings: list[Finding] = []
    try:
        while (line := lines.get(timeout=max(end - time.monotonic(), 0))).strip() != b"ready":
            if not line:
                raise OSError("it ended at once")
        while len(findings) < count and time.monotonic() < end:
            line = lines.get(timeout=max(min(seconds_each, end - time.monotonic()), 0))
            if not line:
                return [*findings, Finding("unknown", "SymPy stopped without an answer")]
            findings.append(Finding(*json.loads(line)))
    except Empty:
        if time.monotonic() < end:
            findings.append(
                Finding("unknown", f"no answer within the time limit of {seconds_each:g} s")
            )
    return findings


@contextmanager
def _prover(questions: Sequence[Question], seconds: float) -> Iterator[SimpleQueue[bytes]]:
    """The output lines of a new prover; an empty one marks the end."""
    command = [sys.executable, "-P", "-m", "fixsweep.theory.prover", str(seconds)]
    # This fixsweep, even if a notebook put it on sys.path.
    package_root = str(Path(__file__).parents[2])
    search_path = [*filter(None, [os.environ.get("PYTHONPATH")]), package_root]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(search_path)}
    with tempfile.TemporaryFile() as file:  # writing to a pipe could block past the deadline
        pickle.dump(questions, file)
        file.seek(0)
        process = subprocess.Popen(
            command, stdin=file, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=environment
        )
    lines: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_forward, args=(process.stdout, lines), daemon=True).start()
    try:
        yield lines
    finally:
        process.kill()
        process.wait()


def _forward(output: IO[bytes], lines: SimpleQueue[bytes]) -> None:
    with output:
        for line in output:
            lines.put(line)
    lines.put(b"")
