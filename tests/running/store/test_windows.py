"""Windows' documented rules for files and command lines, emulated."""

import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import fixsweep
import pytest
from fixsweep import InputError, SweepWarning, shell
from fixsweep.running.store import folder
from support import assert_same_bits, load, results, snapshot, sweep, write_sweep

SMALL = sweep(seed=[0, 1, 2], record={"runs_per_block": 1})


def test_text_mode_cuts_no_byte_off(tmp_path, monkeypatch):
    real = os.open

    def windows_open(path, flags, *args, **named):
        descriptor = real(path, flags & ~os.O_BINARY, *args, **named)
        if flags & os.O_RDWR and not flags & os.O_BINARY and Path(path).read_bytes().endswith(b"\x1a"):
            os.ftruncate(descriptor, os.fstat(descriptor).st_size - 1)
        return descriptor

    monkeypatch.setattr(os, "O_BINARY", 1 << 30, raising=False)
    monkeypatch.setattr(os, "open", windows_open)
    folder.Folder(tmp_path, "here").write({"a/b": (b"\r\n\n", b"\x1a")})
    assert (tmp_path / "a/b").read_bytes() == b"\r\n\n\x1a"


@pytest.mark.slow
def test_files_that_another_process_holds_are_waited_for(tmp_path, monkeypatch):
    """Nor is there fcntl, so the lock is a lease."""
    expected, tries = results(SMALL), Counter()

    def denied_twice(function):
        def attempt(path, *args, **named):
            tries[function, str(path)] += 1
            if str(path).startswith(str(tmp_path)) and tries[function, str(path)] % 3:
                raise PermissionError(13, "The process cannot access the file")
            return function(path, *args, **named)

        return attempt

    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "fcntl", None)
        for name in ("replace", "unlink", "open"):
            patch.setattr(os, name, denied_twice(getattr(os, name)))
        fixsweep.run(sweep(eta=[3, 4]), tmp_path / "s.zarr")
        fixsweep.run(SMALL, tmp_path / "s.zarr", overwrite=True)
    assert_same_bits(load(tmp_path / "s.zarr"), expected)
    assert not list(tmp_path.rglob("*.partial"))


def test_a_file_that_stays_held_stops_the_sweep_with_a_message(tmp_path, monkeypatch):
    def denied(*_):
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "replace", denied)
    monkeypatch.setattr(folder._patiently, "__defaults__", (0.05,))
    with pytest.raises(fixsweep.WorkError, match="Access is denied"):
        fixsweep.run(SMALL, tmp_path / "s.zarr")


def with_dimensions(*names):
    return sweep(nu="+".join(f"{name}/n" for name in names), **{name: [0.1, 0.2] for name in names})


CLASHES = [("a", "A"), ("Status",), ("Index",), ("Error",), ("aux",), ("COM1",)]


@pytest.mark.parametrize("names", CLASHES, ids=" ".join)
def test_a_name_that_cannot_be_a_folder_is_refused_there_and_warned_of_elsewhere(names, tmp_path, monkeypatch):
    with pytest.warns(SweepWarning, match=f"grid.{names[-1]}: .*Windows"):
        assert fixsweep.run(with_dimensions(*names), tmp_path / "linux")[names[-1]].values.tolist() == [0.1, 0.2]
    real = os.mkdir
    monkeypatch.setattr(os, "mkdir", lambda path, *args: real(Path(path).with_name(Path(path).name.lower()), *args))
    monkeypatch.setattr(folder, "sys", type("sys", (), {"platform": "win32"}))
    with pytest.raises(InputError, match=f"grid.{names[-1]}: the store needs a folder.*Rename"):
        fixsweep.run(with_dimensions(*names), tmp_path / "windows")
    assert os.listdir(tmp_path) == ["linux"]


def test_a_copy_that_merged_two_folders_is_refused(tmp_path):
    with pytest.warns(SweepWarning):
        fixsweep.run(with_dimensions("a", "A"), tmp_path / "s")
    for file in (tmp_path / "s/A").iterdir():
        file.replace(tmp_path / "s/a" / file.name)
    (tmp_path / "s/A").rmdir()
    with pytest.raises(InputError, match="lost in copying"):
        fixsweep.open(tmp_path / "s")


@pytest.mark.slow
def test_arguments_are_not_expanded_as_patterns(tmp_path):
    """Typer does to the arguments on Windows what a POSIX shell would."""
    write_sweep(tmp_path / "s.toml", SMALL)
    fixsweep.run(sweep(), tmp_path / "eta4.zarr")
    before = snapshot(tmp_path / "eta4.zarr")
    script = (
        "import os, types, typer.core, click.core; from fixsweep.cli.main import main\n"
        "typer.core.os = click.core.os = types.SimpleNamespace(**vars(os) | {'name': 'nt'}); main()"
    )
    command = [sys.executable, "-c", script, "run", "s.toml", "-o", "eta[3,4].zarr", "--overwrite"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert snapshot(tmp_path / "eta4.zarr") == before
    assert load(tmp_path / "eta[3,4].zarr").status.size == 3


def test_commands_are_quoted_for_cmd_and_powershell(monkeypatch):
    words = ["fixsweep", "run", r"C:\sweeps\s.toml", "-o", "My Files\\", "--reuse", "eta[3,4]&é.zarr"]
    assert shell.command_line(words[:2] + words[-3:-1]) == "fixsweep run 'My Files\\' --reuse"
    monkeypatch.setattr(sys, "platform", "win32")
    assert shell.command_line(words) == r'fixsweep run C:\sweeps\s.toml -o "My Files\\" --reuse "eta[3,4]&é.zarr"'
