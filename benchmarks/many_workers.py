"""How busy one scheduler and one driver keep many workers, whose blocks only sleep and write.

python benchmarks/many_workers.py [WORKERS] [SECONDS_A_BLOCK] [BLOCKS_EACH]
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import dask
import forked
import numpy as np
import psutil
from fixsweep.running.clusters.connection import UNMONITORED
from fixsweep.running.clusters.worker import build
from fixsweep.running.work.job import Job
from measure import hardware, heading, row, sweep_file

OPERATOR = """
import time

def T(x, label):
    if x.flat[0] == 1:  # the start; T is called once more, for the residual
        time.sleep({seconds})
    return x / 2
"""


def time_blocks(folder):
    """Workers forked after this note when each block begins and ends."""
    attempt = Job.attempt

    def timed(*arguments):
        began = time.monotonic()
        outcome = attempt(*arguments)
        with (folder / f"{os.getpid()}.times").open("a") as file:
            print(began, time.monotonic(), file=file)
        return outcome

    Job.attempt = timed


def busy_share(spans, start, end):
    """`spans` has, for each worker, a row for each block."""
    return sum(np.diff(np.clip(rows, start, end)).sum() for rows in spans) / (len(spans) * (end - start))


def processor_seconds(process):
    return sum(psutil.Process(process.pid).cpu_times()[:2])


def main(folder, count=64, seconds=1.0, each=60):
    count, blocks = int(count), int(count * each)
    (folder / "ops.py").write_text(OPERATOR.format(seconds=seconds))
    source = {
        "problem": {"name": "custom", "operator": "ops.py:T", "dim": 1},
        "grid": {"algorithm": "Picard", "initial_point": 1, "label": {"range": blocks}},
        "stop": {"max_iterations": 1, "error": "norm(x)"},
        "record": {"runs_per_block": 1},
    }
    time_blocks(folder)
    scheduler, file = forked.scheduler(folder)
    processes = [scheduler]
    dask.config.set(UNMONITORED)  # these workers share cores, unlike those of a cluster
    build()  # hashed once, for all workers
    try:
        processes += [forked.worker(folder, file, "--memory-limit", 0) for _ in range(count)]
        forked.await_workers(scheduler, processes[1:])
        before = processor_seconds(scheduler)
        run = ["run", sweep_file(folder, source), "-o", folder / "s.zarr", "--scheduler-file", file]
        processes.append(driver := forked.driver(folder, *run))
        driver.join()
        assert driver.exitcode == 0, driver.log.read_text()
        costs = processor_seconds(scheduler) - before, os.times().children_user + os.times().children_system
    finally:
        forked.end(*processes)
    spans = [np.loadtxt(path, ndmin=2) for path in folder.glob("*.times")]
    assert len(spans) == count, "some workers got no block"
    every = np.concatenate(spans)
    assert np.diff(every).min() >= seconds
    first, last = every.min(), every.max()
    steady = busy_share(spans, max(rows.min() for rows in spans), every[:, 0].max())
    heading(f"{count} workers, {blocks:,} blocks that sleep {seconds:g} s ({hardware()})")
    row("in a block, from when all have begun until none is left to begin", f"{steady:.1%}", "≥ 95%", steady >= 0.95)
    row("in a block, from the first block's start to the last one's end", f"{busy_share(spans, first, last):.1%}")
    row("asleep, over the same time", f"{blocks * seconds / count / (last - first):.1%}")
    row("a block, with its writing", f"{np.diff(every).mean():.3f} s")
    row(
        "CPU for each block",
        "{:.1f} ms in the scheduler, {:.1f} ms in the driver".format(*np.array(costs) / blocks * 1e3),
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), *map(float, sys.argv[1:]))
