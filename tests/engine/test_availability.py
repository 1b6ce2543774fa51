"""Machines where kernels cannot run, or have nowhere to be kept."""

import json
import os
import subprocess
import sys

import fixsweep
import numpy as np
import pytest
from support import FIXSWEEP, assert_same_bits, finished_chunks, results, sweep, write_sweep

SWEEP = sweep({"name": "ball-feasibility", "dim": 10}, 1500, {"trace": "none"}, seed={"range": 4})
OBSTACLES = {
    # What systemd's MemoryDenyWriteExecute does, for this process alone: PR_SET_MDWE.
    "make its memory executable": "import ctypes; assert ctypes.CDLL(None).prctl(65, 1, 0, 0, 0) == 0",
    "LLVM does not load": "import llvmlite.utils; llvmlite.utils.get_library_name = lambda: '__init__.py'",
    "not installed": "import sys; sys.modules['llvmlite'] = None",
}
COMMANDS = """
import sys
from fixsweep.cli.main import main
for command in sys.argv[1:]:
    sys.argv = ["fixsweep", *command.split()]
    try:
        main()
    except SystemExit as end:
        print("exit", end.code, file=sys.stderr)
"""


def hindered(obstacle, folder, *commands):
    """What each command says on stderr, and its exit code."""
    program = [sys.executable, "-c", OBSTACLES[obstacle] + COMMANDS, *commands]
    said = subprocess.run(program, cwd=folder, capture_output=True, text=True, check=True).stderr
    assert "Traceback" not in said
    parts = said.split("exit ")
    return [(text.partition("\n")[2] if at else text, int(parts[at + 1][0])) for at, text in enumerate(parts[:-1])]


@pytest.mark.slow
@pytest.mark.parametrize("obstacle", OBSTACLES)
def test_auto_takes_numpy_and_what_needs_kernels_is_refused(obstacle, tmp_path):
    file = write_sweep(tmp_path / "s.toml", SWEEP)
    compiled = fixsweep.run(file, tmp_path / "whole.zarr", progress=False)
    assert json.loads(compiled.attrs["algorithms"])["MIMVA"]["engine"] == "compiled"
    fixsweep.run(file, tmp_path / "begun.zarr", progress=False)
    finished_chunks(tmp_path / "begun.zarr")[0].unlink()

    options = ["auto.zarr", "asked.zarr --engine compiled", "begun.zarr", "whole.zarr"]
    options.append("anew.zarr --engine numpy --reuse begun.zarr")
    auto, asked, begun, whole, anew = hindered(obstacle, tmp_path, *(f"run s.toml -o {each}" for each in options))
    assert auto[1] == 0 and auto[0].count("warning:") == 1 and obstacle in auto[0]
    assert_same_bits(tmp_path / "auto.zarr", results(SWEEP, "numpy"))
    for said, code in (asked, begun):
        assert code == 2 and said.count("\n") == 1 and obstacle in said and "--engine numpy" in said
    assert not (tmp_path / "asked.zarr").exists()
    assert whole[1] == anew[1] == 0
    np.testing.assert_allclose(fixsweep.open(tmp_path / "anew.zarr").final_error, compiled.final_error, rtol=1e-6)


def test_a_user_without_a_home_or_a_name_can_sweep(tmp_path, require_program):
    """As in a container, or on a node that does not know the user."""
    (tmp_path / "ops.py").write_text("def T(x):\n    raise KeyError('mine')")
    write_sweep(tmp_path / "own.toml", sweep({"name": "custom", "operator": "ops.py:T", "dim": 2}))
    write_sweep(tmp_path / "s.toml", sweep(seed=[0, 1]))
    stranger = [require_program("unshare"), "--map-user=54321", *FIXSWEEP]

    def said(*arguments):
        environment = {"PATH": os.environ["PATH"]}
        done = subprocess.run([*stranger, *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert "Traceback" not in done.stderr
        return done.stdout + done.stderr

    assert "2 runs: 2 max_iterations" in said("run", "s.toml", "-o", "s.zarr", "--engine", "compiled")
    assert "KeyError: 'mine'" in said("run", "own.toml", "-o", "own.zarr")
    assert {path.name for path in tmp_path.iterdir()} <= {"ops.py", "own.toml", "own.zarr", "s.toml", "s.zarr"}
