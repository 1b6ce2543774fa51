"""A sweep slow enough to interrupt, and the processes that run it."""

import sys
from pathlib import Path

import psutil
from support import FIXSWEEP, finished_chunks, sweep, wait_until

OPERATORS = """
import multiprocessing, os, signal, time
import numpy as np

def T(x, rate):
    time.sleep(0.01)
    if os.environ.get("DEADLY") in ("all", str(rate[0, 0])) and multiprocessing.parent_process():
        os.kill(os.getpid(), signal.SIGKILL)
    return rate * np.cos(x)
"""
SLOW = sweep(
    {"name": "custom", "operator": "ops.py:T", "dim": 3, "batched": True},
    {"max_iterations": 10, "error": "norm(x)"},
    {"runs_per_block": 3},
    algorithm=["MIMVA", "Picard"],
    rate={"linspace": [0.1, 1, 10]},
    eta=[3, 4],
    seed=[0, 1, 2],
)
RUN = [*FIXSWEEP, "run", "s.toml", "-o", "s.zarr"]
DASK = [sys.executable, "-m", "dask"]


def await_chunks(store, count):
    wait_until(lambda: len(finished_chunks(store)) >= count)


def workers_of(process):
    return [child for child in psutil.Process(process.pid).children(True) if "spawn_main" in " ".join(child.cmdline())]


def start_scheduler(start, folder):
    file = Path(folder) / "scheduler.json"
    loopback = ["--host", "127.0.0.1", "--port", "0", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    process = start(*DASK, "scheduler", *loopback, "--scheduler-file", file)
    wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
    return process, file


def start_worker(start, file, prefix=(), **options):
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    command = [*DASK, "worker", "--scheduler-file", file, "--nthreads", "1", "--no-nanny", *loopback]
    return start(*prefix, *command, cwd="/", **options)
