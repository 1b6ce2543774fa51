"""A sweep goes on when its log cannot be written."""

import os
import subprocess
import sys

import pytest
from fixsweep.running.work.log import Log
from fixsweep.running.work.progress import Reporter
from support import FIXSWEEP, load, sweep, write_sweep

TALKATIVE = """
import sys, warnings

def T(x):
    print("a word", flush=True)
    print("another", file=sys.stderr)
    warnings.warn("a warning")
    return x / 2
"""


def broken(kind):
    """A descriptor that takes no text."""
    if kind == "full disk":
        return os.open("/dev/full", os.O_WRONLY)
    reader, writer = os.pipe()
    os.close(reader)
    return writer


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "options"), [("closed pipe", []), ("full disk", ["--workers", "1"])])
def test_the_command_ends_as_a_finished_sweep_does(kind, options, tmp_path):
    (tmp_path / "ops.py").write_text(TALKATIVE)
    problem = {"name": "custom", "operator": "ops.py:T", "dim": 1}
    write_sweep(tmp_path / "s.toml", sweep(problem, 1, {"runs_per_block": 1}, algorithm="Picard", initial_point=[2, 4]))
    command = [*FIXSWEEP, "run", "s.toml", "-o", "s.zarr", *options]
    buffered = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    with open(broken(kind), "wb") as log:
        assert subprocess.run(command, cwd=tmp_path, stdout=log, stderr=log, env=buffered, timeout=300).returncode == 0
    assert load(tmp_path / "s.zarr").x_final.values.ravel().tolist() == [1, 2]


@pytest.mark.parametrize("kind", ["closed pipe", "full disk"])
def test_a_lost_line_is_not_left_to_fail_at_exit_and_later_ones_are_written(kind, tmp_path, monkeypatch):
    with open(broken(kind), "w") as stream, open(tmp_path / "log", "w") as mended:
        monkeypatch.setattr(sys, "stderr", stream)
        Reporter().say("lost")
        stream.flush()
        os.dup2(mended.fileno(), stream.fileno())
        Reporter().say("kept")
    assert (tmp_path / "log").read_text() == "kept\n"


def test_the_bar_survives_its_terminal(monkeypatch):
    terminal, line = os.openpty()
    with open(line, "w") as stream:
        monkeypatch.setattr(sys, "stderr", stream)
        reporter = Reporter()
        with reporter.tracking(2):
            assert reporter._bar
            os.close(terminal)
            reporter.advance(1)
            reporter.say("a note")
        with pytest.raises(OSError):
            os.write(line, b"nobody listens")


@pytest.mark.parametrize("is_absent", [True, False], ids=["absent", "closed"])
def test_without_a_stream_nothing_goes_elsewhere(is_absent, tmp_path, capsys, monkeypatch):
    with open(tmp_path / "log", "w") as closed:
        monkeypatch.setattr(sys, "stderr", None if is_absent else closed)
    with (reporter := Reporter()).tracking(1):
        reporter.say("lost")
    assert not Log(sys.stderr).isatty()
    assert capsys.readouterr().out == ""
