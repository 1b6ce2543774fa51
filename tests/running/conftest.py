import os
import signal
import subprocess
from contextlib import suppress

import pytest
from harness import OPERATORS, SLOW
from support import results, write_sweep


@pytest.fixture
def start(tmp_path):
    """Start a process in a group of its own, with its output in `process.log`; none outlives the test."""
    started = []

    def launch(*command, cwd=tmp_path, env=None):
        log = tmp_path / f"process{len(started)}.log"
        with log.open("w") as file:
            process = subprocess.Popen(
                list(map(str, command)),
                cwd=cwd,
                env=os.environ | (env or {}),
                stdout=file,
                stderr=subprocess.STDOUT,
                start_new_session=True,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
            )
        process.log = log
        started.append(process)
        return process

    yield launch
    for process in started:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@pytest.fixture
def slow(tmp_path):
    """A folder with s.toml, a sweep that takes a few seconds."""
    (tmp_path / "ops.py").write_text(OPERATORS)
    write_sweep(tmp_path / "s.toml", SLOW)
    return tmp_path


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    (folder / "ops.py").write_text(OPERATORS.replace("time.sleep(", "abs("))
    return results(write_sweep(folder / "s.toml", SLOW))
