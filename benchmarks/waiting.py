"""How long a user waits for small things."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from fixsweep.engine.compiled.launch import kernel_source
from fixsweep.engine.compiled.machine import machine_code
from fixsweep.engine.packing import Packing
from fixsweep.sweep.load import load_sweep
from fixsweep.sweep.shipped import shipped_sweep
from measure import FIXSWEEP, best_times, heading, row, run_sweep, sweep_file
from workloads import BALLS, sweep

METHODS = ["Picard", "Mann", "iMann", "Halpern", "Viscosity", "MIMHA", "MIMVA", "MMHA", "MMVA", "MIMA"]


def main(folder):
    heading("Waiting")
    commands = {
        "help": [*FIXSWEEP, "--help"],
        "imports": [sys.executable, "-c", "import xarray, zarr, dask"],
        "table": [*FIXSWEEP, "run", shipped_sweep("table1"), "-o", folder / "t.zarr", "--overwrite"],
    }
    run = partial(subprocess.run, check=True, capture_output=True)
    times = best_times({name: partial(run, command) for name, command in commands.items()}, rounds=5)
    row("`--help`", f"{times['help']:.2f} s", "< 0.3 s", times["help"] < 0.3)
    extra = times["table"] - times["imports"]
    row(
        "Table 1",
        f"{times['table']:.2f} s, {extra:+.2f} s beside importing xarray, zarr and dask",
        "≤ +2 s",
        extra <= 2,
    )
    os.environ["FIXSWEEP_CACHE_DIR"] = str(folder / "cache")
    first, _ = run_sweep(folder, sweep(BALLS, 2, 2), "--engine", "compiled", name="first")
    before = {path: path.stat().st_mtime for path in folder.glob("cache/**/*.kernel")}
    others = sweep(BALLS, 3, 5, nu=["1/sqrt(n+1)", 0.1], contraction="0.5*x", shift=2, instance=7)
    second, _ = run_sweep(folder, others, "--engine", "compiled", name="second")
    compiled = len({path: path.stat().st_mtime for path in folder.glob("cache/**/*.kernel")}.items() - before.items())
    result = f"{second.seconds:.1f} s after {first.seconds:.1f} s; {compiled} kernels compiled after {len(before)}"
    row("a second compiled sweep with other values", result, "none compiled", compiled == 0 < len(before))
    for name in (BALLS, "lasso", "split-feasibility-l2"):
        loaded = load_sweep(sweep(name)).sweep
        program = loaded.program(loaded.algorithms[0])
        arrays = program.problem.all_arrays({"instance": 0, "nonzeros": 8, "noise": 0.01})
        text = kernel_source(program, arrays, Packing()).text
        seconds = best_times({name: partial(machine_code, text)}, 3)[name]
        row(f"compiling MIMVA on {name}", f"{seconds:.2f} s", "≤ 0.3 s", seconds <= 0.3)


def paper_sized(folder):
    heading("Ten methods × three sizes × 200 seeds, no kernel cached: in imports of xarray, zarr and dask.array")
    grid = {"algorithm": METHODS, "dim": [10, 30, 100], "seed": {"range": 200}}
    file, store = sweep_file(folder, {"problem": {"name": BALLS}, "grid": grid}, "paper"), folder / "paper.zarr"

    def cold(*command):
        with tempfile.TemporaryDirectory() as cache:
            subprocess.run(command, check=True, capture_output=True, env=os.environ | {"FIXSWEEP_CACHE_DIR": cache})

    run = (*FIXSWEEP, "run", file, "-o", store, "--overwrite")
    commands = {
        "unit": (sys.executable, "-c", "import xarray, zarr, dask.array"),
        "run --engine compiled": (*run, "--engine", "compiled"),
        "run": run,
        "report": (*FIXSWEEP, "report", store, "-o", folder / "paper.html"),
    }
    times = best_times({name: partial(cold, *command) for name, command in commands.items()}, rounds=3)
    row("the unit", f"{(unit := times.pop('unit')):.2f} s")
    for (name, seconds), target in zip(times.items(), (8, 4, 7), strict=True):
        row(f"`{name}`", f"{seconds / unit:.1f} ({seconds:.1f} s)", f"≤ {target}", seconds / unit <= target)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        paper_sized(Path(scratch))
        main(Path(scratch))
