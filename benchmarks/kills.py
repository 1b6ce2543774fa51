"""kill -9 the driver, a worker or the scheduler at random moments; every resumed store must equal an undisturbed one.

python benchmarks/kills.py [KILLS] [SEED]
"""

import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path

import fixsweep
import numpy as np
import psutil
from measure import FIXSWEEP, heading, row, sweep_file
from workloads import BALLS, sweep

SOURCE = sweep(BALLS, 12, 1200, record={"runs_per_block": 200}, algorithm=["MIMVA", "MMVA"])
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def start(stack, *command):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = psutil.Popen(list(map(str, command)), start_new_session=True, **quiet)

    def end():
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    stack.callback(end)
    return process


def chunks(store):
    return {path.name for path in store.glob("status/c.*") if path.suffix != ".partial"}


def wait_for(condition, driver):
    """False if the driver ends first."""
    while not condition():
        if driver.poll() is not None:
            return False
        time.sleep(0.001)
    return True


def disturb(victim, command, store, draw):
    """Run the sweep and kill the victim. Returns whether a kill landed, after checking the driver's exit code."""
    with ExitStack() as stack:
        place = ["--workers", 2]
        if victim == "scheduler":
            file, dask = store.with_name(f"{draw.random()}.json"), [sys.executable, "-m", "dask"]
            target = start(stack, *dask, "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", file)
            wait_for(file.exists, target)
            start(stack, *dask, "worker", *LOOPBACK, "--scheduler-file", file, "--nthreads", 1, "--no-nanny")
            place = ["--scheduler-file", file]
        goal = len(chunks(store)) + draw.randint(1, 20)
        driver = start(stack, *command, *place)
        creating = victim == "driver, creating the store"
        if not wait_for((store / "zarr.json").exists if creating else lambda: len(chunks(store)) >= goal, driver):
            return False
        time.sleep(draw.random() * (0.03 if creating else 0.1))
        try:
            if victim == "worker":
                target = draw.choice([child for child in driver.children() if "spawn_main" in str(child.cmdline())])
            elif victim != "scheduler":
                target = driver
            target.kill()
        except (psutil.NoSuchProcess, IndexError):
            return False
        code = driver.wait(120)
        assert code in {"worker": [0], "scheduler": [0, 1]}.get(victim, [0, -9]), f"{victim}: exit {code}"
        return victim == "worker" or code != 0


def check(store, expected):
    """Whatever reads as finished must be right. Returns the share finished."""
    try:
        ds = fixsweep.open(store).load()
    except fixsweep.InputError:
        return 0  # its creation was cut short
    finished = ds.status.values != 0
    for name in set(ds.data_vars) - {"seconds"}:
        np.testing.assert_array_equal(ds[name].values[finished], expected[name].values[finished], err_msg=name)
    return finished.mean()


def main(folder, kills, seed):
    draw, store, done, stores = random.Random(seed), folder / "s.zarr", Counter(), 0
    command = [*FIXSWEEP, "run", sweep_file(folder, SOURCE), "-o", store, "--engine", "compiled"]
    expected = fixsweep.run(SOURCE, folder / "calm.zarr", engine="compiled", progress=False).load()
    while done.total() < kills:
        victim = (
            draw.choice(["driver", "driver", "worker", "scheduler"]) if store.exists() else "driver, creating the store"
        )
        before = chunks(store)
        done[victim] += disturb(victim, command, store, draw)
        assert before <= chunks(store), "a finished chunk was lost"
        if done.total() == kills:
            subprocess.run(list(map(str, command)), check=True, capture_output=True)
        if check(store, expected) == 1:
            stores += 1
            shutil.rmtree(store)
    heading(f"{kills} kills, seed {seed}")
    for victim, count in done.items():
        row(victim, count)
    row("stores finished, each equal to the undisturbed one bit for bit", stores)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), *map(int, [*sys.argv[1:], *["100", "0"][len(sys.argv) - 1 :]]))
