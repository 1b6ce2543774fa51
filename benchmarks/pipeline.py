"""Whole processes on two workers, store written: beside xyzpy and plain Dask, and where the time goes."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import xarray as xr
from fixsweep.sweep.shipped import shipped_sweep
from measure import FIXSWEEP, heading, row, run_sweep, sweep_file, whole_process
from workloads import BALLS, Case, check_agreement, sweep

PEER_ETAS, PEER_SEEDS = 8, 500  # a minute of work, so that their start-up is as small a share as ours


def warm_cache(folder):
    run_sweep(folder, sweep(BALLS, 2, 2), "--engine", "compiled", name="warm")


def beside_peers(folder):
    heading("200,000 runs on the balls")
    usage, store = run_sweep(folder, sweep(BALLS, 100, 2000), "--workers", 2)
    rate = 200_000 / usage.seconds
    row("fixsweep", f"{rate:,.0f} runs/s ({usage.seconds:.1f} s)")
    expected = xr.open_zarr(store).error[0, :PEER_ETAS, :PEER_SEEDS].values
    case = Case.of(BALLS, 1, PEER_SEEDS)
    np.savez(folder / "case.npz", centres=case.points, starts=case.starts, etas=3.0 + np.arange(PEER_ETAS))
    for peer, name in (("xyzpy", "xyzpy over the NumPy loop"), ("dask", "one Dask task a run")):
        script, output = Path(__file__).with_name("dask_and_xyzpy.py"), folder / f"{peer}.zarr"
        theirs = (
            PEER_ETAS * PEER_SEEDS / whole_process(sys.executable, script, peer, folder / "case.npz", output).seconds
        )
        check_agreement(name, xr.open_zarr(output, consolidated=False).error.values, expected)
        target = ("≥ 250×", rate / theirs >= 250) if peer == "xyzpy" else ()
        row(f"{name}, {PEER_ETAS * PEER_SEEDS:,} runs", f"{theirs:.0f} runs/s (fixsweep {rate / theirs:.0f}×)", *target)


def shipped_large_sweep(folder):
    heading("sweeps/large.toml, with an empty kernel cache")
    command = ["env", f"FIXSWEEP_CACHE_DIR={folder / 'cache'}", *FIXSWEEP, "run", shipped_sweep("large")]
    usage = whole_process(*command, "-o", folder / "large.zarr", "--workers", 2)
    row("192,000 runs, 130,000 distinct", f"{usage.seconds:.1f} s", "about a minute", usage.seconds <= 60)
    largest = max(*usage.driver_mb, usage.worker_mb)
    row(
        "peak memory",
        f"driver {max(usage.driver_mb):.0f} MB, worker {usage.worker_mb:.0f} MB",
        "< 1 GB",
        largest < 1000,
    )


def a_million_runs(folder):
    heading("1,000,000 runs on the balls")
    usage, store = run_sweep(folder, sweep(BALLS, 500, 2000), "--workers", 2, name="million")
    share = float(xr.open_zarr(store).seconds.sum()) / (2 * usage.seconds)
    row("two workers", f"{usage.seconds:.1f} s, {sum(path.is_file() for path in store.rglob('*')):,} files")
    row("workers' wall time spent in the engine", f"{share:.0%}", "≥ 80%", share >= 0.8)
    shutil.rmtree(store)
    halves = [sweep(BALLS, seeds=2000, eta={"range": [first, first + 250]}) for first in (3, 253)]
    # No Dask: each process computes and writes its half by itself.
    alone = "import fixsweep.running.clusters.placement as p, fixsweep.cli.main as m;"
    alone += "p._WORTH_A_CLUSTER = 1e99; m.main()"
    start = time.perf_counter()
    processes = [
        subprocess.Popen(
            [sys.executable, "-c", alone, "run", sweep_file(folder, half, f"half{k}"), "-o", folder / f"half{k}.zarr"],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        for k, half in enumerate(halves)
    ]
    if any([process.wait() for process in processes]):  # noqa: C419
        raise SystemExit("an independent process failed")
    ratio = (time.perf_counter() - start) / usage.seconds
    row("rate, relative to two independent processes", f"{ratio:.0%}", "≥ 90%", ratio >= 0.9)


if __name__ == "__main__":
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for the peers' workers as for ours
    for section in (shipped_large_sweep, beside_peers, a_million_runs):
        with tempfile.TemporaryDirectory() as scratch:
            warm_cache(Path(scratch))
            section(Path(scratch))
