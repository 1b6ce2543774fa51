import os
import pty
import re
import subprocess
import sys
from contextlib import suppress

import fixsweep
import pytest
from fixsweep.catalogue.methods import METHODS
from fixsweep.catalogue.problems import PROBLEMS
from fixsweep.sweep.load import load_sweep
from fixsweep.sweep.shipped import copy_sweep, shipped_sweeps
from support import FIXSWEEP, ROOT, cli, load, sweep, write_sweep


@pytest.mark.slow
def test_table_1_from_init_to_status(tmp_path):
    assert cli("init", "table1", cwd=tmp_path).stdout == "table1.toml\n"
    done = cli("run", "table1.toml", "-o", "t.zarr", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (0, "16 runs: 16 converged\n")
    counts = load(tmp_path / "t.zarr").iterations.T.values.tolist()
    assert counts == [[58, 56, 14, 8], [195, 194, 16, 10], [47, 43, 13, 8], [98, 95, 8, 5]]
    status = cli("status", "t.zarr", cwd=tmp_path)
    assert status.returncode == 0
    assert re.search(r"converged +16 +100.0%", status.stdout)


@pytest.mark.slow
def test_the_exact_projection_through_the_command_line(tmp_path):
    text = (ROOT / "sweeps/table1.toml").read_text(encoding="utf-8")
    (tmp_path / "exact.toml").write_text(text.replace('projection = "paper"', ""), encoding="utf-8")
    assert cli("run", "exact.toml", "-o", "t.zarr", cwd=tmp_path).returncode == 0
    counts = load(tmp_path / "t.zarr").iterations.T.values.tolist()
    assert counts == [[59, 59, 4, 4], [197, 196, 10, 6], [47, 47, 4, 4], [98, 95, 8, 5]]


def test_diverged_runs_are_results(tmp_path):
    write_sweep(tmp_path / "s.toml", sweep("rotation", 300, algorithm="Mann", psi=[0.5, 50]))
    done = cli("run", "s.toml", "-o", "s.zarr", cwd=tmp_path)
    cause = "  1 diverged: the iterate overflowed, or a step divided by zero\n"
    assert (done.returncode, done.stdout) == (0, "2 runs: 1 max_iterations, 1 diverged\n" + cause)
    assert "Warning" not in done.stderr


def test_check_counts_and_warns_without_blocking(tmp_path):
    grid = {"algorithm": ["MIMVA", "Picard"], "nu": ["1/(n+1)", "1/(n+1)^1.01"], "seed": {"range": 1000}}
    write_sweep(tmp_path / "s.toml", sweep(**grid))
    done = cli("check", "s.toml", cwd=tmp_path)
    assert done.returncode == 0
    assert re.search(r"\ncells +4,000\ndistinct runs +3,000\n", done.stdout)
    assert re.search(r"violated .*1/\(n\+1\)\^1.01", done.stdout)
    assert "T is not nonexpansive" in done.stdout
    assert done.stderr.startswith("warning: ")
    assert os.listdir(tmp_path) == ["s.toml"]


def test_list_names_everything():
    listed = cli("list").stdout
    assert all(f"\n  {name} " in listed for name in [*METHODS, *PROBLEMS, *shipped_sweeps()])
    assert 'xi = "10/(n+1)^2"' in listed


@pytest.mark.slow
@pytest.mark.parametrize("name", shipped_sweeps())
def test_each_example_works_where_it_is_copied(name, tmp_path):
    copied = copy_sweep(name, tmp_path)[0]
    assert load_sweep(copied).description.identity == load_sweep(shipped_sweeps()[name]).description.identity


def test_init_replaces_nothing(tmp_path):
    (tmp_path / "starter.toml").write_text("mine")
    assert cli("init", cwd=tmp_path).returncode == 2
    assert (tmp_path / "starter.toml").read_text() == "mine"
    assert "Did you mean 'table1'" in cli("init", "tabel1", cwd=tmp_path).stderr


def test_help_and_version_import_no_heavy_library():
    assert cli("--version").stdout == f"fixsweep {fixsweep.__version__}\n"
    done = subprocess.run([sys.executable, "-X", "importtime", *FIXSWEEP[1:], "--help"], capture_output=True, text=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "xarray", "dask", "zarr", "llvmlite", "pydantic", "matplotlib", "scipy"}


@pytest.mark.parametrize("args", [["status", "absent.zarr"], ["check", "absent.toml"], ["check", "."], ["run"]])
def test_bad_arguments_exit_with_2(args, tmp_path):
    done = cli(*args, cwd=tmp_path)
    assert (done.returncode, done.stdout, "Traceback" in done.stderr) == (2, "", False)


@pytest.mark.slow
def test_a_terminal_gets_a_bar_with_rate_and_time_left(tmp_path):
    write_sweep(tmp_path / "s.toml", sweep(stop=300, record={"runs_per_block": 1}, seed={"range": 12}))
    ours, theirs = pty.openpty()
    command, environment = (
        [*FIXSWEEP, "run", "s.toml", "-o", "s.zarr"],
        os.environ | {"TERM": "xterm", "COLUMNS": "100"},
    )
    process = subprocess.Popen(command, cwd=tmp_path, stderr=theirs, stdout=subprocess.DEVNULL, env=environment)
    os.close(theirs)
    shown = b""
    with suppress(OSError):  # how Linux ends a terminal
        while piece := os.read(ours, 4096):
            shown += piece
    assert process.wait() == 0
    assert re.search(r"━.* of 12 runs \(\d+%\), [\d.]+ runs/s, 0:\d\d:\d\d left", shown.decode())
