"""What the system refuses ends in one line, whichever command meets it."""

import os
import shutil
import subprocess

import pytest
from support import FIXSWEEP, ROOT, cli, sweep, write_sweep

STORE = ROOT / "tests/fixtures/version3.zarr.zip"
LATIN = os.fsdecode(b"caf\xe9")
# A command, and the ending of what it writes.
WRITERS = [("table", ".csv"), ("plot convergence", ".png"), ("report", ".html"), ("export", ".nc")]


def assert_one_line(done, words):
    assert done.returncode in (1, 2) and done.stderr.count("\n") == 1, done.stderr
    assert done.stderr.startswith("error: ") and words in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("arguments", [["table", STORE], ["list"], ["--version"]], ids=["table", "list", "version"])
def test_output_to_a_full_disk(arguments):
    with open("/dev/full", "w") as full:
        done = subprocess.run([*FIXSWEEP, *arguments], stdout=full, stderr=subprocess.PIPE, text=True)
    assert_one_line(done, "No space left on device")


@pytest.mark.slow
@pytest.mark.parametrize("words", ["symbolic links", "too long"])
def test_paths_that_the_system_refuses(words, tmp_path):
    name = "x" * 300 if words == "too long" else "loop/x"
    (tmp_path / "loop").symlink_to("loop")
    write_sweep(tmp_path / "s.toml", sweep())
    commands = [["table", name], ["run", "s.toml", "-o", name], ["check", f"{name}.toml"], ["init", "-o", name]]
    commands += [["run", "s.toml", "-o", "s.zarr", "--reuse", name], ["audit", "s.toml", "-o", name]]
    for command, suffix in WRITERS:
        first, *rest = command.split()
        commands.append([first, STORE, *rest, "-o", name + suffix])
    for command in commands:
        assert_one_line(cli(*command, cwd=tmp_path), words)
    assert {path.name for path in tmp_path.iterdir()} == {"loop", "s.toml"}


@pytest.mark.slow
def test_names_that_are_not_utf8(tmp_path):
    write_sweep(tmp_path / f"{LATIN}.toml", sweep(algorithm=["MIMVA", "Mann"]))
    assert cli("run", f"{LATIN}.toml", "-o", f"{LATIN}.zarr", cwd=tmp_path).returncode == 0
    for command, suffix in [*WRITERS, ("export", ".mat"), ("export", ".csv")]:
        first, *rest = command.split()
        done = cli(first, f"{LATIN}.zarr", *rest, "-o", LATIN + suffix, cwd=tmp_path)
        assert done.returncode == 0 and (tmp_path / (LATIN + suffix)).stat().st_size, done.stderr
    shutil.rmtree(tmp_path / f"{LATIN}.zarr")
    assert "MIMVA" in cli("table", f"{LATIN}.nc", cwd=tmp_path).stdout
