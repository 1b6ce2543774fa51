"""How closely a method's times agree with its twin's, each sweep in a new process."""

import subprocess
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import tomli_w
import xarray as xr
from measure import FIXSWEEP

SWEEPS = 10
TWINS = {
    "problem": {"name": "ball-feasibility"},
    "algorithm": {"twin": {"method": "MIMVA"}},
    "stop": {"tolerance": 1e-3},
}


def ratios(timing, engine, seeds):
    """For each run, the time of the method listed first over its twin's."""
    grid = {"algorithm": ["MIMVA", "twin"], "nu": "1/(n+1)^0.6", "eta": [3, 10], "seed": {"range": seeds}}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "s.toml").write_text(tomli_w.dumps(TWINS | {"grid": grid, "record": {"timing": timing}}))
        command = [*FIXSWEEP, "run", "s.toml", "-o", "s.zarr", "--engine", engine]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        first, second = xr.open_zarr(Path(folder, "s.zarr"))["seconds"].values
    return (first / second).ravel()


if __name__ == "__main__":
    print(f"\n## First ÷ twin, over the runs of {SWEEPS} sweeps\n")
    print("| Timing | Engine | Runs of each | Median | Least | Greatest |\n|---|---|--:|--:|--:|--:|")
    for (timing, seeds), engine in product([("batch", 6), ("batch", 500), ("alone", 6)], ["numpy", "compiled"]):
        found = np.concatenate([ratios(timing, engine, seeds) for _ in range(SWEEPS)])
        figures = " | ".join(f"{value:.2f}" for value in np.quantile(found, [0.5, 0, 1]))
        print(f"| {timing} | {engine} | {2 * seeds:,} | {figures} |", flush=True)
