"""Growth with the number of runs, iterations and components; and what a scheduler and a store can take."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from fixsweep.running.clusters.connection import local_client
from fixsweep.running.clusters.worker import task_function
from fixsweep.running.store.addresses import locate
from fixsweep.running.store.creating import create_store
from fixsweep.running.store.layout import FINGERPRINT, Layout
from fixsweep.sweep.load import load_sweep
from measure import FIXSWEEP, heading, row, run_sweep, sweep_file, whole_process
from workloads import BALLS, CUBE, all_runs, sweep

FLAGS = ("--workers", 2, "--engine", "compiled")


def memory(usage):
    return f"driver {max(usage.driver_mb):.0f} MB, worker {usage.worker_mb:.0f} MB"


def runs(folder):
    heading("Runs of 200 updates on the cube, no traces, two workers")
    for etas in (2, 100, 1000, 10_000):
        source = sweep(CUBE, etas, 1000, {"max_iterations": 200}, {"trace": "none"})
        check = whole_process(*FIXSWEEP, "check", sweep_file(folder, source))
        usage, store = run_sweep(folder, source, *FLAGS, name=f"runs{etas}")
        if etas > 2:  # the first only fills the kernel cache
            files, halfway = (
                sum(path.is_file() for path in store.rglob("*")),
                usage.driver_mb[len(usage.driver_mb) // 2],
            )
            result = f"{usage.seconds:.1f} s, {files:,} files, {memory(usage)}, driver halfway {halfway:.0f} MB"
            row(
                f"{etas * 1000:,} runs",
                f"{result}; `check` {check.seconds:.1f} s",
                "driver < 500 MB",
                max(usage.driver_mb) < 500,
            )


def long_and_wide(folder):
    heading("Long runs and large problems, two workers")
    long = sweep(BALLS, 4, 16, {"max_iterations": 10**6}, {"trace": "log"})
    wide = sweep(BALLS, 4, 16, {"max_iterations": 100}) | {"problem": {"name": BALLS, "dim": 10**5}}
    for name, source in {
        "64 runs of 10⁶ updates, log trace": long,
        "64 runs of 100 updates, 10⁵ components": wide,
    }.items():
        usage, _ = run_sweep(folder, source, *FLAGS, "--overwrite")
        row(name, f"{usage.seconds:.1f} s, {memory(usage)}")


def costs_of_a_block(folder):
    heading("Costs of one block (4,096 runs on the balls, full traces)")
    block = all_runs(sweep(BALLS, 8, 512))
    block.compute("compiled")
    arrays = block.compute("compiled").arrays | {FINGERPRINT: np.arange(block.count, dtype=np.uint64)}
    row("engine", f"{arrays['seconds'].sum() * 1e3:.0f} ms")
    layout = Layout({"run": 20 * 4096}, {"run": 4096}, 1001, 30, False, "float64", has_causes=True)
    description = replace(load_sweep(sweep(BALLS)).description, sizes=layout.sizes)
    (store,) = create_store(locate(folder / "w.zarr"), [layout], {}, description).stores
    wall, processor = time.perf_counter(), time.process_time()
    for chunk in range(20):
        store.write([(chunk,)], arrays)
    wall, processor = (time.perf_counter() - wall) / 20, (time.process_time() - processor) / 20
    size = sum(path.stat().st_size for path in (folder / "w.zarr").rglob("c.*")) / 20e6
    row(
        "encode, write and sync",
        f"{wall * 1e3:.0f} ms, {processor * 1e3:.0f} ms of it CPU; {size:.1f} MB in {len(arrays)} files",
    )
    with local_client(2) as client:
        function, processor = task_function(), time.process_time()
        for _ in range(500):  # a worker of another build answers at once, so this is the task's overhead alone
            client.gather([client.submit(function, "", "", number, True, pure=False) for number in range(4)])
        row("driver and scheduler together", f"{(time.process_time() - processor) / 2:.1f} ms of CPU")


if __name__ == "__main__":
    for section in (runs, long_and_wide, costs_of_a_block):
        with tempfile.TemporaryDirectory() as scratch:
            section(Path(scratch))
